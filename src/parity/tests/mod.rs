mod anywhere;
mod lost_frames;
mod random;

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use reed_solomon_simd::engine::Naive;
use reed_solomon_simd::rate::{HighRateEncoder, RateEncoder};
use xxhash_rust::xxh3::xxh3_64;

use super::code::Sum;
use super::geometry::Geometry;
use super::*;
use crate::container::{Block, Bond, Content, Edition, Frame, FrameWriter};
use crate::spool::Spool;
use crate::testing::Random;
use crate::{BlockSize, Encoder, Error, Options};

fn percent(percent: f64) -> Parity {
    Parity::percent(percent).unwrap()
}

/// An archive of about `len` bytes, in several blocks.
fn bare(len: usize, seed: u64) -> Vec<u8> {
    let options = Options::new().block_size(BlockSize::new((len / 5).max(1 << 10)).unwrap());
    crate::compress(&Random(seed).bytes(len), &options).unwrap()
}

/// A frame that has `content` as it is, in one block.
fn stored(content: &[u8]) -> Vec<u8> {
    let (len, checksum) = (content.len(), xxh3_64(content));
    let block = Block {
        len,
        size: len,
        checksum,
        ..Block::default()
    };
    let mut frame = FrameWriter::new(Vec::new(), Content::Bytes);
    frame.block(block, content).unwrap();
    frame.finish().unwrap()
}

fn protected(bare: &[u8], parity: Parity) -> Vec<u8> {
    let mut writer = ParityWriter::new(Vec::new(), Some(parity));
    // Uneven parts, so that they straddle shards and batches.
    (bare.chunks(1_000_003)).for_each(|part| writer.write_all(part).unwrap());
    writer.finish().unwrap()
}

/// `archive` with a bound frame of `content`, and with `parity` for all that has none.
fn appended(archive: Vec<u8>, content: &[u8], parity: Option<Parity>) -> Vec<u8> {
    let mut options = Options::new().block_size(BlockSize::MIN);
    options.bond = Bond::after(&mut &archive[..], archive.len() as u64).unwrap();
    let output = ParityWriter::new(archive.clone(), parity).continuing(Cursor::new(archive));
    let mut encoder = Encoder::new(output.unwrap(), &options);
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap().finish().unwrap()
}

/// Where the frames of a whole archive lie.
fn frames_of(mut archive: &[u8]) -> Vec<Range<usize>> {
    let (mut frames, mut end) = (Vec::new(), archive.len() as u64);
    while let Some(frame) = Frame::last(&mut archive, end, |_| true).unwrap() {
        frames.insert(0, frame.start as usize..frame.end() as usize);
        end = frame.start;
    }
    frames
}

fn repaired(archive: &[u8]) -> (Vec<u8>, Health) {
    let mut output = Vec::new();
    let health = repair(Cursor::new(archive), &mut output, |_| {}).unwrap();
    (output, health)
}

#[track_caller]
fn assert_mends(damaged: &[u8], original: &[u8]) {
    let (output, health) = repaired(damaged);
    assert!(
        output == original && health.beyond_repair == 0,
        "{health:?}"
    );
    assert_eq!(health.mended > 0, damaged != original);
}

fn spoiled(archive: &[u8], ranges: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    for range in ranges {
        damaged[range].iter_mut().for_each(|byte| *byte ^= 0x55);
    }
    damaged
}

#[test]
fn batches_with_vectors_give_the_parity_of_the_plain_encoder() {
    let data = Random(1).bytes(300 << 10);
    let segment = Geometry::new(data.len() as u64, percent(5.0), Edition::First).segment(0);
    let (mut sum, mut shards) = (Sum::new(Spool::with_memory(0)), Spool::default());
    shards.push(&data).unwrap();
    for first in (0..segment.data_shards).step_by(segment.batch) {
        let numbers = first..segment.data_shards.min(first + segment.batch);
        sum.add(&segment, &mut shards, numbers).unwrap();
    }
    sum.finish(&segment, &mut shards).unwrap();
    let mut parity = vec![0; segment.parity_shards * segment.shard_len];
    shards.read_at(0, &mut parity).unwrap();

    let (count, len) = (segment.data_shards, segment.shard_len);
    let mut plain = HighRateEncoder::new(count, segment.batch, len, Naive::new(), None).unwrap();
    (data.chunks(len)).for_each(|shard| plain.add_original_shard(shard).unwrap());
    let expected = plain.encode().unwrap();
    assert!(
        parity
            .chunks(len)
            .eq(expected.recovery_iter().take(segment.parity_shards))
    );
}

#[test]
fn as_many_shards_as_there_is_parity_are_mended_and_no_more() {
    for (len, parity) in [
        (3_000, 10.0),
        (100_000, 5.0),
        (100_000, 0.01),
        (20_000, 90.0),
    ] {
        let (bare, parity) = (bare(len, 1), percent(parity));
        let archive = protected(&bare, parity);
        let segment = Geometry::new(bare.len() as u64, parity, Edition::First).segment(0);
        let flipped = |count: usize| {
            let places = (0..count).map(|it| it * segment.data_shards / count * segment.shard_len);
            spoiled(&archive, places.map(|place| place..place + 1))
        };
        assert_mends(&flipped(segment.parity_shards), &archive);

        let too_much = flipped(segment.parity_shards + 1);
        let (output, health) = repaired(&too_much);
        assert!(output == too_much && health.mended == 0);
        assert!(health.beyond_repair > (segment.parity_shards * segment.shard_len) as u64);
    }
}

#[test]
fn a_burst_of_the_percentage_is_mended_anywhere() {
    let bare = bare(60_000, 2);
    let (archive, len) = (protected(&bare, percent(5.0)), bare.len() / 20);
    let starts = (0..archive.len() - len)
        .step_by(257)
        .chain([archive.len() - len]);
    for start in starts {
        assert_mends(&spoiled(&archive, Some(start..start + len)), &archive);
        let mut zeroed = archive.clone();
        zeroed[start..start + len].fill(0);
        assert_mends(&zeroed, &archive);
    }
}

#[test]
fn every_flipped_byte_of_a_tiny_archive_is_mended() {
    let archive = protected(&bare(0, 0), percent(1.0));
    for place in 0..archive.len() {
        assert_mends(&spoiled(&archive, Some(place..place + 1)), &archive);
    }
}

#[test]
fn a_lost_start_and_a_cut_end_are_mended() {
    let bare = bare(60_000, 3);
    let archive = protected(&bare, percent(5.0));
    for len in [1, 6, 700, bare.len() / 20] {
        assert_mends(&archive[len..], &archive);
        assert_mends(&archive[..archive.len() - len], &archive);
    }
    assert_mends(&archive[900..archive.len() - 900], &archive);
    // One descriptor is enough to make the parity again.
    assert_mends(&archive[..bare.len() + 64], &archive);
    let (output, health) = repaired(&archive[..bare.len() - 1]);
    assert!(output == archive[..bare.len() - 1] && health.protected == 0);
}

#[test]
fn joined_archives_are_mended_each_by_itself() {
    let parts = [
        bare(5_000, 1),
        protected(&bare(30_000, 2), percent(5.0)),
        vec![0; 100],
        protected(&bare(9_000, 3), percent(20.0)),
        bare(2_000, 4),
    ];
    let archive = parts.concat();
    let (output, health) = repaired(&spoiled(&archive, [9_000..9_500, 40_000..41_000]));
    assert!(output == archive);
    assert_eq!(health.unprotected as usize, parts[0].len() + parts[4].len());

    // Past the limit, the other span is still mended.
    let (output, health) = repaired(&spoiled(&archive, [9_000..19_000, 40_000..41_000]));
    assert!(output == spoiled(&archive, Some(9_000..19_000)));
    assert!(health.mended >= 1_000 && health.beyond_repair >= 10_000);
}

#[test]
fn an_equal_archive_before_is_not_taken_for_the_start() {
    let bare = bare(9_000, 1);
    let archive = [bare.clone(), protected(&bare, percent(5.0))].concat();
    assert_mends(
        &spoiled(&archive, Some(bare.len()..bare.len() + 1)),
        &archive,
    );
}

#[test]
fn a_frame_that_was_added_to_torn_parity_survives() {
    let (first, later) = (protected(&bare(30_000, 1), percent(10.0)), bare(500, 2));
    let torn = [&first[..first.len() - 2_000], &later].concat();
    let whole = [first, later].concat();
    assert_mends(&torn, &whole);
    assert_mends(&torn[..torn.len() - 9], &whole[..whole.len() - 9]);
}

#[test]
fn the_parity_of_a_stored_archive_is_not_used() {
    let inner = protected(&bare(30_000, 1), percent(50.0));
    let options = Options::new().block_size(BlockSize::new(8 << 10).unwrap());
    let outer = crate::compress(&inner, &options).unwrap();
    for archive in [
        &outer[..],
        &spoiled(&outer, Some(outer.len() - 5..outer.len())),
    ] {
        let (output, health) = repaired(archive);
        assert!(output == archive && health.protected == 0, "{health:?}");
    }
}

/// Fails to read what lies in its range.
struct Scratched(Cursor<Vec<u8>>, Range<u64>);

impl Read for Scratched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.0.position();
        match start < self.1.end && start + buffer.len() as u64 > self.1.start {
            true => Err(io::Error::other("bad sector")),
            false => self.0.read(buffer),
        }
    }
}

impl Seek for Scratched {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.0.seek(target)
    }
}

#[test]
fn unreadable_sectors_are_mended_or_an_error() {
    let archive = protected(&bare(100_000, 1), percent(5.0));
    let end = archive.len() as u64;
    for (sectors, is_mended) in [(0..4096, true), (end - 2000..end, true), (0..20_480, false)] {
        let mut output = Vec::new();
        match repair(
            Scratched(Cursor::new(archive.clone()), sectors),
            &mut output,
            |_| {},
        ) {
            Ok(_) => assert!(is_mended && output == archive),
            Err(error) => assert!(!is_mended && matches!(error, Error::Read(_))),
        }
    }
}

/// Such an archive is too large to freeze, so its checksum is frozen. Never change that.
#[test]
fn a_long_span_has_segments_that_are_mended_apart() {
    let (span, parity) = (Random(1).bytes((35 << 20) + 5), percent(100.0));
    let archive = protected(&span, parity);
    assert_eq!(xxh3_64(&archive), 5_236_244_595_927_711_393);
    let [first, last] =
        [0, 1].map(|it| Geometry::new(span.len() as u64, parity, Edition::First).segment(it));
    assert_eq!([first.parity_shards, last.parity_shards], [4096, 387]);
    assert_mends(&spoiled(&archive, Some(30 << 20..33 << 20)), &archive);
}

#[test]
fn a_short_last_segment_survives_the_burst_of_a_full_one() {
    let parity = percent(99.0);
    let full = Geometry::endless(parity).segment(0);
    let bare = stored(&Random(1).bytes((full.data_shards + 600) * full.shard_len));
    let last = full.data_shards * full.shard_len..bare.len();
    let archive = protected(&bare, parity);
    // Such an archive is too large to freeze, so the checksum of its parity is. Never change that.
    assert_eq!(xxh3_64(&archive[bare.len()..]), 15_688_804_875_809_593_472);
    assert_mends(&spoiled(&archive, Some(last)), &archive);
}

#[test]
fn no_burst_of_the_percentage_touches_more_shards_than_a_segment_can_lose() {
    for parity in [0.01, 1.0, 5.0, 33.33, 100.0].map(percent) {
        let full = Geometry::endless(parity).segment(0);
        let touched = parity.of(full.data_shards) + 1;
        for rest in (1..=full.data_shards).step_by(97) {
            let len = (2 * full.data_shards + rest) * full.shard_len;
            for segment in Geometry::new(len as u64, parity, Edition::Second).segments() {
                assert!(touched.min(segment.data_shards) <= segment.parity_shards);
                assert!(segment.parity_shards <= segment.batch);
            }
        }
    }
}

#[test]
fn protecting_replaces_old_parity_and_refuses_damage() {
    let (one, two, options) = (bare(3_000, 1), bare(4_000, 2), Options::new());
    let old = [protected(&one, percent(5.0)), protected(&two, percent(9.0))].concat();
    assert_eq!(parity_of(Cursor::new(&old)).unwrap(), Some(percent(9.0)));
    let again = |archive: &[u8]| {
        let mut output = ParityWriter::new(Vec::new(), Some(percent(20.0)));
        protect(Cursor::new(archive), &mut output, &options).and_then(|()| output.finish())
    };
    assert_eq!(
        again(&old).unwrap(),
        protected(&[one, two].concat(), percent(20.0))
    );
    assert!(matches!(
        again(&spoiled(&old, Some(99..100))),
        Err(Error::Damaged { .. })
    ));
}

#[test]
fn a_memory_limit_changes_no_byte() {
    let archive = protected(&bare(3 << 20, 1), percent(50.0));
    let damaged = spoiled(&archive, Some(9..1 << 20));
    let within = |limit: u64, output: &mut Vec<u8>| {
        let options = Options::new().memory_limit(limit << 20);
        repair::repair_within(Cursor::new(&damaged), output, &options, |_| {})
    };
    let mut output = Vec::new();
    assert!(matches!(
        within(45, &mut output),
        Err(Error::MemoryLimit { .. })
    ));
    assert!(within(46, &mut output).is_ok() && output == archive);
}
