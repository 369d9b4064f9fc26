//! That every reader notices a frame that was lost as a whole.

use std::io::{self, Cursor, Read, Seek, Write};

use super::{appended, frames_of, protected};
use crate::container::Bond;
use crate::parity::{Parity, ParityWriter, protect};
use crate::{
    Decoder, Error, Inspector, Options, PushDecoder, Salvaged, Salvager, SeekDecoder, decompress,
    decompress_range,
};

/// Four equal frames, each bound to the one before.
fn series(parity: Option<Parity>) -> Vec<u8> {
    (0..4).fold(Vec::new(), |archive, _| appended(archive, b"again", parity))
}

fn pushes(archive: &[u8]) -> bool {
    let mut decoder = PushDecoder::new(&Options::new());
    for mut part in archive.chunks(1) {
        loop {
            match decoder.decode(&mut part, &mut [0; 9]) {
                Ok(0) if part.is_empty() => break,
                Ok(_) => {}
                Err(_) => return false,
            }
        }
    }
    decoder.is_at_end()
}

fn is_salvaged_whole(archive: &[u8]) -> bool {
    let mut salvager = Salvager::new(Cursor::new(archive), &Options::new()).unwrap();
    let mut is_whole = true;
    while let Some(stretch) = salvager.next_stretch().unwrap() {
        is_whole &= matches!(stretch, Salvaged::Intact { .. });
    }
    is_whole
}

/// For each reader, whether it finds nothing wrong.
fn verdicts(archive: &[u8]) -> [bool; 7] {
    let (options, all) = (Options::new(), 0..u64::MAX);
    [
        decompress(archive, usize::MAX).is_ok(),
        Decoder::new(archive).write_to(io::sink()).is_ok(),
        decompress_range(archive, all.clone(), io::sink(), &options).is_ok(),
        SeekDecoder::new(Cursor::new(archive), &options)
            .and_then(|mut it| it.write_range(all, io::sink()))
            .is_ok(),
        Inspector::new(Cursor::new(archive)).all(|block| block.is_ok()),
        pushes(archive),
        is_salvaged_whole(archive),
    ]
}

#[track_caller]
fn assert_losses_are_noticed(archive: &[u8]) {
    assert_eq!(verdicts(archive), [true; 7]);
    let frames = frames_of(archive);
    for (number, frame) in frames[..frames.len() - 1].iter().enumerate() {
        let mut damaged = archive.to_vec();
        damaged[frame.clone()].fill(0);
        assert_eq!(verdicts(&damaged), [false; 7], "frame {number} is zeroed");
        damaged.drain(frame.clone());
        assert_eq!(verdicts(&damaged), [false; 7], "frame {number} is cut out");
    }
}

#[test]
fn each_frame_but_the_last_is_missed() {
    assert_losses_are_noticed(&series(None));
    assert_losses_are_noticed(&series(Some(Parity::default())));
}

#[test]
fn bonds_outlast_new_parity() {
    let again = |archive: Vec<u8>| {
        let mut output = ParityWriter::new(Vec::new(), Parity::percent(20.0));
        protect(Cursor::new(archive), &mut output, &Options::new()).unwrap();
        output.finish().unwrap()
    };
    let archive = again(series(Some(Parity::default())));
    assert_eq!(archive, again(series(None)));
    assert_losses_are_noticed(&archive);
}

#[test]
fn joined_and_padded_archives_are_whole() {
    let (bare, protected) = (series(None), series(Some(Parity::default())));
    let joined = [&bare[..], &[0; 77], &protected, &protected, &bare, &[0; 99]].concat();
    for parity in [None, Some(Parity::default())] {
        assert_eq!(
            verdicts(&appended(joined.clone(), b"more", parity)),
            [true; 7]
        );
    }
    let mut twice = ParityWriter::new(Vec::new(), Some(Parity::default()));
    twice.write_all(&protected).unwrap();
    assert_eq!(
        verdicts(&[bare, twice.finish().unwrap()].concat()),
        [true; 7]
    );
}

#[test]
fn a_crash_anywhere_in_a_bound_frame_is_mended() {
    let first = appended(Vec::new(), b"one", Some(Parity::default()));
    let archive = appended(first.clone(), b"two", Some(Parity::default()));
    let mend = |file: &_| crate::mend(file, &Options::new()).map(drop);
    let reopen = |file: &_| crate::reopen(file, &Options::new()).map(drop);
    for len in first.len()..first.len() + 10 * Bond::LEN {
        for close in [
            &mend as &dyn Fn(&std::fs::File) -> Result<(), Error>,
            &reopen,
        ] {
            let (mut file, mut closed) = (tempfile::tempfile().unwrap(), Vec::new());
            file.write_all(&archive[..len]).unwrap();
            close(&file).unwrap();
            file.rewind()
                .and_then(|()| file.read_to_end(&mut closed))
                .unwrap();
            let longer = appended(closed, b"three", None);
            assert_eq!(verdicts(&longer), [true; 7], "{len}");
            assert_eq!(verdicts(&longer[first.len()..]), [false; 7], "{len}");
        }
    }
}

#[test]
fn no_range_is_read_from_a_span_that_lacks_a_frame() {
    let [one, two, three] =
        ["one", "second", "the third"].map(|it| appended(Vec::new(), it.as_bytes(), None));
    let first = appended(Vec::new(), b"safe", Some(Parity::default()));
    let mut archive = protected(&[&one[..], &two, &three].concat(), Parity::default());
    archive.drain(one.len()..one.len() + two.len());
    let archive = Cursor::new([first, archive].concat());
    let mut content = SeekDecoder::new(archive, &Options::new()).unwrap();
    assert!(content.write_range(0..4, io::sink()).is_ok());
    assert!(content.write_range(7..9, io::sink()).is_err());
}
