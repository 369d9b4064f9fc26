//! `PushDecoder` reads whatever `Decoder` does, however the archive is cut into parts.

use std::fs;
use std::io::{Cursor, Read};

use crate::support::{log, mixed};
use torz::{
    BlockSize, Content, Decoder, Error, Options, PushDecoder, SeekDecoder, compress,
    decompress_range,
};

/// The content before the first fault, and that fault.
type Outcome = (Vec<u8>, Option<String>);

type Decode = fn(&mut PushDecoder, &mut &[u8], &mut [u8]) -> torz::Result<usize>;

const ADDITIONS: &[u8] = include_bytes!("../frozen/valid/tree-additions.torz");

fn feed(
    decoder: &mut PushDecoder,
    decode: Decode,
    mut part: &[u8],
    room: usize,
    content: &mut Vec<u8>,
) -> torz::Result<()> {
    let mut buffer = vec![0; room];
    loop {
        match decode(decoder, &mut part, &mut buffer)? {
            0 if part.is_empty() => return Ok(()),
            len => content.extend(&buffer[..len]),
        }
    }
}

fn pushed(archive: &[u8], part_len: usize, room: usize) -> Outcome {
    let (decoder, mut content) = (&mut PushDecoder::new(&Options::new()), Vec::new());
    let finish: Decode = |decoder, _, room| decoder.finish(room);
    let fault = (archive.chunks(part_len))
        .try_for_each(|part| feed(decoder, PushDecoder::decode_part, part, room, &mut content))
        .and_then(|()| feed(decoder, finish, &[], room, &mut content));
    assert_eq!(decoder.is_at_end(), fault.is_ok());
    (content, fault.err().map(|error| error.to_string()))
}

/// By a caller that never says where the archive ends.
fn pushed_untold<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> torz::Result<Vec<u8>> {
    let (decoder, mut content) = (&mut PushDecoder::new(&Options::new()), Vec::new());
    for part in parts {
        feed(decoder, PushDecoder::decode, part, 300, &mut content)?;
    }
    decoder
        .is_at_end()
        .then_some(content)
        .ok_or(Error::Truncated)
}

/// Where the frames of `ADDITIONS` start, but for the first.
fn additions() -> Vec<usize> {
    let is_addition = |&place: &usize| Content::of(&ADDITIONS[place..]) == Some(Content::Addition);
    (0..ADDITIONS.len()).filter(is_addition).collect()
}

fn pulled(archive: &[u8]) -> Outcome {
    let mut content = Vec::new();
    let fault = Decoder::new(archive).write_to(&mut content).err();
    (content, fault.map(|error| error.to_string()))
}

fn joined() -> Vec<u8> {
    let whole = compress(&mixed(2500), &Options::new().block_size(BlockSize::MIN)).unwrap();
    [
        whole,
        vec![0; 9],
        crate::live::pack_live(&log(900)),
        vec![0; 2],
    ]
    .concat()
}

#[test]
fn parts_and_buffers_of_any_length_give_the_content() {
    let archive = joined();
    for (part_len, room) in [(1, 1), (1, 5000), (7, 100), (5000, 1), (5000, 5000)] {
        assert_eq!(
            pushed(&archive, part_len, room),
            ([mixed(2500), log(900)].concat(), None)
        );
    }
}

#[test]
fn every_cut_and_every_flipped_bit_has_the_outcome_of_the_decoder() {
    let archive = joined();
    for place in 0..archive.len() {
        let mut damaged = archive.clone();
        damaged[place] ^= 1 << (place % 8);
        for archive in [&archive[..place], &damaged] {
            assert_eq!(pushed(archive, 61, 999), pulled(archive), "at {place}");
        }
    }
}

#[test]
fn it_stops_after_a_frame_and_an_error_is_final() {
    let archive = [
        compress(b"one", &Options::new()).unwrap(),
        b"no archive".to_vec(),
    ]
    .concat();
    let (mut decoder, mut rest, mut buffer) =
        (PushDecoder::new(&Options::new()), &archive[..], [0; 9]);
    assert_eq!(decoder.decode(&mut rest, &mut buffer).unwrap(), 3);
    assert!(!decoder.is_at_end());
    assert_eq!(decoder.decode(&mut rest, &mut []).unwrap(), 0);
    assert!(decoder.is_at_end() && rest == b"no archive");
    let mut again = || decoder.decode(&mut rest, &mut buffer);
    assert!(matches!(again(), Err(Error::TrailingData { .. })));
    assert!(matches!(again(), Err(Error::Poisoned)));
    assert!(!decoder.is_at_end());
}

#[test]
fn every_reader_gives_the_same_content_of_every_frozen_archive() {
    let frozen = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/valid")).unwrap();
    let paths = frozen.map(|entry| entry.unwrap().path());
    let archives: Vec<_> = paths.filter(|path| !path.ends_with("CONTENTS")).collect();
    assert!(!archives.is_empty());
    for path in archives {
        let archive = fs::read(&path).unwrap();
        let whole = pulled(&archive);
        assert!(pushed(&archive, 333, 1 << 16) == whole, "{path:?}");
        assert!(
            pushed_untold([&archive[..]]).unwrap() == whole.0,
            "{path:?}"
        );
    }
}

#[test]
fn trees_with_additions_join_other_archives_in_every_reader() {
    let (tree, added) = ADDITIONS.split_at(additions()[0]);
    let (plain, empty) = (joined(), compress(b"", &Options::new()).unwrap());
    for archive in [
        [tree, &[0; 700], added, &[0; 3]].concat(),
        [&plain, ADDITIONS, ADDITIONS, &plain].concat(),
        [tree, tree, added, &empty].concat(),
    ] {
        let content = torz::decompress(&archive, usize::MAX).unwrap();
        let whole = (content.clone(), None);
        assert!(pulled(&archive) == whole);
        for (part_len, room) in [(1, 5000), (7, 1), (tree.len(), 100), (usize::MAX, 1 << 16)] {
            assert!(pushed(&archive, part_len, room) == whole, "{part_len}");
        }
        assert!(pushed_untold([&archive[..]]).unwrap() == content);
        let (mut sought, mut ranges) = (Vec::new(), Vec::new());
        let mut index = SeekDecoder::new(Cursor::new(&archive), &Options::new()).unwrap();
        index.read_to_end(&mut sought).unwrap();
        for start in (0..content.len() as u64).step_by(1500) {
            let range = start..start + 1500;
            decompress_range(&archive[..], range, &mut ranges, &Options::new()).unwrap();
        }
        assert!(sought == content && ranges == content);
    }
}

#[test]
fn a_caller_that_tells_no_end_gets_a_whole_tree_or_an_error() {
    let starts = additions();
    let (tree, whole) = (&ADDITIONS[..starts[0]], pulled(ADDITIONS).0);
    assert!(pushed_untold(tree.chunks(1)).unwrap() == pulled(tree).0);
    for cut in starts.iter().flat_map(|start| start - 30..start + 30) {
        match pushed_untold([&ADDITIONS[..cut], &ADDITIONS[cut..]]) {
            Err(Error::LateAddition { offset }) if starts.contains(&cut) => {
                assert_eq!(offset, cut as u64);
            }
            content => assert!(content.unwrap() == whole),
        }
    }
}

#[test]
fn a_tree_is_out_before_all_its_bytes_are_taken_and_then_its_end_is_told() {
    let tree = &ADDITIONS[..additions()[0]];
    for after in [&b""[..], b"no archive", tree] {
        let archive = [tree, after].concat();
        let (mut decoder, mut rest) = (PushDecoder::new(&Options::new()), &archive[..]);
        let (mut content, mut buffer) = (Vec::<u8>::new(), [0; 100]);
        while !decoder.is_at_end() {
            assert!(rest.len() > after.len());
            let len = decoder.decode(&mut rest, &mut buffer).unwrap();
            content.extend(&buffer[..len]);
        }
        assert!(content == pulled(tree).0 && rest == after);
    }
}

#[test]
fn a_fault_that_may_hide_an_addition_keeps_the_trailer_back() {
    let (start, whole) = (additions()[0], pulled(ADDITIONS).0);
    let tree_len = pulled(&ADDITIONS[..start]).0.len() as u64;
    for place in start - 30..start + 30 {
        let mut damaged = ADDITIONS.to_vec();
        damaged[place] ^= 0x40;
        let cut = &ADDITIONS[..place + usize::from(place == start)];
        for archive in [cut, &damaged] {
            let outcome = pulled(archive);
            assert!(
                whole.starts_with(&outcome.0) && outcome.1.is_some(),
                "{place}"
            );
            assert!(pushed(archive, 61, 999) == outcome, "{place}");
            let (from, mut part) = (tree_len - 1024, Vec::new());
            let range = decompress_range(archive, from..from + 99, &mut part, &Options::new());
            assert!(
                range.is_err() || part == whole[from as usize..][..99],
                "{place}"
            );
        }
    }
}
