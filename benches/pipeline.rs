//! The whole pipeline in memory, beside libzstd, and the block checksum at each instruction level.

#[path = "../tests/support/mod.rs"]
mod support;

use std::hint::black_box;
use std::io;

use criterion::{Criterion, Throughput};
use torz::internals::{Isa, checksum};
use torz::{Decoder, Options};

const LEN: usize = 16 << 20;
const ZSTD_LEVEL: i32 = 3;

fn pipeline(criterion: &mut Criterion, kind: &str, content: &[u8]) {
    let mut group = criterion.benchmark_group(format!("pipeline/{kind}"));
    group
        .throughput(Throughput::Bytes(content.len() as u64))
        .sample_size(10);

    let archive = torz::compress(content, &Options::new()).unwrap();
    assert!(torz::decompress(&archive, content.len()).unwrap() == content);
    for (name, threads) in [("one thread", 1), ("all cores", 0)] {
        let options = Options::new().threads(threads);
        group.bench_function(format!("compress/{name}"), |bencher| {
            bencher.iter(|| torz::compress(black_box(content), &options).unwrap());
        });
        let mut restored = vec![0; content.len()];
        group.bench_function(format!("decompress/{name}"), |bencher| {
            let decoder = || Decoder::with_options(black_box(&archive[..]), &options);
            bencher.iter(|| {
                decoder()
                    .write_to(io::Cursor::new(&mut restored[..]))
                    .unwrap()
            });
        });
    }

    let mut frame = Vec::with_capacity(zstd_safe::compress_bound(content.len()));
    zstd_safe::compress(&mut frame, content, ZSTD_LEVEL).unwrap();
    group.bench_function("compress/zstd", |bencher| {
        bencher.iter(|| zstd_safe::compress(&mut frame, black_box(content), ZSTD_LEVEL).unwrap());
    });
    let mut restored = vec![0; content.len()];
    group.bench_function("decompress/zstd", |bencher| {
        bencher.iter(|| zstd_safe::decompress(&mut restored[..], black_box(&frame)).unwrap());
    });
}

fn block_checksum(criterion: &mut Criterion) {
    let block = support::noise(1 << 20);
    let mut group = criterion.benchmark_group("checksum");
    group.throughput(Throughput::Bytes(block.len() as u64));
    for isa in Isa::available() {
        group.bench_function(isa.name(), |bencher| {
            bencher.iter(|| checksum(isa, black_box(&block)));
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    pipeline(&mut criterion, "samples", &support::samples(LEN));
    pipeline(&mut criterion, "log", &support::log(LEN));
    pipeline(&mut criterion, "noise", &support::noise(LEN));
    pipeline(&mut criterion, "mixed", &support::mixed(LEN));
    block_checksum(&mut criterion);
    criterion.final_summary();
}
