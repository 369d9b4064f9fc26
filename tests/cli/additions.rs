//! `--append` on trees, and repeats among their members.

mod model;
mod naming;

use std::io::{Cursor, Read};

use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

const SAME_AS_TAR: &str = "rm -rf ours piped theirs; mkdir ours piped theirs
    torz -d d.torz -C ours; cat d.torz | torz -d -C piped; torz -dc d.torz | tar xC theirs
    diff -r --no-dereference ours theirs; diff -r --no-dereference ours piped";

/// A tree with two additions, of which one replaces a member.
fn grown(flags: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("d/a", &log(90_000)),
        ("d/b", b"old"),
        ("e/c", &noise(70_000)),
    ]);
    sandbox.ok(&format!(
        "torz {flags} d; cp d.torz first; echo new > d/b; ln -s b d/link"
    ));
    sandbox.ok(&format!(
        "torz --append d/b d/link -o d.torz; torz {flags} --append e -o d.torz"
    ));
    sandbox
}

#[test]
fn added_members_come_out_as_tar_has_them() {
    for flags in [
        "",
        "--block-size 1K",
        "--parity 5%",
        "--long",
        "--rsyncable --block-size 8K",
    ] {
        let sandbox = grown(flags);
        assert!(sandbox.read("d.torz").starts_with(&sandbox.read("first")));
        sandbox.ok(SAME_AS_TAR);
        sandbox.ok("diff -r d ours/d; diff -r e ours/e; torz -t d.torz; torz --compare d.torz");
        assert_eq!(sandbox.ok("torz -dc --only d/b d.torz"), b"new\n");
        assert!(sandbox.ok("torz -dc --only e/c d.torz") == noise(70_000));
        assert_eq!(
            text(&sandbox.ok("torz -l d.torz")).matches("d/b").count(),
            2
        );
        sandbox.ok("torz -dc d.torz > tar; torz -c --salvage d.torz | cmp - tar");
    }
}

#[test]
fn every_reader_joins_the_frames_alike() {
    let (archive, options) = (
        grown("--block-size 1500").read("d.torz"),
        torz::Options::new(),
    );
    let content = torz::decompress(&archive, usize::MAX).unwrap();
    assert_eq!(torz::content_len(&archive).unwrap(), content.len() as u64);
    let mut streamed = Vec::new();
    torz::Decoder::new(&archive[..])
        .read_to_end(&mut streamed)
        .unwrap();
    assert!(streamed == content);
    let mut seeker = torz::SeekDecoder::new(Cursor::new(&archive), &options).unwrap();
    for start in (88_000..100_000)
        .chain(content.len() - 1500..content.len())
        .step_by(97)
    {
        let (range, expected) = (
            start as u64..start as u64 + 700,
            &content[start..content.len().min(start + 700)],
        );
        let (mut sought, mut skipped) = (Vec::new(), Vec::new());
        seeker.write_range(range.clone(), &mut sought).unwrap();
        torz::decompress_range(&archive[..], range, &mut skipped, &options).unwrap();
        assert!(sought == expected && skipped == expected, "{start}");
    }
}

#[test]
fn paths_are_named_as_the_tree_has_them() {
    let sandbox = Sandbox::with(&[("x/d/a", b"a"), ("x/d/b", b"b"), ("y/e/c", b"c")]);
    sandbox.ok(
        "torz --append $PWD/x/d --exclude b -o d.torz; torz --append $PWD/x/d/b y/e/c -o d.torz",
    );
    sandbox.ok("torz --append $PWD/y/e -o d.torz; torz -a --append x/d/b -o d.torz");
    let names = text(&sandbox.ok("torz -dc d.torz | tar t"));
    assert_eq!(names, "d/\nd/a\nd/b\ny/e/c\ny/e/\ny/e/c\nx/d/b\n");
}

#[test]
fn a_kill_at_any_point_keeps_the_old_members() {
    let inner = torz::compress(&noise(3_000), &torz::Options::new()).unwrap();
    let sandbox = Sandbox::with(&[("d/a", &log(9_000)), ("d/b", b"b"), ("inner.torz", &inner)]);
    let old = sandbox.ok("torz --parity 5% d; cat d.torz");
    let new = sandbox.ok("torz --append inner.torz -o d.torz; cat d.torz");
    // The file only grows, so a kill leaves a prefix of it.
    for len in (old.len() + 1..old.len() + 9).chain((old.len()..new.len()).step_by(173)) {
        sandbox.write("d.torz", &new[..len]);
        sandbox.run("rm -rf out; torz -d d.torz -C out");
        sandbox.ok("diff -r d out/d; echo more > d/b; torz -q --append d/b -o d.torz");
        sandbox.ok(&format!("{SAME_AS_TAR}; diff -r d ours/d; echo -n b > d/b"));
        let health = torz::parity::examine(Cursor::new(sandbox.read("d.torz")), |_| {}).unwrap();
        assert_eq!((health.unprotected, health.mended), (0, 0), "{len}");
    }
}

#[test]
fn a_failure_leaves_the_tree_as_it_was() {
    let sandbox = Sandbox::with(&[("d/a", b"a"), ("big", &noise(900_000))]);
    let old = sandbox.ok("torz d; torz big; cat d.torz");
    sandbox.exits(
        1,
        "ulimit -f 500; torz --append big -o d.torz",
        "cannot write",
    );
    sandbox.exits(1, "torz --append nothing -o d.torz", "cannot open");
    sandbox.exits(1, "torz --append d.torz -o d.torz", "is the input itself");
    sandbox.exits(1, "flock d.torz torz --append big -o d.torz", "is locked");
    sandbox.exits(1, "torz --append d -o big.torz", "is no tree");
    sandbox.exits(1, "torz --append -o d.torz < big", "is a tree");
    assert_eq!(sandbox.read("d.torz"), old);
    sandbox.exits(
        1,
        "truncate -s -9 d.torz; torz --append big -o d.torz",
        "truncated",
    );
    assert_eq!(sandbox.read("d.torz"), old[..old.len() - 9]);
}

#[test]
fn appending_decodes_only_the_end() {
    let sandbox = Sandbox::with(&[("d/a", &noise(3 << 20))]);
    sandbox.ok("torz --block-size 64K d; torz --block-size 64K -o log.torz d/a");
    for name in ["d.torz", "log.torz"] {
        let mut archive = sandbox.read(name);
        archive[100_000] ^= 1;
        sandbox.write(
            name,
            &archive[..archive.len() - 99 * usize::from(name == "log.torz")],
        );
        sandbox.ok(&format!("torz -q --append d/a -o {name}"));
        sandbox.exits(1, &format!("torz -t {name}"), "invalid block checksum");
    }
}

#[test]
fn equal_and_similar_neighbours_cost_little() {
    let (once, mut edited) = (noise(900_000), noise(900_000));
    edited.splice(400_000..400_000, *b"an edit");
    let sandbox = Sandbox::with(&[
        ("d/1", &once),
        ("d/2", &once),
        ("d/3", &edited),
        ("d/4", &once),
    ]);
    assert!(
        sandbox
            .ok("torz d; torz --compare d.torz; cat d.torz")
            .len()
            < 920_000
    );
}

#[test]
fn a_lost_block_is_named_with_all_its_repeats() {
    let (first, other) = (noise(3 << 20), log(5 << 20));
    let sandbox = Sandbox::with(&[("d/1", &first), ("d/2", &other), ("d/3", &first)]);
    let mut archive = sandbox.ok("torz --long d; cat d.torz");
    assert!(archive.len() < 4 << 20);
    assert!(sandbox.ok("cat d.torz | torz -dc --only d/3") == first);
    archive[1 << 20] ^= 1;
    sandbox.write("d.torz", &archive);
    let said = text(&sandbox.run("torz --salvage d.torz -C out").stderr);
    assert!(
        said.contains("d/1: lost") && said.contains("d/3: lost"),
        "{said}"
    );
    assert!(sandbox.read("out/d/2") == other);
}
