//! Extracting and listing what GNU tar and bsdtar wrote.

use crate::sandbox::{Sandbox, text};

/// Defines `same TAR [FLAG...]`, which has GNU tar and torz extract `TAR`, and compares the trees.
const SAME: &str = r"
state() (cd $1; find . -mindepth 1 -printf '%p %y %m %U:%G %T@ %n %l\n' | sort; find . -type f -exec cksum {} + | sort)
same() {
    rm -rf gnu ours; mkdir gnu; tar -xpf $1 -C gnu --warning=none --delay-directory-restore
    torz < $1 | torz -dq -C ours ${@:2}; diff <(state gnu) <(state ours) >&2
}
";

fn same(sandbox: &Sandbox, script: &str) {
    sandbox.ok(&format!("{SAME}{script}"));
}

#[test]
fn every_format_gives_the_tree_that_gnu_tar_gives() {
    let sandbox = Sandbox::with(&[("t/a", b"one"), ("t/sub/b", b"two")]);
    same(
        &sandbox,
        r"ln t/a t/hard; ln -s a t/soft; mkdir -m 750 t/empty
        tar -H v7 -cf x t; same x; bsdtar --format v7 -cf x t; same x
        mkfifo t/fifo; mknod t/null c 1 3 2> /dev/null || :
        tar -H ustar -cf x t; same x
        long=$(printf 'n%.0s' {1..150}); echo > t/$long; ln -s $long t/far; touch -d 1960-01-01 t/a
        for format in oldgnu gnu posix; do
            tar -H $format -cf x t; same x
            tar -H $format -V monday --owner=:3000000 -cf x t; same x
            tar -H $format -g $format.snapshot -cf x t; same x
            tar -H $format --owner=daemon:4321 -cf x t t; same x
        done
        tar -H posix --pax-option=uid=77,uname=,comment=hello -cf x t; same x
        for format in pax paxr gnutar; do bsdtar --format $format -cf x t; same x; done",
    );
}

#[test]
fn every_form_of_sparse_member_is_restored_with_its_holes() {
    let sandbox = Sandbox::with(&[("t/z", b"after")]);
    same(
        &sandbox,
        r"for n in {1..70}; do truncate -s $((n * 64))K t/many; echo $n >> t/many; done
        truncate -s 1M t/empty; echo start > t/small; truncate -s 100K t/small; ln t/many t/link
        for form in 'tar -SH gnu' 'tar -SH oldgnu' 'tar -SH posix --sparse-version='{0.0,0.1,1.0} bsdtar; do
            $form -cf x t; test $(stat -c %s x) -lt 500000
            same x; diff -r t ours/t; test $(du -sk ours | cut -f1) -lt 1000
            torz -f x
            for name in many link small; do torz -c --only t/$name x.torz | cmp - t/$name; done
            torz -l --only t/small x.torz | grep ' 102400 .* t/small$' > /dev/null
        done",
    );
}

#[test]
fn a_vast_hole_takes_no_time() {
    Sandbox::with(&[]).ok(
        "truncate -s 1T f; echo end >> f; tar -Sc f | torz > x.torz; torz -t --only f x.torz
        torz -d x.torz -C o; test $(stat -c %s o/f) = $(stat -c %s f) -a $(tail -c 4 o/f) = end",
    );
}

#[test]
fn a_later_member_takes_the_name_of_an_earlier_one() {
    let sandbox = Sandbox::with(&[("file", b"1"), ("kept", b"1")]);
    same(
        &sandbox,
        "mkdir dir; ln -s kept soft; ln kept hard; tar -cf x file dir soft kept hard
        rm -r file dir soft kept; mkdir file; echo 2 | tee file/in dir soft > kept
        tar -rf x file dir soft kept; same x; same x -T1",
    );
    sandbox.exits(1, "torz x; torz -d --rm x.torz -C o", "an earlier member");
    sandbox.exits(1, "torz -d x.torz -C o", "kept: already exists");
}

#[test]
fn a_path_may_lead_through_a_link_of_the_archive_that_leads_down() {
    let sandbox = Sandbox::with(&[("usr/lib/a", b"one")]);
    same(
        &sandbox,
        "ln -s usr/lib lib; ln lib/a b; tar --no-recursion -cf x usr usr/lib lib lib/a b
        torz < x | torz -d -C o; test -L o/lib -a o/usr/lib/a -ef o/b",
    );
}

#[test]
fn what_is_not_restored_is_said_and_keeps_the_archive() {
    for (make, message) in [
        (
            "setfattr -n user.k -v v t/a; tar --xattrs -c t",
            "t/a: not restored: extended attributes; use --xattrs",
        ),
        (
            "setfacl -m u:77:r t t/a; tar --acls -c t",
            " and 1 more: not restored: the ACL",
        ),
        (
            "tar -H posix --pax-option=SCHILY.fflags:=nodump -c t/a",
            "file flags",
        ),
        (
            "tar -H posix --pax-option=SCHILY.acl.ace:=x -c t/a",
            "an ACL whose kind",
        ),
        (
            "tar -H posix --pax-option=ACME.fork:=data -c t/a",
            "t/a: not restored: unknown pax",
        ),
        (
            "tar -H posix --pax-option=ACME.fork=data -c t/a",
            "x.torz: not restored: unknown pax",
        ),
        ("tar -g snapshot -c t", "incremental dump"),
        ("tar -H posix -g snapshot -c t", "incremental dump"),
        ("tar -c t; echo signature", "after the end"),
        ("tar -c t; seq 1000", "after the end"),
    ] {
        let sandbox = Sandbox::with(&[("t/a", b"one")]);
        sandbox.ok(&format!("({make}) | torz > x.torz"));
        sandbox.exits(0, "torz -d x.torz -C o", message);
        sandbox.exits(1, "torz -dq --rm x.torz -C p", "not removed");
        sandbox.ok("test -e x.torz; diff -r t o/t; diff -r t p/t");
    }
}

#[test]
fn what_is_restored_or_given_up_lets_the_archive_go() {
    let sandbox = Sandbox::with(&[("a", b"one"), ("b", b"two")]);
    sandbox.ok(
        "(tar -c a; tar -H posix -V label --acls -c b) | torz > x.torz; torz -d --rm x.torz -C o
        cmp b o/b; setfattr -n user.k -v v a; tar --xattrs -c a | torz | tee y.torz > z.torz
        torz -d --rm --xattrs y.torz -C p; torz -d --rm --no-xattrs z.torz -C q",
    );
    assert_eq!(sandbox.names(), ["a", "b", "o", "p", "q"]);
}

#[test]
fn extended_attributes_and_acls_come_back() {
    let sandbox = Sandbox::with(&[("t/a", b"one"), ("t/sub/b", b"two")]);
    sandbox.ok(
        r"setfattr -n 'user.a=b%20 c' -v 0x00ff0a t/a; setfattr -n user.empty t/sub; chmod 440 t/a
        setfacl -m u:daemon:rw,g:4321:r t/a; setfacl -dm u:daemon:rx t/sub
        state() (cd $1; getfattr -d -m - -e hex t t/a t/sub t/sub/b; stat -c %a t/a t/sub)
        for form in 'tar --xattrs' 'tar --acls --xattrs --xattrs-exclude=system.*' \
                'bsdtar --options xattrheader='{ALL,LIBARCHIVE}; do
            rm -rf o; $form -cf - t | torz | torz -d --xattrs -C o; diff <(state .) <(state o) >&2
        done",
    );
}

#[test]
fn the_members_of_a_tar_stream_are_listed_on_request() {
    let sandbox = Sandbox::with(&[("t/a.csv", b"1,2\n"), ("t/b", b"two")]);
    sandbox.ok("ln -s b t/c; torz t; tar --sort=name -I torz -cf x.tar.torz t");
    let lines = |call: &str| text(&sandbox.ok(&format!("{call} | sed '$d'")));
    let all = lines("torz -l t.torz");
    assert_eq!(all.lines().count(), 4);
    assert_eq!(lines("torz -l --members x.tar.torz"), all);
    assert_eq!(lines("cat x.tar.torz | torz -l --only '*'"), all);
    assert!(lines("torz -l x.tar.torz").starts_with("frames"));
    for archive in ["t.torz", "x.tar.torz"] {
        let chosen = lines(&format!("torz -l --only 't/*' --exclude '[bc]' {archive}"));
        assert!(chosen.ends_with(" t/a.csv\n") && chosen.lines().count() == 1);
        sandbox.exits(
            1,
            &format!("torz -l --only z {archive}"),
            "no member matches z",
        );
    }
    let json = sandbox.ok("torz -l --json --only t/b x.tar.torz");
    let json: serde_json::Value = serde_json::from_slice(&json).unwrap();
    let position = &json["members"][0]["position"];
    assert_eq!(
        sandbox.ok(&format!("torz --range {position}:3 x.tar.torz")),
        b"two"
    );
    sandbox.exits(1, "seq 1000 | torz | torz -l --members", "not a valid tar");
}
