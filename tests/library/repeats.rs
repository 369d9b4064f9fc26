//! Deduplicated and rsyncable archives, through every reader.

use std::collections::HashSet;
use std::io::{Cursor, Read, Write};

use crate::support::{log, mixed, noise, samples};
use torz::{
    BlockSize, Decoder, Encoder, Inspector, Options, PushDecoder, Salvaged, Salvager, SeekDecoder,
};

const BLOCK: usize = 128 << 10;

fn small_blocks() -> Options {
    Options::new().block_size(BlockSize::new(BLOCK).unwrap())
}

/// Three copies, each shifted against the last.
fn copies(once: &[u8]) -> Vec<u8> {
    [once, b"seven b", once, &noise(333), once].concat()
}

fn assert_every_reader_gives(archive: &[u8], content: &[u8]) {
    let threads = Options::new().threads(3);
    assert!(torz::decompress(archive, content.len()).unwrap() == content);
    let readers: [Box<dyn Read>; 4] = [
        Box::new(Decoder::new(archive)),
        Box::new(Decoder::with_options(archive, &threads)),
        Box::new(Decoder::seeking(Cursor::new(archive), &threads)),
        Box::new(SeekDecoder::new(Cursor::new(archive), &threads).unwrap()),
    ];
    for mut reader in readers {
        let mut found = Vec::new();
        reader.read_to_end(&mut found).unwrap();
        assert!(found == content);
    }
    let (mut pushed, mut found, mut room) = (
        PushDecoder::new(&threads),
        Vec::<u8>::new(),
        vec![0; 50_000],
    );
    for mut part in archive.chunks(9_999) {
        while let len @ 1.. = pushed.decode(&mut part, &mut room).unwrap() {
            found.extend(&room[..len]);
        }
    }
    assert!(pushed.is_at_end() && found == content);

    let (start, mut part) = (content.len() - 200_000, Vec::new());
    torz::decompress_range(
        archive,
        start as u64..start as u64 + 999,
        &mut part,
        &threads,
    )
    .unwrap();
    assert_eq!(part, content[start..][..999]);
    for block in Inspector::with_sections(Cursor::new(archive), &threads) {
        assert!(block.is_ok_and(
            |it| it.sections.iter().map(|section| section.len).sum::<usize>() <= it.len
        ));
    }
}

/// The ranges that are lost. All else must be as in `content`.
fn salvage(archive: &[u8], content: &[u8]) -> Vec<std::ops::Range<u64>> {
    let (mut salvager, mut lost, mut reached) = (
        Salvager::new(Cursor::new(archive), &Options::new()).unwrap(),
        Vec::new(),
        0,
    );
    while let Some(stretch) = salvager.next_stretch().unwrap() {
        match stretch {
            Salvaged::Intact { position, bytes } => {
                assert!(
                    position == reached && bytes == &content[position as usize..][..bytes.len()]
                );
                reached += bytes.len() as u64;
            }
            Salvaged::Lost(loss) => {
                reached = loss.range.end;
                lost.push(loss.range);
            }
        }
    }
    assert_eq!(reached, content.len() as u64);
    lost
}

#[test]
fn three_copies_cost_little_more_than_one() {
    let options = Options::new().block_size(BlockSize::new(4 * BLOCK).unwrap());
    for once in [log(3 << 20), samples(3 << 20), noise(3 << 20)] {
        let (content, plain) = (copies(&once), torz::compress(&once, &options).unwrap());
        let archive = torz::compress(&content, &options.deduplicate(true)).unwrap();
        assert!(
            archive.len() * 100 < plain.len() * 105,
            "{} {}",
            archive.len(),
            plain.len()
        );
        assert_every_reader_gives(&archive, &content);
    }
}

#[test]
fn the_archive_does_not_depend_on_threads_or_writes() {
    let content = [copies(&mixed(500_000)), vec![0; 3 << 20], log(400_000)].concat();
    for (deduplicates, is_rsyncable) in [(true, false), (false, true), (true, true)] {
        let options = small_blocks()
            .deduplicate(deduplicates)
            .rsyncable(is_rsyncable)
            .verify(true);
        let archive = torz::compress(&content, &options).unwrap();
        let mut encoder = Encoder::new(Vec::new(), &options.threads(3));
        (content.chunks(77_777)).for_each(|part| encoder.write_all(part).unwrap());
        assert!(encoder.finish().unwrap() == archive);
        assert_every_reader_gives(&archive, &content);
        let twice = [&archive[..], &archive].concat();
        assert!(torz::decompress(&twice, usize::MAX).unwrap() == content.repeat(2));
    }
}

#[test]
fn a_long_frame_from_a_pipe_goes_through_a_file() {
    let content = copies(&noise(17 << 20));
    let archive = torz::compress(&content, &Options::new().deduplicate(true)).unwrap();
    assert!(archive.len() < 18 << 20);
    assert_eq!(
        torz::first_difference(Decoder::new(&archive[..]), &content[..]).unwrap(),
        None
    );
}

#[test]
fn salvage_names_the_repeats_that_a_lost_block_takes_with_it() {
    let content = copies(&noise(1 << 20));
    let mut archive = torz::compress(&content, &small_blocks().deduplicate(true)).unwrap();
    archive[450_000] ^= 1;
    let lost = salvage(&archive, &content);
    assert_eq!(lost.len(), 3);
    for (range, copy) in lost.iter().zip(0..) {
        assert!(
            range.contains(&((copy << 20) + 450_000))
                && range.end - range.start <= 2 * BLOCK as u64
        );
    }
}

#[test]
fn an_insertion_changes_only_the_blocks_near_it() {
    for before in [log(4 << 20), noise(4 << 20)] {
        let after = [&before[..1 << 20], b"one more line\n", &before[1 << 20..]].concat();
        let [old, new] = [&before, &after]
            .map(|it| torz::compress(it, &small_blocks().rsyncable(true)).unwrap());
        let chunks = |archive: &'_ [u8]| -> Vec<Vec<u8>> {
            let blocks = SeekDecoder::new(Cursor::new(archive), &Options::new()).unwrap();
            let offsets: Vec<_> = blocks.blocks().map(|it| it.offset as usize).collect();
            offsets
                .windows(2)
                .map(|it| archive[it[0]..it[1]].to_vec())
                .collect()
        };
        let (known, new): (HashSet<_>, _) = (chunks(&old).into_iter().collect(), chunks(&new));
        let changed = new.iter().filter(|it| !known.contains(*it)).count();
        assert!(new.len() > 32 && (1..=3).contains(&changed), "{changed}");
    }
}

#[test]
fn floating_blocks_are_salvaged_in_their_places() {
    let content = mixed(2 << 20);
    let archive = torz::compress(&content, &small_blocks().rsyncable(true)).unwrap();
    for start in [0, 200_000, archive.len() / 2] {
        let mut damaged = archive.clone();
        damaged[start..start + 140_000].fill(0);
        assert_eq!(salvage(&damaged, &content).len(), 1);
    }
}

#[test]
fn the_bound_holds_for_the_shortest_blocks() {
    let (content, options) = (
        noise(300_000),
        Options::new().block_size(BlockSize::MIN).rsyncable(true),
    );
    for options in [options, options.deduplicate(true)] {
        assert!(
            torz::compress(&content, &options).unwrap().len()
                <= torz::compress_bound(content.len())
        );
    }
}
