//! Writes a log that can be read, and that survives a crash, after every line.
//!
//! Each run continues the file. `cargo run --release --example live_log app.torz`

use std::error::Error;
use std::io::Write;

use torz::archive::{ArchiveFile, Extending, Opening};
use torz::{Encoder, Options};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("name the log")?;
    // The command takes the same lock, so two writers never meet.
    let archive = ArchiveFile::new(path, &Options::new());
    let extension = archive.extend(Opening::Continued, Extending::Live)?;
    println!("the log was {:?}", extension.ending());

    let options = extension.options();
    let mut log = Encoder::new(extension, &options);
    for request in 0..1000 {
        let time = request * 7 % 90;
        writeln!(log, "INFO served request {request} in {time} ms")?;
        log.flush()?;
    }
    log.finish()?.finish()?;
    Ok(())
}
