//! Messages that begin with a field that gives their length.

use std::ops::Range;

use super::sample::Sample;
use super::scan;

/// A length may leave out a header and a trailer of up to this many bytes.
const MOST_BIAS: usize = 31;
/// Places in a window that are tried as the start of a chain. About one in ten that look like a length is one.
const STARTS: usize = 16;
/// A start is passed over if more biases than this lead to another length: where small numbers
/// abound, a chain shows nothing.
const MOST_BRANCHES: usize = 8;
/// A chain this long proposes its field and bias. Where one place in four looks like a length, fewer
/// than one window in a thousand then has a chain by chance.
const PROOF: usize = 10;
/// A chain this long ends a stretch of garbage. A false one soon breaks off, or runs into the true one.
const RESUMPTION: usize = 4;
/// The same for a length of one byte. A false chain of those often hops over two rows at a time.
const SHORT_RESUMPTION: usize = 6;
/// The most fields and biases that are proposed.
const MOST_PROPOSED: usize = 6;

/// Any byte might be a length of one byte, so it counts only below this, and within so much of the
/// length before it, as in the rows of a database. Its bias is then at most a few bytes of key.
const SHORT_LENGTHS: u8 = 64;
const SHORT_SPREAD: usize = 3;
const MOST_SHORT_BIAS: usize = 5;
/// What tells a wider length from other bytes is that its top bits are zero. So 16 bits must hold less
/// than this many times 256, which covers an Ethernet frame, and 32 bits so many times 65,536.
const HIGH_VALUES: u8 = 8;

/// The size and byte order of a length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Field {
    Little32,
    Big32,
    Little16,
    Big16,
    Byte,
}

impl Field {
    const ALL: [Self; 5] = [
        Self::Little32,
        Self::Big32,
        Self::Little16,
        Self::Big16,
        Self::Byte,
    ];

    /// The value at `at`, if it may be a length.
    #[inline(always)]
    fn read(self, content: &[u8], at: usize) -> Option<usize> {
        let (word, high) = (scan::word(content, at), u32::from(HIGH_VALUES));
        let (value, plausible) = match self {
            Self::Little32 => (word as u32, 1..high << 16),
            Self::Big32 => ((word as u32).swap_bytes(), 1..high << 16),
            Self::Little16 => ((word as u16).into(), 1..high << 8),
            Self::Big16 => ((word as u16).swap_bytes().into(), 1..high << 8),
            Self::Byte => ((word as u8).into(), 4..SHORT_LENGTHS.into()),
        };
        plausible.contains(&value).then_some(value as usize)
    }

    /// The first of `places` that may hold a length whose lowest byte is not zero.
    #[inline(always)]
    fn first(self, content: &[u8], places: Range<usize>) -> Option<usize> {
        let below = |at: usize, limit: u8| scan::flags(content, at, 0, limit);
        let (low, high, top) = match self {
            Self::Little32 => (0, 2, Some(3)),
            Self::Big32 => (3, 1, Some(0)),
            Self::Little16 => (0, 1, None),
            Self::Big16 => (1, 0, None),
            Self::Byte => {
                return scan::first(places, |at| below(at, SHORT_LENGTHS) & !below(at, 4));
            }
        };
        scan::first(places, |at| {
            below(at + high, HIGH_VALUES)
                & !below(at + low, 1)
                & top.map_or(u64::MAX, |top| below(at + top, 1))
        })
    }
}

/// A field whose value, plus a bias, is the distance to the next one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Length {
    field: Field,
    bias: usize,
}

impl Length {
    /// The fields and biases that form long chains, those of the most windows first.
    pub fn proposals(content: &[u8], sample: &Sample) -> Vec<Self> {
        let mut proposals = Vec::new();
        for field in Field::ALL {
            let mut votes = [0; MOST_BIAS + 1];
            for window in &sample.windows {
                let mut starts = STARTS;
                for mut range in window.iter().cloned() {
                    while starts > 0
                        && let Some(start) = field.first(content, range.clone())
                    {
                        Self::vote(content, field, start, &mut votes);
                        (starts, range.start) = (starts - 1, start + 1);
                    }
                }
            }
            let voted = votes
                .into_iter()
                .enumerate()
                .filter(|&(_, votes)| votes > 0);
            proposals.extend(voted.map(|(bias, votes)| (votes, Self { field, bias })));
        }
        proposals.sort_by_key(|&(votes, _)| usize::MAX - votes);
        proposals
            .into_iter()
            .take(MOST_PROPOSED)
            .map(|(_, length)| length)
            .collect()
    }

    /// Gives a vote to each bias with which a long chain begins at `start`.
    fn vote(content: &[u8], field: Field, start: usize, votes: &mut [usize]) {
        let Some(value) = field.read(content, start) else {
            return;
        };
        let mut try_bias = |bias: usize| {
            votes[bias] += usize::from(Self { field, bias }.has_chain(content, start, PROOF));
        };
        if field == Field::Byte {
            return (0..=MOST_SHORT_BIAS).for_each(try_bias);
        }
        let (mut biases, mut count) = ([0; MOST_BRANCHES], 0);
        let mut places = start + value..start + value + MOST_BIAS + 1;
        while let Some(next) = field.first(content, places.clone()) {
            let Some(bias) = biases.get_mut(count) else {
                return;
            };
            (*bias, count, places.start) = (next - start - value, count + 1, next + 1);
        }
        biases[..count].iter().for_each(|&bias| try_bias(bias));
    }

    /// Where the message at `start` ends, if it may be one.
    #[inline(always)]
    fn end(self, content: &[u8], start: usize) -> Option<usize> {
        Some(start + self.field.read(content, start)? + self.bias)
    }

    /// The next message, if one may follow `message`.
    #[inline(always)]
    fn after(self, content: &[u8], message: Range<usize>) -> Option<Range<usize>> {
        let next = message.end..self.end(content, message.end)?;
        (self.field != Field::Byte || next.len().abs_diff(message.len()) <= SHORT_SPREAD)
            .then_some(next)
    }

    #[inline(always)]
    fn has_chain(self, content: &[u8], start: usize, messages: usize) -> bool {
        let first = self.end(content, start).map(|end| start..end);
        first
            .and_then(|first| {
                (1..messages).try_fold(first, |message, _| self.after(content, message))
            })
            .is_some()
    }

    /// Gives `found` each message of `ranges`, in order. Each stretch between two chains counts as one.
    #[inline(always)]
    pub fn cut(
        self,
        content: &[u8],
        ranges: impl Iterator<Item = Range<usize>>,
        mut found: impl FnMut(Range<usize>),
    ) {
        let resumption = if self.field == Field::Byte {
            SHORT_RESUMPTION
        } else {
            RESUMPTION
        };
        // The lengths, modulo the size of the table, that have been followed by another.
        let mut is_usual = [false; 2048];
        for range in ranges {
            let (mut done, mut from) = (range.start, range.start);
            while let Some(start) = self.field.first(content, from..range.end) {
                from = start + 1;
                if !self.has_chain(content, start, resumption) {
                    continue;
                }
                let mut next = self.end(content, start).map(|end| start..end);
                while let Some(message) = next.filter(|next| next.end <= range.end) {
                    next = self.after(content, message.clone());
                    // The last link of a chain may be the first bytes of garbage.
                    let is_usual = &mut is_usual[message.len() % is_usual.len()];
                    *is_usual |= next.is_some();
                    if !*is_usual {
                        break;
                    }
                    if done < message.start {
                        found(done..message.start);
                    }
                    (done, from) = (message.end, message.end);
                    found(message);
                }
            }
            if done < range.end {
                found(done..range.end);
            }
        }
    }
}
