//! What an encoder refuses, and whom it tells of its readers.

use std::fs::{self, File, Permissions};
use std::io::{self, Cursor};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::sync::mpsc;

use crate::disk::Readers;
use crate::tree::{Extractor, Output, TreeEncoder, TreeEvent, Trouble};
use crate::{Error, Options};

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

#[test]
fn an_encoder_stores_only_what_is_then_extracted() {
    let top = tempfile::tempdir().unwrap();
    let [file, twin, other, link, out] =
        ["file", "twin", "other", "link", "out"].map(|it| top.path().join(it));
    fs::write(&file, "1").unwrap();
    fs::write(&other, "2").unwrap();
    fs::hard_link(&file, &twin).unwrap();
    symlink("/", &link).unwrap();
    let (long_name, long_path) = ("n".repeat(256), "n/".repeat(9000));
    let mut encoder = TreeEncoder::new(Vec::new(), &Options::new());
    for (path, name, is_taken) in [
        (&file, "d/f", true),
        (&link, "l", true),
        (&other, "d/f/under", false),
        (&other, "l/under", false),
        (&other, "d", false),
        (&other, "..", false),
        (&other, "a\0b", false),
        (&other, &long_name, false),
        (&other, &long_path, false),
        (&other, "d/f", true),
        (&twin, "twin", true),
    ] {
        let mut is_refused = false;
        let tell =
            |it: TreeEvent| is_refused |= matches!(it, TreeEvent::Trouble(_, Trouble::Refused(_)));
        encoder.add(path, name, tell).unwrap();
        assert_eq!(is_refused, !is_taken, "{name}");
    }
    let archive = Cursor::new(encoder.finish().unwrap());
    let done = Extractor::new(&Options::new()).extract(archive, Output::Directory(&out), drop);
    assert_eq!(done.map(|it| (it.members, it.problems)).unwrap(), (4, 0));
    assert_eq!(
        ["d/f", "twin"].map(|it| fs::read(out.join(it)).unwrap()),
        [b"2", b"1"]
    );
}

#[test]
fn the_readers_narrow_before_a_private_member_is_written() {
    let top = tempfile::tempdir().unwrap();
    let [open, closed] = ["open", "closed"].map(|it| top.path().join(it));
    for (directory, mode) in [(&open, 0o755), (&closed, 0o700)] {
        fs::create_dir(directory).unwrap();
        fs::write(directory.join("f"), "data").unwrap();
        set_mode(&directory.join("f"), 0o644);
        set_mode(directory, mode);
    }
    symlink("../closed/f", open.join("link")).unwrap();
    let heard = |follows_links| {
        let (sender, heard) = mpsc::channel();
        let mut encoder = TreeEncoder::new(Vec::new(), &Options::new());
        encoder.dereference(follows_links);
        encoder.on_narrowing(move |readers| sender.send(readers).map_err(io::Error::other));
        encoder.add(&open, "open", |_| {}).unwrap();
        heard.try_iter().collect::<Vec<Readers>>()
    };
    assert_eq!((heard(false).len(), heard(true).len()), (0, 1));
    set_mode(&open.join("f"), 0o640);
    let group = Readers::of_file(&File::open(open.join("f")).unwrap()).unwrap();
    assert_eq!(heard(false), [group]);

    let mut encoder = TreeEncoder::new(Vec::new(), &Options::new());
    encoder.on_narrowing(|_| Err(io::ErrorKind::PermissionDenied.into()));
    assert!(matches!(
        encoder.add(&closed, "closed", |_| {}),
        Err(Error::Write(_))
    ));
    assert_eq!(
        crate::decompress(&encoder.finish().unwrap(), usize::MAX).unwrap(),
        [0; 1024]
    );
}
