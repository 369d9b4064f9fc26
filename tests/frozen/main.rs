//! The frozen archives, which every version must treat as the first one did. See `CONTRIBUTING.md`.

use std::fs::{self, File};
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use torz::{Decoder, Error, Options, SeekDecoder};
use xxhash_rust::xxh3::xxh3_64;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen");

/// An archive, and what its folder's list says about it.
struct Listed {
    path: PathBuf,
    claim: String,
}

/// The entries of `list`, which must name exactly the archives beside it.
fn listed(list: &str, name_and_claim: fn(&str) -> Option<(&str, &str)>) -> Vec<Listed> {
    let list = Path::new(FOLDER).join(list);
    let folder = list.parent().unwrap();
    let entry = |line| {
        let (name, claim) = name_and_claim(line).unwrap();
        let (path, claim) = (folder.join(name), claim.to_owned());
        Listed { path, claim }
    };
    let text = fs::read_to_string(&list).unwrap();
    let mut entries: Vec<_> = text.lines().map(entry).collect();
    entries.sort_by(|a, b| a.path.cmp(&b.path));
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let mut present: Vec<_> = paths.filter(|path| *path != list).collect();
    present.sort();
    assert!(present.iter().eq(entries.iter().map(|entry| &entry.path)));
    entries
}

fn valid() -> impl Iterator<Item = Listed> {
    let name_and_claim: fn(&str) -> Option<(&str, &str)> =
        |line| line.rsplit_once(' ').map(|(claim, name)| (name, claim));
    (["valid/CONTENTS", "crafted/CONTENTS"].into_iter())
        .flat_map(move |list| listed(list, name_and_claim))
}

fn digest_and_length(content: &[u8]) -> String {
    format!("{:016x} {}", xxh3_64(content), content.len())
}

/// The content, provided that the tables of members are sound too.
fn open(archive: &[u8]) -> torz::Result<Vec<u8>> {
    let content = torz::decompress(archive, usize::MAX)?;
    let mut tree = SeekDecoder::new(Cursor::new(archive), &Options::new())?;
    torz::tree::for_each_member(&mut tree, |_| Ok::<_, Error>(()))?;
    Ok(content)
}

#[test]
fn valid_archives_give_their_content() {
    let wrong = valid().filter_map(|Listed { path, claim }| {
        let found = open(&fs::read(&path).unwrap()).map(|content| digest_and_length(&content));
        (found.as_ref().ok() != Some(&claim)).then(|| format!("{}: {found:?}", path.display()))
    });
    assert_eq!(wrong.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn threads_and_the_index_give_the_same_content() {
    let options = Options::new().threads(3);
    for Listed { path, claim } in valid() {
        let file = || File::open(&path).unwrap();
        let readers: [Box<dyn Read>; 2] = [
            Box::new(Decoder::with_options(file(), &options)),
            Box::new(SeekDecoder::new(file(), &options).unwrap()),
        ];
        for mut reader in readers {
            let mut content = Vec::new();
            let found = reader.read_to_end(&mut content);
            assert!(found.is_ok(), "{}: {found:?}", path.display());
            assert_eq!(digest_and_length(&content), claim, "{}", path.display());
        }
    }
}

#[test]
fn invalid_archives_are_refused() {
    let invalid = listed("invalid/REASONS", |line| line.split_once(' '));
    let accepted = invalid.iter().filter_map(|Listed { path, claim }| {
        let is_refused = matches!(
            open(&fs::read(path).unwrap()),
            Err(Error::NotAnArchive { .. }
                | Error::Unsupported { .. }
                | Error::Truncated
                | Error::Damaged { .. }
                | Error::TrailingData { .. })
        );
        (!is_refused).then(|| format!("{}: {claim}", path.display()))
    });
    assert_eq!(accepted.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn damaged_archives_are_repaired_to_their_originals() {
    for Listed { path, claim } in listed("damaged/ORIGINALS", |line| line.split_once(' ')) {
        let mut repaired = Vec::new();
        torz::parity::repair(File::open(&path).unwrap(), &mut repaired, |_| {}).unwrap();
        let original = fs::read(Path::new(FOLDER).join(claim)).unwrap();
        assert!(repaired == original, "{}", path.display());
    }
}

#[test]
fn the_worked_archive_of_the_specification_is_right() {
    let specification = include_str!("../../format-spec.md");
    let (_, section) = specification.split_once("## A worked archive").unwrap();
    let listing = section.split("```").nth(1).unwrap();
    let pairs =
        (listing.lines()).flat_map(|line| line.split("  ").next().unwrap().split_whitespace());
    let archive: Vec<_> = pairs
        .map(|it| u8::from_str_radix(it, 16).unwrap())
        .collect();
    let content = b"tick tock tick tock tick tock tick tock\n";
    assert_eq!(open(&archive).unwrap(), content);
    assert_eq!(torz::compress(content, &Options::new()).unwrap(), archive);
}
