//! Marking delimiters, and the lines model both ways, at each instruction level.

#[path = "../tests/support/mod.rs"]
#[expect(dead_code)]
mod support;

use std::hint::black_box;
use std::io::Write;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use torz::Model;
use torz::internals::{BlockDecoder, BlockEncoder, ByteSet, Isa, Settings};

const LEN: usize = 2 << 20;

/// Readings as CSV: a timestamp, a name, a decimal that wanders, and a count that may be missing.
fn delimited(len: usize) -> Vec<u8> {
    const STATIONS: [&str; 4] = ["north", "south", "harbour", "\"hill, upper\""];
    let mut text = b"time,station,temperature,count\n".to_vec();
    let mut hundredths = 0;
    for (second, &[station, step, count]) in support::noise(len).as_chunks().0.iter().enumerate() {
        if text.len() >= len {
            break;
        }
        let (hour, minute, second) = (second / 3600 % 24, second / 60 % 60, second % 60);
        let station = STATIONS[usize::from(station) % STATIONS.len()];
        hundredths += i32::from(step % 41) - 20;
        let temperature = f64::from(hundredths) / 100.0;
        let count = match count {
            0 => "NA".to_owned(),
            count => count.to_string(),
        };
        writeln!(
            text,
            "2024-03-01T{hour:02}:{minute:02}:{second:02},{station},{temperature:.2},{count}"
        )
        .unwrap();
    }
    text.truncate(len);
    text
}

fn bench_mark(criterion: &mut Criterion, text: &[u8]) {
    let mut group = criterion.benchmark_group("mark");
    group.throughput(Throughput::Bytes(text.len() as u64));
    let separators = ByteSet::of(b",\"\n");
    let mut marks = vec![0; text.len() / 64 + 1];
    for isa in Isa::available() {
        group.bench_function(isa.name(), |bencher| {
            bencher.iter(|| separators.mark(isa, black_box(text), black_box(&mut marks)));
        });
    }
}

fn bench_model(criterion: &mut Criterion, name: &str, text: &[u8]) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Bytes(text.len() as u64));
    let settings = Settings {
        model: Model::Lines,
        ..Settings::default()
    };
    for isa in Isa::available() {
        let (mut encoder, mut decoder) = (BlockEncoder::new(isa), BlockDecoder::new(isa));
        let (mut payload, mut restored) = (Vec::new(), vec![0; text.len()]);
        let mut encode = || {
            payload.clear();
            encoder.encode(black_box(text), &settings, &mut payload);
        };
        encode();
        group.bench_function(BenchmarkId::new("encode", isa.name()), |bencher| {
            bencher.iter(&mut encode)
        });
        // Text past the model's limits falls back to LZ, which is not what this measures.
        let sections = decoder.describe(&payload, &mut restored).unwrap();
        assert!(restored == text && sections.iter().all(|section| section.model == "lines"));
        group.bench_function(BenchmarkId::new("decode", isa.name()), |bencher| {
            bencher.iter(|| decoder.decode(black_box(&payload), &mut restored));
        });
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(600))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    let delimited = delimited(LEN);
    bench_mark(&mut criterion, &delimited);
    bench_model(&mut criterion, "table", &delimited);
    bench_model(&mut criterion, "log", &support::log(LEN));
    criterion.final_summary();
}
