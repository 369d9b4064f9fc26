//! `--compare`.

use crate::sandbox::{Sandbox, text};
use crate::support::log;

#[test]
fn each_difference_of_a_tree_is_named() {
    let sandbox = Sandbox::with(&[("d/content", &log(300_000))]);
    sandbox.ok(
        "cd d; mkdir sub; for f in gone kind mode same size time; do echo $f > $f; done
        ln -s same link; ln same twin; chmod 644 mode; touch -d @1000 *; cd ..
        torz d; torz --compare d.torz; torz --compare < d.torz; cat d.torz | torz --compare -C .",
    );
    sandbox.ok(
        "cd d; rm gone kind twin; mkdir kind; chmod 600 mode; echo >> size; ln -sf size link
        printf X | dd of=content bs=1 seek=200000 conv=notrunc status=none; echo SAME > twin
        touch sub/$'new\\n'; touch -d @1000 content size twin; touch time",
    );
    let found = sandbox.exits(1, "torz --compare d.torz", "9 differences");
    assert_eq!(
        text(&found),
        "d/content: differs in its content, first at byte 200000
d/gone: is missing on disk
d/kind: is of another type on disk
d/link: leads elsewhere on disk
d/mode: has the mode 600 on disk, and 644 in the archive
d/size: has 6 bytes on disk, and 5 in the archive
d/sub/new\\n: is not in the archive
d/time: has another time of modification on disk
d/twin: differs in its content
"
    );
    sandbox.ok("torz --compare d.torz --only d/same");
    sandbox.exits(1, "torz --compare d.torz --only d/twin", "1 difference");
    sandbox.ok("torz -f d --exclude sub; torz --compare d.torz --exclude sub");
}

#[test]
fn trees_from_elsewhere_are_compared_too() {
    let sandbox = Sandbox::with(&[("d/a", b"a"), ("far", b"far")]);
    sandbox
        .ok("truncate -s 9M d/holes; echo end >> d/holes; ln -s ../far d/link; tar czSf d.tgz d");
    sandbox.ok(
        "torz --compare d.tgz -C .; cd d; torz -a . -o in.torz; torz --compare in.torz; rm in.torz",
    );
    sandbox.ok("torz --dereference d; torz --compare --dereference d.torz");
    sandbox.ok("printf X | dd of=d/holes bs=1 seek=5000000 conv=notrunc status=none");
    assert!(text(&sandbox.exits(1, "torz --compare d.tgz -C .", "")).contains("byte 5000000"));
}

#[test]
fn a_file_is_compared_with_its_archive() {
    let sandbox = Sandbox::with(&[("a", &log(9_000))]);
    sandbox.ok("torz a; torz --compare a.torz; cp a b; torz --compare -o b < a.torz");
    let found = sandbox.exits(1, "echo >> a; torz --compare a.torz", "does not match a");
    assert_eq!(found, b"a: differs in its content, first at byte 9000\n");
    assert_eq!(
        sandbox.exits(1, "rm a; torz --compare a.torz", ""),
        b"a: is missing on disk\n"
    );
    sandbox.exits(1, "torz --compare < a.torz", "give that with -o");
}

#[test]
fn a_damaged_archive_never_passes() {
    let sandbox = Sandbox::with(&[("d/a", &log(90_000)), ("d/b", b"b")]);
    sandbox.ok("torz --block-size 4K d d/a; rm d/a.torz; torz d/a -o a.torz; truncate -s -1 a.torz; truncate -s 2000 d.torz");
    assert_eq!(sandbox.exits(1, "torz --compare d.torz", "truncated"), b"");
    sandbox.exits(1, "torz --compare a.torz -o d/a", "truncated");
}

#[test]
fn attributes_that_the_archive_lacks_are_named() {
    let sandbox = Sandbox::with(&[("d/a", b"a"), ("d/sub/b", b"b"), ("plain", b"p")]);
    sandbox.ok("ln d/a d/twin; setfattr -n user.k -v 1 d/a plain; setfacl -m u:77:r d/sub/b; setfacl -dm u:77:r d/sub
        torz --no-xattrs d plain; torz --xattrs d -o all.torz; torz --compare all.torz
        torz --compare --no-xattrs d.torz plain.torz; torz -d --no-xattrs all.torz -C bare; torz --compare all.torz -C bare");
    let found = text(&sandbox.exits(1, "torz --compare d.torz", "4 differences"));
    assert!(
        found.starts_with(r#"d/a: has the extended attribute "user.k""#),
        "{found}"
    );
    sandbox.exits(1, "torz --compare plain.torz", "1 difference");
    sandbox.exits(
        1,
        "setfattr -n user.k -v 2 d/a; torz --compare all.torz",
        "2 differences",
    );
}

#[test]
fn nothing_on_disk_hides_from_a_comparison() {
    let sandbox = Sandbox::with(&[("d/new/a", b"a"), ("d/new/b", b"b"), ("e/f", b"f")]);
    sandbox.ok("tar --no-recursion -c d d/new/a | torz > x.torz; torz d --exclude d");
    assert_eq!(
        sandbox.exits(1, "torz --compare x.torz -C .", ""),
        b"d/new/b: is not in the archive\n"
    );
    sandbox.exits(1, "torz --compare d.torz", "no member");
    sandbox.ok("rm d/new/b; torz --compare x.torz -C .; mv d/new far; ln -s ../far d/new");
    assert_eq!(
        sandbox.exits(1, "torz --compare x.torz -C .", ""),
        b"d/new: is of another type on disk\n"
    );
    sandbox
        .ok("tar --owner=:4321 -c e/f | torz > y.torz; torz --compare --no-same-owner y.torz -C .");
    sandbox.exits(1, "torz --compare --same-owner y.torz -C .", "1 difference");
    sandbox.ok("ln -s f e/l; ln e/l e/m; torz e; ln -f e/f e/l; ln -f e/f e/m; torz --append e/l -o e.torz");
    assert_eq!(
        sandbox.exits(1, "torz --compare e.torz", ""),
        b"e/m: is of another type on disk\n"
    );
}
