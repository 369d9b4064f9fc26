//! Knowing a tar stream that is no tree, since another program wrote it.

use std::io::Read;

use crate::error::Result;
use crate::options::Options;
use crate::stream::decompress_range;
use crate::tar::{RECORD, starts_with_header};

/// Whether the content of `archive` starts like a tar stream. Only its first block is decoded.
///
/// Bytes that are added to such content become no member of it.
pub fn holds_tar(archive: impl Read, options: &Options) -> Result<bool> {
    let mut start = Vec::new();
    decompress_range(archive, 0..RECORD as u64, &mut start, options)?;
    Ok(starts_with_header(&start))
}
