//! Extracting to file systems that lack something, which strace imitates.

#![cfg(target_os = "linux")]

use crate::sandbox::Sandbox;
use crate::support::noise;

/// How file systems say that they lack a call.
const REFUSALS: [&str; 5] = ["EPERM", "EOPNOTSUPP", "ENOSYS", "EINVAL", "EIO"];
/// So that files are written under temporary names, and those are renamed in the plainest way.
const NO_LINKS: &str = "-e inject=linkat:error=EPERM -e inject=renameat2:error=EINVAL";

fn tree() -> Sandbox {
    let sandbox = Sandbox::with(&[("t/a", b"one"), ("t/sub/big", &noise(600_000))]);
    sandbox.ok("chmod 666 t/a; torz t");
    sandbox
}

fn torz(faults: &str) -> String {
    format!("strace -f -o /dev/null {faults} torz")
}

#[test]
fn files_get_their_names_without_links_or_exclusive_renames() {
    let sandbox = tree();
    for error in REFUSALS {
        let torz = torz(&format!("-e inject=linkat,renameat2:error={error}"));
        sandbox.ok(&format!(
            "rm -rf o; {torz} -d t.torz -C o; diff -r t o/t; echo old > o/t/a"
        ));
        sandbox.exits(1, &format!("{torz} -d t.torz -C o"), "t/a: already exists");
        assert_eq!(sandbox.read("o/t/a"), b"old\n");
        sandbox.ok(&format!("{torz} -df t.torz -C o; diff -r t o/t"));
    }
}

#[test]
fn a_file_is_replaced_where_no_rename_replaces() {
    let sandbox = tree();
    sandbox.ok("torz -d t.torz -C o; echo old > o/t/a");
    let extract = |when| {
        format!(
            "{} -dfT1 --only t/a t.torz -C o",
            torz(&format!("-e inject=/^renameat:error=EPERM:when={when}"))
        )
    };
    sandbox.exits(1, &extract("1+2"), "cannot replace");
    assert_eq!(sandbox.ok("ls -A o/t; cat o/t/a"), b"a\nsub\nold\n");
    sandbox.ok(&format!("{}; diff -r t o/t", extract("1")));
}

#[test]
fn a_missing_sync_is_no_failure_but_a_failed_one_is() {
    let sandbox = tree();
    let torz = |error| torz(&format!("{NO_LINKS} -e inject=fdatasync:error={error}"));
    sandbox.ok(&format!("{} -d t.torz -C o; diff -r t o/t", torz("EINVAL")));
    sandbox.exits(
        1,
        &format!("{} -d t.torz -C p", torz("EIO")),
        "t/a: cannot write",
    );
    assert!(sandbox.ok("find p -type f").is_empty());
}

#[test]
fn a_hard_link_becomes_a_copy_and_a_symbolic_one_fails_alone() {
    let sandbox = tree();
    sandbox.ok("ln t/sub/big t/z; ln -s a t/soft; ln t/soft t/soft2; tar -c t | torz > t.torz");
    for error in ["EPERM", "EXDEV", "EMLINK", "EIO"] {
        let torz = torz(&format!("-e inject=linkat:error={error}"));
        let script = format!("rm -rf o; {torz} -d t.torz -C o; diff -r --no-dereference t o/t");
        sandbox.exits(0, &script, "the hard link, for which a copy stands in");
    }
    let torz = torz("-e inject=symlinkat:error=EPERM");
    sandbox.exits(
        1,
        &format!("{torz} -d --rm t.torz -C p"),
        "t/soft: cannot create",
    );
    sandbox.ok("test -e t.torz; diff -r -x 'soft*' t p/t");
}

#[test]
fn attributes_that_cannot_be_set_are_said_and_keep_the_archive() {
    let sandbox = tree();
    sandbox.ok("setfattr -n user.k -v v t/a; tar --xattrs --owner=:1234 -c t | torz > t.torz");
    for (calls, what) in [
        ("fchown", "the owner"),
        ("fchmod", "the mode"),
        ("utimensat", "the time"),
        ("fsetxattr", "extended attributes"),
    ] {
        let mut faults = REFUSALS.map(|error| format!("error={error}")).to_vec();
        // These two are checked, since some file systems only pretend.
        faults.extend(calls.starts_with("fch").then(|| "retval=0".into()));
        for fault in faults {
            let torz = torz(&format!("-e inject={calls}:{fault}"));
            let extract = format!("rm -rf o; {torz} -d --xattrs --same-owner t.torz -C o");
            sandbox.exits(0, &format!("{extract}; diff -r t o/t"), what);
            sandbox.exits(1, &format!("{extract} --rm"), "not removed");
        }
    }
}

#[test]
fn owners_can_be_given_up_or_taken_by_number() {
    let sandbox = tree();
    sandbox.ok("chmod 4755 t/a; tar --owner=daemon:1234 -c t | torz > t.torz");
    sandbox.ok(
        "torz -d --numeric-owner t.torz -C n; test $(id -u) != 0 -o $(stat -c %u n/t/a) = 1234",
    );
    sandbox
        .ok("torz -d --rm --no-same-owner t.torz -C o; test -O o/t/a -a ! -u o/t/a -a ! -e t.torz");
}
