//! The names that added paths get, and the paths that are refused.

use crate::sandbox::{Sandbox, text};

fn last_name(sandbox: &Sandbox, archive: &str) -> String {
    text(&sandbox.ok(&format!("torz -dc {archive} | tar t | tail -n 1")))
        .trim_end()
        .into()
}

#[track_caller]
fn is_refused(sandbox: &Sandbox, arguments: &str, archive: &str, message: &str) {
    let before = sandbox.read(archive);
    sandbox.exits(
        1,
        &format!("torz --append {arguments} -o {archive}"),
        message,
    );
    assert!(sandbox.read(archive) == before, "{arguments}");
}

#[test]
fn a_path_in_the_tree_has_one_name_however_it_is_spelled() {
    let sandbox = Sandbox::with(&[("x/d/s/f", b"1"), ("x/d/g", b"2"), ("far/keep", b"")]);
    sandbox.ok("torz x/d -o far/t.torz; ln -s x/d alias");
    for (number, (directory, path)) in [
        (".", "x/d/s/f"),
        ("x", "./d//s/f"),
        ("x/d", "s/f"),
        ("x/d/s", "f"),
        ("x/d/s", "../s/f"),
        ("far", "$top/x/d/s/f"),
        (".", "alias/s/f"),
    ]
    .iter()
    .enumerate()
    {
        sandbox.ok(&format!(
            "echo {number} > x/d/s/f; top=$PWD; cd {directory}; torz --append {path} -o $top/far/t.torz
            torz --compare $top/far/t.torz -C $top/x; torz -c --only d/s/f $top/far/t.torz | grep -qx {number}"
        ));
    }
    sandbox.ok("cd x/d; torz -a . -o ../../dot.torz; mkdir n; echo > n/h; cd ../..");
    sandbox.ok("torz --append $PWD/x/d/n/h -o dot.torz; torz --compare dot.torz -C x/d");
    sandbox.ok("rm -r x/d/*; echo > x/d/late; torz --append $PWD/x/d/late -o far/t.torz");
    assert_eq!(last_name(&sandbox, "far/t.torz"), "d/late");
}

#[test]
fn the_name_of_the_tree_may_occur_twice() {
    let sandbox = Sandbox::with(&[("d/p/d/a", b"inner"), ("d/p/d/b", b"b"), ("d/c", b"c")]);
    sandbox.ok("torz d/p/d -o inner.torz; torz d -o outer.torz; echo new > d/p/d/a");
    for path in ["d/p/d/a", "$PWD/d/p/d/a"] {
        sandbox.ok(&format!(
            "for t in inner outer; do torz --append {path} -o $t.torz; done"
        ));
        assert_eq!(last_name(&sandbox, "inner.torz"), "d/a");
        assert_eq!(last_name(&sandbox, "outer.torz"), "d/p/d/a");
    }
    sandbox.ok("cd d/p; echo > note; torz --append note -o ../../inner.torz");
    assert_eq!(last_name(&sandbox, "inner.torz"), "note");
    sandbox.ok("echo 1 | tee d/a d/b d/p/d/a > d/p/d/b");
    is_refused(&sandbox, "$PWD/d/p/d/a", "inner.torz", "could be");
}

#[test]
fn a_namesake_replaces_nothing() {
    let sandbox = Sandbox::with(&[
        ("d/r", b"0"),
        ("one/run/r", b"1"),
        ("one/r", b"1"),
        ("two/run/r", b"2"),
        ("two/r", b"2"),
        ("two/d/r", b"2"),
    ]);
    sandbox.ok("torz d");
    is_refused(&sandbox, "$PWD/one/r $PWD/two/r", "d.torz", "clashes with");
    sandbox.ok("torz --append $PWD/one/r $PWD/one/run -o d.torz");
    for path in [
        "$PWD/two/r",
        "$PWD/two/run",
        "$PWD/two/run/r",
        "two/../two/r",
        "two/d/r",
        "two/d",
    ] {
        is_refused(&sandbox, path, "d.torz", "may be another file");
    }
    sandbox.ok("torz --append two/r two/run -o d.torz; echo > one/run/new; torz --append $PWD/one/run -o d.torz");
    sandbox.ok("printf 3 > one/r; (cd one; torz --append r -o ../d.torz); torz -d d.torz -C out");
    assert_eq!(
        sandbox.ok("cd out; cat d/r r run/r two/r two/run/r run/new"),
        b"03122\n"
    );
}

#[test]
fn a_path_through_a_link_goes_where_it_leads() {
    let sandbox = Sandbox::with(&[("d/v1/t", b"1"), ("d/v2/t", b"2"), ("far/t", b"far")]);
    sandbox.ok("ln -s v1 d/now; ln -s ../far d/out; torz d; printf 3 > d/v1/t");
    for path in ["d/now/t", "d/now/"] {
        sandbox.ok(&format!(
            "torz --append {path} -o d.torz; torz --compare d.torz"
        ));
        assert_eq!(last_name(&sandbox, "d.torz"), "d/v1/t");
    }
    is_refused(&sandbox, "d/out/t", "d.torz", "leads through");
    sandbox.ok("ln -sfn v2 d/now");
    is_refused(&sandbox, "d/now/t", "d.torz", "leads through");
    sandbox.ok(
        "rm d/now; mkdir -m 750 d/now; printf 4 > d/now/t; torz --append d/now/t -o d.torz
        torz --dereference --append d/out/t -o d.torz; torz --compare --dereference d.torz; torz -d d.torz -C o",
    );
    assert_eq!(sandbox.ok("cd o/d; cat {v1,v2,now,out}/t"), b"324far");
    sandbox.ok("ln -s d alias; torz alias; echo > d/new; torz --append alias -o alias.torz");
    sandbox.ok("cd alias; torz --append new -o ../alias.torz");
    assert_eq!(last_name(&sandbox, "alias.torz"), "alias/new");
    sandbox.ok("torz --append alias -o fresh.torz; torz -t --only alias/new alias.torz fresh.torz");
}

#[test]
fn only_a_directory_with_entries_keeps_its_type() {
    let sandbox = Sandbox::with(&[("d/file", b"1"), ("d/full/x", b"2"), ("d/kept", b"3")]);
    sandbox.ok("mkdir d/empty; ln d/file d/twin; torz d; rm -r d/{file,full,empty}; mkdir d/file");
    sandbox.ok("echo 4 | tee d/file/in d/empty > d/full");
    for path in ["d", "d/full", "d/empty d/full"] {
        is_refused(
            &sandbox,
            path,
            "d.torz",
            "d/full: is a directory with entries",
        );
    }
    is_refused(&sandbox, "d/empty d/gone", "d.torz", "d/gone: cannot open");
    sandbox.ok("torz --append d/file/in d/empty -o d.torz; torz --compare d.torz --exclude full");
    for flags in ["", "--salvage"] {
        let data = sandbox.ok(&format!(
            "torz -c {flags} --only d/file --only d/twin d.torz"
        ));
        assert_eq!(data, b"4\n1");
    }
}

#[test]
fn a_tar_stream_takes_no_path_for_more_of_its_bytes() {
    let sandbox = Sandbox::with(&[("a", b"1"), ("b", b"2")]);
    sandbox.ok("tar -H v7 -c a | torz > old.torz; tar cf x a; torz x; tar -I torz -cf none.tar.torz -T /dev/null");
    for archive in ["old.torz", "x.torz", "none.tar.torz"] {
        is_refused(&sandbox, "b", archive, "holds a tar stream");
        is_refused(&sandbox, "-a b", archive, "is no tree");
    }
    sandbox.ok("tar c b | torz --append -o x.torz; torz -d x.torz -C o; cmp b o/b");
    sandbox.ok("torz -a a -o t; cat t old.torz t > mixed.torz");
    is_refused(&sandbox, "b", "mixed.torz", "more than its tables list");
}
