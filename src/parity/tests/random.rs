//! Random damage to random series of frames.

use std::io::Cursor;
use std::ops::Range;

use memchr::memmem;

use super::{appended, bare, frames_of, percent, protected, repaired};
use crate::container::{HEADER_LEN, Kind, MAX_HEADER_LEN, Source};
use crate::testing::Random;
use crate::{Options, Salvaged, Salvager, decompress};

const CASES: u64 = 500;

/// Frames that are appended or joined, with or without parity. Some store an archive with parity.
fn archive(random: &mut Random) -> Vec<u8> {
    let mut archive = Vec::new();
    for _ in 0..1 + random.below(4) {
        let len = [40, 3_000, 20_000][random.below(3)];
        let len = 20 + random.below(len);
        let content = match random.below(5) {
            0 => protected(&bare(len, random.next()), percent(10.0)),
            _ => random.bytes(len),
        };
        let parity = [None, Some(5.0), Some(20.0), Some(100.0)][random.below(4)].map(percent);
        archive = match random.below(3) {
            0 => [archive, appended(Vec::new(), &content, parity)].concat(),
            _ => appended(archive, &content, parity),
        };
    }
    archive
}

/// Harms `archive` in a few places.
fn damaged(archive: &[u8], random: &mut Random) -> Vec<u8> {
    let frames = frames_of(archive);
    let mut places: Vec<_> = (0..1 + random.below(4))
        .map(|_| match random.below(3) {
            0 => (frames[random.below(frames.len())].end).saturating_sub(random.below(99)),
            1 => frames[random.below(frames.len())].start + random.below(60),
            _ => random.below(archive.len()),
        })
        .collect();
    places.sort_unstable();
    let (mut damaged, mut spared) = (archive.to_vec(), archive.len());
    for start in places.into_iter().rev() {
        let most = [1, 30, 600, 6_000][random.below(4)];
        let (start, len) = (start.min(spared), 1 + random.below(most));
        let range = start..spared.min(start + len);
        match random.below(4) {
            0 => damaged[range].fill(0),
            1 => drop(damaged.splice(range.clone(), random.bytes(range.len()))),
            2 => drop(damaged.splice(start..start, random.bytes(len))),
            _ => drop(damaged.drain(range)),
        }
        spared = start;
    }
    damaged
}

/// Whether each frame has left a sign: its first chunk header, its end marker, or a bond to it.
fn is_traceable(archive: &[u8], damaged: &[u8]) -> bool {
    let frames = frames_of(archive);
    let is_left = |bytes: &[u8]| memmem::find(damaged, bytes).is_some();
    let has_bond = |frame: &Range<usize>| {
        let first = (&mut &archive[..]).chunk((frame.start + HEADER_LEN) as u64);
        first.unwrap().header.kind == Kind::Bond
    };
    frames.iter().enumerate().all(|(number, frame)| {
        let bytes = &archive[frame.start + HEADER_LEN..frame.end];
        let marks = bytes.len().min(MAX_HEADER_LEN / 2);
        is_left(&bytes[..marks])
            || is_left(&bytes[bytes.len() - marks..])
            || frames.get(number + 1).is_some_and(has_bond)
    })
}

fn intact_len(archive: &[u8]) -> usize {
    let Ok(mut salvager) = Salvager::new(Cursor::new(archive), &Options::new()) else {
        return 0;
    };
    let mut len = 0;
    while let Some(stretch) = salvager.next_stretch().unwrap() {
        if let Salvaged::Intact { bytes, .. } = stretch {
            len += bytes.len();
        }
    }
    len
}

#[test]
fn the_result_is_the_original_or_is_known_not_to_be_and_is_no_worse() {
    let mut mended = 0;
    for seed in 0..CASES {
        let mut random = Random(seed);
        let archive = archive(&mut random);
        let damaged = damaged(&archive, &mut random);
        let (output, health) = repaired(&damaged);
        if health.beyond_repair == 0 && decompress(&output, usize::MAX).is_ok() {
            assert!(
                output == archive || !is_traceable(&archive, &damaged),
                "{seed}"
            );
            mended += 1;
        } else {
            assert!(intact_len(&output) >= intact_len(&damaged), "{seed}");
        }
        assert_eq!(health.mended > 0, output != damaged, "{seed}");
    }
    assert!((CASES / 3..CASES).contains(&mended));
}
