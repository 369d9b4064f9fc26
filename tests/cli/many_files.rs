//! Choosing among many inputs, and putting their outputs in another directory.

use crate::sandbox::{Sandbox, text};

fn files(here: &Sandbox, under: &str) -> String {
    let script = format!("cd {under}; find . -type f | cut -c3- | LC_ALL=C sort | xargs");
    text(&here.ok(&script)).trim_end().to_owned()
}

#[test]
fn a_flat_directory_takes_files_and_trees_both_ways() {
    let here = Sandbox::with(&[("d/a", b"one"), ("d/e/b", b"two"), ("s/t/c", b"three")]);
    here.ok("torz -r d --output-dir-flat new/out; torz s/t --output-dir-flat=new/out");
    assert_eq!(files(&here, "new/out"), "a.torz b.torz t.torz");
    here.ok("torz -dr --rm new --output-dir-flat back");
    assert_eq!(files(&here, "."), "back/a back/b back/t/c d/a d/e/b s/t/c");
    assert_eq!(here.ok("cat back/a back/b back/t/c"), b"onetwothree");
    assert_eq!(here.ok("torz --output-dir-flat x < d/a | torz -d"), b"one");
    here.exits(0, "torz -c --output-dir-flat x d/a", "no effect");
    assert!(!here.path("x").exists());
}

#[test]
fn repacking_into_a_directory_leaves_the_sources() {
    let here = Sandbox::with(&[("d/a", b"one"), ("d/b", b"two")]);
    here.ok("gzip d/a; torz --rm d/b; torz --repack -r d --output-dir-mirror o");
    assert_eq!(files(&here, "."), "d/a.gz d/b.torz o/d/a.torz o/d/b.torz");
    assert_eq!(here.ok("torz -dcr o"), b"onetwo");
}

#[test]
fn no_output_replaces_another_of_the_same_run() {
    let here = Sandbox::with(&[
        ("p/a", b"one"),
        ("q/a", b"two"),
        ("q/z", b""),
        ("o/a.torz", b""),
    ]);
    here.exits(1, "torz -rf --rm p q --output-dir-flat o", "q/a: skipped");
    assert_eq!(files(&here, "."), "o/a.torz o/z.torz q/a");
    assert_eq!(here.ok("torz -dc o/a.torz"), b"one");

    let here = Sandbox::with(&[("p/t/a", b"one"), ("q/t/a", b"two")]);
    here.ok("torz p/t q/t; rm -r p/t q/t");
    here.exits(
        1,
        "torz -drf --rm p q --output-dir-flat o",
        "q/t.torz: skipped",
    );
    assert_eq!(files(&here, "."), "o/t/a q/t.torz");
    assert_eq!(here.read("o/t/a"), b"one");
}

#[test]
fn a_mirror_keeps_paths_and_private_directories() {
    let here = Sandbox::with(&[("d/.a", b"one"), ("d/..e../b", b"two")]);
    here.ok("chmod 700 d/..e..; torz -r ./d/./ --output-dir-mirror m");
    assert_eq!(files(&here, "m"), "d/..e../b.torz d/.a.torz");
    assert!(here.ok("ls -ld m/d/..e..").starts_with(b"drwx------"));
    here.ok("(cd m; torz -dr . --output-dir-mirror ../back); diff -r d back/d");
    here.ok("torz $PWD/d/.a --output-dir-mirror abs; test -f abs/$PWD/d/.a.torz");
    here.ok("torz d/..e.. --output-dir-mirror t; torz -dr t --output-dir-mirror u");
    assert_eq!(files(&here, "u"), "t/d/..e../b");
}

#[test]
fn a_mirror_writes_nothing_outside_its_directory() {
    let here = Sandbox::with(&[("d/a", b"one"), ("else/kept", b"two")]);
    here.exits(
        1,
        "cd else; torz -r ../d --output-dir-mirror m",
        "no path with ..",
    );
    here.ok("test ! -e else/m; mkdir m; ln -s ../else m/d");
    here.exits(1, "torz -rf d --output-dir-mirror m", "is a symbolic link");
    here.ok("rm m/d; mkdir m/d; ln -s ../../else/kept m/d/a.torz");
    here.ok("torz -rf d --output-dir-mirror m");
    assert_eq!(files(&here, "."), "d/a else/kept m/d/a.torz");
    assert_eq!(here.read("else/kept"), b"two");
}

#[test]
fn patterns_choose_among_the_files_of_a_walk() {
    let here = Sandbox::with(&[("x/d/a", b"a"), ("x/d/b.log", b"b"), ("x/d/x/c", b"c")]);
    for (arguments, content) in [
        ("x/d --exclude '*.log'", "ac"),
        ("x/d --exclude x", "ab"),
        ("x/d --exclude ./d/a --exclude c", "b"),
        ("x/d --exclude x/d/a", "bc"),
        ("$PWD/x/d --exclude $PWD/x/d/x", "ab"),
        (". --exclude ./x/d/a", "bc"),
        (". --exclude '.*'", "abc"),
        ("x/d/* --exclude '*.log'", "ac"),
    ] {
        let found = here.ok(&format!("torz -rc {arguments} | torz -d"));
        assert_eq!(text(&found), content, "{arguments}");
    }
    here.ok("torz -r --rm x; torz -dr --rm x --exclude 'b*'");
    assert_eq!(files(&here, "x/d"), "a b.log.torz x/c");
    assert!(here.ok("torz -lr --json x --exclude 'b*'").is_empty());
}

#[test]
fn compressed_files_are_skipped_by_name_but_never_left_out_of_a_tree() {
    let here = Sandbox::with(&[("d/a.gz", b""), ("d/b.JPG", b""), ("d/c.gz/e.gzip2", b"")]);
    here.ok("torz -r --rm --exclude-compressed d; torz --exclude-compressed d/a.gz d/*/*");
    assert_eq!(files(&here, "d"), "a.gz b.JPG c.gz/e.gzip2.torz");
    here.exits(1, "torz --exclude-compressed missing.gz", "cannot open");
    here.exits(
        0,
        "torz --exclude-compressed d",
        "leaves nothing out of a tree",
    );
    assert!(text(&here.ok("torz -l d.torz")).contains("d/a.gz"));
}
