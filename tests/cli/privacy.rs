//! An archive is never more readable than what it holds, and a rewrite keeps what it had.

use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

/// An ACL whose mask shows a right that the owning group lacks.
const ONE_READER: &str = "setfacl -m u:4321:r,g::-,o::-";

fn said(here: &Sandbox, script: &str) -> String {
    text(&here.ok(&format!("umask 022; {script}")))
}

#[test]
fn a_tree_is_as_private_as_its_most_private_member() {
    for (change, mode) in [
        ("true", "644"),
        ("chmod 600 d/e/a", "600"),
        ("chmod 640 d/e/a", "640"),
        ("chmod 604 d/e/a", "600"),
        ("chmod 711 d/e", "600"),
        ("chmod 750 d/e", "640"),
        ("setfacl -m u:4321:- d/e/a", "600"),
        (&format!("{ONE_READER} d/e/a"), "600"),
    ] {
        let here = Sandbox::with(&[]);
        let modes = said(
            &here,
            &format!(
                "mkdir -p d/e; echo open > d/b; torz d -o added.torz; echo secret > d/e/a; {change}
                torz --no-xattrs d; torz --no-xattrs --append d -o added.torz
                stat -c %a d.torz added.torz"
            ),
        );
        assert_eq!(modes, format!("{mode}\n{mode}\n"), "{change}");
    }
}

#[test]
fn a_private_source_narrows_the_file_that_it_goes_into() {
    for command in [
        "torz -fo a.torz < secret",
        "torz --append -o a.torz secret",
        "torz --append -o a.torz < secret",
        "torz --flush-interval 1 -fo a.torz secret",
        "torz -c secret > b; chmod 600 b; torz --repack -fo a.torz < b",
        "torz -c secret > b; chmod 600 b; torz --protect -fo a.torz < b",
    ] {
        let here = Sandbox::with(&[("secret", b"text")]);
        let script =
            format!("chmod 600 secret; echo | torz -o a.torz; {command}; stat -c %a a.torz");
        assert_eq!(said(&here, &script), "600\n", "{command}");
    }
    let here = Sandbox::with(&[("open", &log(200_000))]);
    let script =
        r#"torz -o a.torz <<< "$(cat open)"; cat open | torz -o b.torz; stat -c %a ?.torz"#;
    assert_eq!(said(&here, script), "644\n644\n");
}

#[test]
fn an_output_has_the_acl_of_its_source_and_none_from_its_directory() {
    let here = Sandbox::with(&[("a", b"text"), ("b", b"text")]);
    here.ok(&format!(
        "mkdir shared; setfacl -dm u:5432:r shared; {ONE_READER} a; chmod 640 b
        for it in a b; do
            torz $it -o shared/$it.torz; torz -d shared/$it.torz
            cmp <(getfacl -c $it) <(getfacl -c shared/$it.torz); cmp <(getfacl -c $it) <(getfacl -c shared/$it)
        done"
    ));
    let script =
        "strace -o /dev/null -e inject=fsetxattr:error=EOPNOTSUPP torz a; stat -c %a a.torz";
    assert_eq!(said(&here, script), "600\n");
}

#[test]
fn a_rewrite_keeps_the_acl_and_the_attributes_or_changes_nothing() {
    let damage = "printf X | dd of=a.torz bs=1 seek=99 conv=notrunc status=none";
    for (before, command, after) in [
        ("true", "torz --protect a.torz", "a.torz"),
        ("true", "torz --repack -1 a.torz", "a.torz"),
        (damage, "torz --repair a.torz", "a.torz"),
        ("true", "torz --repack --rm a.torz -o b.torz", "b.torz"),
        (
            "gzip < a > a.torz",
            "torz --repack --rm a.torz -o b.torz",
            "b.torz",
        ),
        ("true", "torz -d --rm a.torz -o b", "b"),
    ] {
        let here = Sandbox::with(&[("a", &log(50_000))]);
        here.ok(&format!(
            "torz --parity 10% a; {before}; {ONE_READER} a.torz; setfattr -n user.origin -v lab a.torz"
        ));
        let look = |name| {
            here.ok(&format!(
                "getfattr -dm- {name} | tail -n +2; stat -c %a {name}"
            ))
        };
        let (attributes, archive) = (look("a.torz"), here.read("a.torz"));
        let refused = format!("strace -fo /dev/null -e inject=fsetxattr:error=ENOSPC {command}");
        here.exits(
            1,
            &refused,
            "cannot keep the ACL and the extended attributes",
        );
        assert!(here.read("a.torz") == archive && here.names() == ["a", "a.torz"]);
        here.ok(command);
        assert_eq!(look(after), attributes, "{command}");
    }
}

#[test]
fn a_rewrite_or_an_addition_keeps_parity_and_the_kind_of_block() {
    let content = noise(100_000).repeat(4);
    let here = Sandbox::with(&[("a", &content)]);
    for flags in ["--long", "--rsyncable", "--parity 7%", "--long --parity 7%"] {
        here.ok(&format!(
            "torz() {{ command torz --block-size 64K \"$@\"; }}
            torz -f {flags} a; cp a.torz b.torz; torz --repack b.torz; cmp a.torz b.torz
            torz --repack < a.torz | cmp - a.torz; cat a.torz | torz --repack | cmp - a.torz
            torz --append a; torz --append {flags} a -o b.torz; cmp a.torz b.torz"
        ));
    }
}

#[test]
fn the_file_after_a_rotation_is_like_the_one_before() {
    let here = Sandbox::with(&[]);
    here.ok("echo zero | torz --parity 9% -o app.torz");
    let mut writer = here.writer_of(b"one\n");
    here.ok(&format!(
        "{ONE_READER} app.torz; mv app.torz old.torz; flock -w 60 old.torz true"
    ));
    writer.feed(b"two\n");
    here.await_decodable("app.torz", b"two\n");
    writer.finish();
    here.ok("cmp <(getfacl -c old.torz) <(getfacl -c app.torz)");
    let parity = torz::parity::parity_of(std::io::Cursor::new(here.read("app.torz")));
    assert_eq!(parity.unwrap(), torz::parity::Parity::percent(9.0));
}
