//! Pipes, terminals, and archives that are cut, joined or something else.

use std::os::unix::process::ExitStatusExt;

use crate::sandbox::Sandbox;
use crate::support::{log, mixed, noise};

#[test]
fn the_archive_is_the_same_for_any_threads_instructions_file_or_pipe() {
    let content = [log(400_000), mixed(600_000)].concat();
    let here = Sandbox::with(&[("a", &content)]);
    here.ok("torz --block-size 100K a");
    for torz in [
        "torz -T1",
        "torz -T7",
        "torz -T64 --memory 100M",
        "torz --no-mmap",
        "TORZ_SIMD=scalar torz",
        "TORZ_SIMD=avx2 torz",
        "TORZ_SIMD=avx512 torz",
    ] {
        let torz = format!("{torz} --block-size 100K");
        here.ok(&format!(
            "{torz} -c a | cmp - a.torz; cat a | {torz} | cmp - a.torz"
        ));
        here.ok(&format!(
            "{torz} -dc a.torz | cmp - a; cat a.torz | {torz} -d | cmp - a"
        ));
    }
}

#[test]
fn truncation_is_an_error_after_every_whole_block() {
    let content = noise(5 * 4096);
    let here = Sandbox::with(&[("a", &content)]);
    let archive = here.ok("torz -c --block-size 4K a");
    let fourth = torz::Inspector::new(std::io::Cursor::new(&archive)).nth(3);
    let between = fourth.unwrap().unwrap().offset as usize;
    for (len, blocks) in [
        (0, 0),
        (between - 1, 2),
        (between, 3),
        (archive.len() - 1, 5),
    ] {
        here.write("cut", &archive[..len]);
        let restored = here.exits(1, "torz -T3 -dc cut", "cut: the archive is truncated");
        assert!(restored == content[..blocks * 4096]);
        here.exits(1, "torz -t cut", "truncated");
        here.exits(1, "torz -l cut", "truncated");
    }
}

#[test]
fn a_damaged_block_is_not_written() {
    let content = noise(3 * 4096);
    let here = Sandbox::with(&[("a", &content)]);
    let mut archive = here.ok("torz -c --block-size 4K a");
    archive[6000] ^= 1;
    here.write("bad", &archive);
    assert!(here.exits(1, "torz -dc bad", "invalid block checksum") == content[..4096]);
}

#[test]
fn archives_concatenate_and_only_zeros_may_follow() {
    let here = Sandbox::with(&[("a", b"one "), ("b", b"two"), ("zeros", &[0; 10_240])]);
    assert_eq!(
        here.ok("torz -c a b > both; cat both zeros | torz -d"),
        b"one two"
    );
    let restored = here.exits(1, "cat both zeros a | torz -df", "followed by other data");
    assert_eq!(restored, b"one two");
}

#[test]
fn other_formats_are_named_or_passed_through() {
    let here = Sandbox::with(&[
        ("lz.torz", b"LZIP..."),
        ("zip", b"PK\x03\x04..."),
        ("a", b"hi"),
    ]);
    here.exits(
        1,
        "torz -df lz.torz",
        "lz.torz: not a torz archive: this is lzip",
    );
    here.exits(1, "torz -t zip", "this is zip");
    here.exits(1, "torz -dc a", "a: not a torz archive");
    assert_eq!(here.ok("torz -c a | torz -dcf a -"), b"hihi");
    assert_eq!(here.exits(1, "torz -dcfq zip a", "this is zip"), b"hi");
    assert_eq!(here.names(), ["a", "lz.torz", "zip"]);
}

#[test]
fn a_closed_pipe_ends_the_program_silently() {
    let here = Sandbox::with(&[("a", &noise(3 << 20))]);
    here.ok("torz a");
    for command in ["torz -c a", "torz -dc a.torz"] {
        let mut child = here.spawn(command);
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.signal(), output.stderr),
            (Some(13), Vec::new())
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_a_summary_and_no_archive() {
    let here = Sandbox::with(&[("a", b"text")]);
    let on_terminal = |command: &str| {
        let output = here.run(&format!("script -qec '{command}' /dev/null"));
        (
            output.status.code().unwrap(),
            crate::sandbox::text(&output.stdout),
        )
    };
    let (code, screen) = on_terminal("torz -c a");
    assert!(
        code == 1 && screen.contains("stdout: is a terminal"),
        "{screen}"
    );
    let (code, screen) = on_terminal("torz -d");
    assert!(
        code == 1 && screen.contains("stdin: is a terminal"),
        "{screen}"
    );
    let (code, screen) = on_terminal("torz -cf a");
    assert!(code == 0 && screen.contains("trz"), "{screen}");
    let (code, screen) = on_terminal("torz a");
    assert!(code == 0 && screen.starts_with("a: 4 B -> "), "{screen}");
    assert_eq!(on_terminal("torz -qf a"), (0, String::new()));
    assert_eq!(on_terminal("torz -dc a.torz"), (0, "text".into()));
}

#[test]
fn tar_uses_it_in_both_directions() {
    let here = Sandbox::with(&[("tree/a", &mixed(200_000)), ("tree/deep/b", b"")]);
    here.ok("tar -I torz -cf x.tar.torz tree; torz -t x.tar.torz");
    here.ok("mkdir out; tar -I 'torz -19 -T2' -xf x.tar.torz -C out; diff -r tree out/tree");
}
