//! Each effort of the LZ stage at each instruction level, with libzstd beside it.
//!
//! `TORZ_BENCH_FILE` adds the start of a file.

use std::hint::black_box;
use std::io::Write;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use torz::Coder;
use torz::internals::{Effort, Isa, LzDecoder, LzEncoder, Reader, StreamDecoder, StreamEncoder};
use zstd_safe::{CCtx, DCtx};

const LONG: usize = 1 << 20;
/// Short enough for fixed costs to matter.
const SHORT: usize = 2000;
/// One effort for each parser, and the level of libzstd that it stands against.
const PAIRS: [(Effort, i32); 4] = [
    (Effort::Fastest, 1),
    (Effort::Default, 3),
    (Effort::Lazier, 7),
    (Effort::Smallest, 19),
];

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = (self.0.wrapping_mul(0x5851_F42D_4C95_7F2D)).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }

    /// Below `2^bits`, and as often short as long.
    fn skewed(&mut self, bits: usize) -> usize {
        let limit = 2 << self.below(bits);
        self.below(limit)
    }
}

fn inputs() -> Vec<(&'static str, Vec<u8>)> {
    let mut random = Random(1);
    let word = |_| {
        (0..2 + random.below(8))
            .map(|_| char::from(b'a' + random.below(26) as u8))
            .collect()
    };
    let words: Vec<String> = (0..1 << 13).map(word).collect();
    let (mut text, mut log, mut time) = (Vec::new(), Vec::new(), 1_700_000_000);
    while text.len() < LONG {
        write!(text, "{} ", words[random.skewed(13)]).expect("room in memory");
    }
    while log.len() < LONG {
        time += random.skewed(4);
        let (user, page) = (&words[random.skewed(8)], &words[random.skewed(10)]);
        let bytes = random.skewed(16);
        writeln!(
            log,
            "{time} INFO user={user} GET /pages/{page}.html status=200 bytes={bytes}"
        )
        .expect("room in memory");
    }
    let noise = (0..LONG).map(|_| random.below(256) as u8).collect();

    let mut inputs = vec![
        ("short-log", log[..SHORT].to_vec()),
        ("log", log),
        ("text", text),
        ("noise", noise),
    ];
    if let Some(path) = std::env::var_os("TORZ_BENCH_FILE") {
        let mut file = std::fs::read(path).expect("TORZ_BENCH_FILE is readable");
        file.truncate(4 * LONG);
        inputs.push(("file", file));
    }
    inputs
}

fn bench_input(criterion: &mut Criterion, name: &str, data: &[u8]) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Bytes(data.len() as u64));
    let mut decoded = vec![0; data.len()];

    for isa in Isa::available() {
        let id = |job: &str| BenchmarkId::new(job.to_lowercase(), isa.name());
        let (mut encoder, mut stream_encoder) = (LzEncoder::new(isa), StreamEncoder::new(isa));
        let (mut decoder, mut stream_decoder) = (LzDecoder::new(isa), StreamDecoder::new(isa));
        group.bench_function(id("estimate"), |bencher| {
            bencher.iter(|| encoder.estimate(black_box(data)));
        });
        for (effort, _) in PAIRS {
            let mut coded = Vec::new();
            let mut encode = |coded: &mut Vec<u8>| {
                coded.clear();
                encoder.encode(
                    black_box(data),
                    effort,
                    Coder::Auto,
                    &mut stream_encoder,
                    coded,
                );
            };
            encode(&mut coded);
            group.bench_function(id(&format!("{effort:?}-encode")), |bencher| {
                bencher.iter(|| encode(&mut coded));
            });
            let mut decode =
                |out: &mut [u8]| decoder.decode(&mut Reader::new(&coded), &mut stream_decoder, out);
            decoded.fill(0);
            assert!(decode(&mut decoded).is_ok() && decoded == data);
            group.bench_function(id(&format!("{effort:?}-decode")), |bencher| {
                bencher.iter(|| decode(&mut decoded));
            });
        }
    }

    let (mut encoder, mut decoder) = (CCtx::create(), DCtx::create());
    for (effort, level) in PAIRS {
        let id =
            |job: &str| BenchmarkId::new(format!("{effort:?}-{job}").to_lowercase(), "libzstd");
        let mut coded = Vec::with_capacity(zstd_safe::compress_bound(data.len()));
        encoder
            .compress(&mut coded, data, level)
            .expect("enough room");
        group.bench_function(id("encode"), |bencher| {
            bencher.iter(|| encoder.compress(&mut coded, black_box(data), level));
        });
        decoded.fill(0);
        assert!(decoder.decompress(&mut decoded[..], &coded).is_ok() && decoded == data);
        group.bench_function(id("decode"), |bencher| {
            bencher.iter(|| decoder.decompress(&mut decoded[..], &coded));
        });
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    for (name, data) in inputs() {
        bench_input(&mut criterion, name, &data);
    }
    criterion.final_summary();
}
