//! A SIMD archiver that finds the structure of its input by itself.
//!
//! [`compress`] and [`decompress`] work on bytes in memory:
//!
//! ```
//! let samples: Vec<u8> = (0..50_000_u32).flat_map(|time| (time / 3).to_le_bytes()).collect();
//! let archive = torz::compress(&samples, &torz::Options::new())?;
//! assert!(archive.len() < samples.len());
//! assert_eq!(torz::decompress(&archive, samples.len())?, samples);
//! # Ok::<(), torz::Error>(())
//! ```
//!
//! [`Compressor`] and [`Decompressor`] do the same with scratch memory that lasts from call to call,
//! and with buffers of the caller's.
//!
//! [`Encoder`] and [`Decoder`] work on streams of any length, in bounded memory and on as many
//! threads as [`Options`] allows. [`Inspector`] tells what an archive is made of.
//! [`PushDecoder`] takes an archive in parts, from a caller that cannot wait for them.
//! [`SeekDecoder`] reads parts of the content, and [`Salvager`] what damage has left of it.
//! [`parity`] protects an archive against damage, and repairs it.
//! [`analysis`] explains how some data compresses, and [`classic`] has the textbook codes.
//!
//! An archive depends only on the content and the options, not on the threads or the CPU. The
//! library prints nothing and installs no signal handler.

#![cfg_attr(feature = "internals", allow(missing_docs))]

pub mod analysis;
pub mod archive;
mod block;
mod buffer;
pub mod classic;
mod coding;
mod container;
#[cfg(unix)]
#[doc(hidden)]
pub mod disk;
mod error;
#[cfg(all(test, unix, feature = "tree"))]
mod frozen;
mod model;
mod options;
pub mod parity;
#[cfg(test)]
mod portability;
mod quota;
mod sample;
mod simd;
#[cfg(test)]
mod small_inputs;
mod spool;
mod stream;
mod tar;
#[cfg(test)]
mod testing;
mod torus;
#[cfg(all(unix, feature = "tree"))]
pub mod tree;
mod wire;
mod work;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;

pub use block::{Compressor, Decompressor, PushDecoder, compress_bound, content_len};
pub use coding::entropy::{Coder, CoderUse};
pub use container::{Content, MAGIC};
pub use error::{Error, Result};
pub use model::{Boundary, Dimension, GroupReport, Level, Model, SectionReport};
pub use model::{Element, Layout, LayoutError};
pub use options::{BlockSize, Options};
pub use stream::{BlockPlace, BlockReport, Decoder, Encoder, Ending, Inspector, mend};
pub use stream::{Loss, Salvaged, Salvager, SeekDecoder, SparseWriter, decompress_range};
pub use stream::{Reopened, first_difference, is_part_of_archive, reopen};

// The examples of these pages are tests.
#[cfg(all(doctest, unix, feature = "tree"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
mod pages {}

/// Compresses `content` into an archive.
///
/// Fails only if `options` has a memory limit that is too low, if [verification](Options::verify) fails, or
/// if the temporary file for [deduplication](Options::deduplicate) does.
pub fn compress(content: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut archive = Vec::new();
    if options.threads == 1 || content.len() <= options.block_len() {
        Compressor::new(options).compress_into(content, &mut archive)?;
        return Ok(archive);
    }
    let mut encoder = Encoder::new(archive, options);
    encoder.read_from(content)?;
    encoder.finish()
}

/// Restores the content of `archive`, unless it is longer than `limit` bytes.
///
/// A few bytes of archive can stand for gigabytes, so the limit is checked before each block is
/// decoded. To use more than the calling thread, see [`Decoder::with_options`].
///
/// ```
/// let archive = torz::compress(&[0; 5000], &torz::Options::new())?;
/// assert_eq!(torz::decompress(&archive, 5000)?.len(), 5000);
/// assert!(matches!(torz::decompress(&archive, 4999), Err(torz::Error::OutputLimit { .. })));
/// # Ok::<(), torz::Error>(())
/// ```
pub fn decompress(archive: &[u8], limit: usize) -> Result<Vec<u8>> {
    Decompressor::new(&Options::new()).decompress(archive, limit)
}

/// The instruction set whose kernels run, such as `"avx2"`, as `TORZ_SIMD` spells and caps it.
pub fn instruction_set() -> &'static str {
    simd::Isa::detect().name()
}
