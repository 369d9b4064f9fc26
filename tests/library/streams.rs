//! Compressing and restoring, in one call and as streams.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use crate::support::{log, mixed, noise, samples};
use torz::{BlockSize, Decoder, Encoder, Error, Inspector, Level, Options, compress, decompress};

const NO_LIMIT: usize = usize::MAX;

fn blocks_of(len: usize) -> Options {
    Options::new().block_size(BlockSize::new(len).unwrap())
}

fn blocks(archive: &[u8]) -> Vec<torz::BlockReport> {
    Inspector::new(Cursor::new(archive))
        .map(Result::unwrap)
        .collect()
}

fn file_of(content: &[u8]) -> std::fs::File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(content).unwrap();
    file.rewind().unwrap();
    file
}

/// What a decoder hands out, and how it ends.
fn decode(archive: &[u8], threads: usize) -> (Vec<u8>, torz::Result<u64>) {
    let mut content = Vec::new();
    let end =
        Decoder::with_options(archive, &Options::new().threads(threads)).write_to(&mut content);
    (content, end)
}

/// Gives a few bytes at a time, and is interrupted before each.
struct Trickle<'a>(&'a [u8], bool);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        (&mut self.0).take(3).read(buffer)
    }
}

#[test]
fn every_way_in_gives_the_same_archive_at_the_edges_of_blocks() {
    const BLOCK: usize = 40_000;
    for len in [
        0,
        1,
        2,
        32_768,
        BLOCK - 1,
        BLOCK,
        BLOCK + 1,
        2 * BLOCK,
        7 * BLOCK + 5,
    ] {
        for content in [log(len), mixed(len)] {
            let archive = compress(&content, &blocks_of(BLOCK)).unwrap();
            for threads in [1, 3] {
                let options = blocks_of(BLOCK).threads(threads);
                let mut encoders = [(); 3].map(|()| Encoder::new(Vec::new(), &options));
                content
                    .chunks(999)
                    .for_each(|part| encoders[0].write_all(part).unwrap());
                encoders[1].read_from(Trickle(&content, false)).unwrap();
                let mut reported = 0;
                let taken = encoders[2].map_from(&file_of(&content), |bytes| reported += bytes);
                assert_eq!((taken.unwrap(), reported), (len as u64, len as u64));
                for encoder in encoders {
                    assert!(encoder.finish().unwrap() == archive, "{len} bytes");
                }
                assert!(compress(&content, &options).unwrap() == archive);
                let mut restored = Vec::new();
                let mut decoder = Decoder::with_options(Trickle(&archive, false), &options);
                decoder.read_to_end(&mut restored).unwrap();
                assert!(restored == content, "{len} bytes");
            }
        }
    }
}

#[test]
fn every_level_round_trips() {
    let content = mixed(60_000);
    for level in (1..=9).filter_map(Level::new) {
        let archive = compress(&content, &Options::new().level(level)).unwrap();
        assert!(archive.len() < content.len());
        assert!(decompress(&archive, content.len()).unwrap() == content);
    }
}

#[test]
fn text_is_cut_at_line_ends_and_samples_are_not() {
    let text = log(50_000);
    let cut = blocks(&compress(&text, &blocks_of(4096)).unwrap());
    assert!(cut.len() > 12);
    assert!(
        cut[1..]
            .iter()
            .all(|block| text[block.position as usize - 1] == b'\n')
    );
    let whole = blocks(&compress(&samples(10 * 4096), &blocks_of(4096)).unwrap());
    assert_eq!(
        whole.iter().map(|block| block.len).collect::<Vec<_>>(),
        [4096; 10]
    );
}

#[test]
fn random_bytes_barely_grow() {
    for len in [0, 1, 127, 128, 16_384, 100_000, 9 << 20] {
        let archive = compress(&noise(len), &Options::new()).unwrap();
        assert!(
            archive.len() < len + len / 10_000 + 64,
            "{len} bytes became {}",
            archive.len()
        );
    }
}

#[test]
fn truncation_at_every_offset_is_an_error_after_the_whole_blocks() {
    let content = mixed(4000);
    let archive = compress(&content, &blocks_of(1024)).unwrap();
    let blocks = blocks(&archive);
    for len in 0..archive.len() {
        let (restored, end) = decode(&archive[..len], 1 + len % 2);
        assert!(matches!(end, Err(Error::Truncated)), "{len} bytes: {end:?}");
        assert!(content.starts_with(&restored));
        let begun = blocks.iter().rfind(|block| block.offset <= len as u64);
        assert!(restored.len() as u64 >= begun.map_or(0, |block| block.position));
        assert!(Inspector::new(Cursor::new(&archive[..len])).any(|block| block.is_err()));
    }
}

#[test]
fn every_flipped_bit_gives_an_error_or_the_original() {
    let content = [log(1000), samples(1100), noise(30)].concat();
    let mut archive = compress(&content, &blocks_of(1024)).unwrap();
    for bit in 0..8 * archive.len() {
        archive[bit / 8] ^= 1 << (bit % 8);
        let (restored, end) = decode(&archive, 1);
        assert!(content.starts_with(&restored), "bit {bit}");
        assert!(end.is_err() || restored == content, "bit {bit}");
        archive[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn frames_of_any_block_size_concatenate() {
    let parts = [
        (log(9000), 1024),
        (Vec::new(), 1024),
        (mixed(900_000), 400_000),
        (noise(5000), 2048),
    ];
    let (mut archive, mut content) = (Vec::new(), Vec::new());
    for (part, block) in parts {
        archive.extend(compress(&part, &blocks_of(block)).unwrap());
        archive.extend([0; 7]);
        content.extend(part);
    }
    for threads in [1, 4] {
        let (restored, end) = decode(&archive, threads);
        assert!(end.is_ok() && restored == content);
    }
    archive.push(1);
    let last = archive.len() as u64 - 1;
    assert!(matches!(decode(&archive, 4).1, Err(Error::TrailingData { offset }) if offset == last));
}

#[test]
fn limits_are_kept() {
    let archive = compress(&log(10_000), &blocks_of(1024)).unwrap();
    assert!(matches!(
        decompress(&archive, 9999),
        Err(Error::OutputLimit { limit: 9999 })
    ));
    let tight = Options::new().memory_limit(1000);
    assert!(matches!(
        compress(&log(10_000), &tight),
        Err(Error::MemoryLimit { .. })
    ));
    let refused = Decoder::with_options(&archive[..], &tight).write_to(io::sink());
    assert!(matches!(
        refused,
        Err(Error::MemoryLimit { limit: 1000, .. })
    ));
}

#[test]
fn a_flush_makes_everything_written_decodable() {
    let content = log(20_000);
    let mut encoder = Encoder::new(Vec::new(), &blocks_of(4096).threads(2));
    for (part, written) in content.chunks(5000).zip([5000, 10_000, 15_000, 20_000]) {
        encoder.write_all(part).unwrap();
        encoder.flush().unwrap();
        let (restored, end) = decode(encoder.get_ref(), 1);
        assert!(restored == content[..written] && matches!(end, Err(Error::Truncated)));
    }
    assert!(decompress(&encoder.finish().unwrap(), NO_LIMIT).unwrap() == content);
}

/// Fails the test if it is read past the end of its bytes, where a pipe would wait.
struct Quiet<'a>(&'a [u8]);

impl Read for Quiet<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        assert!(
            !self.0.is_empty(),
            "the decoder waited for more than was flushed"
        );
        self.0.read(buffer)
    }
}

#[test]
fn what_was_flushed_is_handed_out_without_reading_further() {
    let content = log(3 << 20);
    let options = blocks_of(1 << 20).threads(2);
    let (mut encoder, mut written) = (Encoder::new(Vec::new(), &options), 0);
    // A piece, a short block, nothing, and whole blocks with a piece after them.
    for len in [100, 600 << 10, 0, (2 << 20) + 50] {
        encoder.write_all(&content[written..][..len]).unwrap();
        encoder.flush().unwrap();
        written += len;
        let mut restored = vec![0; written];
        Decoder::with_options(Quiet(encoder.get_ref()), &options)
            .read_exact(&mut restored)
            .unwrap();
        assert!(restored == content[..written]);
    }
}

#[test]
fn a_live_archive_cut_or_flipped_anywhere_gives_a_prefix_and_an_error() {
    let content = log(2500);
    let mut encoder = Encoder::new(Vec::new(), &blocks_of(1024));
    for part in content.chunks(150) {
        encoder
            .write_all(part)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    let archive = encoder.finish().unwrap();
    for place in 0..archive.len() {
        let (restored, end) = decode(&archive[..place], 1);
        assert!(content.starts_with(&restored) && matches!(end, Err(Error::Truncated)));
        let mut damaged = archive.clone();
        damaged[place] ^= 1 << (place % 8);
        let (restored, end) = decode(&damaged, 1);
        assert!(content.starts_with(&restored) && (end.is_err() || restored == content));
    }
}

#[test]
fn a_failure_is_typed_and_final() {
    let mut room = [0; 2000];
    let mut encoder = Encoder::new(&mut room[..], &blocks_of(1024));
    assert!(matches!(
        encoder.read_from(&noise(5000)[..]),
        Err(Error::Write(_))
    ));
    assert!(matches!(encoder.finish(), Err(Error::Poisoned)));

    let mut decoder = Decoder::new(&b"\x1F\x8B\x08 and so on"[..]);
    let mut error = || {
        decoder
            .read(&mut [0])
            .unwrap_err()
            .downcast::<Error>()
            .unwrap()
    };
    assert!(matches!(
        error(),
        Error::NotAnArchive {
            format: Some("gzip")
        }
    ));
    assert!(matches!(error(), Error::Poisoned));
}

#[test]
fn a_mapped_file_is_taken_from_its_position_to_wherever_it_grows() {
    let content = log(50_000);
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&content[..30_000]).unwrap();
    let mut input = file.reopen().unwrap();
    input.seek(SeekFrom::Start(123)).unwrap();
    let mut growth = &content[30_000..];
    let mut encoder = Encoder::new(Vec::new(), &blocks_of(4096));
    let grow = |_| file.write_all(std::mem::take(&mut growth)).unwrap();
    encoder.map_from(&input, grow).unwrap();
    assert!(encoder.finish().unwrap() == compress(&content[123..], &blocks_of(4096)).unwrap());
}

#[test]
fn zeros_past_the_end_of_a_shrunken_file_are_not_stored() {
    let file = file_of(&noise(8192));
    let mut encoder = Encoder::new(Vec::new(), &blocks_of(4096));
    // Within the last page, so that no signal is raised.
    let taken = encoder.map_from(&file, |_| file.set_len(8000).unwrap());
    assert!(matches!(taken, Err(Error::InputShrank)));
}
