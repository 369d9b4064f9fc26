//! Giving new parity to an archive that exists.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::medium::copy;
use super::writer::ParityWriter;
use crate::container::{Bond, Content, Frame, HEADER_LEN, Parity, Source};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::stream::{Decoder, Window};

/// Copies `archive`, from where it stands, to `output` without any parity that it has. Finishing
/// `output` then adds the new one. Padding at the end is left out.
///
/// The archive is first decoded and checked, with the threads and the memory limit of `options`,
/// since parity would preserve any damage. So it is read twice.
///
/// ```
/// use std::io::Cursor;
/// use torz::parity::{Parity, ParityWriter, parity_of, protect};
///
/// let options = torz::Options::new();
/// let archive = Cursor::new(torz::compress(b"one two", &options)?);
/// let mut output = ParityWriter::new(Vec::new(), Parity::percent(20.0));
/// protect(archive, &mut output, &options)?;
/// assert_eq!(parity_of(Cursor::new(output.finish()?))?, Parity::percent(20.0));
/// # Ok::<(), torz::Error>(())
/// ```
pub fn protect(
    mut archive: impl Read + Seek,
    output: &mut ParityWriter<impl Write>,
    options: &Options,
) -> Result<()> {
    let origin = archive.stream_position().map_err(Error::Read)?;
    Decoder::seeking(&mut archive, options).write_to(io::sink())?;
    archive.seek(SeekFrom::Start(origin)).map_err(Error::Read)?;

    let mut archive = Window::anywhere(archive)?;
    let len = archive.input.len;
    let last = Frame::last(&mut archive, len, |content| content != Content::Parity)?;
    let (mut kept, mut end) = (Vec::new(), last.map_or(0, |frame| frame.end()));
    while let Some(frame) = Frame::last(&mut archive, end, |content| content == Content::Parity)? {
        kept.push(frame.end()..end);
        end = frame.start;
    }
    kept.push(0..end);
    let mut write = |bytes: &[u8]| {
        (output.write_all(bytes)).map_err(|error| Error::temporary_or(error, Error::Write))
    };
    for mut range in kept.into_iter().rev() {
        let mut start = range.start;
        if archive.skip_zeros(&mut start)? && start < range.end {
            let content = archive.frame_header(start)?;
            let first = archive.chunk(start + HEADER_LEN as u64)?;
            if let Some(mut bond) = Bond::read(content, &first)? {
                let mut chunk = Vec::new();
                bond.follows_parity = false;
                bond.header().write(&mut chunk);
                copy(&mut archive, range.start..first.start, &mut write)?;
                write(&chunk)?;
                range.start = first.end();
            }
        }
        copy(&mut archive, range, &mut write)?;
    }
    Ok(())
}

/// The parity that `archive`, from where it stands, was last given. Its frames must be whole.
pub fn parity_of(archive: impl Read + Seek) -> Result<Option<Parity>> {
    let mut archive = Window::anywhere(archive)?;
    let end = archive.input.len;
    Parity::last(&mut archive, end).map(|(parity, _)| parity)
}
