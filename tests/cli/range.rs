//! `--range`.

use crate::sandbox::Sandbox;
use crate::support::mixed;

/// Two frames with padding between them, as `a.torz`, and their content.
fn sandbox() -> (Sandbox, Vec<u8>) {
    let part = mixed(50_000);
    let sandbox = Sandbox::with(&[("part", &part)]);
    sandbox.ok("torz --block-size 4K part; cat part.torz <(head -c 9 /dev/zero) part.torz >a.torz");
    (sandbox, part.repeat(2))
}

#[test]
fn files_and_pipes_give_the_same_bytes() {
    let (sandbox, content) = sandbox();
    for (range, wanted) in [
        ("0:1", 0..1),
        ("20K:9K", 20_480..29_696),
        ("49990:20", 49_990..50_010),
        ("99000:1G", 99_000..100_000),
        ("70000:", 70_000..100_000),
        ("5:0", 5..5),
    ] {
        for script in ["torz -dc a.torz", "torz <a.torz", "torz -T3 <(cat a.torz)"] {
            let got = sandbox.ok(&format!("{script} --range {range}"));
            assert!(got == content[wanted.clone()], "{script} {range}");
        }
    }
}

#[test]
fn a_part_never_takes_the_name_of_the_whole() {
    let (sandbox, content) = sandbox();
    assert_eq!(sandbox.ok("torz -d --range 7:3 a.torz"), content[7..10]);
    sandbox.ok("torz --range 7:3 a.torz -o slice");
    assert_eq!(sandbox.read("slice"), content[7..10]);
    assert_eq!(sandbox.names(), ["a.torz", "part", "part.torz", "slice"]);
}

#[test]
fn only_the_blocks_of_the_range_must_be_sound() {
    let (sandbox, content) = sandbox();
    let mut archive = sandbox.read("a.torz");
    archive[100] ^= 1;
    archive.truncate(archive.len() - 3000);
    sandbox.write("a.torz", &archive);
    for input in ["a.torz", "<(cat a.torz)"] {
        let range = |range| format!("torz --range {range} {input}");
        assert_eq!(sandbox.ok(&range("60000:99")), content[60_000..60_099]);
        assert!(sandbox.exits(1, &range("0:"), "damaged").is_empty());
        let rest = sandbox.exits(1, &range("60000:"), "truncated");
        assert!(rest.len() > 20_000 && content[60_000..].starts_with(&rest));
    }
}

#[test]
fn bad_requests_are_refused() {
    let (sandbox, _) = sandbox();
    sandbox.exits(
        1,
        "torz --range 1M:1 a.torz -o x",
        "ends before byte 1048576",
    );
    sandbox.exits(1, "torz --range 0:1 part", "not a torz archive");
    sandbox.exits(2, "torz --range 5 a.torz", "START:LENGTH");
    sandbox.exits(
        2,
        "torz --range 0:1 --rm a.torz -o x",
        "cannot be used with",
    );
    assert_eq!(sandbox.names(), ["a.torz", "part", "part.torz"]);
}
