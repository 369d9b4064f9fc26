//! Closing an archive that a crash cut off.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use super::decoder::Decoder;
use super::window::{SECTOR, Window};
use crate::container::{
    Content, FrameWriter, Front, Item, Ledger, Role, Source, end_marker_before, unless_unreadable,
};
use crate::error::{Error, Result};
use crate::options::Options;

/// What [`mend`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The archive was whole, or the file was empty. Nothing was changed.
    Whole,
    /// The archive lacked its end, which it now has.
    Closed {
        /// The bytes of torn tail that were cut off. None of them could be decoded, unless they
        /// are an unfinished [addition](Content::Addition), which goes as a whole.
        dropped: u64,
    },
}

/// Makes `file`, which is open for reading and writing, ready for an [`Encoder`](crate::Encoder)
/// to add a frame, and leaves its position at its end.
///
/// The whole archive is decoded and checked, with the threads and the memory limit of `options`.
/// If it stops early, its torn tail is cut off and its open frame is closed. Any other fault is an
/// error, and leaves the file as it was. The caller keeps other writers out, as with [`File::lock`].
/// [`reopen`](crate::reopen) does the same without decoding the whole.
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
    let checked = Decoder::seeking(first_bytes(file, len)?, options).write_to(io::sink());
    match checked.err().filter(|_| len > 0) {
        Some(fault) => Torn::find(file, len, fault)?.close(file),
        None => Ok(Ending::Whole),
    }
}

/// An archive that a crash cut off.
pub struct Torn {
    len: u64,
    /// The bytes that stay.
    pub kept: u64,
    /// The frame that has no end.
    pub open: Option<Ledger>,
}

impl Torn {
    /// Fails unless the `fault` of a `file` of `len` bytes is one that a crash leaves.
    pub fn find(file: &File, len: u64, fault: Error) -> Result<Self> {
        let mut kept = start_of_torn_tail(file, len, fault)?;
        let open = scan(file, kept)?.1.into_ledger();
        if let Some(ledger) = open.as_ref().filter(|it| !can_be_closed(it)) {
            kept -= ledger.offset();
        }
        Ok(Self { len, kept, open })
    }

    pub fn close(self, mut file: &File) -> Result<Ending> {
        // A crash between these steps leaves an archive that can be mended again.
        if self.kept < self.len {
            file.set_len(self.kept).map_err(Error::Write)?;
        }
        file.seek(SeekFrom::End(0)).map_err(Error::Write)?;
        if let Some(ledger) = self.open.filter(can_be_closed) {
            (FrameWriter::resume(file, ledger).finish()).map_err(Error::Write)?;
        }
        Ok(Ending::Closed {
            dropped: self.len - self.kept,
        })
    }
}

/// Half an addition would spoil the tree before it, and half the parity would pass for the whole.
fn can_be_closed(frame: &Ledger) -> bool {
    !matches!(frame.content(), Content::Addition | Content::Parity)
}

pub fn first_bytes<R: Read + Seek>(mut archive: R, len: u64) -> Result<io::Take<R>> {
    archive.rewind().map_err(Error::Read)?;
    Ok(archive.take(len))
}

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
    // A file can have grown without getting its last sectors. Fewer zeros may be real, in a damaged item.
    if faulty < written && written.next_multiple_of(SECTOR) >= len {
        return Err(fault);
    }
    let written = written.max(faulty);
    let (tear, cursor) = match scan(file, written) {
        Ok(scanned) if scanned.0.start <= faulty => scanned,
        Err(error @ Error::Read(_)) => return Err(error),
        _ => return Err(fault),
    };
    // The members of an addition may be archives, whose chunks then show in a torn body.
    if cursor
        .into_ledger()
        .is_some_and(|it| it.content() == Content::Addition)
        && unless_unreadable(end_marker_before(
            &mut Window::anywhere(first_bytes(file, len)?)?,
            len,
        ))?
        .is_err()
    {
        return Ok(tear.start);
    }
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
