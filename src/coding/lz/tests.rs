//! Properties of whole LZ streams, at every effort and instruction level.

use proptest::prelude::*;

use super::format::{MAX_LITERALS, SEGMENT};
use super::*;
use crate::coding::entropy::{Coder, Cost, StreamDecoder, StreamEncoder};
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::{Malformed, Reader};

/// A number below `2^bits`, as often short as long.
fn any_size(random: &mut Random, bits: usize) -> usize {
    let limit = 1 << random.below(bits + 1);
    random.below(limit)
}

/// Literals and copies of every length and offset, often with an offset used before.
fn patchwork(random: &mut Random, len: usize) -> Vec<u8> {
    let (alphabet, run_bits, copy_bits) =
        (2 << random.below(8), random.below(13), random.below(17));
    let (mut data, mut offsets) = (vec![0], [1; 4]);
    while data.len() < len {
        for _ in 0..any_size(random, run_bits) {
            data.push(random.below(alphabet) as u8);
        }
        let place = random.below(offsets.len());
        if random.below(2) == 0 {
            offsets[place] = 1 + any_size(random, 20) % data.len();
        }
        for _ in 0..any_size(random, copy_bits) {
            data.push(data[data.len() - offsets[place]]);
        }
    }
    data.truncate(len);
    data
}

/// Words of uneven frequency, each with a few likely successors.
fn prose(random: &mut Random, len: usize) -> Vec<u8> {
    let word = |_| {
        let letters = 0..2 + random.below(8);
        letters
            .map(|_| b'a' + random.below(26) as u8)
            .chain([b' '])
            .collect()
    };
    let words: Vec<Vec<u8>> = (0..4096).map(word).collect();
    let (mut text, mut word) = (Vec::new(), 0);
    while text.len() < len {
        word = match random.below(3) {
            0 => any_size(random, 12),
            _ => (word * 31 + any_size(random, 3)) % words.len(),
        };
        text.extend(&words[word]);
    }
    text.truncate(len);
    text
}

/// Noise, some of it 0xE8, with x86 calls to a few targets.
fn machine_code(random: &mut Random, len: usize) -> Vec<u8> {
    let mut code = Vec::new();
    while code.len() < len {
        let between = random.below(20);
        code.extend(random.bytes(between));
        code.push(0xE8);
        let displacement = (random.below(50) * 4001).wrapping_sub(code.len());
        code.extend((displacement as u32).to_le_bytes());
    }
    code.truncate(len);
    code
}

struct Codec {
    encoder: (LzEncoder, StreamEncoder),
    decoder: (LzDecoder, StreamDecoder),
}

impl Codec {
    fn new(isa: Isa) -> Self {
        Self {
            encoder: (LzEncoder::new(isa), StreamEncoder::new(isa)),
            decoder: (LzDecoder::new(isa), StreamDecoder::new(isa)),
        }
    }

    fn encode(&mut self, data: &[u8], effort: Effort) -> Vec<u8> {
        let ((lz, streams), mut coded) = (&mut self.encoder, vec![7]);
        lz.encode(data, effort, Coder::Auto, streams, &mut coded);
        assert_eq!(coded.remove(0), 7);
        coded
    }

    /// The data and the number of bytes left over. Checks that nothing is written around it.
    fn decode(&mut self, coded: &[u8], len: usize) -> Result<(Vec<u8>, usize), Malformed> {
        const GUARD: [u8; 200] = [0xA5; 200];
        let mut dirty = vec![GUARD[0]; len + 2 * GUARD.len()];
        let ((lz, streams), mut input) = (&mut self.decoder, Reader::new(coded));
        let result = lz.decode(&mut input, streams, &mut dirty[GUARD.len()..][..len]);
        assert!(dirty.starts_with(&GUARD) && dirty.ends_with(&GUARD));
        result.map(|()| (dirty[GUARD.len()..][..len].to_vec(), input.rest().len()))
    }
}

/// What every level makes of `coded`, which must be the same.
fn decode_everywhere(coded: &[u8], len: usize) -> Result<(Vec<u8>, usize), Malformed> {
    let mut results = Isa::available().map(|isa| Codec::new(isa).decode(coded, len));
    let first = results.next().unwrap();
    assert!(results.all(|result| result == first));
    first
}

/// The size of `data` after a round trip.
fn size(data: &[u8], effort: Effort) -> usize {
    let mut codec = Codec::new(Isa::detect());
    let coded = codec.encode(data, effort);
    assert!(codec.decode(&coded, data.len()) == Ok((data.to_vec(), 0)));
    coded.len()
}

fn order_0_size(data: &[u8]) -> usize {
    let mut coded = Vec::new();
    StreamEncoder::new(Isa::detect()).encode(data, Coder::Auto, &mut coded);
    coded.len()
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn every_level_writes_the_same_bytes_and_reads_them_back(seed: u64) {
        let mut random = Random(seed);
        // One codec for several streams, so that its scratch memory is dirty.
        let mut codecs: Vec<_> = Isa::available().map(Codec::new).collect();
        for effort in Effort::ALL {
            let len = any_size(&mut random, 19);
            let data = patchwork(&mut random, len);
            let mut fresh = Codec::new(Isa::detect());
            let (expected, estimate) = (fresh.encode(&data, effort), fresh.encoder.0.estimate(&data));
            for codec in &mut codecs {
                prop_assert_eq!(codec.encoder.0.estimate(&data), estimate);
                let mut coded = codec.encode(&data, effort);
                prop_assert!(coded == expected);
                for extra in [0, 200] {
                    coded.extend(random.bytes(extra));
                    prop_assert!(codec.decode(&coded, len) == Ok((data.clone(), extra)));
                }
            }
        }
    }

    #[test]
    fn damage_has_the_same_outcome_at_every_level(seed: u64) {
        let mut random = Random(seed);
        for effort in [Effort::Default, Effort::Priced] {
            let len = 1 + random.below(40_000);
            let coded = Codec::new(Isa::detect()).encode(&patchwork(&mut random, len), effort);
            for _ in 0..20 {
                prop_assert!(decode_everywhere(&coded[..random.below(coded.len())], len).is_err());
                let mut damaged = coded.clone();
                damaged[random.below(coded.len())] ^= 1 << random.below(8);
                let _ = decode_everywhere(&damaged, len);
                damaged.truncate(random.below(coded.len()));
                damaged.extend(random.bytes(coded.len() * 2));
                let _ = decode_everywhere(&damaged, len);
                let _ = decode_everywhere(&coded, random.below(2 * len));
            }
        }
    }
}

#[test]
fn every_short_period_round_trips_at_every_short_length() {
    let (mut random, mut codec) = (Random(1), Codec::new(Isa::detect()));
    for period in 1..=70 {
        let pattern = random.bytes(period);
        for len in 0..200 {
            let mut data: Vec<u8> = pattern.iter().copied().cycle().take(len).collect();
            data.extend(random.bytes(len % 2 * 70));
            let coded = codec.encode(&data, Effort::ALL[(len + period) % Effort::ALL.len()]);
            assert_eq!(codec.decode(&coded, data.len()), Ok((data, 0)));
        }
    }
}

#[test]
fn long_runs_and_periods_shrink_to_a_few_bytes() {
    for period in [1, 2, 3, 7, 33, 1000] {
        let data = Random(1).bytes(period).repeat((2 << 20) / period);
        for effort in Effort::ALL {
            assert!(size(&data, effort) < period + 200, "{period} {effort:?}");
        }
    }
}

#[test]
fn data_without_real_matches_costs_next_to_nothing_over_order_0() {
    let noise = Random(1).bytes(600_000);
    let skewed: Vec<u8> = noise
        .iter()
        .map(|byte| byte.leading_zeros() as u8)
        .collect();
    for effort in Effort::ALL {
        assert_eq!((size(&[], effort), size(&[9], effort)), (0, 3));
        for data in [&noise, &skewed] {
            assert!(size(data, effort) <= order_0_size(data) + 100, "{effort:?}");
        }
    }
}

#[test]
fn the_parse_goes_on_after_a_pause_for_chance_matches() {
    let mut random = Random(1);
    let letters: Vec<u8> = (0..1 << 20).map(|_| b"ACGT"[random.below(4)]).collect();
    let tail = random.bytes(500).repeat(8 << 10);
    let both = size(&[&letters[..], &tail].concat(), Effort::Default);
    assert!(both < order_0_size(&letters) + tail.len() / 16, "{both}");
}

#[test]
fn a_repeat_of_noise_is_found() {
    let data = Random(1).bytes(500_000).repeat(2);
    for effort in Effort::ALL {
        assert!(size(&data, effort) < 600_000, "{effort:?}");
    }
}

#[test]
fn padding_does_not_hide_lines_that_repeat() {
    let mut random = Random(3);
    let mut line = |_| -> Vec<u8> {
        let mut field = |_| [vec![b' '; 7], random.bytes(1)].concat();
        (0..16).flat_map(&mut field).collect()
    };
    let lines: Vec<Vec<u8>> = (0..20).map(&mut line).collect();
    let text: Vec<u8> = (0..2000)
        .flat_map(|_| lines[random.below(lines.len())].clone())
        .collect();
    let size = size(&text, Effort::Default);
    assert!(size < 2000 * 5, "{size}");
}

#[test]
fn calls_are_converted_alike_at_every_level() {
    for len in 200_000..200_010 {
        let code = machine_code(&mut Random(len as u64), len);
        let coded = Codec::new(Isa::detect()).encode(&code, Effort::Default);
        assert!(coded.len() < order_0_size(&code) * 19 / 20);
        assert!(
            Isa::available().all(|isa| Codec::new(isa).encode(&code, Effort::Default) == coded)
        );
        assert!(decode_everywhere(&coded, len) == Ok((code, 0)));
    }
}

#[test]
fn code_that_is_there_twice_is_not_converted() {
    let code = machine_code(&mut Random(1), 200_000);
    let mut converter = calls::Converter::default();
    assert!(converter.convert(Isa::detect(), &code).is_some());
    assert!(converter.convert(Isa::detect(), &code.repeat(2)).is_none());
}

#[test]
fn calls_are_restored_as_specified() {
    let converted = [
        0xE8, 0, 0, 0, 0xFF, 0xE8, 0xE8, 0, 0, 1, 0xE8, 11, 0, 0, 0, 0xE8, 5,
    ];
    let restored = [
        0xE8, 0xFF, 0xFF, 0xFF, 0, 0xE8, 0xE8, 0, 0, 1, 0xE8, 0, 0, 0, 0, 0xE8, 5,
    ];
    let coded = [&[34, 0, 0][..], &converted].concat();
    assert_eq!(decode_everywhere(&coded, 17), Ok((restored.to_vec(), 0)));
}

#[test]
fn more_effort_makes_less() {
    let text = prose(&mut Random(1), 600_000);
    let sizes = Effort::ALL.map(|effort| size(&text, effort));
    assert!(sizes.is_sorted_by(|a, b| a >= b), "{sizes:?}");
    assert!(sizes[0] < order_0_size(&text) * 2 / 3);
}

#[test]
fn the_farthest_offsets_and_a_second_segment_round_trip() {
    let noise = Random(1).bytes(2000);
    let mut data = vec![0; SEGMENT + noise.len()];
    for start in [0, SEGMENT - noise.len(), SEGMENT] {
        data[start..][..noise.len()].copy_from_slice(&noise);
    }
    assert!((4000..4500).contains(&size(&data, Effort::Default)));
}

#[test]
fn estimates_are_near_the_real_size() {
    let mut random = Random(1);
    let (noise, text) = (random.bytes(1 << 20), prose(&mut random, 1 << 20));
    let skewed = noise
        .iter()
        .map(|byte| byte.leading_zeros() as u8)
        .collect();
    let repeats = [noise[..300_000].repeat(3), text[..300_000].repeat(3)];
    let short = [noise[..100].to_vec(), text[..3000].to_vec()];
    for data in [[noise, text, skewed].as_slice(), &repeats, &short].concat() {
        let real = Cost::bytes(size(&data, Effort::Default));
        let estimate = LzEncoder::new(Isa::detect()).estimate(&data).parsed;
        let near = real.scaled(2, 3)..real.scaled(3, 2);
        assert!(near.contains(&estimate), "{estimate:?} for {real:?}");
    }
}

#[test]
fn the_example_of_the_specification_decodes() {
    let coded = [
        3, 5, 0, b'a', b'b', b'c', b'x', b'!', 0, 0xD3, 0x05, 0, 0, 0, 0x02,
    ];
    assert_eq!(
        decode_everywhere(&coded, 14),
        Ok((b"abcabcabcxbcx!".to_vec(), 0))
    );
}

#[test]
fn broken_rules_are_refused_by_name() {
    for (coded, len, field) in [
        (&[0xFF, 0xFF, 0xFF, 0x7F][..], 9, "chunk header"),
        (&[20], 9, "plain chunk length"),
        (&[18, 18], 9, "plain chunk length"),
        (&[16, 0, 7, 18], 9, "plain chunk length"),
        (&[19], 9, "number of sequences"),
        (&[0x81, 0x80, 0x08], 1 << 20, "number of sequences"),
        (&[1, 10], 9, "number of literals"),
        (
            &[1, 0x81, 0x80, 0x10],
            2 * MAX_LITERALS,
            "number of literals",
        ),
        (&[1, 9, 1, 7, 0, 0x01], 9, "number of literals"),
        (&[1, 1, 0, 7, 0, 0x02], 9, "literal run"),
        (&[1, 1, 0, 7, 0, 0x1D], 9, "match length"),
        (
            &[1, 1, 0, 7, 0, 0x3D, 0, 255, 0xFF, 0xFF, 0xFF, 0x7F],
            9,
            "match length",
        ),
        (&[1, 1, 0, 7, 0, 0x41], 9, "match offset"),
        (&[1, 1, 0, 7, 0, 0x41], 900, "match offset"),
        (&[1, 1, 0, 7, 0, 0xC1, 0, 192], 9, "offset class"),
    ] {
        assert_eq!(
            decode_everywhere(coded, len),
            Err(Malformed::Invalid(field)),
            "{coded:?}"
        );
    }
}

#[test]
fn stretches_are_restored_wherever_they_lie() {
    let mut random = Random(15);
    for len in [1, 300, 70_000, SEGMENT + 5000] {
        let data = patchwork(&mut random, len);
        let (mut stretches, mut end) = (Vec::new(), 0);
        while end < len {
            let start = end + any_size(&mut random, 18) % (len - end);
            end = len.min(start + 1 + any_size(&mut random, 19));
            stretches.push(Stretch {
                bytes: start..end,
                is_plain: random.below(2) == 0,
            });
        }
        let mut codec = Codec::new(Isa::detect());
        let ((lz, streams), mut coded) = (&mut codec.encoder, Vec::new());
        let how = (
            Effort::ALL[random.below(2)],
            [Matches::Expected, Matches::Hoped][random.below(2)],
        );
        lz.encode_stretches(&data, &stretches, how, Coder::Auto, streams, &mut coded);
        assert!(decode_everywhere(&coded, len) == Ok((data, 0)), "{len}");
    }
}
