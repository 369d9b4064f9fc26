//! Extracting trees.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;

use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

/// Defines `state DIR`, which prints all that an extraction must keep of `DIR/t`.
const STATE: &str = r"state() (cd $1; find t -printf '%p %y %m %U:%G %T@ %n %l\n' | sort; find t -type f -exec cksum {} + | sort);";

/// `t` and `t.torz`, with members of every kind.
fn tree() -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("t/a.csv", b"1,2\n"),
        ("t/big", &noise(700_000)),
        ("t/sub/b.csv", b"3,4\n"),
        ("t/sub/log", &log(30_000)),
    ]);
    sandbox.ok(r#"cd t; mkdir empty; long=$(printf 'n%.0s' {1..200}); mkdir $long; echo x > $long/$long
        echo y > $'\xff\n'$long; : > none; ln big sub/z1; ln big sub/z2; ln -s /nowhere/$long soft; mkfifo fifo
        if [ $(id -u) = 0 ]; then chown -h 3000000:7 a.csv soft sub; fi
        chmod 4751 a.csv; chmod 1777 empty; touch -d '1960-01-01 00:00:00.25' none
        touch -h -d '2001-02-03 04:05:06.123456789' soft sub; chmod 555 sub; cd ..; torz t"#);
    sandbox
}

/// Lets the sandbox be removed by a user who is not root.
fn unlock(sandbox: &Sandbox) {
    sandbox.ok("chmod -R u+w .");
}

#[test]
fn a_tree_comes_back_exactly() {
    let sandbox = tree();
    for (number, extract) in [
        "torz -d t.torz -C $o",
        "umask 077; cat t.torz | torz -d -T1 -C $o",
        "mkdir $o; cp t.torz $o; torz -d --rm $o/t.torz; test ! -e $o/t.torz",
        "torz -d t.torz -C $o; echo new > $o/t/big; chmod 700 $o/t/empty; torz -df t.torz -C $o",
        "torz --salvage t.torz -C $o",
        "mkdir $o; tar -I torz -xpf t.torz -C $o --warning=none",
        "tar --format=pax -c t | torz | torz -d -C $o",
    ]
    .iter()
    .enumerate()
    {
        sandbox.ok(&format!(
            "{STATE} o=out{number}; {extract}; diff <(state .) <(state $o) >&2"
        ));
    }
    sandbox.ok(
        "tar --format=gnu -c t | torz | torz -d -C gnu; diff -r -x fifo --no-dereference t gnu/t",
    );
    sandbox.ok(
        "torz -t t.torz; cat t.torz | torz -t; torz -dc t.torz | tar t --warning=none > /dev/null",
    );
    unlock(&sandbox);
}

#[test]
fn patterns_choose_members() {
    let sandbox = tree();
    let files = |flags: &str| {
        text(&sandbox.ok(&format!("o=$(mktemp -dp .); cat t.torz | torz -d -C $o {flags}; cd $o; find * -type f | sort | xargs")))
    };
    assert_eq!(files("--only '*.csv'"), "t/a.csv t/sub/b.csv\n");
    assert_eq!(
        files("--only t/sub --only t/none --exclude 'z?'"),
        "t/none t/sub/b.csv t/sub/log\n"
    );
    assert_eq!(sandbox.ok("torz -c --only '*.csv' t.torz"), b"1,2\n3,4\n");
    sandbox.ok("torz --only t/sub/z2 t.torz -o one; cmp one t/big");
    sandbox.ok("torz -d --exclude big t.torz -C o; cmp o/t/sub/z1 t/big; test o/t/sub/z1 -ef o/t/sub/z2 -a ! -e o/t/big");
    let data = sandbox.exits(
        1,
        "torz -c --only t/a.csv --only t/b t.torz",
        "no member matches t/b",
    );
    assert_eq!(data, b"1,2\n");
    sandbox.exits(
        1,
        "torz -c t/big | torz -d -C plain",
        "not a valid tar stream",
    );
    for flags in ["-C o", "-dc -C o", "-d --rm --exclude x", "-d --members"] {
        sandbox.exits(2, &format!("torz {flags} t.torz"), "error");
    }
    unlock(&sandbox);
}

#[test]
fn extraction_merges_and_replaces_nothing_unasked() {
    let sandbox = Sandbox::with(&[
        ("t/a", b"new"),
        ("t/b", b"new"),
        ("o/t/a", b"old"),
        ("o/t/c", b"old"),
    ]);
    sandbox.ok("ln t/a t/link; torz t; chmod 700 o/t");
    sandbox.exits(1, "torz -d t.torz -C o", "t/a: already exists; use -f");
    assert_eq!(
        sandbox.ok("cat o/t/*; stat -c %a o/t"),
        b"oldnewoldnew700\n"
    );
    assert_eq!(
        sandbox.ok("torz -df t.torz -C o; cat o/t/*"),
        b"newnewoldnew"
    );
    sandbox.ok("echo x > x; torz -a x -o y; mv y x");
    sandbox.exits(1, "torz -df x", "x: is the archive itself");
}

#[test]
fn a_failure_or_a_signal_leaves_the_old_file() {
    let sandbox = Sandbox::with(&[
        ("t/big", &noise(4 << 20)),
        ("t/small", b"new"),
        ("o/t/big", b"old"),
    ]);
    sandbox.ok("torz --block-size 64K t");
    let is_as_before = || assert_eq!(sandbox.ok("ls -A o/t; cat o/t/big"), b"big\nold");
    sandbox.exits(1, "head -c 2M t.torz | torz -df -C o", "truncated");
    is_as_before();

    let mut child = sandbox.spawn("torz -df -T1 -C o");
    // More than a pipe holds, so the file is being written by the time this returns.
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&sandbox.read("t.torz")[..3 << 20])
        .unwrap();
    sandbox.ok(&format!("kill {}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    is_as_before();

    sandbox.exits(
        1,
        "ulimit -f 1000; torz -df t.torz -C o",
        "t/big: cannot write",
    );
    assert_eq!(sandbox.ok("ls -A o/t; cat o/t/*"), b"big\nsmall\noldnew");
}

#[test]
fn holes_are_restored() {
    let sandbox = Sandbox::with(&[]);
    sandbox.ok(
        "mkdir t; truncate -s 40M t/f; echo middle >> t/f; truncate -s 90M t/f; torz t
        torz -d t.torz -C o; cmp t/f o/t/f; test $(du -k o/t/f | cut -f1) -lt 1000",
    );
}

#[test]
fn damage_costs_only_the_files_that_it_touches() {
    let (sandbox, data) = (Sandbox::with(&[]), noise(300_000));
    for (number, part) in data.chunks(3000).enumerate() {
        sandbox.write(&format!("t/{number:02}"), part);
    }
    let mut archive = sandbox.ok("torz -c --block-size 16K t");
    let middle = archive.len() / 2;
    archive[middle] ^= 1;
    sandbox.write("bad.torz", &archive);
    sandbox.write("cut.torz", &archive[..archive.len() * 3 / 4]);
    sandbox.exits(1, "torz -t bad.torz", "damaged");
    sandbox.ok("torz -c --only t/00 --only t/99 bad.torz | cmp - <(cat t/00 t/99)");

    let said = text(&sandbox.run("cat bad.torz | torz --salvage -C o").stderr);
    let named = said.lines().filter_map(|it| {
        it.strip_suffix(": lost to damage")?
            .strip_prefix("torz: t/")
    });
    let missing: String = named.map(|name| format!("Only in t: {name}\n")).collect();
    assert!((1..6).contains(&missing.lines().count()), "{said}");
    assert_eq!(text(&sandbox.run("diff -r t o/t").stdout), missing);
    sandbox.exits(1, "torz -t --salvage bad.torz", "lost to damage");

    sandbox.exits(
        1,
        "torz --salvage cut.torz -C p",
        "table of members is lost",
    );
    sandbox.ok("test -e p/t/00 -a -e p/t/65; cd p; for f in t/*; do cmp $f ../$f; done");
}

#[test]
fn a_tree_is_never_mixed_with_plain_bytes() {
    let sandbox = Sandbox::with(&[("t/a", b"one"), ("u/b", b"two"), ("file", b"bytes")]);
    let archive = sandbox.ok("torz t; cat t.torz");
    sandbox.exits(1, "torz --repack t.torz", "is a tree");
    sandbox.exits(1, "torz --append -o t.torz < file", "is a tree");
    assert_eq!(sandbox.read("t.torz"), archive);
    assert!(sandbox.exits(2, "torz -c t file", "use -a").is_empty());
    assert_eq!(sandbox.ok("torz -c t u | torz -c --only '*/b'"), b"two");
}

#[test]
fn members_that_no_table_lists_are_not_overlooked() {
    let sandbox = Sandbox::with(&[("t/a", b"one"), ("u/a", b"two")]);
    sandbox.ok("(torz -c t; tar c u | torz) > both.torz");
    assert_eq!(sandbox.ok("torz -c --only '*/a' both.torz"), b"onetwo");
    let listing = sandbox.exits(1, "torz -l --json both.torz", "more content");
    assert!(text(&listing).contains(r#""complete":false"#));
}

#[test]
fn the_outputs_of_one_run_never_replace_each_other() {
    let sandbox = Sandbox::with(&[("one/t/f", b"1"), ("two/t/f", b"2"), ("plain", b"3")]);
    sandbox.ok("torz one/t -o a; torz two/t -o b; (cd one/t; torz -a f -o ../../c); ln -s . here");
    for (inputs, first, kept) in [
        ("a.torz b.torz", "t/f", "b.torz"),
        ("a.torz ../here/w/b.torz", "t/f", "b.torz"),
        ("a.torz b.torz -C o", "o/t/f", "b.torz"),
        ("a.torz b.torz --output-dir-flat o", "o/t/f", "b.torz"),
        ("a.torz t/f.torz", "t/f", "t/f.torz"),
        ("a.torz t/f.torz --output-dir-mirror o", "o/t/f", "t/f.torz"),
        ("c.torz t/f.torz --output-dir-flat o", "o/f", "t/f.torz"),
    ] {
        sandbox.ok("rm -rf w; mkdir -p w/t; for n in a b c; do cp $n w/$n.torz; done; torz plain -o w/t/f.torz");
        sandbox.exits(1, &format!("cd w; torz -df --rm {inputs}"), "an earlier");
        assert_eq!(
            sandbox.ok(&format!("cd w; test -e {kept}; cat {first}")),
            b"1"
        );
    }
    sandbox.exits(1, "cd w; torz -df t/f.torz a.torz", "an earlier output");
    assert_eq!(sandbox.read("w/t/f"), b"3");
    sandbox.ok("cp a next.torz; torz -a next.torz -o holder.torz; cp b next.torz");
    sandbox.exits(
        1,
        "torz -df holder.torz next.torz",
        "next.torz: would replace an input",
    );
    assert_eq!(sandbox.read("t/f"), b"2");
}

#[test]
fn an_archive_stays_if_a_directory_lacks_what_it_holds() {
    let sandbox = Sandbox::with(&[("one/t/f", b"1"), ("two/t/g", b"2")]);
    sandbox.ok("chmod 700 one/t; chmod 755 two/t; torz one/t -o a.torz; torz two/t -o b.torz; mkdir -p o/t; chmod 755 o/t");
    sandbox.exits(1, "torz -d --rm a.torz -C o", "t: not restored: the mode");
    sandbox.exits(1, "torz -df --rm a.torz b.torz -C p", "b.torz: not removed");
    assert_eq!(sandbox.ok("stat -c %a p/t; cat p/t/*"), b"700\n12");
    sandbox.ok("setfattr -n user.k -v 1 two/t; torz --xattrs two/t; rm two/t/g; torz --no-xattrs --append two/t -o two/t.torz");
    sandbox.exits(1, "torz -d --rm --xattrs two/t.torz -C q", "not removed");
}

#[test]
fn a_salvage_takes_the_last_whole_member_and_links_to_no_older_one() {
    let data = noise(90_000);
    let sandbox = Sandbox::with(&[("t/a", b"first")]);
    let start = sandbox.ok("torz t; cat t.torz").len();
    sandbox.write("t/a", &data);
    sandbox.ok("ln t/a t/b; torz --block-size 8K --append t/a t/b -o t.torz");
    sandbox.ok("rm t/a; printf third > t/a; torz --append t/a -o t.torz");
    // The first place holds the headers of the second version, and the other only its data.
    for place in [start + 4_000, start + 40_000] {
        let mut archive = sandbox.read("t.torz");
        archive[place] ^= 1;
        sandbox.write("bad.torz", &archive);
        sandbox.exits(1, "rm -rf o; torz --salvage bad.torz -C o", "t/b: ");
        assert_eq!(sandbox.ok("cat o/t/*"), b"third");
    }
}

#[test]
fn a_member_never_replaces_a_log_under_its_writer() {
    let sandbox = Sandbox::with(&[("t/log", b"new"), ("t/other", b"new")]);
    let log = sandbox.ok("torz t; echo line | torz | tee t/log; echo old > t/other");
    sandbox.exits(
        1,
        "flock t/log flock t/other torz -df t.torz",
        "t/log: is locked",
    );
    assert_eq!(
        [sandbox.read("t/log"), sandbox.read("t/other")],
        [log, b"new".into()]
    );
}
