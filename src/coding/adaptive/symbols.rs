//! Words as symbols: what followed the same words before tells what comes now.

use super::Channel;
use super::mixer::{Context, Mixer, Pace};
use crate::buffer::Buffer;
use crate::simd::{Isa, Vector, VectorJob, with_vectors};
use crate::wire::Malformed;
use crate::wire::{unzigzag, zigzag};

const CONTEXTS: usize = 6;
/// The first nibble is a class. Those below this one are words; the others have digits.
const DIRECT: usize = 8;
const DIGITS: [u32; 16 - DIRECT] = [1, 2, 3, 4, 5, 6, 8, 16];
/// Weights are kept apart for the class and the first digits, in this many lanes.
const STAGES: usize = 4;
const OWN_WEIGHTS: usize = 32;

/// How many of a word's first digits are modelled; the others are raw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Depth(pub u8);

impl Depth {
    /// All the digits of a word of so many bytes. More would only let an archive waste time.
    pub fn full(bytes: usize) -> Self {
        Self(2 * bytes as u8)
    }
}

/// What one lane remembers.
pub struct Symbols {
    number: usize,
    depth: Depth,
    /// The last words, the latest first.
    past: [u64; 4],
    /// The class and the first digit of the last word.
    outline: u64,
}

impl Symbols {
    /// Lanes that share a model have different numbers.
    pub fn new(number: usize, depth: Depth) -> Self {
        Self {
            number,
            depth,
            past: [0; 4],
            outline: 0,
        }
    }
}

/// What the lanes of a section share.
pub struct SymbolsModel<'a> {
    isa: Isa,
    mixer: Mixer<'a, CONTEXTS>,
}

impl<'a> SymbolsModel<'a> {
    const MOST_BITS: u32 = 16;
    /// The most memory that a model takes.
    pub const MEMORY: usize = Mixer::<CONTEXTS>::memory(Self::MOST_BITS);

    fn bits(words: usize) -> u32 {
        (words | 1).ilog2().clamp(8, Self::MOST_BITS)
    }

    /// Takes the memory that [`Self::new`] needs for `words` words.
    pub fn reserve(memory: &mut Buffer, words: usize) -> Result<(), Malformed> {
        let size = Mixer::<CONTEXTS>::memory(Self::bits(words));
        memory.try_room::<u8>(size).map(drop)
    }

    /// A model for `words` words in all, in `lanes` lanes.
    pub fn new(isa: Isa, memory: &'a mut Buffer, lanes: usize, words: usize) -> Self {
        let bits = Self::bits(words);
        let pace = Pace {
            memory: 255.0,
            rate: 1.0 / 256.0,
        };
        Self {
            isa,
            mixer: Mixer::new(memory, bits, STAGES * lanes.min(OWN_WEIGHTS), pace),
        }
    }

    /// Codes the next `words` of `lane`. `guides` holds two words that go with each.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        lane: &mut Symbols,
        guides: [&[i64]; 2],
        words: &mut [i64],
    ) {
        with_vectors!(
            self.isa,
            Job {
                mixer: &mut self.mixer,
                channel,
                lane,
                guides,
                words,
            }
        );
    }
}

struct Job<'a, 'memory, C> {
    mixer: &'a mut Mixer<'memory, CONTEXTS>,
    channel: &'a mut C,
    lane: &'a mut Symbols,
    guides: [&'a [i64]; 2],
    words: &'a mut [i64],
}

impl<C: Channel> VectorJob for Job<'_, '_, C> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            mixer,
            channel,
            lane,
            guides,
            words,
        } = self;
        let own = Context::default().with(lane.number as u64);
        for ((word, &guide), &other) in words.iter_mut().zip(guides[0]).zip(guides[1]) {
            let [first, second, third, fourth] = lane.past;
            let (one, guided) = (own.with(first), own.with(guide as u64));
            let two = one.with(second);
            let contexts = [
                own.with(lane.outline),
                one,
                two,
                two.with(third).with(fourth).with(guide as u64),
                guided,
                guided.with(other as u64).with(lane.outline),
            ];
            let bits = lane.word::<V>(channel, mixer, contexts, zigzag(*word));
            lane.past = [bits, first, second, third];
            *word = unzigzag(bits);
        }
    }
}

impl Symbols {
    #[inline(always)]
    fn word<V: Vector>(
        &mut self,
        channel: &mut impl Channel,
        mixer: &mut Mixer<CONTEXTS>,
        mut contexts: [Context; CONTEXTS],
        bits: u64,
    ) -> u64 {
        let rest = bits.wrapping_sub(DIRECT as u64);
        let needed = (rest | 1).ilog2() / 4 + 1;
        let mut nibble = match needed {
            _ if bits < DIRECT as u64 => bits as usize,
            ..=6 => DIRECT + needed as usize - 1,
            7 | 8 => 14,
            _ => 15,
        };
        let (mut stage, mut left, mut found) = (0, 0, 0);
        // One loop for the class and the digits, so that the mixer is inlined once.
        loop {
            let set = self.number % OWN_WEIGHTS * STAGES + stage.min(STAGES - 1);
            nibble = mixer.code::<V>(channel, set, contexts, nibble);
            if stage == 0 {
                self.outline = nibble as u64;
                let Some(class) = nibble.checked_sub(DIRECT) else {
                    return nibble as u64;
                };
                left = DIGITS[class];
            } else {
                self.outline |= (u64::from(stage == 1) * (nibble as u64)) << 4;
                found |= (nibble as u64) << (4 * left);
            }
            if left == 0 || stage == usize::from(self.depth.0) {
                return (found | channel.raw(4 * left, rest)).wrapping_add(DIRECT as u64);
            }
            for context in &mut contexts {
                *context = context.with(nibble as u64);
            }
            (stage, left) = (stage + 1, left - 1);
            nibble = (rest >> (4 * left)) as usize & 15;
        }
    }
}
