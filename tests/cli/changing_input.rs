//! A file's size is a hint, and its bytes may change while they are read.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::process::Output;

use crate::sandbox::{Sandbox, meddle_midway, text};
use crate::support::{log, noise};

/// Far more than a pipe and the blocks in flight hold.
const LEN: usize = 4 << 20;

fn compress_while(flags: &str, meddle: impl FnOnce(File)) -> Output {
    let here = Sandbox::with(&[("a", &noise(LEN))]);
    let file = File::options().write(true).open(here.path("a")).unwrap();
    meddle_midway(
        here.spawn(&format!("torz -c --block-size 64K {flags} a")),
        || meddle(file),
    )
}

fn content_of(output: &Output) -> Vec<u8> {
    assert!(output.status.success(), "{}", text(&output.stderr));
    torz::decompress(&output.stdout, usize::MAX).unwrap()
}

#[test]
fn a_file_that_grows_is_stored_to_its_new_end() {
    let output = compress_while("-T2", |file| {
        file.write_all_at(b"more", LEN as u64).unwrap()
    });
    assert!(content_of(&output) == [&noise(LEN)[..], b"more"].concat());
}

#[test]
fn a_mapped_file_that_shrinks_is_a_named_error() {
    for (flags, len) in [("-T1", 0), ("-T2", 0), ("-T2", LEN as u64 - 100)] {
        let output = compress_while(flags, |file| file.set_len(len).unwrap());
        assert_eq!(output.status.code(), Some(1));
        assert!(text(&output.stderr).contains("a: the file shrank"));
        assert!(torz::decompress(&output.stdout, usize::MAX).is_err());
    }
}

#[test]
fn a_read_file_that_shrinks_is_stored_as_far_as_it_was_read() {
    let content = content_of(&compress_while("-T2 --no-mmap", |file| {
        file.set_len(0).unwrap()
    }));
    assert!((1..LEN).contains(&content.len()) && noise(LEN).starts_with(&content));
}

#[test]
fn a_file_that_is_rewritten_all_the_time_gives_a_valid_archive() {
    let versions = [log(LEN), noise(LEN)];
    let here = Sandbox::with(&[("a", &versions[0])]);
    let file = File::options().write(true).open(here.path("a")).unwrap();
    let mut child = here.spawn("torz -T2 --block-size 256K a");
    for version in versions.iter().cycle() {
        file.write_all_at(version, 0).unwrap();
        if child.try_wait().unwrap().is_some() {
            break;
        }
    }
    assert!(child.wait().unwrap().success());
    assert_eq!(here.ok("torz -dc a.torz").len(), LEN);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_claims_to_be_empty_is_read() {
    let content = Sandbox::with(&[]).ok("torz -c /proc/version | torz -d");
    assert!(!content.is_empty() && content == fs::read("/proc/version").unwrap());
}

/// Runs `torz --rm`, and gives `meddle` its half-written output.
fn remove_while(here: &Sandbox, meddle: impl FnOnce(File)) -> String {
    here.write("a", &noise(100_000));
    // With standard error full, the first line of progress holds the command up after one block.
    let command = "head -c 64K /dev/zero >&2; exec torz -T1 --block-size 4K --progress --rm a";
    let child = here.spawn(&format!("bash -c '{command}'"));
    let temporary = here.temporary();
    while fs::metadata(&temporary).unwrap().len() < 100 {
        std::thread::yield_now();
    }
    let temporary = File::options().write(true).open(temporary).unwrap();
    meddle(temporary);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    text(&output.stderr).replace('\0', "")
}

#[test]
fn rm_keeps_a_source_that_changed() {
    let here = Sandbox::with(&[]);
    let said = remove_while(&here, |_| {
        let source = File::options().write(true).open(here.path("a")).unwrap();
        source.write_all_at(b"late", 0).unwrap();
    });
    assert!(
        said.contains("a: not removed, because it changed"),
        "{said}"
    );
    assert_eq!(here.names(), ["a", "a.torz"]);
}

#[test]
fn rm_keeps_a_source_whose_output_does_not_verify() {
    let here = Sandbox::with(&[]);
    let said = remove_while(&here, |output| output.write_all_at(b"rot", 20).unwrap());
    assert!(said.contains("a.torz: cannot verify"), "{said}");
    assert_eq!(here.names(), ["a"]);
}
