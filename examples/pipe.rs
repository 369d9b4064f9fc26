//! Compresses standard input to standard output on all cores, or restores it with `-d`.
//!
//! `cargo run --release --example pipe < data.csv > data.csv.torz`

use std::{env, io};

use torz::{Decoder, Encoder, Options};

fn main() -> torz::Result<()> {
    let options = Options::new().threads(0);
    let (input, output) = (io::stdin().lock(), io::stdout().lock());
    if env::args().any(|argument| argument == "-d") {
        Decoder::with_options(input, &options).write_to(output)?;
    } else {
        let mut encoder = Encoder::new(output, &options);
        encoder.read_from(input)?;
        // Without this call the archive lacks its end.
        drop(encoder.finish()?);
    }
    Ok(())
}
