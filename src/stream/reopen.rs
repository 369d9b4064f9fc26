//! Making an archive ready for another frame, without decoding all of it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use super::decoder::Decoder;
use super::mend::{Ending, Torn, first_bytes};
use super::seek::SeekDecoder;
use super::window::Window;
use crate::container::{Content, Frame, Parity, Source, TRAILER, require, unless_unreadable};
use crate::error::{Error, Result};
use crate::options::Options;

/// The blocks in so many last bytes are decoded, since that is where a crash leaves its traces.
const CHECKED_TAIL: u64 = 256 << 10;

/// What [`reopen`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reopened {
    /// Whether it had to be mended.
    pub ending: Ending,
    /// What its last frame holds, not counting parity. An empty file has nothing.
    pub content: Option<Content>,
    /// The parity that it was last given, which new frames should get too.
    pub parity: Option<Parity>,
}

/// Like [`mend`](crate::mend), but decodes only the last blocks, so damage before them goes unnoticed.
///
/// A tree that lacks its end is an error, since nothing can be added to it. An unfinished
/// [addition](Content::Addition) is cut off, which leaves the tree as it was before.
///
/// ```
/// use std::io::Write;
/// use torz::{Content, Ending, Options};
///
/// let (mut file, options) = (tempfile::tempfile()?, Options::new());
/// file.write_all(&torz::compress(b"one", &options)?)?;
/// let found = torz::reopen(&file, &options)?;
/// assert_eq!((found.ending, found.content), (Ending::Whole, Some(Content::Bytes)));
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn reopen(mut file: &File, options: &Options) -> Result<Reopened> {
    let len = file.seek(SeekFrom::End(0)).map_err(Error::Read)?;
    let whole = |len| Window::anywhere(first_bytes(file, len)?);
    let (mut ending, mut torn_parity) = (Ending::Whole, None);
    if let Err(fault) = unless_unreadable(check_tail(file, options))? {
        let torn = Torn::find(file, len, fault)?;
        match torn.open.as_ref().map(|it| it.content()) {
            Some(Content::Tree) => return Err(Error::Truncated),
            Some(Content::Parity) => {
                // Even a part of the parity might mend what it protects, so that must be sound.
                let (_, start) = Parity::last(&mut whole(len)?, torn.kept)?;
                check_from(file, start, torn.kept, options)?;
                torn_parity = Parity::of_frame(&mut whole(len)?, torn.kept)?;
            }
            _ => {}
        }
        ending = torn.close(file)?;
    }

    let found = describe(file, options)?;
    Ok(Reopened {
        ending,
        parity: torn_parity.or(found.parity),
        ..found
    })
}

/// Like [`reopen`], for an `archive` that cannot be mended.
pub fn require_whole(mut archive: impl Read + Seek, options: &Options) -> Result<Reopened> {
    check_tail(&mut archive, options)?;
    describe(archive, options)
}

fn check_tail(mut archive: impl Read + Seek, options: &Options) -> Result<()> {
    let len = archive.seek(SeekFrom::End(0)).map_err(Error::Read)?;
    let end = Window::anywhere(first_bytes(&mut archive, len)?)?.end_of_data(len)?;
    if (1..=CHECKED_TAIL).contains(&end) {
        // From the front, tables and parity are checked too.
        return (Decoder::seeking(first_bytes(archive, len)?, options).write_to(io::sink()))
            .map(drop);
    }
    check_from(archive, end.saturating_sub(CHECKED_TAIL), len, options)
}

/// Tells how the whole `archive` ends, and leaves its position there.
fn describe(mut archive: impl Read + Seek, options: &Options) -> Result<Reopened> {
    let len = archive.seek(SeekFrom::End(0)).map_err(Error::Read)?;
    let mut whole = Window::anywhere(first_bytes(&mut archive, len)?)?;
    let last = Frame::last(&mut whole, len, |content| content != Content::Parity)?;
    let (parity, _) = Parity::last(&mut whole, len)?;
    if let Some(tree) = last.filter(|frame| frame.content.has_members()) {
        let mut content = SeekDecoder::new(first_bytes(&mut archive, len)?, options)?;
        let (end, mut trailer) = (content.content_len(), Vec::new());
        content.write_range(end.saturating_sub(TRAILER as u64)..end, &mut trailer)?;
        require(trailer == [0; TRAILER], "end of the tar stream", tree.start)?;
    }
    archive.seek(SeekFrom::End(0)).map_err(Error::Read)?;
    Ok(Reopened {
        ending: Ending::Whole,
        content: last.map(|frame| frame.content),
        parity,
    })
}

/// Decodes the blocks that lie between the offsets `start` and `end`, where the archive ends.
pub fn check_from(
    archive: impl Read + Seek,
    start: u64,
    end: u64,
    options: &Options,
) -> Result<()> {
    if end == 0 {
        return Ok(());
    }
    let mut content = SeekDecoder::new(first_bytes(archive, end)?, options)?;
    let (mut position, mut last_len) = (0, 0);
    for block in content.blocks().take_while(|block| block.offset <= start) {
        (position, last_len) = (position + last_len, block.len);
    }
    content
        .write_range(position..u64::MAX, io::sink())
        .map(drop)
}
