//! `PushDecoder` reads whatever `Decoder` does, however the archive is cut into parts.

use std::fs;
use std::path::PathBuf;

use crate::support::{log, mixed};
use torz::{BlockSize, Decoder, Error, Options, PushDecoder, compress};

/// The content before the first fault, and that fault.
type Outcome = (Vec<u8>, Option<String>);

fn pushed(archive: &[u8], part_len: usize, room: usize) -> Outcome {
    let (mut decoder, mut content) = (PushDecoder::new(&Options::new()), Vec::new());
    let mut buffer = vec![0; room];
    for mut part in archive.chunks(part_len) {
        loop {
            match decoder.decode(&mut part, &mut buffer) {
                Ok(0) if part.is_empty() => break,
                Ok(len) => content.extend(&buffer[..len]),
                Err(error) => return (content, Some(error.to_string())),
            }
        }
    }
    (
        content,
        (!decoder.is_at_end()).then(|| Error::Truncated.to_string()),
    )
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
fn archives_of_trees_and_with_many_indexes_are_read() {
    let frozen = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/valid")).unwrap();
    let paths = frozen.map(|entry| entry.unwrap().path());
    let is_other =
        |path: &PathBuf| path.ends_with("CONTENTS") || path.ends_with("tree-additions.torz");
    let archives: Vec<_> = paths.filter(|path| !is_other(path)).collect();
    assert!(!archives.is_empty());
    for path in archives {
        let archive = fs::read(&path).unwrap();
        assert!(
            pushed(&archive, 333, 1 << 16) == pulled(&archive),
            "{path:?}"
        );
    }
}

#[test]
fn each_addition_keeps_its_trailer() {
    let archive = include_bytes!("../frozen/valid/tree-additions.torz");
    let (apart, joined) = (pushed(archive, 333, 1 << 16), pulled(archive));
    assert_eq!(apart.0.len(), joined.0.len() + 2 * 1024);
    assert_eq!(apart.1, joined.1);
}
