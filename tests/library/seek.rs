//! Reading parts of an archive.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use crate::live::pack_live;
use crate::support::{log, mixed, noise};
use torz::{BlockPlace, BlockSize, Error, Options, SeekDecoder};

fn options() -> Options {
    Options::new().block_size(BlockSize::MIN)
}

fn pack(content: &[u8]) -> Vec<u8> {
    torz::compress(content, &options()).unwrap()
}

fn open(archive: &[u8], threads: usize) -> SeekDecoder<Cursor<&[u8]>> {
    SeekDecoder::new(Cursor::new(archive), &options().threads(threads)).unwrap()
}

/// Padded frames of many blocks, of one, of none, of an archive, and of live blocks; and their content.
fn frames() -> (Vec<u8>, Vec<u8>) {
    let parts = [mixed(6000), log(300), Vec::new(), pack(&noise(1500))];
    let frames = parts.iter().zip([0, 5000, 1, 70]);
    let archive = frames.flat_map(|(part, padding)| [pack(part), vec![0; padding]].concat());
    let logs = [log(3000), log(80)];
    let live = logs.iter().flat_map(|log| pack_live(log));
    (
        archive.chain(live).collect(),
        [parts.concat(), logs.concat()].concat(),
    )
}

/// Counts the bytes read.
struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.set(self.1.get() + len);
        Ok(len)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.0.seek(target)
    }
}

#[test]
fn any_range_is_the_same_by_every_way() {
    let (archive, content) = frames();
    let mut decoder = open(&archive, 3);
    assert_eq!(decoder.content_len(), content.len() as u64);
    assert!(decoder.fault().is_none());
    for step in 0..200 {
        let (start, len) = (step * 7919 % (content.len() + 99), step * step % 3001);
        let wanted: Vec<u8> = content.iter().copied().skip(start).take(len).collect();
        let range = start as u64..(start + len) as u64;
        let mut got = [Vec::new(), Vec::new(), Vec::new()];
        decoder.seek(SeekFrom::Start(range.start)).unwrap();
        (&mut decoder)
            .take(len as u64)
            .read_to_end(&mut got[0])
            .unwrap();
        decoder.write_range(range.clone(), &mut got[1]).unwrap();
        torz::decompress_range(&archive[..], range, &mut got[2], &options().threads(2)).unwrap();
        assert!(got.iter().all(|got| *got == wanted), "{start}:{len}");
    }
    assert!(decoder.seek(SeekFrom::End(-99_999)).is_err());
}

#[test]
fn ranges_come_in_the_order_given() {
    let (archive, content) = frames();
    let ranges = [5000..7000, 10..20, 20..20, 15..3000, 2999..3001, 0..1];
    for threads in [1, 4] {
        let mut got = vec![Vec::<u8>::new(); ranges.len()];
        let take = |number: usize, bytes: &[u8]| {
            got[number].extend(bytes);
            Ok(())
        };
        open(&archive, threads).read_ranges(&ranges, take).unwrap();
        let wanted = ranges
            .clone()
            .map(|it| &content[it.start as usize..it.end as usize]);
        assert!(got == wanted);
    }
}

#[test]
fn the_indexes_spare_reading_the_blocks() {
    // More blocks than one index lists.
    let content = noise(4200 << 10);
    let archive = [pack(&content), vec![0; 3], pack(b"end")].concat();
    let read = Cell::new(0);
    let mut decoder = SeekDecoder::new(Counted(Cursor::new(&archive), &read), &options()).unwrap();
    for start in [2_000_000, 4_250_000] {
        let mut got = Vec::new();
        decoder
            .write_range(start as u64..start as u64 + 4096, &mut got)
            .unwrap();
        assert!(got == content[start..][..4096]);
    }
    assert!(read.get() < archive.len() / 40, "{} bytes", read.get());
}

#[test]
fn a_cut_archive_gives_its_whole_blocks_and_then_says_so() {
    // Some cuts leave what looks like a whole archive at the end.
    let content = [
        log(2000),
        pack(b"inner"),
        noise(2000),
        pack(b"inner"),
        noise(900),
    ]
    .concat();
    let archive = [pack(&content), pack_live(&log(2500))].concat();
    let pack_len = pack(&content).len();
    for len in (6..archive.len()).filter(|&len| len != pack_len) {
        let (mut got, mut wanted) = (Vec::new(), Vec::new());
        let error = open(&archive[..len], 1).write_range(0..u64::MAX, &mut got);
        assert!(matches!(error, Err(Error::Truncated)), "{len}: {error:?}");
        torz::Decoder::new(&archive[..len])
            .write_to(&mut wanted)
            .unwrap_err();
        assert!(got == wanted, "{len}");
    }
}

#[test]
fn damage_never_gives_wrong_bytes() {
    let (archive, content) = frames();
    for at in (0..archive.len()).filter(|&at| archive[at] != 0 || at % 50 == 0) {
        let mut damaged = archive.clone();
        damaged[at] ^= 1 << (at % 8);
        let Ok(mut decoder) = SeekDecoder::new(Cursor::new(damaged), &options()) else {
            assert!(at < 6, "{at}");
            continue;
        };
        let mut got = Vec::new();
        let is_whole = decoder.read_to_end(&mut got).is_ok();
        assert!(
            content.starts_with(&got) && (!is_whole || got == content),
            "{at}"
        );
    }
}

#[test]
fn a_damaged_block_fails_only_its_own_reads() {
    let content = noise(8 << 10);
    let mut archive = pack(&content);
    archive[1500] ^= 1;
    let mut decoder = open(&archive, 3);
    let (mut before, mut after) = (Vec::new(), Vec::new());
    let error = decoder.write_range(0..8192, &mut before);
    assert!(matches!(error, Err(Error::Damaged { .. })) && before == content[..1024]);
    decoder.write_range(2048..8192, &mut after).unwrap();
    assert!(after == content[2048..]);
}

#[test]
fn blocks_that_changed_places_are_noticed() {
    let mut archive = pack(&noise(8 << 10));
    let blocks = torz::Inspector::new(Cursor::new(&archive));
    let starts: Vec<_> = blocks.map(|it| it.unwrap().offset as usize).collect();
    archive[starts[2]..starts[4]].rotate_left(starts[3] - starts[2]);
    let error = open(&archive, 1).write_range(2048..2049, io::sink());
    assert!(matches!(error, Err(Error::Damaged { .. })), "{error:?}");
}

#[test]
fn the_pieces_before_damage_can_be_read() {
    let content = log(741);
    let mut archive = pack_live(&content);
    let block = torz::Inspector::new(Cursor::new(&archive))
        .next()
        .unwrap()
        .unwrap();
    archive[block.offset as usize + block.coded] ^= 0x55;
    let mut got = Vec::new();
    let error = open(&archive, 1).read_to_end(&mut got).unwrap_err();
    assert!(error.kind() == io::ErrorKind::InvalidData && got == content[..591]);
}

#[test]
fn listed_blocks_decode_in_any_order_and_wrong_places_fail() {
    let (content, options) = (noise(3000), Options::new().block_size(BlockSize::MIN));
    let archive = torz::compress(&content, &options).unwrap();
    let index = SeekDecoder::new(Cursor::new(&archive), &options).unwrap();
    let [first, _, last] = index.blocks().collect::<Vec<_>>()[..] else {
        panic!("not three blocks");
    };
    let read = |blocks: &[BlockPlace]| {
        let mut decoder =
            SeekDecoder::with_blocks(Cursor::new(&archive), blocks.to_vec(), &options)?;
        let mut content = Vec::new();
        decoder
            .write_range(0..u64::MAX, &mut content)
            .map(|_| content)
    };
    assert_eq!(
        read(&[last, first]).unwrap(),
        [&content[2048..], &content[..1024]].concat()
    );
    let wrong_lengths = [0, 1023, 1025, u64::MAX].map(|len| BlockPlace { len, ..first });
    let wrong_offsets =
        [0, first.offset + 1, u64::MAX].map(|offset| BlockPlace { offset, ..first });
    for wrong in wrong_lengths.into_iter().chain(wrong_offsets) {
        assert!(read(&[wrong]).is_err(), "{wrong:?}");
    }
}
