//! Reading a part of the content from an archive that cannot seek.

use std::io::{Read, Write};
use std::ops::Range;

use super::fetch::{Fetcher, LiveRestorer, part};
use crate::buffer::Buffer;
use crate::container::{ArchiveReader, Item, Located, LocatedPiece};
use crate::error::{Error, Result};
use crate::options::Options;

/// The bytes of a skipped body that are held at once.
const SKIP_STEP: usize = 128 << 10;
/// The most bytes of pieces that are kept undecoded, in case the range starts in their block.
const MAX_DEFERRED: usize = 8 << 20;

/// Writes as much of `range` as the content of `archive` has to `output`, and returns how much that is.
///
/// The blocks before the range are read but not decoded, and those after it are not read. For an
/// archive that can seek, [`SeekDecoder`](crate::SeekDecoder) is quicker.
///
/// ```
/// let options = torz::Options::new();
/// let archive = torz::compress(b"one two three", &options)?;
/// let mut word = Vec::new();
/// torz::decompress_range(&archive[..], 4..7, &mut word, &options)?;
/// assert_eq!(word, b"two");
/// # Ok::<(), torz::Error>(())
/// ```
pub fn decompress_range(
    archive: impl Read,
    range: Range<u64>,
    output: impl Write,
    options: &Options,
) -> Result<u64> {
    let mut skipper = Skipper {
        fetcher: Fetcher::new(options),
        live: LiveRestorer::new(options),
        position: 0,
        range,
        output,
        written: 0,
    };
    // A fault further on is reported after the blocks in flight.
    let walked = skipper.walk(ArchiveReader::new(archive));
    while skipper.write_block()? {}
    skipper.output.flush().map_err(Error::Write)?;
    walked.map(|()| skipper.written)
}

struct Skipper<W> {
    fetcher: Fetcher,
    live: LiveRestorer,
    /// The content passed so far.
    position: u64,
    range: Range<u64>,
    output: W,
    written: u64,
}

impl<W: Write> Skipper<W> {
    /// Starts on every block of the range.
    fn walk(&mut self, mut archive: ArchiveReader<impl Read>) -> Result<()> {
        let mut scratch = Buffer::default();
        while self.position < self.range.end {
            match archive.next_item()? {
                Some(Item::Block(located)) => {
                    self.pass_block(&mut archive, located, &mut scratch)?
                }
                Some(Item::Table(located)) => skip_body(&mut archive, located, &mut scratch)?,
                Some(Item::Live(_)) => self.pass_live(&mut archive)?,
                Some(_) => {}
                None => break,
            }
        }
        Ok(())
    }

    fn pass_block(
        &mut self,
        archive: &mut ArchiveReader<impl Read>,
        located: Located,
        scratch: &mut Buffer,
    ) -> Result<()> {
        let (block, position) = (located.block, self.position);
        self.position += block.len as u64;
        if self.position > self.range.start {
            while !self.fetcher.offer_block(archive, located, position)? {
                self.write_block()?;
            }
        } else {
            skip_body(archive, located, scratch)?;
        }
        Ok(())
    }

    fn pass_live(&mut self, archive: &mut ArchiveReader<impl Read>) -> Result<()> {
        while self.write_block()? {}
        self.live.unpacker.begin();
        let start = self.position;
        let (mut deferred, mut held) = (Vec::new(), 0);
        while self.position < self.range.end {
            let Some(Item::Piece(located)) = archive.next_item()? else {
                break;
            };
            self.position += located.piece.len as u64;
            deferred.push((located, archive.code().to_vec()));
            held += size_of::<(LocatedPiece, Vec<u8>)>() + located.piece.size;
            if self.position > self.range.start || held > MAX_DEFERRED {
                held = 0;
                for (located, code) in deferred.drain(..) {
                    self.live.unpack(located, &code)?;
                }
                let unwritten = self.range.start + self.written..self.range.end;
                let bytes = part(self.live.unpacker.content(), start, &unwritten);
                self.output.write_all(bytes).map_err(Error::Write)?;
                self.written += bytes.len() as u64;
            }
        }
        Ok(())
    }

    /// Writes its share of the oldest block in flight; false if there is none.
    fn write_block(&mut self) -> Result<bool> {
        if !self.fetcher.advance() {
            return Ok(false);
        }
        let bytes = self.fetcher.part(&self.range);
        let written = self.output.write_all(bytes).map_err(Error::Write);
        self.written += bytes.len() as u64;
        let verdict = self.fetcher.take_fault().map_or(written, Err);
        // Nothing may follow a gap.
        verdict
            .map(|()| true)
            .inspect_err(|_| self.fetcher.abandon())
    }
}

fn skip_body(
    archive: &mut ArchiveReader<impl Read>,
    located: Located,
    scratch: &mut Buffer,
) -> Result<()> {
    let size = located.block.size;
    (0..size)
        .step_by(SKIP_STEP)
        .try_for_each(|done| archive.read_body(scratch.room(SKIP_STEP.min(size - done))))
}
