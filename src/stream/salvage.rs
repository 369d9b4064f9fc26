//! Recovering what is left of a damaged archive.

use std::fmt;
use std::io::{Read, Seek};
use std::ops::Range;

use super::scheduler::Scheduler;
use super::window::{Anywhere, Window};
use crate::container::{Finding, Scanner, TRAILER};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::wire::Malformed;

/// A stretch of the content of a damaged archive.
#[derive(Debug)]
pub enum Salvaged<'a> {
    /// Bytes that passed their checksum.
    Intact {
        /// Where they start in the content.
        position: u64,
        /// The bytes, of which there is at least one.
        bytes: &'a [u8],
    },
    /// All the damage between two intact stretches.
    Lost(Loss),
}

/// What some damage cost.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loss {
    /// The content that is known to be gone. Empty if the damage only hit, say, an index.
    pub range: Range<u64>,
    /// A frame has lost its end, so more may be gone. Later positions count as if nothing more is.
    pub open_ended: bool,
    /// The first fault that was met.
    pub cause: Error,
}

/// Goes through an archive, in the order of its content, and passes over whatever is damaged.
///
/// ```
/// use torz::{BlockSize, Options, Salvaged, Salvager};
///
/// let options = Options::new().block_size(BlockSize::MIN);
/// let mut archive = torz::compress(&[0; 4096], &options)?;
/// archive[10] ^= 1;
/// let mut salvager = Salvager::new(std::io::Cursor::new(archive), &options)?;
/// let mut saved = 0;
/// while let Some(stretch) = salvager.next_stretch()? {
///     match stretch {
///         Salvaged::Intact { bytes, .. } => saved += bytes.len(),
///         Salvaged::Lost(loss) => assert_eq!(loss.range, 0..1024),
///     }
/// }
/// assert_eq!(saved, 3072);
/// # Ok::<(), torz::Error>(())
/// ```
pub struct Salvager<R> {
    scanner: Scanner<Window<Anywhere<R>>>,
    scheduler: Scheduler,
    /// Waits for room among the blocks in flight, or, if it is a fault, for them all to come out.
    waiting: Option<Finding>,
    /// The position of the current block, if that is yet to be handed out.
    held: Option<u64>,
    /// The damage since the last intact byte. Its range is settled by the next one.
    loss: Option<Loss>,
    /// The position after the last stretch handed out.
    reached: u64,
    /// The offset of the latest block found.
    latest: u64,
    /// Where additions begin. All positions here count the trailers that those take the place of.
    joins: Vec<u64>,
}

impl<R: Read + Seek> Salvager<R> {
    /// Starts where `archive` stands, with the threads and the memory limit of `options`.
    ///
    /// Fails with [`Error::NotAnArchive`] if no trace of an archive is found.
    pub fn new(archive: R, options: &Options) -> Result<Self> {
        let (source, mut joins) = Scanner::new(Window::anywhere(archive)?)?.find_joins()?;
        let mut last = 0;
        joins.retain(|&join| {
            let has_room = join.saturating_sub(last) >= TRAILER as u64;
            last = if has_room { join } else { last };
            has_room
        });
        Ok(Self {
            scanner: Scanner::new(source)?,
            joins,
            scheduler: Scheduler::new(options),
            waiting: None,
            held: None,
            loss: None,
            reached: 0,
            latest: 0,
        })
    }

    /// The next stretch, which starts where the one before ended; none at the end.
    ///
    /// Fails only if the reader does, or if a block does not fit the memory.
    pub fn next_stretch(&mut self) -> Result<Option<Salvaged<'_>>> {
        let kept = loop {
            if let Some(position) = self.held {
                if let Some(loss) = self.settle(position) {
                    return Ok(Some(Salvaged::Lost(loss)));
                }
                (self.held, self.reached) =
                    (None, position + self.scheduler.current().1.len() as u64);
                let kept = self.joined(position..self.reached);
                if !kept.is_empty() {
                    break kept;
                }
            }
            if let Some(cause) = self.scheduler.take_fault() {
                if cause.is_external() {
                    return Err(cause);
                }
                self.note(cause, true);
            }
            self.feed()?;
            if self.scheduler.advance(&mut self.scanner.source)? {
                let (position, bytes) = self.scheduler.current();
                self.held =
                    position.filter(|&position| !bytes.is_empty() && position >= self.reached);
                if position.is_some_and(|position| position < self.reached) {
                    self.note(self.misplaced(), true);
                }
            } else if let Some(Finding::Fault { cause, measured }) = self.waiting.take() {
                self.note(cause, measured);
            } else {
                return Ok(self.settle(self.scanner.position()).map(Salvaged::Lost));
            }
        };
        Ok(Some(Salvaged::Intact {
            position: kept.start,
            bytes: &self.scheduler.current().1[..(kept.end - kept.start) as usize],
        }))
    }

    /// Where `range` lies once the trailers before additions are gone.
    fn joined(&self, range: Range<u64>) -> Range<u64> {
        let [start, end] = [range.start, range.end].map(|position| {
            let passed = self.joins.partition_point(|&join| join <= position);
            let next_trailer =
                (self.joins.get(passed)).map_or(u64::MAX, |join| join - TRAILER as u64);
            position.min(next_trailer) - (passed * TRAILER) as u64
        });
        start..end
    }

    /// Starts on blocks until there is no room, or a fault is met.
    fn feed(&mut self) -> Result<()> {
        loop {
            if self.waiting.is_none() {
                self.waiting = self.scanner.next()?;
            }
            match self.waiting {
                Some(Finding::Content { chunk, position })
                    if (self.scheduler).offer_chunk(
                        &mut self.scanner.source,
                        &chunk,
                        position,
                    )? =>
                {
                    (self.waiting, self.latest) = (None, chunk.start);
                }
                Some(Finding::Table(located))
                    if self
                        .scheduler
                        .offer(&mut self.scanner.source, located, None)? =>
                {
                    self.waiting = None
                }
                _ => return Ok(()),
            }
        }
    }

    fn note(&mut self, cause: Error, measured: bool) {
        let loss = self.loss.get_or_insert(Loss {
            range: 0..0,
            open_ended: false,
            cause,
        });
        loss.open_ended |= !measured;
    }

    /// The loss, if any, that ends at `position`.
    fn settle(&mut self, position: u64) -> Option<Loss> {
        let range = self.reached..position.max(self.reached);
        if !range.is_empty() {
            self.note(self.misplaced(), true);
        }
        self.reached = range.end;
        let range = self.joined(range);
        self.loss.take().map(|loss| Loss { range, ..loss })
    }

    fn misplaced(&self) -> Error {
        Error::malformed(Malformed::Invalid("block position"), self.latest)
    }
}

impl<R> fmt::Debug for Salvager<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Salvager").finish_non_exhaustive()
    }
}
