//! Archives a directory with 5% of parity, and compares the archive with the directory.
//!
//! `cargo run --release --example dataset data data.torz`

use std::error::Error;
use std::fs::File;
use std::path::PathBuf;

use torz::Options;
use torz::parity::{Parity, ParityWriter};
use torz::tree::{Extractor, Output, TreeEncoder, TreeEvent};

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [directory, archive] = &paths[..] else {
        return Err("name a directory and a new archive".into());
    };
    let directory = directory.canonicalize()?;
    let (parent, name) =
        (directory.parent().zip(directory.file_name())).ok_or("the root has no name")?;
    let options = Options::new().threads(0);

    let output = ParityWriter::new(File::create_new(archive)?, Parity::percent(5.0));
    let mut encoder = TreeEncoder::new(output, &options);
    encoder.add(&directory, name, |event| {
        if let TreeEvent::Trouble(path, trouble) = event {
            eprintln!("{path:?}: {trouble:?}");
        }
    })?;
    encoder.finish()?.finish()?.sync_all()?;

    let report = |problem| eprintln!("{problem:?}");
    let compared =
        Extractor::new(&options).extract(File::open(archive)?, Output::Compared(parent), report)?;
    if compared.problems > 0 {
        return Err("the archive does not match the directory".into());
    }
    println!("the archive matches {directory:?}");
    Ok(())
}
