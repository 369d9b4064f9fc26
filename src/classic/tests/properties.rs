//! What holds for every input.

use proptest::collection::vec;
use proptest::prelude::*;

use super::bits;
use crate::classic::*;
use crate::coding::entropy::{Histogram, code_lengths};
use crate::testing::{Random, seeded};

/// From one letter to all 256, evenly or with a strong skew.
fn messages() -> impl Strategy<Value = Vec<u8>> {
    (0..1500_usize, 0..=8, 0..6, any::<u64>()).prop_map(|(len, width, skew, seed)| {
        let mut random = Random(seed);
        let mut letter =
            || (0..=skew).fold(1_usize << width, |limit, _| random.below(limit) + 1) as u8;
        (0..len).map(|_| letter() ^ seed as u8).collect()
    })
}

#[track_caller]
fn assert_round_trips(message: &[u8]) {
    for code in Code::ALL {
        let decoded = code.decode(&code.encode(message).unwrap(), message.len());
        assert!(decoded.as_deref() == Ok(message), "{code:?}");
    }
}

#[test]
fn edge_cases_round_trip() {
    let all_bytes: Vec<u8> = (0..=255).collect();
    let nearly_constant = [vec![9; 70_000], vec![1], vec![9; 3000]].concat();
    let doubling: Vec<u8> = (0..18).flat_map(|at| vec![at; 1 << at]).collect();
    for message in [&[][..], &[0], &[255], &[7; 1001], &[1, 2]] {
        assert_round_trips(message);
    }
    for message in [all_bytes, nearly_constant, doubling] {
        assert_round_trips(&message);
    }
}

#[test]
fn the_longest_codewords_round_trip() {
    let lengths: Vec<u32> = (1..=63).chain([63]).collect();
    let (message, mut coded): (Vec<u8>, _) = ((0..64).collect(), vec![64]);
    let mut out = BitWriter::new(&mut coded);
    table::put(&mut out, &lengths);
    prefix::put_bytes(&mut out, &prefix::canonical(&lengths), &message);
    out.finish();
    assert_eq!(Code::Huffman.decode(&coded, 64), Ok(message));
}

#[test]
fn bad_input_is_named() {
    for code in Code::ALL {
        let coded = code.encode(b"abracadabra").unwrap();
        assert_eq!(code.decode(&coded, 10), Err(Error::TooLong { limit: 10 }));
        assert_eq!(code.decode(&[], 11), Err(Error::Truncated));
        assert_eq!(code.decode(&coded[..2], 11), Err(Error::Truncated));
        let longer = code.decode(&[&coded[..], &[0]].concat(), 11);
        assert_eq!(longer, Err(Error::Invalid { field: "end" }), "{code:?}");
        let endless = code.decode(&[0xFF, 0xFF, 0xFF, 0xFF, 0x7F], usize::MAX);
        assert_eq!(endless, Err(Error::TooLong { limit: 1 << 30 }));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_code_round_trips(message in messages()) {
        assert_round_trips(&message);
    }

    #[test]
    fn damage_gives_an_error_or_stays_within_the_limit(message in messages(), seed: u64) {
        let mut random = Random(seed);
        for &code in Code::ALL {
            let mut coded = code.encode(&message).unwrap();
            let cut = code.decode(&coded[..random.below(coded.len())], 2000);
            prop_assert!(cut.is_err(), "{code:?}");
            for reach in [coded.len(), coded.len().min(40), coded.len().min(4)] {
                coded[random.below(reach)] ^= 1 << random.below(8);
                prop_assert!(code.decode(&coded, 2000).unwrap_or_default().len() <= 2000);
            }
        }
    }

    #[test]
    fn undoing_a_tree_gives_the_sorted_table(counts in vec(0..20_u32, 0..300)) {
        let mut sorted: Vec<_> = counts.iter().copied().enumerate().filter(|it| it.1 > 0).collect();
        sorted.sort_by_key(|&(_, count)| count);
        prop_assert_eq!(HuffmanTree::new(&counts).undo(), sorted);
    }

    #[test]
    fn huffman_is_the_least_and_agrees_with_the_archiver(message in messages()) {
        let counts = table::count(&message);
        let least = bits(&counts, &huffman::lengths(&counts));
        prop_assert_eq!(least, bits(&counts, &code_lengths(&Histogram(counts), 0).map(u32::from)));
        prop_assert_eq!(least, bits(&counts, &limited::lengths_within(&counts, 20)));
        for other in [shannon::lengths, fano::lengths, limited::lengths] {
            prop_assert!(least <= bits(&counts, &other(&counts)));
        }
    }

    #[test]
    fn a_limited_code_is_the_best_under_its_cap(powers in vec(0..12_u32, 2..7)) {
        let counts: Vec<u32> = powers.iter().map(|power| 1 << power).collect();
        let places = counts.len() as u32;
        let every = (0..3_u32.pow(places))
            .map(|choice| (0..places).map(|at| 1 + choice / 3_u32.pow(at) % 3).collect::<Vec<_>>());
        let best = every.filter(|it| satisfies_kraft(it)).map(|it| bits(&counts, &it)).min();
        let lengths = limited::lengths_within(&counts, 3);
        prop_assert!(satisfies_kraft(&lengths) && lengths.iter().all(|&length| length <= 3));
        prop_assert_eq!(Some(bits(&counts, &lengths)), best);
    }

    #[test]
    fn a_prefix_code_exists_exactly_when_krafts_sum_allows(lengths in vec(1..6_u32, 0..12)) {
        let fits = lengths.iter().map(|length| 32 >> length).sum::<u32>() <= 32;
        prop_assert_eq!(satisfies_kraft(&lengths), fits);
        let words: Vec<Vec<u8>> = (prefix::canonical(&lengths).iter())
            .map(|word| (0..word.len).rev().map(|at| (word.bits >> at & 1) as u8).collect())
            .collect();
        prop_assert_eq!(is_uniquely_decodable(&words), fits);
    }
}
