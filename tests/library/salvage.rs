//! Recovering from damage.

use std::io::Cursor;
use std::ops::Range;

use crate::live::pack_live;
use crate::support::{log, mixed, noise};
use torz::{BlockSize, Error, Inspector, Loss, Options, Salvaged, Salvager};

fn pack(content: &[u8]) -> Vec<u8> {
    torz::compress(content, &Options::new().block_size(BlockSize::MIN)).unwrap()
}

/// The content with zeros for what is lost, and the losses.
fn salvage(archive: &[u8], threads: usize) -> (Vec<u8>, Vec<Loss>) {
    let options = Options::new().threads(threads);
    let mut salvager = Salvager::new(Cursor::new(archive), &options).unwrap();
    let (mut content, mut losses) = (Vec::new(), Vec::new());
    while let Some(stretch) = salvager.next_stretch().unwrap() {
        match stretch {
            Salvaged::Intact { position, bytes } => {
                assert_eq!(position, content.len() as u64);
                content.extend(bytes);
            }
            Salvaged::Lost(loss) => {
                assert_eq!(loss.range.start, content.len() as u64);
                content.resize(loss.range.end as usize, 0);
                losses.push(loss);
            }
        }
    }
    (content, losses)
}

fn without(content: &[u8], lost: &Range<u64>) -> Vec<u8> {
    let mut content = content.to_vec();
    content[lost.start as usize..lost.end as usize].fill(0);
    content
}

/// Where each block starts in `archive`, and the content that it holds.
fn blocks(archive: &[u8]) -> Vec<(usize, Range<u64>)> {
    let blocks = Inspector::new(Cursor::new(archive)).map(Result::unwrap);
    (blocks.map(|it| (it.offset as usize, it.position..it.position + it.len as u64))).collect()
}

/// Damages each byte in three ways, and requires that at most the block around it is lost.
fn damage_every_byte(archive: &[u8], content: &[u8]) {
    let (whole, losses) = salvage(archive, 1);
    assert!(whole == content && losses.is_empty());
    let blocks = blocks(archive);
    for (at, &byte) in archive.iter().enumerate() {
        let around = blocks.iter().rfind(|block| block.0 <= at);
        let around = around.map_or(0..0, |block| block.1.clone());
        for wrong in [byte ^ 1 << (at % 8), !byte, 0]
            .into_iter()
            .filter(|&it| it != byte)
        {
            let mut damaged = archive.to_vec();
            damaged[at] = wrong;
            let (got, losses) = salvage(&damaged, if at % 64 == 0 { 3 } else { 1 });
            let lost = match &losses[..] {
                // Some bits of a payload do not matter.
                [] if torz::decompress(&damaged, content.len()).is_ok() => 0..0,
                [loss] => loss.range.clone(),
                // The check of a piece also goes into the frame's digest.
                [loss, digest] if digest.range.is_empty() => loss.range.clone(),
                _ => panic!("{wrong} at {at}: {losses:?}"),
            };
            let is_within = around.start <= lost.start && lost.end <= around.end;
            assert!(lost.is_empty() || is_within, "{wrong} at {at}: {losses:?}");
            assert!(
                got == without(content, &lost),
                "{wrong} at {at}: {losses:?}"
            );
        }
    }
}

#[test]
fn one_damaged_byte_costs_at_most_its_block() {
    let parts = [mixed(4000), log(200), Vec::new(), log(2500)];
    let frames = parts.iter().zip([0, 3, 0, 2]);
    let archive = frames.flat_map(|(part, padding)| [pack(part), vec![0; padding]].concat());
    damage_every_byte(&archive.collect::<Vec<_>>(), &parts.concat());
}

#[test]
fn one_damaged_byte_costs_at_most_its_live_block() {
    let parts = [log(4000), log(100), pack(&noise(200))];
    let archive: Vec<u8> = parts.iter().flat_map(|part| pack_live(part)).collect();
    damage_every_byte(&archive, &parts.concat());
}

#[test]
fn the_pieces_before_damage_are_kept() {
    let content = log(3000);
    let mut archive = pack_live(&content);
    let second = blocks(&archive)[1].0;
    archive[second - 10] ^= 0x55;
    let (got, losses) = salvage(&archive, 1);
    assert!(matches!(&losses[..], [loss] if loss.range == (591..741) && !loss.open_ended));
    assert!(got == without(&content, &(591..741)));
}

#[test]
fn an_archive_in_the_content_is_not_taken_for_a_frame() {
    let (long, short) = (pack(&noise(2500)), pack(&noise(700)));
    let parts = [short.clone(), [&long[..], &short].concat(), pack(&short)];
    let archive: Vec<u8> = parts.iter().flat_map(|part| pack(part)).collect();
    let marks = archive.windows(4).filter(|it| *it == torz::MAGIC).count();
    assert!(marks >= 7, "the inner archives are to be seen");
    damage_every_byte(&archive, &parts.concat());
}

#[test]
fn a_cut_archive_keeps_its_whole_blocks() {
    let archive = pack(&[log(1500), pack(&noise(300)), noise(1500)].concat());
    let live = pack_live(&log(2500));
    for cut in [&archive, &live]
        .into_iter()
        .flat_map(|it| (4..it.len()).map(|len| &it[..len]))
    {
        let len = cut.len();
        let mut wanted = Vec::new();
        torz::Decoder::new(cut).write_to(&mut wanted).unwrap_err();
        let (got, losses) = salvage(cut, 1);
        assert!(
            matches!(&losses[..], [loss] if loss.open_ended),
            "{len}: {losses:?}"
        );
        assert!(got[..losses[0].range.start as usize] == wanted, "{len}");
    }
}

#[test]
fn bytes_may_be_wiped_removed_or_inserted() {
    let content = noise(8 << 10);
    let archive = pack(&content);
    for (span, filler, lost) in [
        (0..2500, vec![0; 2500], 0..3072),
        (0..2500, vec![], 0..3072),
        (1500..4000, vec![0xFF; 2500], 1024..4096),
        (1500..4000, vec![], 1024..4096),
        (1500..1500, vec![7; 99], 1024..2048),
    ] {
        let damaged = [&archive[..span.start], &filler, &archive[span.end..]].concat();
        let (got, losses) = salvage(&damaged, 2);
        assert!(got == without(&content, &lost), "{span:?}: {losses:?}");
    }
}

#[test]
fn a_frame_is_found_behind_one_that_was_cut() {
    let (first, second) = (noise(3 << 10), mixed(9000));
    let archive = [&pack(&first)[..1500], &pack(&second)].concat();
    let (got, losses) = salvage(&archive, 1);
    assert!(matches!(&losses[..], [loss] if loss.range == (1024..2048) && loss.open_ended));
    assert!(got == [&first[..1024], &[0; 1024], &second].concat());
}

#[test]
fn a_block_from_another_archive_is_reported() {
    let content = noise(4 << 10);
    let (mut archive, other) = (pack(&content[..2048]), pack(&content[2048..]));
    let second = blocks(&archive)[1].0;
    archive[..second].copy_from_slice(&other[..second]);
    let (_, losses) = salvage(&archive, 1);
    assert!(matches!(
        losses[0].cause,
        Error::Damaged {
            field: "end marker",
            ..
        }
    ));
}

#[test]
fn heavy_damage_gives_only_true_blocks() {
    let content = mixed(9000);
    let archive = [pack(&content), pack_live(&content), pack(&content)].concat();
    let numbers = noise(24_000);
    let mut numbers = numbers
        .chunks(2)
        .map(|it| usize::from(it[0]) << 8 | usize::from(it[1]));
    let mut below = |limit: usize| numbers.next().unwrap() % limit;
    let mut intact = 0;
    for _ in 0..500 {
        let mut damaged = archive.clone();
        for _ in 0..5 {
            let (at, from) = (below(damaged.len() - 900), below(archive.len() - 900));
            damaged.splice(
                at..at + below(900),
                archive[from..][..below(900)].iter().copied(),
            );
        }
        let mut salvager = Salvager::new(Cursor::new(&damaged), &Options::new()).unwrap();
        while let Some(stretch) = salvager.next_stretch().unwrap() {
            if let Salvaged::Intact { bytes, .. } = stretch {
                assert!(memchr::memmem::find(&content, bytes).is_some());
                intact += bytes.len();
            }
        }
    }
    assert!(intact > 500 * content.len(), "{intact}");
}
