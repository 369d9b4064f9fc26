//! The histogram and each coder at each instruction level, with libzstd beside them.
//!
//! The symbols are drawn independently, so libzstd finds next to no matches in `text` and spends
//! its time in its Huffman coder. `TORZ_BENCH_FILE` adds the shuffled start of a file.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use torz::Coder;
use torz::internals::{Histogram, Isa, Reader, StreamDecoder, StreamEncoder};
use zstd_safe::{CCtx, CParameter, DCtx};

const LONG: usize = 1 << 20;
/// Short enough for codebooks to matter.
const SHORT: usize = 2000;

struct Random(u64);

impl Random {
    fn fraction(&mut self) -> f64 {
        self.0 = (self.0.wrapping_mul(0x5851_F42D_4C95_7F2D)).wrapping_add(1);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    fn shuffle(&mut self, symbols: &mut [u8]) {
        for last in 1..symbols.len() {
            symbols.swap(last, (self.fraction() * (last + 1) as f64) as usize);
        }
    }
}

/// Named symbols, each with the coders worth timing on them.
fn inputs() -> Vec<(&'static str, Vec<u8>, &'static [Coder])> {
    let mut random = Random(1);
    let mut geometric = |ratio: f64| -> Vec<u8> {
        let symbol = |_| random.fraction().log(ratio) as u8;
        (0..LONG).map(symbol).collect()
    };
    let (residuals, skewed) = (geometric(0.8), geometric(0.02));
    let noise = (0..LONG)
        .map(|_| (random.fraction() * 256.0) as u8)
        .collect();
    let mut text: Vec<u8> = PROSE.bytes().cycle().take(LONG).collect();
    random.shuffle(&mut text);

    let both = &[Coder::Huffman, Coder::Range][..];
    let mut inputs = vec![
        ("short-text", text[..SHORT].to_vec(), both),
        ("text", text, both),
        ("residuals", residuals, both),
        ("skewed", skewed, &[Coder::Auto]),
        ("noise", noise, &[Coder::Auto]),
    ];
    if let Some(path) = std::env::var_os("TORZ_BENCH_FILE") {
        let mut file = std::fs::read(path).expect("TORZ_BENCH_FILE is readable");
        file.truncate(LONG);
        random.shuffle(&mut file);
        inputs.push(("file", file, both));
    }
    inputs
}

const PROSE: &str = "The ferry left at a quarter past six, before the bakery had opened, and \
    Margaret watched the harbour lights shrink behind it.\nShe had packed in a hurry: two jerseys, \
    a box of pencils, her brother's old camera. \"Will you be back by June?\" he had asked, and she \
    had not known what to say.\nOn the island there were exactly 214 people, one road and a great \
    many sheep; nobody locked a door. It rained for the first nine days. By the tenth she had \
    drawn every rock on the northern shore, and was beginning, to her surprise, to feel at home!\n";

fn bench_input(criterion: &mut Criterion, name: &str, symbols: &[u8], coders: &[Coder]) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Bytes(symbols.len() as u64));
    let mut decoded = vec![0; symbols.len()];

    for isa in Isa::available() {
        let id = |job: &str| BenchmarkId::new(job.to_lowercase(), isa.name());
        group.bench_function(id("histogram"), |bencher| {
            bencher.iter(|| Histogram::with(isa, black_box(symbols)));
        });
        let (mut encoder, mut decoder) = (StreamEncoder::new(isa), StreamDecoder::new(isa));
        for &coder in coders {
            let mut coded = Vec::new();
            let mut encode = |coded: &mut Vec<u8>| {
                coded.clear();
                encoder.encode(black_box(symbols), coder, coded);
            };
            encode(&mut coded);
            group.bench_function(id(&format!("{coder:?}-encode")), |bencher| {
                bencher.iter(|| encode(&mut coded));
            });
            let mut decode = |out: &mut [u8]| decoder.decode(&mut Reader::new(&coded), out);
            decoded.fill(0);
            assert!(decode(&mut decoded).is_ok() && decoded == symbols);
            group.bench_function(id(&format!("{coder:?}-decode")), |bencher| {
                bencher.iter(|| decode(&mut decoded));
            });
        }
    }

    // The longest minimum match keeps chance matches from slowing libzstd down.
    let (mut encoder, mut decoder) = (CCtx::create(), DCtx::create());
    for parameter in [CParameter::CompressionLevel(1), CParameter::MinMatch(7)] {
        encoder.set_parameter(parameter).expect("a valid parameter");
    }
    let mut coded = Vec::with_capacity(zstd_safe::compress_bound(symbols.len()));
    encoder.compress2(&mut coded, symbols).expect("enough room");
    group.bench_function("encode/libzstd", |bencher| {
        bencher.iter(|| encoder.compress2(&mut coded, black_box(symbols)));
    });
    decoded.fill(0);
    assert!(decoder.decompress(&mut decoded[..], &coded).is_ok() && decoded == symbols);
    group.bench_function("decode/libzstd", |bencher| {
        bencher.iter(|| decoder.decompress(&mut decoded[..], &coded));
    });
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(20)
        .nresamples(2000)
        .configure_from_args();
    for (name, symbols, coders) in inputs() {
        bench_input(&mut criterion, name, &symbols, coders);
    }
    criterion.final_summary();
}
