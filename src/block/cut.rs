//! Where blocks end. That depends only on the content and the options.

use super::gear;
use super::repeats::snippets;
use super::zeros::{self, PAGE};
use crate::model::{is_text, resembles};
use crate::options::Options;
use crate::tar::{Outline, RECORD, pax_size};

/// A line end is looked for no further back than this, or than a quarter of the block.
const MAX_WINDOW: usize = 64 << 10;
/// The bytes that decide whether a block ends in text.
const SAMPLE: usize = 512;
/// So many zeros get blocks of their own, which cost next to no time.
const LONG_RUN: usize = 1 << 20;
/// The bytes of each probe for such a run, and their distance.
pub const PROBE: usize = 64;
pub const PROBE_STEP: usize = LONG_RUN / 2;
/// A tar member gets blocks of its own, and so a model of its own, from this size on. Smaller ones
/// gain more from matches with their neighbours.
const LARGE_MEMBER: u64 = 512 << 10;
/// Large members that are alike share a block, unless so many others lie between them.
const MOST_STRANGERS: usize = 3;
/// Where the content says, a block has at least one part in this many of the block size. The wider
/// the choice, the sooner the ends after an edit are the old ones again.
const SHORTEST_ONE_IN: usize = 4;

/// Where a full block ends, if no tar member or run of zeros ends it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ends {
    /// After its last whole line, if it ends in text.
    Lines,
    /// After its last whole snippet.
    Snippets,
    /// Where the content says.
    Content,
}

/// The next block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    Bytes(usize),
    /// A power of two.
    Zeros(usize),
}

impl Cut {
    pub fn len(self) -> usize {
        let (Self::Bytes(len) | Self::Zeros(len)) = self;
        len
    }
}

/// Where a walk over tar headers stands, relative to the next block's start.
#[derive(Clone, Copy, Debug, Default)]
struct Walk {
    next_header: u64,
    /// Where the large member ends that the block starts in, or 0.
    large_end: u64,
    /// From pax records, for the next header.
    size: Option<u64>,
}

/// Cuts content into blocks.
#[derive(Debug)]
pub struct Cutter {
    block_len: usize,
    ends: Ends,
    /// Absent once the content has shown not to be a tar stream.
    walk: Option<Walk>,
    /// Whether the last block was zeros.
    is_in_run: bool,
}

impl Cutter {
    pub fn new(options: &Options) -> Self {
        let block_len = options.block_len();
        Self {
            block_len,
            ends: match (options.is_rsyncable, options.deduplicates) {
                (true, _) => Ends::Content,
                (_, true) => Ends::Snippets,
                _ => Ends::Lines,
            },
            walk: Some(Walk::default()),
            is_in_run: false,
        }
    }

    /// Cuts a block off `waiting`, which has a full block's bytes unless no more are coming.
    pub fn next(&mut self, waiting: &[u8]) -> Cut {
        let (cut, _) = self.find(waiting);
        self.take(cut, waiting)
    }

    /// The same for fewer bytes, if those that follow cannot move the cut.
    pub fn next_if_sure(&mut self, waiting: &[u8]) -> Option<Cut> {
        let (cut, is_sure) = self.find(waiting);
        is_sure.then(|| self.take(cut, waiting))
    }

    fn find(&self, waiting: &[u8]) -> (Cut, bool) {
        let (end, is_settled) = match self.walk {
            Some(walk) if walk.large_end > waiting.len() as u64 => (None, true),
            Some(walk) if walk.large_end > 0 => self.end_of_neighbours(walk, waiting),
            _ => (self.member_end(waiting), true),
        };
        let (cut, is_sure) = self.find_up_to(end, waiting);
        (cut, is_sure && is_settled)
    }

    /// The same where tar members may have set an `end`.
    fn find_up_to(&self, end: Option<usize>, waiting: &[u8]) -> (Cut, bool) {
        let part = &waiting[..end.unwrap_or(waiting.len())];
        let run = zeros::leading(part);
        if run >= if self.is_in_run { PAGE } else { LONG_RUN } {
            (
                Cut::Zeros(1 << run.ilog2()),
                end.is_some() || run < part.len(),
            )
        } else if let Some(start) = long_run(part) {
            (Cut::Bytes(start), true)
        } else if end.is_none() && part.len() == self.block_len {
            (Cut::Bytes(self.end_of_full(part)), true)
        } else {
            (Cut::Bytes(part.len()), end.is_some())
        }
    }

    fn end_of_full(&self, block: &[u8]) -> usize {
        let len = block.len();
        match self.ends {
            Ends::Lines => len - overhang(&block[len - window(len)..]).unwrap_or(0),
            Ends::Snippets => snippets::last_end(block),
            Ends::Content => gear::least_cut(block, RECORD.max(len / SHORTEST_ONE_IN)),
        }
    }

    fn take(&mut self, cut: Cut, waiting: &[u8]) -> Cut {
        self.pass(&waiting[..cut.len()]);
        self.is_in_run = matches!(cut, Cut::Zeros(_));
        cut
    }

    /// The next block, if `zeros` more bytes of zeros are sure to be one without a look at them.
    pub fn next_of_zeros(&mut self, zeros: u64) -> Option<usize> {
        let is_clear = self
            .walk
            .is_none_or(|walk| walk.large_end >= self.block_len as u64);
        (self.is_in_run && is_clear && zeros >= self.block_len as u64).then(|| {
            let len = 1 << self.block_len.ilog2();
            self.advance(len);
            len
        })
    }

    /// Whether a block can be cut with no more than a look at its end, if it starts with the record
    /// `first` and has no long run.
    pub fn is_plain(&mut self, first: &[u8; RECORD]) -> bool {
        self.walk = self
            .walk
            .filter(|walk| walk.next_header > 0 || Outline::of(first).is_some());
        self.walk.is_none() && !self.is_in_run && self.ends == Ends::Lines
    }

    /// Goes past `bytes`, which were cut in another way.
    pub fn pass(&mut self, bytes: &[u8]) {
        self.walk = self.walk.and_then(|walk| walk.through(bytes, |_| ()));
        while let Some(walk) = self.walk
            && (1..bytes.len() as u64).contains(&walk.large_end)
        {
            self.walk = walk.past_large().through(bytes, |_| ());
        }
        self.advance(bytes.len());
        self.is_in_run = false;
    }

    fn advance(&mut self, len: usize) {
        self.walk = self.walk.and_then(|walk| {
            let next_header = walk.next_header.checked_sub(len as u64)?;
            Some(Walk {
                next_header,
                large_end: walk.large_end.saturating_sub(len as u64),
                ..walk
            })
        });
    }

    /// Where tar members end a block that starts in no large one: before the data of a large one, or
    /// before one that does not fit.
    fn member_end(&self, waiting: &[u8]) -> Option<usize> {
        let (start, mut last) = (self.walk?, 0);
        let mut walk = start.through(waiting, |header| last = header)?;
        if walk.large_end > 0 {
            return Some(last + RECORD);
        }
        if waiting.len() < self.block_len {
            return None;
        }
        let (mut limit, mut least) = (self.block_len, self.block_len.div_ceil(2));
        if self.ends == Ends::Content {
            (limit, least, last) = (
                self.end_of_full(waiting),
                RECORD.max(least / SHORTEST_ONE_IN),
                0,
            );
            walk = start.through(&waiting[..limit], |header| last = header)?;
        }
        let boundary = if walk.next_header <= limit as u64 {
            walk.next_header as usize
        } else {
            last
        };
        (boundary >= least).then_some(boundary)
    }

    /// Where the large member ends that `waiting` starts in, or the last of its neighbours that is
    /// like it or like one between them. Also tells whether more bytes could not change that.
    fn end_of_neighbours(&self, mut walk: Walk, waiting: &[u8]) -> (Option<usize>, bool) {
        let (mut end, mut strangers) = (walk.large_end as usize, 0);
        let (mut members, is_large) = (vec![&waiting[..end]], walk.large_end >= LARGE_MEMBER);
        while is_large && strangers < MOST_STRANGERS {
            let mut last = 0;
            match walk.past_large().through(waiting, |header| last = header) {
                Some(next) if next.large_end.max(next.next_header) > self.block_len as u64 => break,
                Some(next) if (1..=waiting.len() as u64).contains(&next.large_end) => walk = next,
                Some(_) => return (Some(end), waiting.len() == self.block_len),
                None => break,
            }
            let data = &waiting[last + RECORD..walk.large_end as usize];
            let taken = &members[..members.len() - strangers];
            match taken.iter().any(|member| resembles(member, data)) {
                true => (end, strangers) = (walk.large_end as usize, 0),
                false => strangers += 1,
            }
            members.push(data);
        }
        (Some(end), true)
    }
}

impl Walk {
    fn past_large(self) -> Self {
        Self {
            large_end: 0,
            ..self
        }
    }

    /// Passes the headers that are whole in `bytes`, up to that of a large member, and tells `visit`
    /// where each is. Nothing, at a record that is no header.
    fn through(mut self, bytes: &[u8], mut visit: impl FnMut(usize)) -> Option<Self> {
        while self.large_end == 0
            && let Some(rest) = usize::try_from(self.next_header)
                .ok()
                .and_then(|at| bytes.get(at..))
            && let Some((record, rest)) = rest.split_first_chunk()
        {
            let header = Outline::of(record)?;
            visit(self.next_header as usize);
            let (start, size) = (
                self.next_header + RECORD as u64,
                self.size.take().unwrap_or(header.size),
            );
            if header.is_pax {
                self.size = pax_size(&rest[..size.min(rest.len() as u64) as usize]);
            }
            self.next_header = start.checked_add(size.checked_next_multiple_of(RECORD as u64)?)?;
            self.large_end = if size >= LARGE_MEMBER {
                start + size
            } else {
                0
            };
        }
        Some(self)
    }
}

/// Where the first long run of zeros in `bytes` starts.
fn long_run(bytes: &[u8]) -> Option<usize> {
    let mut probe = 0;
    while probe < bytes.len() {
        let after = zeros::leading(&bytes[probe..bytes.len().min(probe + LONG_RUN)]);
        if after >= PROBE {
            let before = zeros::trailing(&bytes[..probe]);
            if before + after >= LONG_RUN {
                return Some(probe - before);
            }
        }
        probe += (after + 1).next_multiple_of(PROBE_STEP);
    }
    None
}

/// How many of the last bytes of a full block [`overhang`] needs.
pub fn window(block_len: usize) -> usize {
    MAX_WINDOW.min(block_len / 4)
}

/// How many bytes at the end of `window` belong to the next block: in text, the unfinished line.
/// Nothing, if it is text with no line end.
pub fn overhang(window: &[u8]) -> Option<usize> {
    if !is_text(&window[window.len().saturating_sub(SAMPLE)..]) {
        return Some(0);
    }
    memchr::memrchr(b'\n', window).map(|end| window.len() - 1 - end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::BlockSize;

    fn cuts(mut content: &[u8], block_len: usize) -> Vec<Cut> {
        let mut cutter =
            Cutter::new(&Options::new().block_size(BlockSize::new(block_len).unwrap()));
        let next = || {
            let cut = (!content.is_empty())
                .then(|| cutter.next(&content[..content.len().min(block_len)]))?;
            content = &content[cut.len()..];
            Some(cut)
        };
        std::iter::from_fn(next).collect()
    }

    fn member(size: usize) -> Vec<u8> {
        let mut record = vec![0; RECORD];
        record[124..135].copy_from_slice(format!("{size:011o}").as_bytes());
        record[257..262].copy_from_slice(b"ustar");
        let sum = record.iter().map(|&byte| u32::from(byte)).sum::<u32>() + 8 * 32;
        record[148..154].copy_from_slice(format!("{sum:06o}").as_bytes());
        record.resize(RECORD + size, 1);
        record.resize(record.len().next_multiple_of(RECORD), 0);
        record
    }

    #[test]
    fn large_members_get_their_own_blocks_and_small_ones_stay_whole() {
        const BLOCK: usize = 1 << 20;
        let sizes = [100, BLOCK + 7, 400 << 10, 400 << 10, 400 << 10];
        let expected = [
            3 * RECORD,
            BLOCK,
            7,
            RECORD - 7 + 2 * RECORD + (800 << 10),
            RECORD + (400 << 10),
        ];
        assert_eq!(
            cuts(&sizes.map(member).concat(), BLOCK),
            expected.map(Cut::Bytes)
        );
    }

    #[test]
    fn a_member_is_as_large_in_a_long_block() {
        let sizes = [100, LARGE_MEMBER as usize, 100];
        let expected = [3 * RECORD, LARGE_MEMBER as usize, 2 * RECORD];
        assert_eq!(
            cuts(&sizes.map(member).concat(), 32 << 20),
            expected.map(Cut::Bytes)
        );
    }

    #[test]
    fn long_runs_of_zeros_get_their_own_blocks() {
        let content = [
            vec![1; 10],
            vec![0; LONG_RUN + PAGE + 3],
            vec![1],
            vec![0; LONG_RUN - 1],
        ]
        .concat();
        let expected = [
            Cut::Bytes(10),
            Cut::Zeros(LONG_RUN),
            Cut::Zeros(PAGE),
            Cut::Bytes(3 + LONG_RUN),
        ];
        assert_eq!(cuts(&content, 4 << 20), expected);
    }

    #[test]
    fn only_text_is_cut_at_its_last_line_end() {
        assert_eq!(overhang(b"one\r\ntwo\r\nthr"), Some(3));
        assert_eq!(overhang(b"caf\xE9\n\x1B[1m"), Some(4));
        assert_eq!(overhang(b"one\ntwo\n"), Some(0));
        assert_eq!(overhang(b"no line end"), None);
        assert_eq!(overhang(b"a\0\n\0b\0"), Some(0));
    }
}
