//! `--rm` on what is not the one name of a regular file.

use crate::sandbox::Sandbox;

#[test]
fn a_symbolic_link_is_removed_only_by_force() {
    for (flags, target, link, output) in [
        ("", "a", "link", "link.torz"),
        ("-d", "a.torz", "link.torz", "link"),
        ("-d -C out", "d.torz", "link.torz", "out"),
        ("--repack", "a.zst", "link.zst", "link.torz"),
        ("--repack -o out", "a.torz", "link.torz", "out"),
    ] {
        let here = Sandbox::with(&[("a", b"text"), ("d/b", b"text")]);
        here.ok(&format!("torz a d; zstd -q a; ln -s {target} {link}"));
        let before = here.names();
        here.exits(
            1,
            &format!("torz --rm {flags} {link}"),
            "is a symbolic link",
        );
        assert_eq!(here.names(), before);
        here.ok(&format!(
            "torz {flags} {link}; test -L {link}; rm -r {output}"
        ));
        here.ok(&format!(
            "torz -f --rm {flags} {link}; test ! -L {link} -a -f {target} -a -e {output}"
        ));
    }
}

#[test]
fn a_link_does_not_stop_the_other_sources() {
    let here = Sandbox::with(&[("a", b"text"), ("b", b"text")]);
    here.exits(1, "ln -s a link; torz --rm link b", "link: is a symbolic");
    assert_eq!(here.names(), ["a", "b.torz", "link"]);
}

#[test]
fn other_hard_links_keep_the_content() {
    let here = Sandbox::with(&[("a", b"text")]);
    assert_eq!(
        here.ok("ln a b; torz --rm a; cat b; torz -dc a.torz"),
        b"texttext"
    );
    assert_eq!(here.names(), ["a.torz", "b"]);
}

#[test]
fn a_fifo_is_read_and_never_removed() {
    let here = Sandbox::with(&[]);
    here.exits(
        1,
        "mkfifo p; echo text > p & torz -f --rm p",
        "p: not removed",
    );
    assert_eq!(here.ok("test -p p; torz -dc p.torz"), b"text\n");
}
