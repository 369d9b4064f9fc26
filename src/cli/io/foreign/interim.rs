//! An interim archive: content that waits in a temporary file, lightly compressed.

use std::fs::File;
use std::io::{Read, Seek};

use torz::disk::nameless;
use torz::{BlockSize, Error, Level, Model, Options};

use crate::cli::report::failure::Name;

/// Short blocks of plain LZ take about a megabyte to write or to read.
const BLOCK_SIZE: BlockSize = BlockSize::new(256 << 10).unwrap();

/// What messages call one.
pub fn name() -> Name {
    Name::of(format!(
        "a temporary file in {}",
        std::env::temp_dir().display()
    ))
}

/// A nameless archive of `content`, which is quick to make, to be read from its start.
pub fn write(content: impl Read) -> torz::Result<File> {
    let options = (Options::new().level(Level::FASTEST))
        .model(Model::Bytes)
        .block_size(BLOCK_SIZE);
    let mut file = nameless().map_err(Error::Write)?;
    super::encode(content, &file, &options)?;
    file.rewind().map_err(Error::Write)?;
    Ok(file)
}
