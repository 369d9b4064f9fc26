//! `--repack`.

use std::io::Write;

use crate::sandbox::Sandbox;
use crate::support::log;

fn zstd(content: &[u8]) -> Vec<u8> {
    let mut frame = Vec::with_capacity(zstd_safe::compress_bound(content.len()));
    zstd_safe::compress(&mut frame, content, 3).unwrap();
    frame
}

fn flushed_by_line(content: &[u8]) -> Vec<u8> {
    let mut encoder = torz::Encoder::new(Vec::new(), &torz::Options::new());
    for line in content.split_inclusive(|&byte| byte == b'\n') {
        encoder
            .write_all(line)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    encoder.finish().unwrap()
}

#[test]
fn a_live_log_becomes_the_archive_of_its_content_and_keeps_its_mode() {
    let content = log(50_000);
    let sandbox = Sandbox::with(&[("log", &content), ("app.torz", &flushed_by_line(&content))]);
    let mode = sandbox.ok("torz -5 log; chmod 640 app.torz; ln -s app.torz link.torz
        torz -5 --repack < app.torz | cmp - log.torz
        torz -5 --repack --rm link.torz; cmp app.torz log.torz; stat -c %a app.torz");
    assert_eq!(mode, b"640\n");
    assert_eq!(
        sandbox.names(),
        ["app.torz", "link.torz", "log", "log.torz"]
    );
}

#[test]
fn zstd_frames_become_an_archive_beside_them() {
    let content = log(400_000);
    let skippable = b"\x50\x2A\x4D\x18\x02\0\0\0hi".to_vec();
    let frames = [
        skippable,
        zstd(&content[..100]),
        zstd(b""),
        zstd(&content[100..]),
    ]
    .concat();
    let sandbox = Sandbox::with(&[("log.zst", &frames), ("x.tzst", &zstd(&content))]);
    assert_eq!(
        sandbox.ok("torz --repack log.zst; torz -dc log.torz"),
        content
    );
    sandbox.exits(1, "torz --repack log.zst", "already exists");
    sandbox.exits(1, "torz --repack -f --rm log.zst", "has a skippable frame");
    sandbox.ok("torz --repack --rm x.tzst; cmp x.tar.torz log.torz");
    assert_eq!(sandbox.names(), ["log.torz", "log.zst", "x.tar.torz"]);
}

#[test]
fn a_faulty_source_is_kept_and_nothing_is_made() {
    let (live, frame) = (flushed_by_line(&log(5000)), zstd(&log(5000)));
    let mut damaged = live.clone();
    damaged[live.len() / 2] ^= 1;
    for (name, bytes, message) in [
        ("a.torz", &live[..live.len() - 1], "--append"),
        ("a.torz", &damaged[..], "damaged"),
        ("a.zst", &frame[..frame.len() - 1], "truncated"),
        (
            "a.zst",
            &[&frame[..], b"other data"].concat(),
            "followed by other data",
        ),
        ("a.lz", b"LZIP\x01\x0C", "this is lzip"),
    ] {
        let sandbox = Sandbox::with(&[(name, bytes)]);
        sandbox.exits(1, &format!("torz --repack --rm {name}"), message);
        assert_eq!(sandbox.names(), [name]);
        assert_eq!(sandbox.read(name), bytes);
    }
}

#[test]
fn a_log_that_is_being_written_is_refused() {
    let sandbox = Sandbox::with(&[]);
    let writer = sandbox.writer_of(b"busy\n");
    sandbox.exits(1, "torz --repack app.torz", "still being written");
    sandbox.exits(
        1,
        "torz -f -o app.torz <<< other",
        "locked by another writer",
    );
    writer.finish();
    assert_eq!(sandbox.ok("torz -dc app.torz"), b"busy\n");
}
