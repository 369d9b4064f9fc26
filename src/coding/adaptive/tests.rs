//! The channel on its own, and that each model learns what it is for.

use proptest::prelude::*;

use super::*;
use crate::buffer::Buffer;
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::Reader;

/// Codes a seeded mix of nibbles, at any odds, and raw bits. Returns what it gave and what it got.
fn exchange(channel: &mut impl Channel, seed: u64, count: usize) -> [Vec<u64>; 2] {
    let mut random = Random(seed);
    let pair = |_| {
        if random.below(4) == 0 {
            let bits = random.below(64) as u32 + 1;
            let value = random.next() >> (64 - bits);
            return (value, channel.raw(bits, value));
        }
        let forks = [(); 16].map(|()| [0, u32::MAX, random.next() as u32][random.below(3)]);
        let nibble = random.below(16);
        (nibble as u64, channel.nibble(&forks, nibble) as u64)
    };
    let (given, got) = (0..count).map(pair).unzip();
    [given, got]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_channel_restores_even_what_it_held_impossible(seed: u64, count in 0..300usize) {
        let (mut encoder, mut code) = (Encoder::default(), Vec::new());
        exchange(&mut encoder, seed, count);
        encoder.finish(&mut code);
        let [given, got] = exchange(&mut Decoder::new(&mut Reader::new(&code))?, seed, count);
        prop_assert_eq!(given, got);
    }
}

enum Kind {
    Signal(Geometry),
    Symbols(Vec<i64>),
}

impl Kind {
    fn code(&self, isa: Isa, channel: &mut impl Channel, words: &mut [i64]) {
        match self {
            Self::Signal(geometry) => {
                let memory = &mut SignalMemory::default();
                // Nothing may be read from it that the lane has not written.
                let history = &mut vec![f32::NAN; Signal::memory_len(*geometry, 1000)];
                let (mut model, mut lane) = (
                    SignalModel::new(isa, memory, *geometry, 1, words.len()),
                    Signal::new(0, *geometry, history),
                );
                for tile in words.chunks_mut(1000) {
                    model.begin_tile(tile.len());
                    model.code(channel, &mut lane, tile);
                }
            }
            Self::Symbols(guide) => {
                let memory = &mut Buffer::default();
                let mut model = SymbolsModel::new(isa, memory, 1, words.len());
                model.code(
                    channel,
                    &mut Symbols::new(0, Depth::full(8)),
                    [guide, guide],
                    words,
                );
            }
        }
    }

    /// The bits that each of `words` takes, once every level has agreed on them and restored them.
    fn bits(&self, words: &[i64]) -> f64 {
        let code_at = |isa| {
            let (mut encoder, mut code, mut restored) =
                (Encoder::default(), Vec::new(), vec![7; words.len()]);
            self.code(isa, &mut encoder, &mut words.to_vec());
            encoder.finish(&mut code);
            self.code(
                isa,
                &mut Decoder::new(&mut Reader::new(&code)).expect("a whole code"),
                &mut restored,
            );
            assert!(restored == words, "{isa:?}");
            code
        };
        let codes: Vec<_> = Isa::available().map(code_at).collect();
        assert!(codes.iter().all(|code| *code == codes[0]));
        8.0 * codes[0].len() as f64 / words.len() as f64
    }
}

#[test]
fn a_signal_is_predicted_from_the_row_above() {
    let mut random = Random(1);
    let row: Vec<i64> = (0..100).map(|_| random.below(256) as i64 - 128).collect();
    let words: Vec<i64> = row
        .iter()
        .cycle()
        .take(20_000)
        .map(|word| word + random.below(4) as i64)
        .collect();
    assert!(Kind::Signal(Geometry { row: 100, slice: 0 }).bits(&words) < 4.0);
    assert!(Kind::Signal(Geometry::default()).bits(&words) > 7.0);
}

#[test]
fn symbols_are_learnt_from_their_guide() {
    let mut random = Random(1);
    let guide: Vec<i64> = (0..10_000).map(|_| random.below(20) as i64).collect();
    let words: Vec<i64> = guide.iter().map(|word| word * word * 37 - 999).collect();
    let bits = Kind::Symbols(guide).bits(&words);
    assert!(bits < 0.5, "{bits}");
}

#[test]
fn words_of_every_magnitude_survive() {
    let mut random = Random(1);
    let mut words: Vec<i64> = (0..3000)
        .map(|_| random.next() as i64 >> random.below(64))
        .collect();
    words.extend([i64::MIN, i64::MAX].repeat(100));
    words.extend([vec![0; 500], vec![i64::MIN], vec![0; 500], vec![i64::MAX]].concat());
    for kind in [
        Kind::Signal(Geometry::default()),
        Kind::Symbols(vec![0; words.len()]),
    ] {
        assert!(kind.bits(&words) < 64.0);
    }
}
