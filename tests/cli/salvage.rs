//! `--salvage`.

use crate::sandbox::Sandbox;
use crate::support::noise;

const LOST: &str = "lost 4096:4096: the archive is damaged at byte";

/// An archive of five stored blocks, of which the second is damaged, and its content.
fn sandbox() -> (Sandbox, Vec<u8>) {
    let content = noise(5 << 12);
    let sandbox = Sandbox::with(&[("whole", &content)]);
    sandbox.ok("torz --block-size 4K whole");
    let mut archive = sandbox.read("whole.torz");
    archive[6000] ^= 1;
    sandbox.write("a.torz", &archive);
    (sandbox, content)
}

#[test]
fn a_file_keeps_the_offsets() {
    let (sandbox, mut content) = sandbox();
    content[4096..8192].fill(0);
    for script in [
        "torz --salvage a.torz",
        "torz -dc --salvage a.torz >a",
        "torz -qc --salvage a.torz >>a",
        "cat a.torz | torz --salvage -o a",
    ] {
        sandbox.exits(1, &format!("rm -f a; {script}"), LOST);
        assert!(sandbox.read("a") == content, "{script}");
    }
}

#[test]
fn a_pipe_gets_only_what_is_intact() {
    let (sandbox, mut content) = sandbox();
    content.drain(4096..8192);
    let summary = "16.00 KiB intact, 4.00 KiB lost";
    assert!(sandbox.exits(1, "torz -dc --salvage a.torz", summary) == content);
}

#[test]
fn a_test_only_lists() {
    let (sandbox, _) = sandbox();
    assert!(
        sandbox
            .exits(1, "torz -t --salvage a.torz", LOST)
            .is_empty()
    );
    assert_eq!(sandbox.names(), ["a.torz", "whole", "whole.torz"]);
}

#[test]
fn a_cut_archive_may_have_lost_more() {
    let (sandbox, content) = sandbox();
    let script = "head -c 10000 whole.torz | torz --salvage";
    let said = "lost 8192:4096 and perhaps more: the archive is truncated";
    assert!(sandbox.exits(1, script, said) == content[..8192]);
}

#[test]
fn a_sound_archive_succeeds_and_other_input_is_refused() {
    let (sandbox, content) = sandbox();
    assert!(sandbox.ok("torz -c --salvage whole.torz") == content);
    sandbox.exits(1, "torz --salvage whole -o x", "not a torz archive");
    sandbox.exits(2, "torz --salvage --rm a.torz", "cannot be used with");
    assert_eq!(sandbox.names(), ["a.torz", "whole", "whole.torz"]);
}
