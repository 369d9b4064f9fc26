//! Closing archives that were cut off.

use std::io::{Read, Seek, Write};

use crate::support::{log, noise};
use torz::{BlockSize, Decoder, Encoder, Ending, Error, Options};

/// Two frames, with coded, stored and live blocks, and padding between them.
fn sample() -> Vec<u8> {
    let options = Options::new().block_size(BlockSize::MIN);
    let mut archive = torz::compress(&[log(1024), vec![7; 50]].concat(), &options).unwrap();
    archive.extend([0; 3]);
    let mut encoder = Encoder::new(archive, &options);
    for piece in [log(40), log(90), noise(1030), b"last\n".to_vec()] {
        encoder.write_all(&piece).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

fn decodable(archive: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    let _ = Decoder::new(archive).write_to(&mut content);
    content
}

/// The verdict, and the file after "more" was added to it where that is allowed.
fn continued(archive: &[u8]) -> (torz::Result<Ending>, Vec<u8>) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(archive).unwrap();
    let ending = torz::mend(&file, &Options::new());
    if ending.is_ok() {
        file.write_all(&torz::compress(b"more", &Options::new()).unwrap())
            .unwrap();
    }
    let mut after = Vec::new();
    file.rewind().unwrap();
    file.read_to_end(&mut after).unwrap();
    (ending, after)
}

#[track_caller]
fn assert_continues(archive: &[u8]) {
    let (ending, after) = continued(archive);
    let kept = match ending.unwrap_or_else(|error| panic!("{} bytes: {error}", archive.len())) {
        Ending::Whole => archive.len(),
        Ending::Closed { dropped } => archive.len() - dropped as usize,
    };
    assert_eq!(after[..kept], archive[..kept]);
    let expected = [&decodable(archive)[..], b"more"].concat();
    assert_eq!(torz::decompress(&after, expected.len()).unwrap(), expected);
}

#[test]
fn a_cut_anywhere_loses_nothing_that_could_be_decoded() {
    let archive = sample();
    (0..=archive.len()).for_each(|len| assert_continues(&archive[..len]));
}

#[test]
fn the_zeros_of_a_power_failure_are_a_torn_tail() {
    let archive = sample();
    for len in 0..=archive.len() {
        assert_continues(&[&archive[..len], &[0; 600]].concat());
    }
}

#[test]
fn a_frame_is_closed_around_a_full_index() {
    let mut encoder = Encoder::new(Vec::new(), &Options::new().block_size(BlockSize::MIN));
    encoder.write_all(&vec![0; 4098 << 10]).unwrap();
    let archive = encoder.finish().unwrap();
    let blocks = torz::Inspector::new(std::io::Cursor::new(&archive));
    let after_index = blocks.map(Result::unwrap).nth(4096).unwrap().offset as usize;
    for len in [
        after_index - 100,
        after_index,
        after_index + 9,
        after_index + 30,
    ] {
        assert_continues(&archive[..len]);
    }
}

#[test]
fn damage_never_costs_content() {
    let archive = sample();
    let content = [&decodable(&archive)[..], b"more"].concat();
    for (at, flip) in (0..archive.len()).flat_map(|at| [(at, 0x01), (at, 0x80)]) {
        let mut damaged = archive.clone();
        damaged[at] ^= flip;
        match continued(&damaged) {
            (Err(_), after) => assert_eq!(after, damaged),
            // Such as an end marker that now looks cut off.
            (Ok(_), after) => assert!(decodable(&after) == content, "byte {at} ^ {flip}"),
        }
    }
}

#[test]
fn an_archive_behind_a_torn_block_is_not_cut_away() {
    let [torn, joined] =
        [noise(5000), log(100)].map(|it| torz::compress(&it, &Options::new()).unwrap());
    let archive = [&torn[..100], &joined].concat();
    let (ending, after) = continued(&archive);
    assert!(matches!(ending, Err(Error::Damaged { .. })), "{ending:?}");
    assert_eq!(after, archive);
}
