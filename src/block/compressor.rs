//! Compressing a slice into a whole archive.

use std::fmt;

use super::cut::Cut;
use super::schedule::Schedule;
use super::sealer::{Sealed, Sealer};
use crate::buffer::Buffer;
use crate::container::{Content, FrameWriter};
use crate::error::{Error, Result};
use crate::model::Role;
use crate::options::Options;
use crate::spool::Spool;

/// Compresses slices on the calling thread, and keeps its scratch memory from call to call.
///
/// That makes it quicker than [`compress`](crate::compress) for many small inputs. An archive never
/// depends on what the compressor did before. It can be used again after an error.
///
/// ```
/// let options = torz::Options::new();
/// let mut compressor = torz::Compressor::new(&options);
/// let mut archive = Vec::new();
/// for content in [&b"one"[..], b"two"] {
///     archive.clear();
///     compressor.compress_into(content, &mut archive)?;
///     assert_eq!(archive, torz::compress(content, &options)?);
/// }
/// # Ok::<(), torz::Error>(())
/// ```
pub struct Compressor {
    options: Options,
    sealer: Sealer,
    sealed: Sealed,
    remainder: Buffer,
}

impl Compressor {
    /// A compressor that heeds all of `options` but the threads.
    pub fn new(options: &Options) -> Self {
        Self {
            options: *options,
            sealer: Sealer::new(options),
            sealed: Sealed::default(),
            remainder: Buffer::default(),
        }
    }

    /// Changes the options for the calls that follow, and keeps the scratch memory.
    pub fn set_options(&mut self, options: &Options) {
        self.options = *options;
        self.sealer.set_options(options);
    }

    /// Appends one whole archive of `content` to `archive`.
    ///
    /// Fails only if the memory limit is too low, if [verification](Options::verify) fails, or if the
    /// temporary file does that [deduplication](Options::deduplicate) needs under a limit. It then leaves `archive` as it was.
    pub fn compress_into(&mut self, content: &[u8], archive: &mut Vec<u8>) -> Result<()> {
        let start = archive.len();
        (self.append_frame(content, archive)).inspect_err(|_| archive.truncate(start))
    }

    fn append_frame(&mut self, mut content: &[u8], archive: &mut Vec<u8>) -> Result<()> {
        let (total, block_len) = (content.len(), self.options.block_len());
        let limit = self.options.limit();
        let mut frame =
            FrameWriter::new(archive, Content::Bytes).floating(self.options.is_rsyncable);
        // The content is in memory, and its lists are far shorter. Only a limit asks for a file.
        let lists = limit.map_or(Spool::with_memory(usize::MAX), |_| Spool::within(limit));
        let mut schedule = Schedule::new(&self.options, lists);
        if limit.is_some() && total > 0 {
            let longest = total.min(block_len);
            let finding = schedule
                .finder
                .as_ref()
                .map_or(0, |it| it.memory_for(total, longest));
            Sealer::footprint(&self.options, longest)
                .check(self.options.keeping(finding).limit())?;
        }
        while !content.is_empty() {
            let cut = schedule
                .cutter
                .next(&content[..content.len().min(block_len)]);
            let (mut block, mut thinned) = (&content[..cut.len()], None);
            content = &content[cut.len()..];
            if let Cut::Zeros(len) = cut {
                schedule.unsearched(len);
                self.sealer.seal_zeros(len, &mut self.sealed)?;
            } else {
                let slot = schedule.content(block.len(), || {
                    let copy = self.remainder.room(block.len());
                    copy.copy_from_slice(block);
                    copy
                })?;
                thinned = slot.thinned;
                if thinned.is_some() {
                    block = self.remainder.bytes(slot.len);
                }
                let role = match slot.role {
                    // Scouting takes a little time, and changes nothing in the scout's own block.
                    Role::Scout(_) if content.is_empty() => Role::Alone,
                    role => role,
                };
                (self.sealer).seal(block, slot.position, role, &mut self.sealed)?;
            }
            let body = self.sealed.payload().unwrap_or(block);
            schedule.write(thinned, self.sealed.block, body, &mut frame)?;
        }
        frame.finish().map(drop).map_err(Error::Write)
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Compressor").finish_non_exhaustive()
    }
}

/// The most bytes that [`compress`](crate::compress) or a [`Compressor`] can make of `len` bytes,
/// whatever the content and the options.
///
/// ```
/// let archive = torz::compress(b"short", &torz::Options::new())?;
/// assert!(archive.len() <= torz::compress_bound(5));
/// # Ok::<(), torz::Error>(())
/// ```
pub const fn compress_bound(len: usize) -> usize {
    // No plain body is longer than its content. The smallest block size can give blocks of 512 bytes,
    // and each then takes at most 46 bytes of header and index entry. What that leaves of the tenth
    // pays for the headers of indexes, and for the short blocks around a large member or a run of
    // zeros. A deduplicated body may have 32 bytes more, but its block size is at least 64 KiB.
    const CONTENT_PER_BYTE_OF_FRAMING: usize = 10;
    // The frame header, the last two blocks, the last index and the end marker.
    const FIXED_FRAMING: usize = 256;
    len.saturating_add(len / CONTENT_PER_BYTE_OF_FRAMING + FIXED_FRAMING)
}
