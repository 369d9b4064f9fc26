//! Frames that are well formed chunk by chunk, yet break a rule.

use xxhash_rust::xxh3::xxh3_64;

use super::chunk::{Header, Kind};
use super::ledger::{INDEX_SPAN, Ledger};
use super::*;
use crate::error::{Error, Result};

fn stored(content: &[u8]) -> Block {
    let (len, checksum) = (content.len(), xxh3_64(content));
    Block {
        form: Form::Plain,
        len,
        size: len,
        checksum,
    }
}

fn frame_of(blocks: &[&[u8]]) -> Vec<u8> {
    let mut writer = FrameWriter::new(Vec::new(), Content::Bytes);
    for content in blocks {
        writer.block(stored(content), content).unwrap();
    }
    writer.finish().unwrap()
}

/// Where each block starts.
fn offsets(mut archive: &[u8]) -> Result<Vec<usize>> {
    let mut front = Front::default();
    let mut offsets = Vec::new();
    while let Some(item) = front.next_item(&mut archive)? {
        let Item::Block(located) = item else { continue };
        offsets.push(located.offset as usize);
    }
    Ok(offsets)
}

fn invalid_field(archive: &[u8]) -> &'static str {
    match offsets(archive) {
        Err(Error::Damaged { field, .. }) => field,
        other => panic!("expected damage, got {other:?}"),
    }
}

/// A frame header and `blocks` one-byte blocks, with no index.
fn unlisted(blocks: usize) -> (Vec<u8>, Ledger) {
    let (mut archive, mut ledger) = (
        frame::header(Content::Bytes).to_vec(),
        Ledger::new(Content::Bytes),
    );
    for _ in 0..blocks {
        let header = ledger.block_header(stored(b"x"));
        ledger.record(&header, header.write(&mut archive));
        archive.push(b'x');
    }
    (archive, ledger)
}

#[test]
fn a_frame_has_the_bytes_of_the_specification() {
    let chunk = |fields: &[u8], checksum: u64| {
        let checked = [b"\xF7\xC1tz", fields, &checksum.to_le_bytes()].concat();
        [&checked, &xxh3_64(&checked).to_le_bytes()[..4]].concat()
    };
    let start = b"\xB5trz\x01\x00";
    let sums = [
        xxh3_64(b"ab"),
        xxh3_64(b"c"),
        xxh3_64(&[2, 23, 2, 2, 22, 1]),
    ];
    let digest = sums.iter().fold(xxh3_64(start), |digest, sum| {
        xxh3_64(&[digest.to_le_bytes(), sum.to_le_bytes()].concat())
    });
    let expected: [&[u8]; 8] = [
        start,
        &chunk(&[2, 6, 0, 2, 2], sums[0]),
        b"ab",
        &chunk(&[2, 29, 2, 1, 1], sums[1]),
        b"c",
        &chunk(&[3, 51, 3, 0, 6], sums[2]),
        &[2, 23, 2, 2, 22, 1],
        &chunk(&[4, 78, 3, 51, 0], digest),
    ];
    assert_eq!(frame_of(&[b"ab", b"c"]), expected.concat());
}

#[test]
fn a_long_frame_has_several_index_chunks() {
    for blocks in [INDEX_SPAN, INDEX_SPAN + 1, 2 * INDEX_SPAN + 5] {
        let archive = frame_of(&vec![&b"x"[..]; blocks]);
        assert_eq!(offsets(&archive).unwrap().len(), blocks);
        let mark = [&chunk::SYNC[..], &[Kind::Index as u8]].concat();
        let indexes = archive.windows(mark.len()).filter(|it| *it == mark).count();
        assert_eq!(indexes, blocks.div_ceil(INDEX_SPAN));
    }
}

#[test]
fn blocks_must_be_listed() {
    assert_eq!(invalid_field(&unlisted(INDEX_SPAN + 1).0), "index");
    let (mut archive, ledger) = unlisted(2);
    ledger.end_header().write(&mut archive);
    assert_eq!(invalid_field(&archive), "index");
}

#[test]
fn lost_repeated_moved_and_foreign_blocks_are_noticed() {
    let archive = frame_of(&[b"aa", b"bb", b"cc", b"dd"]);
    let [_, b, c, d] = offsets(&archive).unwrap()[..] else {
        panic!("four blocks were written");
    };
    let (head, second, third, tail) =
        (&archive[..b], &archive[b..c], &archive[c..d], &archive[d..]);
    for middle in [&[third][..], &[second, second, third], &[third, second]] {
        assert_eq!(
            invalid_field(&[head, &middle.concat(), tail].concat()),
            "block position"
        );
    }
    let foreign = &frame_of(&[b"aa", b"BB"])[b..c];
    assert_eq!(
        invalid_field(&[head, foreign, third, tail].concat()),
        "end marker"
    );
}

#[test]
fn sizes_are_checked_before_a_block_is_announced() {
    for (kind, argument, size, field) in [
        (Kind::Stored, 0, 0, "block length"),
        (Kind::Coded, MAX_BLOCK as u64 + 1, 1, "block length"),
        (Kind::Stored, u64::MAX, u64::MAX, "block length"),
        (Kind::Stored, 5, 4, "block size"),
        (Kind::Coded, 5, 5, "block size"),
        (Kind::Coded, 5, 0, "block size"),
        (Kind::Coded, 5, u64::MAX, "block size"),
        (Kind::Index, 0, u64::MAX, "index"),
        (Kind::End, 0, 1, "end marker"),
    ] {
        let (mut archive, ledger) = unlisted(0);
        Header {
            kind,
            argument,
            size,
            ..ledger.end_header()
        }
        .write(&mut archive);
        assert_eq!(invalid_field(&archive), field);
    }
}

#[test]
fn unknown_ids_are_refused_by_name() {
    for (at, message) in [
        (4, "unknown format version id 99 at byte 0"),
        (5, "unknown content type id 99 at byte 0"),
        (10, "unknown chunk id 99 at byte 6"),
    ] {
        let mut archive = frame_of(&[]);
        archive[at] = 99;
        let (checked, check) = archive[frame::header(Content::Bytes).len()..]
            .split_last_chunk_mut()
            .unwrap();
        *check = (xxh3_64(checked) as u32).to_le_bytes();
        assert_eq!(offsets(&archive).unwrap_err().to_string(), message);
    }
}
