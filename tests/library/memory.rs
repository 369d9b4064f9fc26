//! What a memory limit lets through, and that it changes no byte.

use std::io::{Cursor, Read};
use std::path::Path;
use std::{fs, io};

use torz::parity::{Parity, ParityWriter};
use torz::{BlockSize, Decoder, Decompressor, Encoder, Error, Inspector, Level, Options};
use torz::{PushDecoder, Salvaged, Salvager, SeekDecoder, compress, decompress};

use crate::greedy;
use crate::support::{log, mixed, noise};

const MIB: u64 = 1 << 20;

fn within(mib: u64) -> Options {
    Options::new().memory_limit(mib * MIB)
}

fn in_blocks_of(len: usize) -> Options {
    Options::new().block_size(BlockSize::new(len).unwrap())
}

/// From a reader that cannot go back.
fn streamed(archive: &[u8], options: &Options) -> torz::Result<Vec<u8>> {
    let mut content = Vec::new();
    (Decoder::with_options(archive, options).write_to(&mut content)).map(|_| content)
}

fn sought(archive: &[u8], options: &Options) -> torz::Result<Vec<u8>> {
    let mut content = Vec::new();
    let mut decoder = SeekDecoder::new(Cursor::new(archive), options)?;
    (decoder.write_range(0..u64::MAX, &mut content)).map(|_| content)
}

fn salvaged(archive: &[u8], options: &Options) -> torz::Result<Vec<u8>> {
    let (mut salvager, mut content) = (Salvager::new(Cursor::new(archive), options)?, Vec::new());
    while let Some(stretch) = salvager.next_stretch()? {
        match stretch {
            Salvaged::Intact { bytes, .. } => content.extend(bytes),
            Salvaged::Lost(loss) => panic!("a lack of memory is no damage: {loss:?}"),
        }
    }
    Ok(content)
}

fn sliced(archive: &[u8], options: &Options) -> torz::Result<Vec<u8>> {
    let mut content = vec![0; torz::content_len(archive)? as usize];
    (Decompressor::new(options).decompress_into(archive, &mut content)).map(|_| content)
}

fn pushed(mut archive: &[u8], options: &Options) -> torz::Result<Vec<u8>> {
    let (mut decoder, mut content, mut part) =
        (PushDecoder::new(options), Vec::new(), [0; 1 << 16]);
    while !(archive.is_empty() && decoder.is_at_end()) {
        let len = decoder.decode(&mut archive, &mut part)?;
        content.extend(&part[..len]);
    }
    Ok(content)
}

type Reading = fn(&[u8], &Options) -> torz::Result<Vec<u8>>;
const READINGS: [Reading; 5] = [streamed, sought, salvaged, sliced, pushed];

/// The least limit, in MiB, under which `archive` can be streamed on one thread.
fn least_for(archive: &[u8]) -> u64 {
    let limits: Vec<u64> = (0..256).collect();
    limits.partition_point(|&mib| streamed(archive, &within(mib)).is_err()) as u64
}

#[test]
fn every_reader_refuses_a_greedy_block_and_names_a_limit_that_does() {
    for archive in [greedy::with_spare_lanes(), greedy::with_palettes()] {
        for read in READINGS {
            let Err(Error::MemoryLimit { needed, limit }) = read(&archive, &within(36)) else {
                panic!("it was not refused");
            };
            assert_eq!(limit, 36 * MIB);
            let content = read(&archive, &Options::new().memory_limit(needed)).unwrap();
            assert!(content == [0; greedy::LEN]);
        }
        let mut blocks = Inspector::with_sections(Cursor::new(archive), &within(36));
        assert!(matches!(
            blocks.next(),
            Some(Err(Error::MemoryLimit { .. }))
        ));
    }
}

#[test]
fn the_least_limit_is_the_same_for_any_number_of_threads() {
    // The stored blocks are read, and wait, while the text is decoded.
    let (text, stored) = (log(2 << 20), noise(8 << 20));
    let half = [&text[..], &stored[..]].concat();
    for deduplicates in [false, true] {
        let content = half.repeat(2);
        let options = in_blocks_of(2 << 20).deduplicate(deduplicates);
        let archive = compress(&content, &options).unwrap();
        let least = least_for(&archive);
        for threads in [2, 7] {
            for mib in [least, least + 9, 2 * least] {
                assert!(streamed(&archive, &within(mib).threads(threads)).unwrap() == content);
            }
            let refused = streamed(&archive, &within(least - 1).threads(threads));
            assert!(matches!(refused, Err(Error::MemoryLimit { .. })));
        }
    }
}

#[test]
fn a_block_that_needs_all_of_the_limit_gets_it_from_those_that_wait() {
    // The readers that seek go on into the next frame while a block is in flight.
    let (greedy, stored) = (greedy::with_spare_lanes(), noise(20 << 20));
    let archive = [greedy.clone(), compress(&stored, &Options::new()).unwrap()].concat();
    let options = within(least_for(&greedy) + 1).threads(8);
    for read in READINGS {
        let content = read(&archive, &options).unwrap();
        assert!(content[..greedy::LEN] == [0; greedy::LEN] && content[greedy::LEN..] == stored);
    }
}

#[test]
fn frozen_archives_decode_alike_under_a_limit() {
    /// Larger ones take long, and add no other way to allocate.
    const LONGEST: usize = 8 << 20;
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frozen");
    let files = ["valid", "crafted"].map(|folder| fs::read_dir(frozen.join(folder)).unwrap());
    let mut compared = 0;
    for path in files.into_iter().flatten().map(|it| it.unwrap().path()) {
        let archive = fs::read(&path).unwrap();
        if torz::content_len(&archive).is_ok_and(|len| len <= LONGEST as u64) {
            let content = decompress(&archive, 2 * LONGEST).unwrap();
            assert!(
                streamed(&archive, &within(256)).unwrap() == content,
                "{path:?}"
            );
            compared += 1;
        }
    }
    assert!(compared > 100);
}

#[test]
fn the_index_of_a_seek_counts() {
    let zeros = compress(&[0; 100], &Options::new()).unwrap();
    let archive = zeros.repeat(50_000);
    let refused = SeekDecoder::new(Cursor::new(&archive), &within(16));
    let Err(Error::MemoryLimit { needed, .. }) = refused else {
        panic!("it was not refused");
    };
    let decoder = SeekDecoder::new(Cursor::new(&archive), &Options::new().memory_limit(needed));
    assert_eq!(decoder.unwrap().content_len(), 5_000_000);
}

#[test]
fn a_limit_changes_no_byte_of_parity_or_of_repeats() {
    let content = [noise(3 << 20), mixed(1 << 20)].concat().repeat(2);
    let options = in_blocks_of(256 << 10)
        .level(Level::FASTEST)
        .deduplicate(true);
    for percent in [3.0, 100.0] {
        let written = |options: Options| {
            let (output, options) =
                ParityWriter::sharing(Vec::new(), Parity::percent(percent), &options);
            let mut encoder = Encoder::new(output, &options);
            encoder.read_from(&content[..])?;
            encoder.finish()?.finish()
        };
        let lean = written(options.memory_limit(52 * MIB).threads(4)).unwrap();
        assert!(lean == written(options).unwrap());
        let refused = written(options.memory_limit(30 * MIB));
        assert!(matches!(refused, Err(Error::MemoryLimit { limit, .. }) if limit == 30 * MIB));
    }
}

#[test]
fn a_long_live_block_counts_on_both_sides() {
    let written = |options: Options| {
        let mut encoder = Encoder::new(Vec::new(), &options);
        for _ in 0..64 {
            encoder.read_from(io::repeat(7).take(256 << 10))?;
            io::Write::flush(&mut encoder)?;
        }
        Ok::<_, io::Error>(encoder.finish()?)
    };
    let options = in_blocks_of(16 << 20);
    let refused = written(options.memory_limit(40 * MIB)).unwrap_err();
    assert_eq!(refused.kind(), io::ErrorKind::OutOfMemory);
    let archive = written(options).unwrap();
    for read in READINGS {
        assert!(matches!(
            read(&archive, &within(24)),
            Err(Error::MemoryLimit { .. })
        ));
        assert_eq!(read(&archive, &within(64)).unwrap().len(), 16 << 20);
    }
}
