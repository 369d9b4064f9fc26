//! Properties of whole streams, at every instruction level.

use proptest::prelude::*;

use super::*;
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::{Malformed, Reader};

const CODERS: [Coder; 3] = [Coder::Auto, Coder::Huffman, Coder::Range];
const BIASES: [Bias; 3] = [Bias::Speed, Bias::Balanced, Bias::Size];

/// `len` symbols, each drawn with a chance in proportion to its weight.
fn draw(random: &mut Random, weights: &[f64], len: usize) -> Vec<u8> {
    let mut total = 0.0;
    let mut ends = Vec::new();
    for weight in weights {
        total += weight;
        ends.push(total);
    }
    let symbol = |_| {
        let point = (random.next() >> 11) as f64 / (1u64 << 53) as f64 * total;
        ends.partition_point(|&end| end < point) as u8
    };
    (0..len).map(symbol).collect()
}

fn geometric(ratio: f64) -> Vec<f64> {
    (0..256).map(|symbol| ratio.powi(symbol)).collect()
}

/// Symbol 0 with chance `share`, and otherwise one of `others` equally likely symbols.
fn spike(share: f64, others: usize) -> Vec<f64> {
    let mut weights = vec![(1.0 - share) / others as f64; others + 1];
    weights[0] = share;
    weights
}

fn zipf(power: f64) -> Vec<f64> {
    (1..=256).map(|rank| f64::from(rank).powf(-power)).collect()
}

/// Up to three stretches, each with a distribution of its own.
fn varied(random: &mut Random, most_bits: usize) -> Vec<u8> {
    let mut symbols = Vec::new();
    for _ in 0..=random.below(3) {
        let fraction = random.below(1000) as f64 / 1000.0;
        let weights = match random.below(5) {
            0 => geometric(fraction),
            1 => zipf(fraction * 4.0),
            2 => spike(1.0 - fraction.powi(4), 1 + random.below(255)),
            3 => vec![1.0; 1 << random.below(9)],
            _ => vec![1.0; 1 + random.below(256)],
        };
        let bits = 1 + random.below(most_bits);
        let len = random.below(1 << bits);
        let (factor, offset) = ([1, 37][random.below(2)], random.next() as u8);
        let stretch = draw(random, &weights, len).into_iter();
        symbols.extend(stretch.map(|symbol| symbol.wrapping_mul(factor).wrapping_add(offset)));
    }
    symbols
}

fn encode(isa: Isa, coder: Coder, bias: Bias, symbols: &[u8]) -> Vec<u8> {
    let (mut encoder, mut coded) = (StreamEncoder::new(isa), Vec::new());
    encoder.set_bias(bias);
    encoder.encode(symbols, coder, &mut coded);
    coded
}

/// The symbols and the number of bytes left over. Checks that nothing is written around them.
fn decode(
    decoder: &mut StreamDecoder,
    coded: &[u8],
    len: usize,
) -> Result<(Vec<u8>, usize), Malformed> {
    const GUARD: [u8; 70] = [0xA5; 70];
    let mut dirty = vec![GUARD[0]; len + 2 * GUARD.len()];
    let mut input = Reader::new(coded);
    let result = decoder.decode(&mut input, &mut dirty[GUARD.len()..][..len]);
    assert!(dirty.starts_with(&GUARD) && dirty.ends_with(&GUARD));
    result.map(|()| (dirty[GUARD.len()..][..len].to_vec(), input.rest().len()))
}

/// What every level makes of `coded`, which must be the same.
fn decode_everywhere(coded: &[u8], len: usize) -> Result<(Vec<u8>, usize), Malformed> {
    let mut results = Isa::available().map(|isa| decode(&mut StreamDecoder::new(isa), coded, len));
    let first = results.next().unwrap();
    assert!(results.all(|result| result == first));
    first
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_level_writes_the_same_bytes_and_reads_them_back(seed: u64) {
        let mut random = Random(seed);
        // One encoder and decoder for several streams, so that their scratch memory is dirty.
        let mut coders: Vec<_> =
            Isa::available().map(|isa| (StreamEncoder::new(isa), StreamDecoder::new(isa))).collect();
        for coder in CODERS {
            let (symbols, bias) = (varied(&mut random, 17), BIASES[random.below(3)]);
            let expected = encode(Isa::detect(), coder, bias, &symbols);
            prop_assert!(expected.len() <= symbols.len() + symbols.len().div_ceil(4096));
            for (encoder, decoder) in &mut coders {
                let mut coded = vec![7];
                encoder.set_bias(bias);
                encoder.encode(&symbols, coder, &mut coded);
                prop_assert!(coded[0] == 7 && coded[1..] == expected);
                for extra in [0, 200] {
                    coded.extend(random.bytes(extra));
                    let decoded = decode(decoder, &coded[1..], symbols.len());
                    prop_assert!(decoded == Ok((symbols.clone(), extra)));
                }
            }
        }
    }

    #[test]
    fn damage_has_the_same_outcome_at_every_level(seed: u64) {
        let mut random = Random(seed);
        for coder in CODERS {
            let symbols = varied(&mut random, 15);
            let coded = encode(Isa::detect(), coder, BIASES[random.below(3)], &symbols);
            for _ in 0..coded.len().min(12) {
                let cut = &coded[..random.below(coded.len())];
                prop_assert!(decode_everywhere(cut, symbols.len()).is_err());

                // Headers and tables come first and steer the most.
                let reach = coded.len().min(1 << random.below(16));
                let mut damaged = coded.clone();
                damaged[random.below(reach)] ^= 1 << random.below(8);
                let _ = decode_everywhere(&damaged, symbols.len());
                damaged.truncate(random.below(reach));
                damaged.extend(random.bytes(coded.len() * 2));
                let _ = decode_everywhere(&damaged, symbols.len());
                let _ = decode_everywhere(&coded, random.below(2 * symbols.len()));
            }
        }
    }
}
