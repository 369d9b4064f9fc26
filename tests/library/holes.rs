//! Runs of zeros cut blocks in the same places, however the content arrives.
#![cfg(unix)]

use std::io::{Cursor, Read, Seek, Write};
use std::os::unix::fs::{FileExt, MetadataExt};

use crate::support::noise;
use torz::{BlockSize, Decoder, Encoder, Inspector, Options, SparseWriter};

const MIB: usize = 1 << 20;

/// Lengths of data, and of the zeros after each.
const STRETCHES: [(usize, usize); 5] = [
    (0, 3 * MIB),
    (10, MIB - 1),
    (3 * MIB, 13 * MIB + 77),
    (5000, MIB),
    (1, 2 * MIB),
];

#[test]
fn holes_zeros_and_bytes_give_one_archive_and_come_back_as_holes() {
    for block_len in [2 * MIB, 3 * MIB + 5] {
        let options = Options::new().block_size(BlockSize::new(block_len).unwrap());
        let (mut content, sparse) = (Vec::new(), tempfile::tempfile().unwrap());
        let mut by_calls = Encoder::new(Vec::new(), &options.threads(2));
        for (data, zeros) in STRETCHES {
            let data: Vec<u8> = noise(data).into_iter().map(|byte| byte | 1).collect();
            sparse.write_all_at(&data, content.len() as u64).unwrap();
            by_calls.write_all(&data).unwrap();
            by_calls.write_zeros(zeros as u64).unwrap();
            content.extend(data);
            content.resize(content.len() + zeros, 0);
        }
        sparse.set_len(content.len() as u64).unwrap();
        let dense = tempfile::tempfile().unwrap();
        dense.write_all_at(&content, 0).unwrap();

        let archive = torz::compress(&content, &options).unwrap();
        assert!(by_calls.finish().unwrap() == archive);
        for file in [&sparse, &dense] {
            let mut encoder = Encoder::new(Vec::new(), &options);
            assert_eq!(
                encoder.map_from(file, |_| ()).unwrap(),
                content.len() as u64
            );
            assert!(encoder.finish().unwrap() == archive);
        }
        let blocks = Inspector::new(Cursor::new(&archive)).map(Result::unwrap);
        assert!(
            blocks
                .filter(|block| block.len.is_power_of_two() && block.coded < 20)
                .count()
                > 8
        );

        let (mut restored, mut bytes) = (tempfile::tempfile().unwrap(), Vec::new());
        Decoder::new(&archive[..])
            .write_to(SparseWriter::new(&restored))
            .unwrap();
        assert!(restored.metadata().unwrap().blocks() <= 2 * sparse.metadata().unwrap().blocks());
        restored
            .rewind()
            .and_then(|()| restored.read_to_end(&mut bytes))
            .unwrap();
        assert!(bytes == content);
    }
}

#[test]
fn a_mapped_file_is_cut_as_its_bytes_are_wherever_a_run_of_zeros_lies() {
    let options = Options::new()
        .block_size(BlockSize::new(3 * MIB).unwrap())
        .level(torz::Level::FASTEST);
    let data: Vec<u8> = noise(7 * MIB).into_iter().map(|byte| byte | 1).collect();
    for start in [0, 1, MIB / 2 + 1, MIB - 1, 2 * MIB, 2 * MIB + 1, 3 * MIB] {
        for len in [MIB / 2 + 100, MIB] {
            let (mut content, file) = (data.clone(), tempfile::tempfile().unwrap());
            content[start..][..len].fill(0);
            file.write_all_at(&content, 0).unwrap();
            let mut encoder = Encoder::new(Vec::new(), &options);
            encoder.map_from(&file, |_| ()).unwrap();
            let archive = torz::compress(&content, &options).unwrap();
            assert!(encoder.finish().unwrap() == archive, "{len} at {start}");
        }
    }
}
