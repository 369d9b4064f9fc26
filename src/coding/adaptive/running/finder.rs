//! Finding matches in a history that keeps growing: hash chains, and the latest place of each long gram.

use super::model::{Recent, SHORTEST_MATCH, Step};

const HEAD_BITS: u32 = 16;
/// Chains reach back this far; their heads, to the start.
const CHAIN: usize = 1 << 19;
const SHORT_GRAM: usize = 5;
const LONG_GRAM: usize = 16;
const TRIES: usize = 12;
/// A match this long is taken at once.
const ENOUGH: usize = 128;
/// About what a literal takes, and a match besides its offset, in bits.
const LITERAL_BITS: isize = 5;
const MATCH_BITS: isize = 9;

/// The best match at a position.
#[derive(Clone, Copy, Default)]
pub struct Found {
    offset: usize,
    len: usize,
    /// The bits that it saves over literals.
    gain: isize,
}

impl Found {
    pub fn step(self) -> Option<Step> {
        (self.gain > 0).then_some(Step::Match {
            offset: self.offset,
            len: self.len,
        })
    }

    pub fn is_worth_a_look_ahead(&self) -> bool {
        self.gain > 0 && self.len < ENOUGH
    }

    /// Whether a literal and this match are better than the `earlier` match.
    pub fn beats(&self, earlier: &Self) -> bool {
        self.gain > earlier.gain + LITERAL_BITS
    }
}

#[derive(Default)]
pub struct Finder {
    /// The latest position of each short gram, then of each long one, then the chain.
    positions: Vec<u32>,
    /// The positions before this one are entered.
    entered: usize,
}

fn word(bytes: &[u8], at: usize) -> u64 {
    bytes
        .get(at..)
        .and_then(<[u8]>::first_chunk)
        .map_or(0, |&word| u64::from_le_bytes(word))
}

/// Where the short and the long gram at `at` have their heads.
fn slots(history: &[u8], at: usize) -> [usize; 2] {
    let hash = |word: u64| (word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - HEAD_BITS)) as usize;
    let (first, second) = (word(history, at), word(history, at + 8));
    let long = first.wrapping_mul(0xC2B2_AE3D_27D4_EB4F).rotate_left(31) ^ second;
    [
        hash(first << (64 - 8 * SHORT_GRAM)),
        1 << HEAD_BITS | hash(long),
    ]
}

fn link(at: usize) -> usize {
    (2 << HEAD_BITS) + at % CHAIN
}

fn common_len(earlier: &[u8], later: &[u8]) -> usize {
    let words = earlier
        .as_chunks::<8>()
        .0
        .iter()
        .zip(later.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    whole
        + earlier[whole..]
            .iter()
            .zip(&later[whole..])
            .take_while(|(a, b)| a == b)
            .count()
}

impl Finder {
    const ENTRIES: usize = (2 << HEAD_BITS) + CHAIN;
    pub const MEMORY: usize = Self::ENTRIES * size_of::<u32>();

    pub fn reset(&mut self) {
        // The chain is only reached through the heads.
        self.positions
            .iter_mut()
            .take(2 << HEAD_BITS)
            .for_each(|slot| *slot = 0);
        self.entered = 0;
    }

    pub fn best(&mut self, history: &[u8], at: usize, recent: Recent) -> Found {
        if self.positions.is_empty() {
            self.positions = vec![0; Self::ENTRIES];
        }
        // The last positions wait for the next piece, which completes their grams.
        while self.entered < at && self.entered + LONG_GRAM <= history.len() {
            let [short, long] = slots(history, self.entered);
            self.positions[link(self.entered)] =
                std::mem::replace(&mut self.positions[short], self.entered as u32);
            self.positions[long] = self.entered as u32;
            self.entered += 1;
        }

        let mut best = Found::default();
        let consider = |best: &mut Found, offset: usize, bits: isize| {
            let may_be_longer =
                |len: usize| history.get(at + len) == history.get(at + len - offset);
            if (1..=at).contains(&offset) && may_be_longer(best.len.saturating_sub(1)) {
                let len = common_len(&history[at - offset..], &history[at..]);
                let gain = len as isize * LITERAL_BITS - MATCH_BITS - bits;
                if gain > best.gain && len >= SHORTEST_MATCH {
                    *best = Found { offset, len, gain };
                }
            }
        };
        for (place, offset) in recent.into_iter().enumerate() {
            consider(&mut best, offset, place as isize - 2);
        }
        let consider_at = |best: &mut Found, position: usize| {
            let offset = at.saturating_sub(position);
            consider(best, offset, (offset | 1).ilog2() as isize + 2);
        };
        let [short, long] = slots(history, at);
        consider_at(&mut best, self.positions[long] as usize);
        let mut position = self.positions[short] as usize;
        for _ in 0..TRIES {
            consider_at(&mut best, position);
            if best.len >= ENOUGH || position == 0 || position + CHAIN <= self.entered {
                break;
            }
            position = self.positions[link(position)] as usize;
        }
        best
    }
}
