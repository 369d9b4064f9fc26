//! Writes a log that can be read, and that survives a crash, after every line.
//!
//! Each run continues the file. `cargo run --release --example live_log app.torz`

use std::error::Error;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use torz::{Encoder, Options};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("name the log")?;
    let mut file = File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)?;
    // The command takes the same lock, so two writers never meet.
    file.try_lock()?;
    let options = Options::new();
    println!("the log was {:?}", torz::reopen(&file, &options)?.ending);
    file.seek(SeekFrom::End(0))?;

    let mut log = Encoder::new(file, &options);
    for request in 0..1000 {
        writeln!(
            log,
            "INFO served request {request} in {} ms",
            request * 7 % 90
        )?;
        log.flush()?;
    }
    log.finish()?;
    Ok(())
}
