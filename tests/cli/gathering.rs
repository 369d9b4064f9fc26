//! What goes into an archive: attributes, links, mounts and lists, and what other tars make of it.

use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

fn members(here: &Sandbox, archive: &str) -> String {
    text(&here.ok(&format!("torz -dc {archive} | tar t"))).replace('\n', " ")
}

fn tree_with_xattrs() -> Sandbox {
    let here = Sandbox::with(&[("t/a", b"1"), ("t/sub/large", &noise(600_000))]);
    here.ok(
        "setfattr -n user.z -v 0x00ff0a t/a; setfattr -n user.empty t/a
        setfattr -n user.k -v $(printf %0900d 1) t/sub/large; setfattr -n user.k -v top t; ln t/a t/twin
        setfacl -m u:1234:rw,g:77:x t/a; setfacl -d -m u:5:rx t/sub",
    );
    here
}

#[test]
fn other_tars_restore_the_attributes_and_acls() {
    let here = tree_with_xattrs();
    let describe = |top: &str| {
        text(&here.ok(&format!(
            "cd {top}; find t | sort | xargs getfattr -d -m '^user|acl' -e hex"
        )))
    };
    let restores = |tar: &str| {
        here.ok(&format!(
            "rm -rf out; mkdir out; torz -c --xattrs t | torz -dc | {tar} -xpf - -C out"
        ));
        assert_eq!(describe("out"), describe("."), "{tar}");
    };
    assert!(describe(".").contains("posix_acl_default"));
    restores("bsdtar --xattrs --acls");
    here.ok("setfattr -n user.a=b%3D -v 1 t/a");
    restores("tar --xattrs --acls");
    restores("tar --xattrs --xattrs-include='*'");
}

#[test]
fn the_order_in_which_attributes_were_set_does_not_matter() {
    let here = Sandbox::with(&[("one/f", b""), ("two/f", b"")]);
    let archive = |top: &str, names: &str| {
        here.ok(&format!(
            "cd {top}; for name in {names}; do setfattr -n user.$name -v 1 f; done
            touch -d @1 f; torz -ac --xattrs f"
        ))
    };
    assert_eq!(archive("one", "a b c"), archive("two", "c a b"));
}

#[test]
fn attributes_are_never_dropped_in_silence() {
    let here = tree_with_xattrs();
    here.exits(
        0,
        "torz t",
        "t: its extended attributes, and those of 3 more",
    );
    assert_eq!(here.ok("torz -c --no-xattrs t"), here.read("t.torz"));
    here.exits(1, "torz --rm t/a", "t/a: not removed");
    here.exits(1, "torz -f --xattrs t/a", "use -a --xattrs");
    assert_eq!(here.ok("torz -f t/a; torz -dc t/a.torz"), here.read("t/a"));
    here.ok("torz -f --rm --no-xattrs t/a; test ! -e t/a");
}

#[test]
fn names_that_are_not_utf8_extract_in_every_tar() {
    let here = Sandbox::with(&[]);
    here.ok(r"long=$(printf 'n%.0s' {1..120}); mkdir -p t/$long$'\xff'
        for name in $long$'\xe9' $'\xe9' $long$'\xff/a' ${long}é; do echo $name > t/$name; done
        ln -s $long$'\xe9' t/link; ln t/$long$'\xe9' t/twin; torz -c t | torz -dc > t.tar");
    for tar in [
        "tar --warning=no-unknown-keyword -xf t.tar -C",
        "bsdtar -xf t.tar -C",
        "python3 -W ignore -m tarfile -e t.tar",
        "torz -d t.tar.torz -C",
    ] {
        here.ok(&format!(
            "torz -f t.tar; rm -rf out; mkdir out; LC_ALL=C.UTF-8 {tar} out
            diff -r --no-dereference t out/t"
        ));
    }
}

#[test]
fn several_directories_on_standard_output_are_one_tar_stream() {
    let here = Sandbox::with(&[("d/a", b"1"), ("x/e/b", b"2"), ("x/d/c", b"3")]);
    here.ok("torz -c d x/e ./d/ > all");
    assert_eq!(members(&here, "all"), "d/ d/a e/ e/b ");
    assert_eq!(here.exits(1, "torz -c d x/d", "clashes with d"), b"");
    here.exits(0, "torz -c x >> all", "--ignore-zeros");
    here.exits(2, "torz -c d d/a", "use -a");
    here.exits(2, "echo d/a | torz -c d --filelist -", "use -a");
}

#[test]
fn dereferencing_stores_what_links_lead_to() {
    let here = Sandbox::with(&[("far/small", b"1"), ("far/large", &noise(600_000))]);
    here.ok(
        "mkdir t; ln -s ../far t/dir; ln -s ../far/large t/file; ln far/small t/twin
        torz --dereference t; torz -d t.torz -C out; diff -r t out/t
        test -z \"$(find out -type l)\"; test out/t/twin -ef out/t/dir/small
        torz -a --dereference -o x t/dir t/dir/small",
    );
    assert_eq!(members(&here, "x"), "t/dir/ t/dir/large t/dir/small ");
}

#[test]
fn links_that_cannot_be_followed_are_named_and_stay_links() {
    let here = Sandbox::with(&[("t/a/f", b"1"), ("t/b/g", b"2")]);
    here.ok("cd t; ln -s ../b a/b; ln -s ../a b/a; ln -s .. up; ln -s no gone; ln -s self self");
    let output = here.run("torz --dereference t");
    assert_eq!(output.status.code(), Some(1));
    let said = text(&output.stderr);
    for message in [
        "t/a/b/a: leads back",
        "t/up: leads back",
        "t/gone: cannot",
        "t/self: cannot",
    ] {
        assert!(said.contains(message), "{said}");
    }
    let links = here.ok("torz -d t.torz -C out; cd out/t; cat a/b/g; find * -type l | sort");
    assert_eq!(text(&links), "2a/b/a\nb/a/b\ngone\nself\nup\n");
}

#[test]
fn other_file_systems_are_left_out_unless_they_are_named() {
    let here = Sandbox::with(&[("t/a", b"1")]);
    // A link reaches another file system without the right to mount one.
    here.ok("ln -s /proc/self/fdinfo t/m");
    let torz = "torz --dereference --one-file-system";
    here.exits(0, &format!("{torz} t"), "t/m: is on another file system");
    assert_eq!(members(&here, "t.torz"), "t/ t/a t/m/ ");
    here.exits(
        0,
        &format!("{torz} -ao x t t/m/0 t/a"),
        "t/m: is on another",
    );
    assert_eq!(members(&here, "x"), "t/ t/a t/m/ t/m/0 ");
}

#[test]
fn recursion_stops_at_mount_points() {
    let here = Sandbox::with(&[("t/sub/a", b"1"), ("t/m/hidden", b"")]);
    if !here.run("unshare -Urm true").status.success() {
        return eprintln!("skipped: this system grants no mount namespace");
    }
    let found = here.ok(
        "unshare -Urm bash -ec 'mount -t tmpfs none t/m; echo 2 > t/m/b
        torz -r --rm --one-file-system t; find t -type f | sort'",
    );
    assert_eq!(text(&found), "t/m/b\nt/sub/a.torz\n");
}

#[test]
fn lists_of_paths_count_as_arguments() {
    let here = Sandbox::with(&[("a", b"1"), ("b c", b"2"), ("-", b"3"), ("n\nl", b"4")]);
    here.write("lines", b"a\n\nb c\n-");
    for (script, content) in [
        ("torz -c --filelist lines", "123"),
        (
            "torz -c --filelist lines 'b c' --filelist <(echo a)",
            "21231",
        ),
        (r"printf 'n\nl\0a\0' | torz -c --filelist -", "41"),
        (r"printf 'n\nl' | torz -c --null --filelist -", "4"),
    ] {
        assert_eq!(text(&here.ok(&format!("{script} | torz -d"))), content);
    }
    here.ok("torz -a --filelist lines -o all; torz --filelist lines");
    assert_eq!(members(&here, "all"), "a b c - ");
    assert_eq!(here.ok("ls a.torz b*.torz | torz -dc --filelist -"), b"12");
    here.exits(
        1,
        "torz --filelist missing",
        "missing: cannot read the list",
    );
    here.exits(1, "torz --filelist - < /dev/null", "lists no paths");
    here.exits(1, "printf %70000s | torz --filelist -", "too long");
    here.exits(2, "torz --filelist - -", "both a list and an input");
    here.exits(2, "torz --filelist lines -a", "-a needs a name");
}

#[test]
fn verifying_changes_no_byte_and_takes_memory() {
    let here = Sandbox::with(&[("t/log", &log(200_000))]);
    here.ok("torz -c t/log > old.torz");
    for script in [
        "torz -c t",
        "cat t/log | torz --block-size 64K",
        "torz -c --repack old.torz",
    ] {
        assert!(
            here.ok(&format!("{script} --verify")) == here.ok(script),
            "{script}"
        );
    }
    let advice = |flag| {
        here.run(&format!("torz -c --memory 1K {flag} t/log"))
            .stderr
    };
    assert_ne!(advice("--verify"), advice(""));
}
