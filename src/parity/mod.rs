//! Reed-Solomon parity, from which a damaged archive gets its very bytes back.
//!
//! Parity is a frame of its own behind the frames that it protects. Decoders check it and pass
//! over it. [`ParityWriter`] adds it while an archive is written, [`protect`] adds it later, and
//! [`repair`] uses it.
//!
//! ```
//! use std::io::{Cursor, Write};
//! use torz::parity::{Parity, ParityWriter};
//!
//! let output = ParityWriter::new(Vec::new(), Some(Parity::default()));
//! let mut encoder = torz::Encoder::new(output, &torz::Options::new());
//! encoder.write_all(b"to be or not to be")?;
//! let archive = encoder.finish()?.finish()?;
//!
//! let (mut damaged, mut repaired) = (archive.clone(), Vec::new());
//! damaged[..20].fill(0);
//! let health = torz::parity::repair(Cursor::new(damaged), &mut repaired, |_| {})?;
//! assert_eq!((health.beyond_repair, repaired), (0, archive));
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! The protected bytes are cut into *shards* of up to 8 KiB, and those are grouped into *segments*
//! of up to 480 MiB. A segment has parity shards for the given percentage of its shards, and one
//! more. It survives the loss of as many shards as that, whichever they are.

mod code;
mod geometry;
mod head;
mod marks;
mod medium;
mod memory;
mod payload;
mod protect;
mod repair;
mod seam;
mod shards;
mod site;
mod span;
mod survey;
mod tail;
#[cfg(test)]
mod tests;
mod writer;

pub use crate::container::{Coverage, Parity, ParityError};
pub use protect::{parity_of, protect};
pub use repair::{Health, examine, examine_within, repair};
pub use writer::ParityWriter;
#[cfg(unix)]
pub(crate) use {memory::Holding, repair::repair_within};
