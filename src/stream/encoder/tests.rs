//! Verification, with an encoder that is made to spoil some of its payloads.

use std::io::Write;

use super::Encoder;
use crate::block::{Compressor, Sealer};
use crate::{BlockSize, Error, Options, Result, compress, decompress};

fn options(threads: usize) -> Options {
    (Options::new().threads(threads)).block_size(BlockSize::new(4 << 10).unwrap())
}

/// Spoils each block, table and piece whose content starts with `start`.
fn faulty(mut options: Options, start: u8) -> Options {
    options.spoiled_start = Some(start);
    options
}

/// 20,000 bytes of lines that start with `start`.
fn lines(start: char) -> Vec<u8> {
    let line = |number: usize| format!("{start} {:07}\n", number * number).into_bytes();
    (0..2000).flat_map(line).collect()
}

/// Requires that `write` makes a bad archive with the fault alone, and fails once it verifies.
#[track_caller]
fn check(start: u8, write: impl Fn(&Options) -> Result<Vec<u8>>) {
    for options in [options(1), options(3)] {
        let sound = write(&options).unwrap();
        assert!(write(&options.verify(true)).unwrap() == sound);
        assert!(write(&faulty(options, start)).unwrap() != sound);
        let verdict = write(&faulty(options, start).verify(true));
        assert!(matches!(verdict, Err(Error::VerificationFailed)));
    }
}

#[test]
fn every_way_of_writing_verifies() {
    let content = [lines('a'), lines('b')].concat();
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&content.repeat(60)).unwrap();
    check(b'b', |options| compress(&content, options));
    check(b'b', |options| {
        let options = options.block_size(BlockSize::new(100_000).unwrap());
        let mut encoder = Encoder::new(Vec::new(), &options);
        encoder.map_from(&file.reopen().unwrap(), |_| ())?;
        encoder.finish()
    });
    check(0, |options| {
        let mut encoder = Encoder::new(Vec::new(), &options.block_size(BlockSize::MAX));
        encoder.write_zeros(2 << 20)?;
        encoder.finish()
    });
    check(b'b', |options| {
        let mut encoder = Encoder::new(Vec::new(), options);
        encoder.put_table(&lines('b'))?;
        encoder.finish()
    });
    check(b'b', |options| {
        let mut encoder = Encoder::new(Vec::new(), options);
        for piece in content.chunks(1000) {
            encoder.read_from(piece)?;
            (encoder.flush()).map_err(|error| error.downcast::<Error>().unwrap())?;
        }
        encoder.finish()
    });
}

#[test]
fn a_block_that_fails_is_not_written() {
    let (content, options) = ([lines('a'), lines('b')].concat(), faulty(options(1), b'b'));
    let mut encoder = Encoder::new(Vec::new(), &options.verify(true));
    assert!(encoder.read_from(&content[..]).is_err());
    let written = decompress(encoder.get_ref(), content.len());
    assert!(matches!(written, Err(Error::Truncated)));
    assert!(matches!(encoder.finish(), Err(Error::Poisoned)));

    let (mut compressor, mut archive) = (Compressor::new(&options.verify(true)), vec![7]);
    assert!(compressor.compress_into(&content, &mut archive).is_err());
    assert_eq!(archive, [7]);
    compressor.compress_into(&lines('a'), &mut archive).unwrap();
    assert!(decompress(&archive[1..], content.len()).unwrap() == lines('a'));
}

#[test]
fn verifying_counts_towards_the_memory_limit() {
    let footprint = Sealer::footprint(&options(1), 4 << 10);
    let options = options(1).memory_limit((footprint.worker + footprint.job) as u64);
    compress(&lines('a'), &options).unwrap();
    let verdict = compress(&lines('a'), &options.verify(true));
    assert!(matches!(verdict, Err(Error::MemoryLimit { .. })));
}
