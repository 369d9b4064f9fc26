//! Which blocks follow which, and that following costs neither bytes nor much size.

use super::*;
use crate::model::tests::{has_step, walk};
use crate::model::{BlockDecoder, BlockEncoder, SectionReport, Settings};
use crate::simd::Isa;
use crate::testing::Random;
use crate::{BlockSize, Compressor, Options};

const BLOCK: usize = 256 << 10;

/// The one section of each of `blocks`, which form a party if `is_party`.
fn sections(blocks: &[&[u8]], is_party: bool) -> Vec<SectionReport> {
    let (isa, mut parties) = (Isa::detect(), Parties::new(Some(BLOCK)));
    let section = |block: &&[u8]| {
        let role = if is_party {
            parties.next(block.len())
        } else {
            Role::Alone
        };
        let (mut payload, mut restored) = (Vec::new(), vec![0; block.len()]);
        BlockEncoder::new(isa).encode_as(role, block, &Settings::default(), &mut payload);
        let mut reports = (BlockDecoder::new(isa).describe(&payload, &mut restored)).unwrap();
        assert!(restored == *block && reports.len() == 1);
        reports.remove(0)
    };
    blocks.iter().map(section).collect()
}

/// Records of six bytes, whose second lane is a share of the first.
fn pairs(blocks: usize) -> Vec<u8> {
    let record = |(one, noise): (i64, i64)| {
        let other = (one * 377 / 1000 + noise) as i16;
        [&(one as i32).to_le_bytes()[..], &other.to_le_bytes()].concat()
    };
    let records = walk(1, 900).zip(walk(2, 60)).flat_map(record);
    records.take(blocks * BLOCK).collect()
}

/// A picture with rows of so many bytes, each much like the one above.
fn picture(row: usize, len: usize) -> Vec<u8> {
    let (mut random, mut pixels) = (Random(1), Random(2).bytes(row));
    for at in 0..len - row {
        pixels.push(pixels[at].wrapping_add(random.below(5) as u8));
    }
    pixels
}

#[test]
fn a_short_block_or_a_full_party_is_followed_by_a_new_scout() {
    let mut parties = Parties::new(Some(BLOCK));
    let mut next = |len| match parties.next(len) {
        Role::Alone => None,
        Role::Scout(_) => Some(0),
        Role::Follower(follower) => Some(follower.distance as usize),
    };
    let distances = [9, BLOCK, BLOCK - 1, 9, 9].map(&mut next);
    assert_eq!(
        distances,
        [None, Some(0), Some(BLOCK), Some(2 * BLOCK - 1), None]
    );
    let scouts: Vec<usize> = (0..150).filter(|_| next(BLOCK) == Some(0)).collect();
    assert_eq!(scouts, [0, 64, 128]);
}

#[test]
fn a_scout_that_never_runs_lets_its_followers_go_on() {
    let mut parties = Parties::new(Some(BLOCK));
    let (scout, Role::Follower(follower)) = (parties.next(BLOCK), parties.next(BLOCK)) else {
        panic!("no follower");
    };
    let waiting = std::thread::spawn(move || follower.report().is_none());
    drop(scout);
    assert!(waiting.join().unwrap());
}

#[test]
fn followers_keep_the_plan_although_their_records_start_elsewhere() {
    let content = pairs(3);
    let blocks: Vec<&[u8]> = content.chunks(BLOCK).collect();
    let (party, alone) = (sections(&blocks, true), sections(&blocks, false));
    assert!(alone.iter().any(|it| it.steps != alone[0].steps));
    for (follower, alone) in party.iter().zip(&alone) {
        assert_eq!(follower.steps, party[0].steps);
        assert!(follower.coded < alone.coded + alone.coded / 50);
    }
}

#[test]
fn decimals_after_raw_floats_of_the_same_size_get_their_own_plan() {
    let mut random = Random(1);
    let mut floats = |steps: usize| -> Vec<u8> {
        let float = |_| ((steps + random.below(steps)) as f64 / steps as f64) as f32;
        (0..BLOCK / 4)
            .map(float)
            .flat_map(f32::to_le_bytes)
            .collect()
    };
    let (raw, decimals) = (floats(1 << 23), floats(100_000));
    let party = sections(&[&raw, &decimals], true);
    assert_eq!(party[1], sections(&[&decimals], false)[0]);
    assert!(party[1].coded < party[0].coded * 7 / 8);
}

#[test]
fn a_last_block_of_any_length_is_restored() {
    let content = picture(700, 2 * BLOCK);
    for len in [1, 699, 701, 5000, BLOCK * 3 / 4, BLOCK] {
        let party = sections(&[&content[..BLOCK], &content[BLOCK..][..len]], true);
        assert!(has_step(&party[0], "t-700"));
    }
}

#[test]
fn a_table_with_other_fields_gets_its_own_syntax() {
    let table = |delimiter: char| -> Vec<u8> {
        let row = |(one, other)| format!("{one}{delimiter}{other}\n").into_bytes();
        walk(1, 50)
            .zip(walk(2, 9))
            .flat_map(row)
            .take(BLOCK)
            .collect()
    };
    let blocks = [&table(',')[..], &table(','), &table(';')];
    assert_eq!(sections(&blocks, true), sections(&blocks, false));
}

#[test]
fn the_archive_does_not_depend_on_the_threads() {
    let content = [
        pairs(5),
        picture(700, 3 * BLOCK),
        vec![0; 2 << 20],
        pairs(3),
    ]
    .concat();
    let options = Options::new().block_size(BlockSize::new(BLOCK).unwrap());
    let mut expected = Vec::new();
    (Compressor::new(&options).compress_into(&content, &mut expected)).unwrap();
    assert!(crate::decompress(&expected, content.len()).unwrap() == content);
    for threads in [1, 2, 7] {
        let mut encoder = crate::Encoder::new(Vec::new(), &options.threads(threads));
        encoder.read_from(&content[..]).unwrap();
        assert!(encoder.finish().unwrap() == expected, "{threads} threads");
    }
}
