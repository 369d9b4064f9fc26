//! Extracting any tar stream, with any table, beside files that must stay as they are.

use std::fs;
use std::io::{self, Cursor};
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use torz::internals::{Block, FrameWriter, Reader};
use torz::tree::{Extractor, Member, Output};
use torz::{Content, Options};
use xxhash_rust::xxh3::xxh3_64;

use crate::read_part;

const RECORD: usize = 512;

/// Five switches in a byte, a member table, and a tar stream.
pub fn run(input: &[u8]) -> Option<()> {
    assert!(
        !rustix::process::geteuid().is_root(),
        "a finding here could harm the system: do not run as root"
    );
    let mut input = Reader::new(input);
    let switches = input.byte().ok()?;
    let [overwrites, selects, salvages, streams, xattrs] =
        [1, 2, 4, 8, 16].map(|bit| switches & bit != 0);
    let (table, mut tar) = (read_part(&mut input)?, input.rest().to_vec());
    tar.as_chunks_mut().0.iter_mut().for_each(seal_header);
    let mut archive = frame(&tar, table).expect("a vector takes all");
    if table.is_empty() {
        listing_agrees_with_testing(&archive);
    }
    if salvages {
        let place = archive.len() * usize::from(switches >> 4) / 16;
        archive[place] ^= 1;
    }

    let sandbox = Sandbox::new().expect("a temporary directory");
    let (before, destination) = (sandbox.outside(), sandbox.0.join("in"));
    let extractor = Extractor::new(&Options::new())
        .overwrite(overwrites)
        .xattrs(xattrs);
    let extractor = extractor.only(selects.then_some("*[a-m]"));
    let (archive, output) = (Cursor::new(archive), Output::Directory(&destination));
    // Most inputs are rightly refused.
    let _ = match (salvages, streams) {
        (true, _) => extractor.salvage(archive, output, drop),
        (false, true) => extractor.extract_stream(archive, output, drop),
        (false, false) => extractor.extract(archive, output, drop),
    };
    assert_eq!(
        sandbox.outside(),
        before,
        "the extraction left its destination"
    );
    Some(())
}

fn listing_agrees_with_testing(archive: &[u8]) {
    let extractor = Extractor::new(&Options::new());
    let take = |member: &Member| {
        assert!(member.range.start < member.data().start && member.data().end <= member.range.end);
        Ok(())
    };
    let listed = extractor.list(Cursor::new(archive), take, drop).ok();
    let tested = extractor
        .extract(Cursor::new(archive), Output::Nowhere, drop)
        .ok();
    assert_eq!(listed.is_some(), tested.is_some());
    if let Some((listed, tested)) = listed
        .zip(tested)
        .filter(|it| it.1.problems + it.1.omissions == 0)
    {
        assert_eq!((listed.members, listed.problems), (tested.members, 0));
    }
}

/// A v7 header has no magic, so a blank checksum asks for the true one too.
fn seal_header(record: &mut [u8; RECORD]) {
    if record[257..].starts_with(b"ustar") || record[148..156] == [b' '; 8] {
        record[148..156].fill(b' ');
        let sum: u32 = record.iter().map(|&byte| u32::from(byte)).sum();
        record[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
}

/// A tree archive with many stored blocks.
fn frame(tar: &[u8], table: &[u8]) -> io::Result<Vec<u8>> {
    let stored = |bytes: &[u8]| Block {
        len: bytes.len(),
        size: bytes.len(),
        checksum: xxh3_64(bytes),
        ..Block::default()
    };
    let mut frame = FrameWriter::new(Vec::new(), Content::Tree);
    for bytes in tar.chunks(700) {
        frame.block(stored(bytes), bytes)?;
    }
    if !table.is_empty() {
        frame.table(stored(table), table)?;
    }
    frame.finish()
}

/// The destination `in`, with links that lead out of it to `bait` and to its own parent.
struct Sandbox(PathBuf);

impl Sandbox {
    fn new() -> io::Result<Self> {
        let sandbox = Self(tempfile::tempdir()?.keep());
        let at = |name| sandbox.0.join(name);
        fs::create_dir(at("in"))?;
        fs::write(at("bait"), "bait")?;
        fs::hard_link(at("bait"), at("in/hard"))?;
        symlink("../bait", at("in/soft"))?;
        symlink("..", at("in/up"))?;
        Ok(sandbox)
    }

    /// All that can be seen outside the destination.
    fn outside(&self) -> String {
        let state = |path: &Path| {
            fs::symlink_metadata(path).map(|it| (it.mode(), it.mtime(), it.mtime_nsec()))
        };
        let (entries, bait) = (
            fs::read_dir(&self.0).map(Iterator::count),
            self.0.join("bait"),
        );
        format!(
            "{:?}",
            (entries, state(&self.0), state(&bait), fs::read(&bait))
        )
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        // Directories get the modes that the archive gives them.
        if fs::remove_dir_all(&self.0).is_err() {
            let _ = Command::new("chmod")
                .args(["-R", "u+rwx"])
                .arg(&self.0)
                .status();
            let _ = fs::remove_dir_all(&self.0);
        }
    }
}
