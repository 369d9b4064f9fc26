//! torz beside pcodec, in memory on one thread: `cargo bench --bench pcodec -- FILE...`.
//!
//! pcodec must be told the element type. It gets the type, byte order and alignment that it
//! compresses a sample best with, and neither that search nor the conversion is timed.

use std::time::Instant;

use bytemuck::Pod;
use pco::ChunkConfig;
use pco::data_types::Number;
use pco::standalone::{simple_compress, simple_decompress};

const RUNS: usize = 5;
/// A multiple of each element's size.
const SAMPLE: usize = 256 << 10;

/// Bytes, and the seconds to compress and to decompress.
type Figures = [f64; 3];

/// The result of `work`, and the least time that it takes.
fn timed<T>(runs: usize, mut work: impl FnMut() -> T) -> (T, f64) {
    let run = |_| {
        let start = Instant::now();
        (work(), start.elapsed().as_secs_f64())
    };
    (0..runs)
        .map(run)
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .expect("at least one run")
}

fn with_torz(content: &[u8]) -> Figures {
    let (archive, into) = timed(RUNS, || {
        torz::compress(content, &torz::Options::new()).unwrap()
    });
    let (back, out) = timed(RUNS, || torz::decompress(&archive, content.len()).unwrap());
    assert!(back == content);
    [archive.len() as f64, into, out]
}

/// Bytes that are no whole element count as they are.
fn with_pcodec<T: Number + Pod>(
    content: &[u8],
    skipped: usize,
    is_swapped: bool,
    runs: usize,
) -> Figures {
    let mut numbers: Vec<T> = content[skipped..]
        .chunks_exact(size_of::<T>())
        .map(bytemuck::pod_read_unaligned)
        .collect();
    if is_swapped {
        numbers
            .iter_mut()
            .for_each(|number| bytemuck::bytes_of_mut(number).reverse());
    }
    let config = ChunkConfig::default().with_enable_8_bit(true);
    let (compressed, into) = timed(runs, || simple_compress(&numbers, &config).unwrap());
    let (back, out) = timed(runs, || simple_decompress::<T>(&compressed).unwrap());
    assert!(bytemuck::cast_slice::<T, u8>(&back) == bytemuck::cast_slice::<T, u8>(&numbers));
    [
        (compressed.len() + content.len() - size_of_val(&numbers[..])) as f64,
        into,
        out,
    ]
}

type Codec = fn(&[u8], usize, bool, usize) -> Figures;

fn with_best_type(content: &[u8]) -> (String, Figures) {
    let types: [(&str, usize, Codec); 6] = [
        ("u8", 1, with_pcodec::<u8>),
        ("i16", 2, with_pcodec::<i16>),
        ("i32", 4, with_pcodec::<i32>),
        ("f32", 4, with_pcodec::<f32>),
        ("i64", 8, with_pcodec::<i64>),
        ("f64", 8, with_pcodec::<f64>),
    ];
    let sample = &content[content.len() / 2 / SAMPLE * SAMPLE..];
    let sample = &sample[..sample.len().min(SAMPLE)];
    let views = types.into_iter().flat_map(|(name, size, codec)| {
        (0..size.min(sample.len() + 1)).flat_map(move |skipped| {
            [false, true].map(|is_swapped| (name, codec, skipped, is_swapped))
        })
    });
    let best = views.min_by_key(|&(_, codec, skipped, is_swapped)| {
        codec(sample, skipped, is_swapped, 1)[0] as u64
    });
    let (name, codec, skipped, is_swapped) = best.expect("there are types");
    (
        format!("{name}{}", if is_swapped { " swapped" } else { "" }),
        codec(content, skipped, is_swapped, RUNS),
    )
}

fn main() {
    let paths: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    if paths.is_empty() {
        return println!("name some files of numbers to compare torz with pcodec on them");
    }
    let print = |[size, into, out]: Figures, what: &str| {
        println!("{size:7.2} {into:8.2} {out:10.2}  {what}")
    };
    println!("smaller compress decompress  (torz -3 over pcodec; above 1 is better)");
    let mut logarithms = [0.0; 3];
    for path in &paths {
        let content = std::fs::read(path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        let (ours, (name, theirs)) = (with_torz(&content), with_best_type(&content));
        let ratios: Figures = std::array::from_fn(|index| theirs[index] / ours[index]);
        logarithms
            .iter_mut()
            .zip(ratios)
            .for_each(|(sum, ratio)| *sum += ratio.ln());
        print(ratios, &format!("{path:?} as {name}"));
    }
    print(
        logarithms.map(|sum| (sum / paths.len() as f64).exp()),
        "geometric mean",
    );
}
