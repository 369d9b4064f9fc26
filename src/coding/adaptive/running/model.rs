//! The statistics of literals and matches, written once for both directions.

use crate::coding::adaptive::Channel;
use crate::coding::adaptive::channel::Forks;

pub const SHORTEST_MATCH: usize = 2;
/// The lengths above the shortest that two nibbles hold.
const SHORT_LENGTHS: usize = 240;
/// A fork's low bits count its updates, up to this many.
const MEMORY: u32 = 30;
const COUNT_MASK: u32 = 0xFF;
/// No chance is nearer than this to certainty, which bounds the size of a code.
const MARGIN: i64 = 1 << 22;

/// The offsets of the latest matches, the latest first.
pub type Recent = [usize; 3];

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Literal(u8),
    Match { offset: usize, len: usize },
}

impl Step {
    pub fn len(self) -> usize {
        match self {
            Self::Literal(_) => 1,
            Self::Match { len, .. } => len,
        }
    }
}

/// The first nibble of a step. Those between these two name a recent offset.
const LITERAL: usize = 0;
const NEW_OFFSET: usize = 4;
const KINDS: usize = NEW_OFFSET + 1;

/// A byte's trees: one for its high nibble, and one for the low nibble after each.
const BYTE: usize = 17;
/// Where each family of trees starts.
const KIND_TREES: usize = 0;
const LITERAL_TREES: usize = KIND_TREES + KINDS * KINDS * 2;
const LENGTH_TREES: usize = LITERAL_TREES + 512 * BYTE;
const OFFSET_TREES: usize = LENGTH_TREES + 2 * KINDS * BYTE;
const TREES: usize = OFFSET_TREES + BYTE;

#[derive(Default)]
pub struct Model {
    /// Empty until the first step, so that a reset is cheap.
    trees: Vec<Forks>,
    recent: Recent,
    /// The kinds of the last two steps, the latest first.
    kinds: [usize; 2],
}

impl Model {
    pub const MEMORY: usize = TREES * size_of::<Forks>();

    pub fn reset(&mut self) {
        self.trees.clear();
        (self.recent, self.kinds) = Default::default();
    }

    pub fn recent(&self) -> Recent {
        self.recent
    }

    /// Codes the step that follows `history`, learns from it, and returns it.
    #[inline(always)]
    pub fn code(&mut self, channel: &mut impl Channel, history: &[u8], step: Step) -> Step {
        if self.trees.is_empty() {
            self.trees.resize(TREES, [1 << 31; 16]);
        }
        let back = |offset: usize| {
            history
                .get(history.len().wrapping_sub(offset))
                .copied()
                .unwrap_or(0)
        };
        let (kind, byte, offset, len) = match step {
            Step::Literal(byte) => (LITERAL, byte, 1, SHORTEST_MATCH),
            Step::Match { offset, len } => {
                let place = self.recent.iter().position(|&recent| recent == offset);
                (place.map_or(NEW_OFFSET, |place| place + 1), 0, offset, len)
            }
        };
        let [last, before] = self.kinds;
        let after_digit = usize::from(back(1).is_ascii_digit());
        let kind = self
            .nibble(
                channel,
                KIND_TREES + (last * KINDS + before) * 2 + after_digit,
                kind,
            )
            .min(NEW_OFFSET);
        self.kinds = [kind, last];
        if kind == LITERAL {
            // After a match, the byte that would have continued it tells most.
            let context = if last == LITERAL {
                usize::from(back(1))
            } else {
                256 + usize::from(back(self.recent[0]))
            };
            return Step::Literal(
                self.byte(channel, LITERAL_TREES + context * BYTE, byte.into()) as u8,
            );
        }
        let offset = if kind == NEW_OFFSET {
            self.offset(channel, offset)
        } else {
            self.recent[kind - 1]
        };
        self.recent[..kind.min(3)].rotate_right(1);
        self.recent[0] = offset;

        let extra = len - SHORTEST_MATCH;
        let bits = (extra.saturating_sub(SHORT_LENGTHS) | 1).ilog2() as usize / 2;
        let trees = LENGTH_TREES + (2 * kind + after_digit) * BYTE;
        let mut found = self.byte(
            channel,
            trees,
            if extra < SHORT_LENGTHS {
                extra
            } else {
                SHORT_LENGTHS + bits
            },
        );
        if let Some(bits) = found.checked_sub(SHORT_LENGTHS) {
            found = SHORT_LENGTHS
                + channel.raw(
                    (2 * bits as u32 + 2).min(24),
                    extra.wrapping_sub(SHORT_LENGTHS) as u64,
                ) as usize;
        }
        Step::Match {
            offset,
            len: found + SHORTEST_MATCH,
        }
    }

    /// Its bit length and next three bits are modelled.
    #[inline(always)]
    fn offset(&mut self, channel: &mut impl Channel, offset: usize) -> usize {
        let biased = offset + 7;
        let raw = biased.ilog2() as usize - 3;
        let class = self.byte(channel, OFFSET_TREES, raw << 3 | biased >> raw & 7);
        let raw = (class as u32 >> 3).min(24);
        ((8 | class & 7) << raw | channel.raw(raw, biased as u64) as usize) - 7
    }

    #[inline(always)]
    fn byte(&mut self, channel: &mut impl Channel, trees: usize, byte: usize) -> usize {
        let high = self.nibble(channel, trees, byte >> 4);
        high << 4 | self.nibble(channel, trees + 1 + high, byte & 15)
    }

    #[inline(always)]
    fn nibble(&mut self, channel: &mut impl Channel, tree: usize, nibble: usize) -> usize {
        static RATES: [i64; MEMORY as usize + 1] = {
            let (mut rates, mut count) = ([0; MEMORY as usize + 1], 0);
            while count < rates.len() {
                rates[count] = (1 << 17) / (2 * count as i64 + 3);
                count += 1;
            }
            rates
        };
        let forks = &mut self.trees[tree];
        let nibble = channel.nibble(forks, nibble) & 15;
        for below in [3, 2, 1, 0] {
            let fork = &mut forks[(16 | nibble) >> (below + 1)];
            let (chance, count) = (i64::from(*fork), (*fork & COUNT_MASK).min(MEMORY));
            let goal = if nibble >> below & 1 == 1 {
                (1 << 32) - MARGIN
            } else {
                MARGIN
            };
            let chance = chance + (((goal - chance) * RATES[count as usize]) >> 16);
            *fork = chance as u32 & !COUNT_MASK | MEMORY.min(count + 1);
        }
        nibble
    }
}
