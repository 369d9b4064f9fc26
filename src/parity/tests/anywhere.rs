//! One small fault at every place of small archives, and faults where archives meet.

use super::{
    appended, assert_mends, bare, frames_of, percent, protected, repaired, spoiled, stored,
};
use crate::container::HEADER_LEN;
use crate::parity::Health;
use crate::testing::Random;
use crate::{Options, compress, decompress};

/// Stores `content` as it is, after some noise.
fn around(content: &[u8]) -> Vec<u8> {
    [&Random(9).bytes(40), content, &Random(8).bytes(30)].concat()
}

/// Archives in which every byte has parity.
fn protected_throughout() -> Vec<Vec<u8>> {
    let parity = Some(percent(5.0));
    let series = |parts: &[(&[u8], _)]| {
        (parts.iter()).fold(Vec::new(), |archive, &(part, parity)| {
            appended(archive, part, parity)
        })
    };
    let (noise, inner) = (Random(1).bytes(300), protected(&bare(60, 2), percent(5.0)));
    let outer = protected(&stored(&around(&inner.repeat(2))), percent(5.0));
    vec![
        series(&[(b"", parity)]),
        series(&[(b"note", parity), (b"note", parity)]),
        series(&[(b"one", None), (b"one", None), (&noise, parity)]),
        inner.repeat(2),
        [inner, outer].concat(),
    ]
}

/// Requires that `archive` comes back from what `harm` does at each of `places`.
#[track_caller]
fn assert_mends_at(
    archive: &[u8],
    places: impl Iterator<Item = usize>,
    harm: impl Fn(&mut Vec<u8>, usize),
) {
    let fails = |&place: &usize| {
        let mut damaged = archive.to_vec();
        harm(&mut damaged, place);
        let (output, health) = repaired(&damaged);
        output != archive || health.beyond_repair > 0 || health.mended == 0
    };
    let failed: Vec<_> = places.filter(fails).collect();
    assert_eq!(failed, [], "among the frames {:?}", frames_of(archive));
}

#[test]
fn a_flipped_bit_is_mended_in_every_byte() {
    for archive in protected_throughout() {
        assert_mends_at(&archive, 0..archive.len(), |it, place| {
            it[place] ^= 1 << (place % 8)
        });
        // Frame headers have no check, so each of their bits can mean something else.
        let headers = frames_of(&archive)
            .into_iter()
            .flat_map(|it| 8 * it.start..8 * (it.start + HEADER_LEN));
        assert_mends_at(&archive, headers, |it, bit| it[bit / 8] ^= 1 << (bit % 8));
    }
}

#[test]
fn a_byte_is_mended_wherever_it_is_lost() {
    for archive in protected_throughout() {
        assert_mends_at(&archive, 0..archive.len(), |it, place| _ = it.remove(place));
    }
}

#[test]
fn bytes_are_dropped_wherever_they_are_inserted() {
    for archive in protected_throughout() {
        assert_mends_at(&archive, 0..=archive.len(), |it, place| {
            it.splice(place..place, Random(3).bytes([1, 77, 5][place % 3]));
        });
    }
}

#[test]
fn neighbours_without_parity_stay_as_they_are() {
    let own = bare(200, 1);
    let (archive, other) = (
        protected(&own, percent(5.0)),
        stored(&protected(&own, percent(9.0))),
    );
    for neighbour in [own.clone(), other, [own, vec![0; 300]].concat()] {
        let joined = [&neighbour[..], &archive, &neighbour].concat();
        let places = neighbour.len()..neighbour.len() + archive.len();
        assert_mends_at(&joined, places.clone(), |it, place| it[place] ^= 4);
        // Next to padding, a shift at the first byte cannot be told from a change of the padding.
        assert_mends_at(&joined, places.clone().skip(1), |it, place| {
            it.insert(place, b'x')
        });
        assert_mends_at(&joined, places.skip(1), |it, place| _ = it.remove(place));
    }
}

#[test]
fn a_bit_of_padding_is_cleared() {
    let archive = [protected(&bare(100, 1), percent(5.0)), vec![0; 100]].concat();
    assert_mends_at(&archive, 0..archive.len(), |it, place| it[place] ^= 8);
}

#[test]
fn many_shifts_in_one_span_are_mended() {
    let archive = protected(&bare(1 << 20, 1), percent(5.0));
    let (mut damaged, mut random) = (archive.clone(), Random(2));
    for number in 0..30 {
        let (place, len) = (random.below(damaged.len() - 99), 1 + random.below(99));
        match number % 2 {
            0 => drop(damaged.drain(place..place + len)),
            _ => drop(damaged.splice(place..place, random.bytes(len))),
        }
    }
    damaged.splice(500_000..500_000, random.bytes(3 << 20));
    assert_mends(&damaged, &archive);
}

#[test]
fn a_lost_start_takes_nothing_from_the_archives_before() {
    let later = protected(&bare(60_000, 2), percent(100.0));
    for first in [
        bare(300, 1),
        protected(&bare(300, 1), percent(5.0)).repeat(3),
    ] {
        for lost in [1, 200, 5_000, 50_000] {
            assert_mends(
                &[&first, &later[lost..]].concat(),
                &[&first[..], &later].concat(),
            );
        }
    }
}

#[test]
fn a_frame_that_went_with_its_parity_is_beyond_repair() {
    let parity = Some(percent(20.0));
    let parts = [
        Random(1).bytes(5_000),
        b"note".to_vec(),
        Random(2).bytes(5_000),
    ];
    let bound = parts
        .iter()
        .fold(Vec::new(), |archive, it| appended(archive, it, parity));
    let joined = parts.map(|it| appended(Vec::new(), &it, parity)).concat();
    for archive in [&bound, &joined] {
        let frames = frames_of(archive);
        let (start, end) = (frames[2].start, frames[3].end);
        for wiped in [start - 9..end, start..end + 9, start - 9..archive.len()] {
            let mut damaged = archive.clone();
            damaged[wiped].fill(0);
            assert!(repaired(&damaged).1.beyond_repair > 0);
        }
        let (output, _) = repaired(&spoiled(archive, Some(start..end)));
        assert!(decompress(&output, usize::MAX).is_err());
    }
    let frames = frames_of(&bound);
    let cut = [&bound[..frames[2].start - 9], &bound[frames[3].end + 9..]].concat();
    assert!(repaired(&cut).1.beyond_repair > 0);
}

#[test]
fn other_data_at_the_end_is_kept() {
    let archive = protected(&bare(500, 1), percent(5.0));
    let torn = compress(b"more", &Options::new()).unwrap()[..9].to_vec();
    for rest in [b"\x1F\x8B and so on".to_vec(), torn, Random(1).bytes(600)] {
        let longer = [&archive[..], &rest].concat();
        let (
            output,
            Health {
                mended,
                unprotected,
                ..
            },
        ) = repaired(&longer);
        assert!(output == longer && (mended, unprotected) == (0, rest.len() as u64));
    }
}

#[test]
fn an_archive_in_a_cut_block_is_left_alone() {
    let inner = protected(&bare(500, 1), percent(5.0));
    let outer = stored(&around(&[&inner[..], b"between", &inner].concat()));
    for len in outer.len() - 200..outer.len() {
        let (output, health) = repaired(&outer[..len]);
        assert!(output == outer[..len] && health.protected == 0, "{len}");
    }
}
