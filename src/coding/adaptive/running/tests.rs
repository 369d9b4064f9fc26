//! Pieces survive, stay within their bound, and get cheap as they repeat.

use proptest::prelude::*;

use super::{RunningDecoder, RunningEncoder};
use crate::testing::{Random, seeded};

/// The size of each piece's code.
fn round_trip(
    encoder: &mut RunningEncoder,
    decoder: &mut RunningDecoder,
    pieces: &[Vec<u8>],
) -> Vec<usize> {
    encoder.reset();
    decoder.reset();
    let size = |piece: &Vec<u8>| {
        let mut code = Vec::new();
        encoder.encode(piece, &mut code);
        assert!(code.len() <= 16 * piece.len() + 16);
        decoder.decode(&code, piece.len()).unwrap();
        code.len()
    };
    let sizes = pieces.iter().map(size).collect();
    assert!(decoder.history() == pieces.concat());
    sizes
}

#[test]
fn a_line_like_the_last_costs_a_few_bytes_also_after_a_reset() {
    let line =
        |number| format!("worker 7 finished job {} without errors\n", 1000 + number).into_bytes();
    let lines: Vec<_> = (0..500).map(line).collect();
    let (mut encoder, mut decoder) = Default::default();
    let sizes = round_trip(&mut encoder, &mut decoder, &lines);
    assert!(sizes[100..].iter().sum::<usize>() < 400 * 4, "{sizes:?}");
    assert_eq!(round_trip(&mut encoder, &mut decoder, &lines), sizes);
}

#[test]
fn long_runs_and_far_repeats_survive() {
    let noise = Random(1).bytes(300_000);
    let pieces = [noise.clone(), vec![0; 1 << 20], vec![7; 243], noise];
    let sizes = round_trip(&mut Default::default(), &mut Default::default(), &pieces);
    assert!(sizes[1] < 32 && sizes[3] < 1000, "{sizes:?}");
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_pieces_survive(pieces in prop::collection::vec(prop::collection::vec(b'0'..b'4', 1..400), 1..20)) {
        round_trip(&mut Default::default(), &mut Default::default(), &pieces);
    }

    #[test]
    fn any_code_gives_its_length_or_an_error(code: Vec<u8>, len in 1..5000usize) {
        let mut decoder = RunningDecoder::default();
        let is_whole = decoder.decode(&code, len).is_ok();
        prop_assert_eq!(decoder.history().len() == len, is_whole);
    }
}
