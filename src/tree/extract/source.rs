//! The ways to go through the members of an archive.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::iter;
use std::ops::Range;

use super::problem::Problem;
use super::share::Shares;
use crate::error::{Error, Result};
use crate::quota::Part;
use crate::stream::{Decoder, Salvaged, Salvager, SeekDecoder};
use crate::tar::{Entry, Parser, Unread, Visitor, tidy};
use crate::tree::cause::Cause;
use crate::tree::key::Key;
use crate::tree::{Member, for_each_member};

/// The most that is noted from the tables. Members beyond are found in the content.
const MAX_NOTED: usize = 4 << 20;

/// One walk through the members. It may be shown more of them than it wants.
pub trait Pass: Visitor {
    /// Whether the member that the tables put at `start` is worth decoding.
    fn wants(&mut self, path: &[u8], start: u64) -> bool;
    fn report(&mut self, _problem: Problem) {}
    /// Hears, in its turn, of a member whose headers are lost.
    fn miss(&mut self, _path: Key) {}
}

pub trait Source {
    fn read(&mut self, pass: &mut impl Pass) -> Result<()>;
    fn can_repeat(&self) -> bool {
        true
    }
}

/// An archive that is read once, and in whole, with the memory for the headers of a member.
pub struct Stream<R>(pub Decoder<R>, pub Part);

impl<R: Read> Source for Stream<R> {
    fn read(&mut self, pass: &mut impl Pass) -> Result<()> {
        let (decoder, mut parser) = (&mut self.0, Parser::default().within(self.1));
        loop {
            let bytes =
                (decoder.fill_buf()).map_err(|it| it.downcast().unwrap_or_else(Error::Read))?;
            let len = bytes.len();
            if len == 0 {
                return parser.finish(pass);
            }
            parser.feed(bytes, pass)?;
            decoder.consume(len);
        }
    }

    fn can_repeat(&self) -> bool {
        false
    }
}

/// An archive that can be read again from where it stood.
pub struct Stored<R> {
    archive: R,
    start: u64,
    pub shares: Shares,
}

impl<R: Read + Seek> Stored<R> {
    pub fn new(mut archive: R, shares: Shares) -> Result<Self> {
        let start = archive.stream_position().map_err(Error::Read)?;
        Ok(Self {
            archive,
            start,
            shares,
        })
    }

    fn rewound(&mut self) -> Result<&mut R> {
        self.archive
            .seek(SeekFrom::Start(self.start))
            .map_err(Error::Read)?;
        Ok(&mut self.archive)
    }

    pub fn seeker(&mut self) -> Result<SeekDecoder<&mut R>> {
        let options = self.shares.decoding;
        SeekDecoder::new(self.rewound()?, &options)
    }

    pub fn stream(&mut self) -> Result<Stream<&mut R>> {
        let Shares {
            decoding, headers, ..
        } = self.shares;
        Ok(Stream(
            Decoder::seeking(self.rewound()?, &decoding),
            headers,
        ))
    }

    /// Shows `take` the members in as many tables as can be read, each with its tidy path, and tells
    /// if those were all.
    pub fn list(&mut self, mut take: impl FnMut(&[u8], &Member) -> Result<()>) -> Result<bool> {
        let listed = self.seeker().and_then(|mut content| {
            for_each_member(&mut content, |member| take(&tidy(&member.path), member))
        });
        match listed {
            Err(error) if error.is_external() => Err(error),
            listed => Ok(listed.is_ok_and(|it| it.members > 0 && it.is_complete)),
        }
    }
}

/// Decodes only the blocks that the tables call for, or all if `whole_first` or there are none.
pub struct Indexed<R> {
    pub stored: Stored<R>,
    /// The next pass wants everything, and so can check everything.
    pub whole_first: bool,
}

impl<R: Read + Seek> Source for Indexed<R> {
    fn read(&mut self, pass: &mut impl Pass) -> Result<()> {
        let Shares { noted, headers, .. } = self.stored.shares;
        let mut ranges: Vec<Range<u64>> = Vec::new();
        let note = |path: &[u8], Member { range, .. }: &Member| {
            let is_full = ranges.len() == MAX_NOTED;
            if pass.wants(path, range.start) {
                match ranges.last_mut() {
                    Some(last) if is_full || last.end == range.start => last.end = range.end,
                    _ => ranges.push(range.clone()),
                }
            }
            // The decoder has as much again, for the blocks of each range.
            noted.check(2 * size_of_val(&*ranges))
        };
        if std::mem::take(&mut self.whole_first) || !self.stored.list(note)? {
            return self.stored.stream()?.read(pass);
        }
        let mut content = self.stored.seeker()?;
        if let Some(past) = ranges
            .iter()
            .find(|range| range.end > content.content_len())
        {
            return Err(Error::InvalidTar {
                position: past.start,
            });
        }
        let (mut parser, mut current, mut failure) =
            (Parser::default().within(headers), None, None);
        let read = content.read_ranges(&ranges, |number, bytes| {
            let jumped = match current.replace(number) == Some(number) {
                true => Ok(()),
                false => parser.jump(ranges[number].start),
            };
            jumped
                .and_then(|()| parser.feed(bytes, pass))
                .map_err(|error| {
                    failure = Some(error);
                    io::ErrorKind::Other.into()
                })
        });
        failure.map_or(read, Err)?;
        parser.finish(pass)
    }
}

/// Passes over damage. The tables, where they survive, tell what it held and where to go on.
pub struct Damaged<R>(pub Stored<R>);

impl<R: Read + Seek> Source for Damaged<R> {
    fn read(&mut self, pass: &mut impl Pass) -> Result<()> {
        let Shares {
            noted,
            headers,
            decoding,
            ..
        } = self.0.shares;
        let (mut starts, mut paths, mut end) = (Vec::new(), Vec::new(), 0);
        let is_listed = self.0.list(|path, Member { range, .. }| {
            if starts.len() < MAX_NOTED {
                starts.push(range.start);
                paths.push(Key::of(path));
            }
            end = range.end;
            noted.check(size_of_val(&*starts) + 2 * size_of_val(&*paths))
        })?;
        if is_listed && starts.len() < MAX_NOTED {
            starts.push(end);
        }
        let mut spy = Spy {
            pass,
            seen: Vec::new(),
            starts: &starts,
            paths: &paths,
        };
        let mut parser = Parser::lenient().within(headers);
        let mut salvager = Salvager::new(self.0.rewound()?, &decoding)?;
        let mut has_lost = false;
        while let Some(stretch) = salvager.next_stretch()? {
            match stretch {
                Salvaged::Intact { bytes, .. } => parser.feed(bytes, &mut spy)?,
                Salvaged::Lost(loss) => {
                    let (position, is_gap) =
                        (loss.range.end, loss.open_ended || !loss.range.is_empty());
                    if loss.open_ended {
                        parser.lose_count();
                    }
                    spy.pass.report(Problem::Damage(loss));
                    let next = starts.get(starts.partition_point(|&start| start < position));
                    // Past the last member there are only zeros.
                    let next = next
                        .copied()
                        .or((is_listed && position >= end).then_some(u64::MAX));
                    if is_gap {
                        parser.resume(position, next, &mut spy);
                        has_lost = true;
                    }
                }
            }
        }
        drop(salvager);
        spy.end(false);
        if !has_lost {
            parser.finish(&mut spy)?;
        }
        let Spy { pass, seen, .. } = spy;
        let mut seen = seen
            .into_iter()
            .chain(iter::repeat(false))
            .take(starts.len());
        self.0.list(|path, member| {
            if seen.next() == Some(false) && pass.wants(path, member.range.start) {
                pass.report(Problem::member(path, Cause::Lost));
            }
            Ok(())
        })?;
        if parser.has_searched && (!is_listed || starts.len() == MAX_NOTED) {
            pass.report(Problem::NamesLost);
        }
        Ok(())
    }
}

/// Notes which of the listed members were met.
struct Spy<'a, P> {
    pass: &'a mut P,
    starts: &'a [u64],
    paths: &'a [Key],
    /// One for each listed member up to the latest that was met.
    seen: Vec<bool>,
}

impl<P: Pass> Visitor for Spy<'_, P> {
    fn begin(&mut self, entry: Entry) -> Result<()> {
        if let Ok(number) = self.starts.binary_search(&entry.start) {
            for path in self.paths.get(self.seen.len()..number).unwrap_or_default() {
                self.pass.miss(*path);
            }
            self.seen.resize(self.seen.len().max(number + 1), false);
            self.seen[number] = true;
        }
        self.pass.begin(entry)
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.pass.data(bytes)
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        self.pass.hole(len)
    }

    fn pass_over(&mut self, unread: Unread) {
        self.pass.pass_over(unread);
    }

    fn end(&mut self, is_whole: bool) {
        self.pass.end(is_whole);
    }
}
