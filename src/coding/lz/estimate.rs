//! Guessing the size of an LZ stream without making it.
//!
//! A few short stretches are really parsed, which shows what near matches save. Far matches show
//! at *landmarks*: positions picked by the hash of their bytes, so that a repeat has the same ones.

use super::format::Recent;
use super::parse::{Double, Parser, ParserMemory, Strategy};
use super::repeats::changes;
use super::sequences::{Scratch, Sequences};
use super::window::{Job, Probe, Window, with_window};
use crate::coding::entropy::{Cost, Histogram, Ratio};
use crate::simd::{ELEMENTS, Isa, Vector, VectorJob, with_vectors};

/// One byte in this many is parsed, as far as these bounds allow.
const SHARE: usize = 128;
const LEAST_SAMPLE: usize = 2 << 10;
const MOST_SAMPLE: usize = 16 << 10;
/// More stretches would each be too short to show near matches.
const MOST_STRETCHES: usize = 16;
/// With fewer, one pause in a recording could stand for all of it.
const FEWEST_STRETCHES: usize = 4;
/// What a codebook takes for each symbol in it, roughly.
const CODEBOOK_ENTRY: Cost = Cost::bits(4);
/// What a far match costs besides the logarithm of its offset, in bits.
const SEQUENCE_BITS: usize = 7;
/// Far matches are followed up to this far each way.
const REACH: usize = 256;
/// The logarithm of the landmarks in a long segment. Twice as many slots still fit on the stack.
const LANDMARK_BITS: u32 = 12;

/// The sample is parsed with few slots, since it is short and they must be cleared each time.
const SAMPLE_STRATEGY: Strategy = Strategy::Double(Double {
    long_bits: 12,
    short_bits: 12,
});
/// Bytes that take fewer bits than this tell little, and need the longer gram to be told apart.
const DULL_BITS: usize = 3;
const DULL_GRAM: usize = 8;
/// Otherwise landmarks hash as many bytes as the default parser does for short matches.
const USUAL_GRAM: usize = 5;
/// Far matches are looked for only in a segment more than this many times as long as the sample.
/// In a shorter one, the sample has met many of them.
const FAR_FROM: usize = 2;
/// A match that runs out of reach may be of any length, and counts as this many times what was seen.
const BEYOND_REACH: usize = 4;
/// A match is long if so many of its bytes differ from the one before. Among skewed symbols the
/// shorter ones are mostly chance, and runs are cheap without any match.
const LONG_MATCH: usize = 32;
/// What the counts and headers of a chunk with sequences take, roughly.
const CHUNK_HEADER: Cost = Cost::bytes(4);
/// Landmarks lie at least this far apart on average, since a block of positions has at most one.
const LEAST_SPACING: usize = 2 * BLOCK;
/// A sample's entropy falls short by about log2(e) / 2 bits for each symbol that it has.
const SHORTFALL: Ratio = Ratio(3, 4);

/// What some bytes would take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Estimate {
    /// With no matches.
    pub plain: Cost,
    /// With matches where they pay.
    pub parsed: Cost,
    /// What is left of [`Self::plain`] by long matches from afar, which no short sample shows.
    pub after_long: Cost,
}

impl Estimate {
    /// What long matches from afar would leave of `cost`.
    pub fn with_long_matches(self, cost: Cost) -> Cost {
        let bytes = |cost: Cost| (cost.0 / Cost::bytes(1).0) as usize + 1;
        cost.scaled(bytes(self.after_long), bytes(self.plain))
    }
}

/// About what the default effort makes of `segment`, which is not empty.
pub fn size(
    isa: Isa,
    segment: &[u8],
    memory: &mut ParserMemory,
    scratch: &mut Scratch,
) -> Estimate {
    let len = segment.len();
    let wanted = (len / SHARE).clamp(LEAST_SAMPLE, MOST_SAMPLE).min(len);
    let fewest = if wanted < len { FEWEST_STRETCHES } else { 1 };
    let stretches = ((wanted / (LEAST_SAMPLE / 2)).isqrt().pow(2)).clamp(fewest, MOST_STRETCHES);
    let stretch = wanted / stretches;
    let mut sample = [0; MOST_SAMPLE];
    let sample = &mut sample[..stretch * stretches];
    let parts = segment.chunks_exact(len / stretches);
    for (index, (out, part)) in sample.chunks_mut(stretch).zip(parts).enumerate() {
        // Uneven steps, or the stretches of periodic data could all be the same one.
        let start = (part.len() - stretch) * ((index * index * 37 + 50) % 101) / 100;
        out.copy_from_slice(&part[start..][..stretch]);
    }

    let whole = |symbols: &[u8]| {
        let histogram = Histogram::with(isa, symbols);
        let shortfall = Cost::bits(histogram.distinct())
            .scaled(SHORTFALL.0 * (len - sample.len()), SHORTFALL.1 * len);
        let coded = (histogram.entropy_with(isa) + shortfall).scaled(len, sample.len());
        let stored = Cost::bytes(symbols.len()).scaled(len, sample.len());
        stored.min(coded + CODEBOOK_ENTRY.scaled(histogram.distinct(), 1)) + Cost::bytes(1)
    };
    let mut sequences = Sequences::new(scratch, sample.len(), 0, Recent::FIRST);
    Parser::new(SAMPLE_STRATEGY, sample.len(), memory).parse(
        isa,
        sample,
        0..sample.len(),
        &mut sequences,
    );
    let chunk = sequences.finish(isa, sample, sample.len());
    let raw = Cost::bytes(chunk.raw.iter().map(|raw| raw.len()).sum()).scaled(len, sample.len());
    let (plain, near) = (
        whole(sample),
        chunk.streams.map(whole).into_iter().sum::<Cost>() + raw,
    );

    let mut landmarks = Landmarks {
        isa,
        near: stretch,
        gram: if plain < Cost::bits(DULL_BITS * len) {
            DULL_GRAM
        } else {
            USUAL_GRAM
        },
        byte: near.min(plain).scaled(1, len),
        before: Cost(1),
        after: Cost(1),
        after_long: Cost(1),
    };
    if len > FAR_FROM * sample.len() {
        landmarks.follow(segment);
    }
    let share = landmarks.after.0 * 1024 / landmarks.before.0;
    let parsed = plain.min(near.min(plain).scaled(share as usize, 1024) + CHUNK_HEADER);
    let after_long = plain.scaled(
        (landmarks.after_long.0 * 1024 / landmarks.before.0) as usize,
        1024,
    );
    Estimate {
        plain,
        parsed,
        after_long,
    }
}

/// Sums what the landmarks without a near match cost, before and after far matches are used.
struct Landmarks {
    isa: Isa,
    /// Up to this offset the sample has seen a match.
    near: usize,
    /// The bytes that are hashed.
    gram: usize,
    /// What a byte costs without far matches.
    byte: Cost,
    before: Cost,
    after: Cost,
    after_long: Cost,
}

impl Landmarks {
    fn follow(&mut self, segment: &[u8]) {
        let isa = self.isa;
        with_window!(isa, segment, self);
    }
}

/// Positions are hashed this many at a time.
const BLOCK: usize = 256;
/// The bytes that hashing a block reads.
const READ: usize = BLOCK + 8;
/// The bytes of a vector.
const SPAN: usize = 4 * ELEMENTS;

impl Job for &mut Landmarks {
    #[inline(always)]
    fn run(self, window: Window<impl Probe>) {
        let data = window.data();
        let gram = self.gram;
        let spacing = (data.len() >> LANDMARK_BITS).max(LEAST_SPACING);
        let mut scan = Scan {
            data,
            gram,
            threshold: u32::MAX / spacing as u32,
            next: 0,
            found: [0; _],
            count: 0,
        };
        let mut last_seen = [0u32; 2 << LANDMARK_BITS];
        let mut last_long = usize::MAX;
        while scan.next + READ <= data.len() {
            with_vectors!(self.isa, &mut scan);
            for &at in &scan.found[..scan.count] {
                let key = (window.word(at) << (64 - 8 * gram)).wrapping_mul(0x9E37_79B1_85EB_CA87);
                let slot = &mut last_seen[(key >> (63 - LANDMARK_BITS)) as usize];
                let offset = at - std::mem::replace(slot, at as u32) as usize;
                if offset <= self.near {
                    continue;
                }
                // The nearest repeat of a common gram is seldom the long one that a parser is in.
                let lasts = window.match_len_within(at, last_long.min(at), REACH) >= REACH;
                let offset = if lasts { last_long.min(at) } else { offset };
                let (ahead, mut cost) = (window.match_len_within(at, offset, REACH), self.byte);
                let mut is_long = false;
                if ahead >= gram {
                    let back = window.match_len_back(at, offset, at.saturating_sub(REACH));
                    let (len, matched) = (ahead + back, &data[at - back..at + ahead]);
                    is_long = len > LONG_MATCH && changes(matched) >= LONG_MATCH;
                    let sequence = Cost::bits(SEQUENCE_BITS + offset.ilog2() as usize);
                    last_long = if len < REACH { last_long } else { offset };
                    let len = if len < REACH { len } else { BEYOND_REACH * len };
                    cost = cost.min(Cost(sequence.0 / len as u64));
                }
                self.before += self.byte;
                self.after += cost;
                self.after_long += if is_long { cost } else { self.byte };
            }
        }
    }
}

/// Lists, from `next` on, the position of each block whose hash is the lowest and under `threshold`.
struct Scan<'a> {
    data: &'a [u8],
    gram: usize,
    threshold: u32,
    next: usize,
    found: [usize; 256],
    count: usize,
}

impl VectorJob for &mut Scan<'_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let (mut next, mut count) = (self.next, 0);
        while count < self.found.len()
            && let Some(block) = self.data[next..].first_chunk::<READ>()
        {
            let least = least_hash::<V>(block, self.gram);
            self.found[count] = next + least as usize % BLOCK;
            count += usize::from(least < self.threshold);
            next += BLOCK;
        }
        (self.next, self.count) = (next, count);
    }
}

/// The lowest hash of a gram in `block`, with its position in the low bits.
#[inline(always)]
fn least_hash<V: Vector>(block: &[u8; READ], gram: usize) -> u32 {
    let places = V::load(std::array::from_fn::<_, ELEMENTS, _>(|element| {
        4 * element as u32
    }));
    let mut least = V::int(u32::MAX);
    for span in 0..BLOCK / SPAN {
        for phase in 0..4 {
            let at = SPAN * span + phase;
            let (head, tail) = (
                words_at::<V>(block, at),
                words_at::<V>(block, at + gram.clamp(4, 8) - 4),
            );
            let turned = tail.int_shl(13) | tail.int_shr(32 - 13);
            let hash = (head ^ turned ^ V::int(0x5BD1_E995)).int_mul(V::int(0x9E37_79B1));
            least = least.int_min(hash & V::int(!(BLOCK as u32 - 1)) | places | V::int(at as u32));
        }
    }
    least
        .store::<[u32; ELEMENTS]>()
        .into_iter()
        .fold(u32::MAX, u32::min)
}

#[inline(always)]
fn words_at<V: Vector>(block: &[u8; READ], at: usize) -> V {
    let words: [u32; ELEMENTS] = bytemuck::pod_read_unaligned(&block[at..][..SPAN]);
    V::load(words.map(u32::from_le))
}
