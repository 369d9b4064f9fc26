//! Properties of whole streams, at every instruction level.

use proptest::prelude::*;

use super::*;
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::{Malformed, Reader};

const CODERS: [Coder; 3] = [Coder::Auto, Coder::Huffman, Coder::Range];
const BIASES: [Bias; 4] = [Bias::Speed, Bias::Balanced, Bias::Close, Bias::Size];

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
            let (symbols, bias) = (varied(&mut random, 17), BIASES[random.below(BIASES.len())]);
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
            let coded = encode(Isa::detect(), coder, BIASES[random.below(BIASES.len())], &symbols);
            for _ in 0..coded.len().min(12) {
                let cut = &coded[..random.below(coded.len())];
                prop_assert!(decode_everywhere(cut, symbols.len()).is_err());

                // Headers and codebooks come first and steer the most.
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

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn histograms_count_exactly_whatever_the_guess(seed: u64) {
        let mut random = Random(seed);
        let (symbols, guess) = (varied(&mut random, 17), Histogram::with(Isa::detect(), &varied(&mut random, 12)));
        let mut expected = Histogram([0; 256]);
        for &symbol in &symbols {
            expected.0[usize::from(symbol)] += 1;
        }
        let large = Histogram(expected.0.map(|count| count * 9973));
        for isa in Isa::available() {
            prop_assert_eq!(&Histogram::with(isa, &symbols), &expected);
            prop_assert_eq!(&guess.recount(isa, &symbols), &expected);
            prop_assert_eq!(expected.entropy_with(isa), expected.entropy());
            prop_assert_eq!(large.entropy_with(isa), large.entropy());
        }
    }
}

fn entropy_bytes(symbols: &[u8]) -> f64 {
    let counts = Histogram::with(Isa::detect(), symbols).0.map(f64::from);
    let bits = |&count: &f64| count * (symbols.len() as f64 / count.max(1.0)).log2();
    counts.iter().map(bits).sum::<f64>() / 8.0
}

fn kinds(coder: Coder, bias: Bias, symbols: &[u8]) -> Vec<&'static str> {
    let coded = encode(Isa::detect(), coder, bias, symbols);
    let mut decoder = StreamDecoder::new(Isa::detect());
    assert!(decode(&mut decoder, &coded, symbols.len()) == Ok((symbols.to_vec(), 0)));
    let usage = decoder.take_usage();
    assert_eq!(
        usage.iter().map(|used| used.symbols).sum::<usize>(),
        symbols.len()
    );
    assert_eq!(
        usage.iter().map(|used| used.coded).sum::<usize>(),
        coded.len()
    );
    assert_eq!(decoder.take_usage(), []);
    usage.iter().map(|used| used.name).collect()
}

#[test]
fn range_coding_is_within_half_a_percent_of_the_entropy_plus_its_codebook() {
    /// The stint's header, its byte of flags and one state.
    const FIXED: usize = 2 + 1 + 4;
    /// Under a kilobyte, half a percent does not cover nested headers and the coarse roots.
    const SHORT_SLACK: f64 = 16.0;
    let mut shapes = Vec::new();
    shapes.extend([0.001, 0.01, 0.1, 0.3, 0.5, 0.8, 0.95, 0.99].map(geometric));
    shapes.extend([0.5, 1.0, 1.5, 2.0, 3.0, 5.0].map(zipf));
    shapes.extend([2, 3, 10, 100, 200].map(|symbols| vec![1.0; symbols]));
    for share in [0.5, 0.8, 0.9, 0.99, 0.999, 0.9999] {
        shapes.extend([1, 8, 255].map(|others| spike(share, others)));
    }
    let mut random = Random(1);
    let mut misses = Vec::new();
    for weights in &shapes {
        let long = draw(&mut random, weights, 1 << 20);
        for symbols in [1000, 10_000, 100_000, long.len()].map(|len| &long[..len]) {
            let mut codebook = Vec::new();
            range::roots(&Histogram::with(Isa::detect(), symbols)).write(&mut codebook);
            let entropy = entropy_bytes(symbols);
            let slack = if entropy < 1000.0 { SHORT_SLACK } else { 0.0 };
            let allowed = entropy * 1.005 + (codebook.len() + FIXED) as f64 + slack;
            let coded = encode(Isa::detect(), Coder::Range, Bias::Balanced, symbols).len();
            if coded as f64 > allowed.ceil() {
                misses.push(format!(
                    "{:.5?} {} {}: {coded} > {allowed:.0}",
                    &weights[..2],
                    weights.len(),
                    symbols.len()
                ));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn each_kind_of_data_gets_its_coder() {
    let mut random = Random(1);
    let auto = |symbols: &[u8]| kinds(Coder::Auto, Bias::Balanced, symbols);
    assert_eq!(auto(&random.bytes(100_000)), ["stored"]);
    assert_eq!(auto(&[7; 100_000]), ["constant"]);
    let text = draw(&mut random, &zipf(1.0), 100_000);
    assert_eq!(auto(&text), ["huffman"]);
    assert_eq!(kinds(Coder::Range, Bias::Speed, &text), ["range"]);
    assert_eq!(kinds(Coder::Auto, Bias::Size, &text), ["range"]);
    let skewed = draw(&mut random, &spike(0.99, 20), 100_000);
    assert_eq!(auto(&skewed), ["sparse"]);
    assert_eq!(kinds(Coder::Huffman, Bias::Size, &skewed), ["huffman"]);
}

#[test]
fn stints_follow_the_statistics() {
    let mut random = Random(1);
    let low = draw(&mut random, &[1.0; 16], 64 << 10);
    let high: Vec<u8> = low.iter().map(|symbol| symbol + 100).collect();
    let both = [&low[..], &high, &low].concat();
    for bias in BIASES {
        // Four bits a symbol, and three short codebooks; one codebook for all would need five bits.
        let coded = encode(Isa::detect(), Coder::Huffman, bias, &both);
        assert!(coded.len() <= both.len() / 2 + 3 * 10);
    }
}

#[test]
fn the_shortest_and_the_longest_streams_cost_next_to_nothing_extra() {
    let noise = Random(1).bytes(3 * stint::MAX_STINT + 1);
    let zeros = vec![0; noise.len()];
    for coder in CODERS {
        let size = |symbols: &[u8]| {
            let coded = encode(Isa::detect(), coder, Bias::Balanced, symbols);
            assert!(decode_everywhere(&coded, symbols.len()) == Ok((symbols.to_vec(), 0)));
            coded.len()
        };
        assert_eq!((size(&[]), size(&[9]), size(&zeros)), (0, 2, 3 * 3 + 2));
        assert!(size(&noise) <= noise.len() + noise.len() / 20_000);
    }
}

#[test]
fn broken_rules_are_refused_by_name() {
    let refusal = |coded: &[u8], len| decode_everywhere(coded, len).unwrap_err();
    let with_codebook = |start: &[u8], numbers: &[u8], end: &[u8]| {
        let mut coded = start.to_vec();
        let numbers = std::array::from_fn(|symbol| *numbers.get(symbol).unwrap_or(&0));
        codebook::Codebook::new(&numbers).write(&mut coded);
        [&coded, end].concat()
    };
    assert_eq!(
        refusal(&[9], 1),
        Malformed::UnknownId {
            what: crate::wire::IdKind::Coder,
            id: 9
        }
    );
    let too_deep = [[4, 0, 0].repeat(stint::MAX_NESTING + 1), vec![1, 0]].concat();
    for (coded, field) in [
        (vec![0x11, 0], "piece length"),
        (with_codebook(&[2], &[1, 2], &[0]), "set of code lengths"),
        (with_codebook(&[2], &[1, 1, 1], &[0]), "set of code lengths"),
        (with_codebook(&[2], &[8; 256], &[0]), "set of code lengths"),
        (with_codebook(&[2], &[1, 16], &[0]), "table number"),
        (vec![3, 7], "number of lanes"),
        (with_codebook(&[3, 0], &[1], &[]), "set of frequencies"),
        (
            with_codebook(&[3, 0], &[1, 1], &[9, 9, 0, 0]),
            "first range state",
        ),
        (
            with_codebook(&[3, 0], &[1, 1], &[0, 0, 0, 1]),
            "last range state",
        ),
        (
            with_codebook(&[3, 8], &[1, 1], &[0, 0, 2, 0, 0, 0]),
            "escape count",
        ),
        (
            with_codebook(&[3, 8], &[1, 1], &[0, 0, 2, 0, 1, 1, 1, 5]),
            "escape count",
        ),
        (vec![4, 0, 2], "sparse count"),
        (vec![4, 0, 0, 1, 1], "sparse bitmap"),
        (too_deep, "nesting of streams"),
    ] {
        assert_eq!(refusal(&coded, 1), Malformed::Invalid(field), "{coded:?}");
    }
}
