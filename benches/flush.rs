//! The size of logs that are flushed every few lines, beside libzstd flushed at the same points.
//!
//! `cargo bench --bench flush -- FILE...` measures those files, and with none a generated log.

use std::io::Write;
use std::time::Instant;

use torz::{Encoder, Options};
use zstd_safe::zstd_sys::ZSTD_EndDirective::{ZSTD_e_end, ZSTD_e_flush};
use zstd_safe::{CCtx, CParameter, InBuffer, OutBuffer};

/// The check and the guard of a piece. zstd has nothing like them.
const CHECK_BYTES: usize = 5;
/// Longer flushes are blocks, whose checksums are left in.
const LONGEST_PIECE: usize = 512 << 10;

fn generated_log() -> Vec<u8> {
    let line = |number: u64| {
        let random = number.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
        format!(
            "{} INFO worker {} served item {} in {} ms\n",
            1_700_000_000 + number / 3,
            random % 8,
            random % 5003,
            random % 97
        )
    };
    (0..20_000).map(line).collect::<String>().into_bytes()
}

/// `log` in parts of `lines` lines.
fn parts(log: &[u8], lines: usize) -> Vec<Vec<u8>> {
    let all: Vec<&[u8]> = log.split_inclusive(|&byte| byte == b'\n').collect();
    all.chunks(lines).map(<[&[u8]]>::concat).collect()
}

fn with_torz(parts: &[Vec<u8>]) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), &Options::new());
    for part in parts {
        encoder
            .write_all(part)
            .and_then(|()| encoder.flush())
            .expect("memory takes any write");
    }
    encoder.finish().expect("memory takes any write")
}

fn zstd_size(parts: &[Vec<u8>]) -> usize {
    let (mut context, mut room, mut size) = (CCtx::create(), vec![0; 1 << 18], 0);
    context
        .set_parameter(CParameter::CompressionLevel(3))
        .expect("a valid level");
    let flushes = parts.iter().map(|part| (&part[..], ZSTD_e_flush));
    for (part, directive) in flushes.chain([(&[][..], ZSTD_e_end)]) {
        let (mut input, mut left) = (InBuffer::around(part), 1);
        while left > 0 {
            let mut output = OutBuffer::around(&mut room[..]);
            left = context
                .compress_stream2(&mut output, &mut input, directive)
                .expect("zstd takes any input");
            size += output.pos();
        }
    }
    size
}

fn main() {
    let paths = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'));
    let read = |path: String| {
        (
            std::fs::read(&path).unwrap_or_else(|error| panic!("{path:?}: {error}")),
            path,
        )
    };
    let mut logs: Vec<_> = paths.map(read).collect();
    if logs.is_empty() {
        logs.push((generated_log(), "generated".to_owned()));
    }
    println!("lines | times smaller than zstd -3: without checks, with them | MB/s in, out | file");
    for lines in [1, 10, 1000] {
        for (log, name) in &logs {
            let parts = parts(log, lines);
            let start = Instant::now();
            let archive = with_torz(&parts);
            let middle = Instant::now();
            assert!(torz::decompress(&archive, log.len()).is_ok_and(|back| back == *log));
            let [into, out] = [middle - start, middle.elapsed()]
                .map(|time| log.len() as f64 / 1e6 / time.as_secs_f64());
            let checks = CHECK_BYTES
                * parts
                    .iter()
                    .filter(|part| part.len() <= LONGEST_PIECE)
                    .count();
            let [bare, whole] = [archive.len() - checks, archive.len()]
                .map(|size| zstd_size(&parts) as f64 / size as f64);
            println!("{lines:5} | {bare:.2} {whole:.2} | {into:4.0} {out:4.0} | {name:?}");
        }
    }
}
