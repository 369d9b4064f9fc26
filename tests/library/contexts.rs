//! `Compressor` and `Decompressor`, and the functions beside them.

use std::io::{Seek, Write};

use crate::support::{log, mixed, noise, samples};
use torz::{BlockSize, Compressor, Decoder, Decompressor, Encoder, Error, Layout, Level, Options};
use torz::{compress, compress_bound, content_len};

fn small_blocks() -> Options {
    Options::new().block_size(BlockSize::MIN)
}

fn utf16(len: usize) -> Vec<u8> {
    log(len / 2).into_iter().flat_map(|it| [it, 0]).collect()
}

/// A tar stream of members that have these sizes, and noise for content.
fn tar(sizes: impl Iterator<Item = usize>) -> Vec<u8> {
    let mut stream = Vec::new();
    for size in sizes {
        let mut header = noise(512);
        header[124..136].copy_from_slice(format!("{size:011o}\0").as_bytes());
        header[148..157].copy_from_slice(b"        0");
        header[257..263].copy_from_slice(b"ustar\0");
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..156].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
        stream.extend([header, noise(size.next_multiple_of(512))].concat());
    }
    stream
}

#[test]
fn used_contexts_give_what_the_streams_give() {
    let holes = [noise(10), vec![0; 3 << 20], log(99), vec![0; 3 << 20]].concat();
    let contents = [
        log(200_000),
        samples(90_000),
        vec![],
        holes,
        utf16(50_000),
        mixed(70_000),
        vec![1],
    ];
    let levels = [1, 3, 5].map(|level| Options::new().level(Level::new(level).unwrap()));
    let hinted = small_blocks().layout("3*i16".parse::<Layout>().unwrap().header(1));
    for options in levels.into_iter().chain([small_blocks(), hinted]) {
        let (mut compressor, mut decompressor) =
            (Compressor::new(&options), Decompressor::new(&options));
        for content in contents.iter().chain(contents.iter().rev()) {
            let mut encoder = Encoder::new(b"kept".to_vec(), &options.threads(2));
            encoder.write_all(content).unwrap();
            let mut archive = b"kept".to_vec();
            compressor.compress_into(content, &mut archive).unwrap();
            assert!(archive == encoder.finish().unwrap());

            let mut restored = vec![0xA5; content.len() + 3];
            let len = decompressor
                .decompress_into(&archive[4..], &mut restored)
                .unwrap();
            assert!(restored[..len] == content[..] && restored[len..] == [0xA5; 3]);
            assert_eq!(content_len(&archive[4..]).unwrap(), len as u64);
        }
    }
}

#[test]
fn joined_and_live_archives_are_restored() {
    let parts = [log(5000), mixed(9000), log(3000)];
    let archive = [
        crate::live::pack_live(&parts[0]),
        compress(&parts[1], &small_blocks()).unwrap(),
        vec![0; 700],
        crate::live::pack_live(&parts[2]),
        vec![0; 9],
    ]
    .concat();
    let mut restored = vec![0; content_len(&archive).unwrap() as usize];
    let len = Decompressor::new(&Options::new()).decompress_into(&archive, &mut restored);
    assert!(len.unwrap() == restored.len() && restored == parts.concat());
}

#[test]
fn a_decompressor_fails_as_a_decoder_does_and_stays_usable() {
    let content = [mixed(2100), log(900)].concat();
    let whole = compress(&content[..2100], &small_blocks()).unwrap();
    let archive = [whole, crate::live::pack_live(&content[2100..])].concat();
    let (mut decompressor, mut restored) = (Decompressor::new(&Options::new()), content.clone());
    for at in 0..archive.len() {
        let mut flipped = archive.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped[..], &archive[..at]] {
            let expected = Decoder::new(damaged).write_to(std::io::sink());
            let found = decompressor
                .decompress_into(damaged, &mut restored)
                .map(|len| len as u64);
            assert_eq!(format!("{found:?}"), format!("{expected:?}"), "at {at}");
        }
        assert_eq!(
            decompressor
                .decompress_into(&archive, &mut restored)
                .unwrap(),
            content.len()
        );
        assert!(restored == content);
    }
}

#[test]
fn a_short_slice_and_a_cut_archive_are_errors() {
    let content = log(3000);
    for archive in [
        compress(&content, &small_blocks()).unwrap(),
        crate::live::pack_live(&content),
    ] {
        for len in [0, 1500, 2999] {
            let found =
                Decompressor::new(&Options::new()).decompress_into(&archive, &mut vec![0; len]);
            assert!(matches!(found, Err(Error::OutputLimit { limit }) if limit == len as u64));
        }
        for len in 0..archive.len() {
            assert!(matches!(
                content_len(&archive[..len]),
                Err(Error::Truncated)
            ));
        }
    }
}

#[test]
fn the_memory_limit_holds_and_leaves_the_archive_alone() {
    let (options, mut archive) = (Options::new().memory_limit(1000), vec![7]);
    let found = Compressor::new(&options).compress_into(b"text", &mut archive);
    assert!(matches!(found, Err(Error::MemoryLimit { .. })) && archive == [7]);
    let archive = compress(b"text", &Options::new()).unwrap();
    let found = Decompressor::new(&options).decompress_into(&archive, &mut [0; 4]);
    assert!(matches!(found, Err(Error::MemoryLimit { .. })));
}

#[test]
fn the_bound_holds_for_the_shortest_blocks() {
    // Text whose lines end a block as early as they can, and members that fill half a block.
    let lines = noise(50_000).into_iter().enumerate();
    let lines = lines.map(|(at, byte)| if at % 769 == 768 { b'\n' } else { byte | 0x20 });
    let mut contents = vec![lines.collect(), tar([0, 512].into_iter().cycle().take(200))];
    contents.push(tar([(512 << 10) + 1, 0].into_iter().cycle().take(4)));
    contents.extend([0, 1, 1023, 1025, 5_000_000].map(noise));
    for content in contents {
        let options = small_blocks().level(Level::FASTEST);
        assert!(compress(&content, &options).unwrap().len() <= compress_bound(content.len()));
    }
    assert_eq!(compress_bound(usize::MAX), usize::MAX);
}

#[test]
fn a_mapped_archive_is_read_from_where_its_file_stands() {
    let options = Options::new()
        .threads(2)
        .block_size(BlockSize::new(200_000).unwrap());
    let (blocks, flushed) = (mixed(4 << 20), log(5000));
    let mut file = tempfile::NamedTempFile::new().unwrap();
    let parts = [
        vec![1; 99],
        compress(&blocks, &options).unwrap(),
        crate::live::pack_live(&flushed),
    ];
    file.write_all(&parts.concat()).unwrap();
    file.seek(std::io::SeekFrom::Start(99)).unwrap();
    let (mut decoder, mut restored) = (Decoder::mapping(file.as_file(), &options), Vec::new());
    // What is added later lies outside the map.
    let appender = std::fs::File::options().append(true).open(file.path());
    appender.unwrap().write_all(&parts[1]).unwrap();
    decoder.write_to(&mut restored).unwrap();
    assert!(restored == [&blocks[..], &flushed, &blocks].concat());
}

/// Large buffers are mapped and not allocated, so they show as page faults.
#[cfg(target_os = "linux")]
fn page_faults() -> u64 {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
    let (_, fields) = stat.rsplit_once(')').unwrap();
    fields.split_whitespace().nth(7).unwrap().parse().unwrap()
}

#[test]
#[cfg(target_os = "linux")]
fn warm_decoding_allocates_nothing_that_grows_with_the_block() {
    const LEN: usize = 3 << 20;
    const PLANS: u64 = 64 << 10;
    let (options, mut restored) = (Options::new(), vec![1; LEN]);
    let lz = Options::new().level(Level::FASTEST);
    let cases = [
        (log(LEN), options),
        (samples(LEN), options),
        (utf16(LEN), options),
        (noise(LEN), options),
        (log(LEN), lz),
    ];
    for (content, options) in cases {
        let archive = compress(&content, &options).unwrap();
        let mut decompressor = Decompressor::new(&options);
        let mut decode = || {
            assert_eq!(
                decompressor
                    .decompress_into(&archive, &mut restored)
                    .unwrap(),
                LEN
            )
        };
        decode();
        decode();
        let before = page_faults();
        let allocated = allocation_counter::measure(|| (0..8).for_each(|_| decode()));
        assert!(page_faults() - before < 8);
        assert!(allocated.bytes_total < 8 * PLANS, "{allocated:?}");
    }
}

#[test]
fn contexts_can_move_to_other_threads() {
    let options = Options::new();
    let (mut compressor, mut decompressor) =
        (Compressor::new(&options), Decompressor::new(&options));
    let restored = std::thread::spawn(move || {
        let (mut archive, mut content) = (Vec::new(), [0; 4]);
        compressor.compress_into(b"text", &mut archive).unwrap();
        decompressor
            .decompress_into(&archive, &mut content)
            .map(|_| content)
    });
    assert_eq!(&restored.join().unwrap().unwrap(), b"text");
}

#[test]
fn new_options_give_what_a_new_compressor_gives() {
    let (content, mut compressor) = (mixed(300_000), Compressor::new(&Options::new()));
    let hinted = Options::new().layout("i16be".parse().unwrap());
    for options in [
        hinted,
        small_blocks().verify(true),
        Options::new().level(Level::FASTEST),
    ] {
        let mut archive = Vec::new();
        compressor.set_options(&options);
        compressor.compress_into(&content, &mut archive).unwrap();
        assert!(archive == compress(&content, &options).unwrap());
    }
}
