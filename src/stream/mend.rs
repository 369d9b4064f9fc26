//! Closing an archive that a crash cut off.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use super::decoder::Decoder;
use super::window::Window;
use crate::container::{FrameWriter, Front, Item, Role, Source};
use crate::error::{Error, Result};
use crate::options::Options;

/// Disks write whole sectors, so what a power failure kept from them is zeros from such a boundary on.
const SECTOR: u64 = 512;

/// What [`mend`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The archive was whole, or the file was empty. Nothing was changed.
    Whole,
    /// The archive lacked its end, which it now has.
    Closed {
        /// The bytes of torn tail that were cut off. None of them could be decoded.
        dropped: u64,
    },
}

/// Makes `file`, which is open for reading and writing, ready for an [`Encoder`](crate::Encoder)
/// to add a frame, and leaves its position at its end.
///
/// The whole archive is decoded and checked, with the threads and the memory limit of `options`.
/// If it stops early, its torn tail is cut off and its open frame is closed. Any other fault is an
/// error, and leaves the file as it was. The caller keeps other writers out, as with [`File::lock`].
///
/// ```
/// use std::io::{Seek, Write};
/// use torz::{Decoder, Encoder, Ending, Options};
///
/// let (mut file, options) = (tempfile::tempfile()?, Options::new());
/// let mut crashed = Encoder::new(&file, &options);
/// crashed.write_all(b"one ")?;
/// crashed.flush()?;
/// drop(crashed);
///
/// assert_eq!(torz::mend(&file, &options)?, Ending::Closed { dropped: 0 });
/// let mut encoder = Encoder::new(&file, &options);
/// encoder.write_all(b"two")?;
/// encoder.finish()?;
///
/// file.rewind()?;
/// assert_eq!(std::io::read_to_string(Decoder::new(file))?, "one two");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn mend(mut file: &File, options: &Options) -> Result<Ending> {
    let len = file.seek(SeekFrom::End(0)).map_err(Error::Read)?;
    let checked = Decoder::with_options(first_bytes(file, len)?, options).write_to(io::sink());
    let Some(fault) = checked.err().filter(|_| len > 0) else {
        return Ok(Ending::Whole);
    };
    let kept = start_of_torn_tail(file, len, fault)?;
    let ledger = scan(file, kept)?.1.into_ledger();
    // A crash between these steps leaves an archive that can be mended again.
    if kept < len {
        file.set_len(kept).map_err(Error::Write)?;
    }
    file.seek(SeekFrom::End(0)).map_err(Error::Write)?;
    if let Some(ledger) = ledger {
        FrameWriter::resume(file, ledger)
            .finish()
            .map_err(Error::Write)?;
    }
    Ok(Ending::Closed {
        dropped: len - kept,
    })
}

fn first_bytes(mut file: &File, len: u64) -> Result<io::Take<&File>> {
    file.rewind().map_err(Error::Read)?;
    Ok(file.take(len))
}

/// Fails unless the decoder's `fault` is one that a crash leaves.
fn start_of_torn_tail(file: &File, len: u64, fault: Error) -> Result<u64> {
    let end_of_data = || Window::anywhere(first_bytes(file, len)?)?.end_of_data(len);
    let (faulty, written) = match fault {
        Error::Truncated => (len, len),
        Error::NotAnArchive { .. } => (0, end_of_data()?),
        Error::Damaged { offset, .. }
        | Error::Unsupported { offset, .. }
        | Error::TrailingData { offset } => (offset, end_of_data()?),
        _ => return Err(fault),
    };
    // A file can have grown without getting its bytes. Fewer zeros may be real, in a damaged item.
    if faulty < written && written.next_multiple_of(SECTOR) >= len {
        return Err(fault);
    }
    let written = written.max(faulty);
    let tear = match scan(file, written) {
        Ok((tear, _)) if tear.start <= faulty => tear,
        Err(error @ Error::Read(_)) => return Err(error),
        _ => return Err(fault),
    };
    // Bytes that went missing further up, or an archive that `>>` added, can pass for a long body.
    let mut source = Window::anywhere(first_bytes(file, written)?)?;
    let mut later = source.search(tear.inside)?;
    if let Some(index) = later.filter(|it| matches!(it.role(), Ok(Role::Index))) {
        later = source.search(index.body)?;
    }
    match later {
        None => Ok(tear.start),
        Some(_) => Err(Error::Damaged {
            field: "length, which reaches over later chunks",
            offset: tear.start,
        }),
    }
}

/// What follows the last whole item.
struct Tear {
    start: u64,
    /// From here on, the only header that may be whole is that of an index.
    inside: u64,
}

/// Passes the items of the first `len` bytes, and gives the cursor as it then stands.
fn scan(file: &File, len: u64) -> Result<(Tear, Front)> {
    let (mut source, mut cursor) = (Window::anywhere(first_bytes(file, len)?)?, Front::default());
    loop {
        let start = cursor.offset();
        let inside = match cursor.next_item(&mut source) {
            Ok(Some(Item::Block(located) | Item::Table(located))) if cursor.offset() > len => {
                located.offset + 1
            }
            Ok(Some(_)) => continue,
            Ok(None) | Err(Error::Truncated) => start,
            Err(error) => return Err(error),
        };
        return Ok((Tear { start, inside }, cursor));
    }
}
