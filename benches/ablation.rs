//! What each part of the codec saves: sizes at the default level with one part left out at a time.
//!
//! `cargo bench --bench ablation -- FILE...` prints a heading and a line of sizes for each file,
//! separated by tabs. With no file it takes generated data.

#[path = "../tests/support/mod.rs"]
mod support;

use std::process::ExitCode;

use torz::internals::{Part, without};
use torz::{Dimension, Model, Options};

const PARTS: [(&str, Part); 8] = [
    ("no_torus", Part::Torus),
    ("no_lagged_shears", Part::LaggedShears),
    ("no_lane_shears", Part::LaneShears),
    ("no_bricks", Part::Bricks),
    ("no_stencils", Part::Stencils),
    ("no_interleaving", Part::Interleaved),
    ("no_columns", Part::Columns),
    ("no_lz", Part::Lz),
];
/// The published experiment goes up to this dimension.
const MOST_DIMENSIONS: usize = 16;
/// The dimension is chosen on this much from the middle of the file.
const SAMPLE: usize = 128 << 10;

fn size(content: &[u8], options: Options) -> usize {
    let archive = torz::compress(content, &options.threads(0)).unwrap();
    assert!(torz::decompress(&archive, content.len()).unwrap() == content);
    archive.len()
}

/// The byte torus with no LZ, at the better of the record width found and the best dimension.
fn byte_torus(content: &[u8]) -> usize {
    let found = without(Options::new().model(Model::ByteTorus), Part::Lz);
    let middle = &content[content.len().saturating_sub(SAMPLE) / 2..];
    let sample = &middle[..middle.len().min(SAMPLE)];
    let best = ((1..=MOST_DIMENSIONS).filter_map(Dimension::new))
        .map(|dimension| found.dimension(dimension))
        .min_by_key(|&options| size(sample, options));
    size(content, found).min(size(content, best.unwrap()))
}

fn print_sizes(name: &str, content: &[u8]) {
    let mut sizes = vec![content.len(), size(content, Options::new())];
    sizes.extend(PARTS.map(|(_, part)| size(content, without(Options::new(), part))));
    sizes.push(size(
        content,
        without(Options::new().model(Model::Bytes), Part::Lz),
    ));
    sizes.push(byte_torus(content));
    let sizes: Vec<String> = sizes.iter().map(usize::to_string).collect();
    println!("{}\t{name:?}", sizes.join("\t"));
}

fn main() -> ExitCode {
    let parts = PARTS.map(|(name, _)| name).join("\t");
    println!("content\twhole\t{parts}\tentropy_coder\tbyte_torus\tfile");
    let paths: Vec<_> = (std::env::args_os().skip(1))
        .filter(|word| word != "--bench")
        .collect();
    if paths.is_empty() {
        print_sizes("log", &support::log(1 << 20));
        print_sizes("samples", &support::samples(1 << 20));
        print_sizes("mixed", &support::mixed(1 << 20));
    }
    for path in paths {
        match std::fs::read(&path) {
            Ok(content) => print_sizes(&path.to_string_lossy(), &content),
            Err(cause) => {
                eprintln!("{path:?}: {cause}");
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}
