//! The bytes around the payloads: frames, chunk headers, the index and the end marker.
//!
//! The section "Container" of `format-spec.md` gives the bytes.

mod checksum;
mod chunk;
mod frame;
mod ledger;
mod live;
mod map;
mod probe;
mod reader;
mod scan;
#[cfg(test)]
mod tests;
mod writer;

pub use checksum::checksum;
pub use chunk::{Block, MAX_BLOCK, MAX_TABLE};
pub use frame::{Content, MAGIC};
pub use live::{MAX_PIECE, Piece};
pub use map::{Extent, from_indexes};
pub use probe::{Chunk, Pieces, Probe, Role, unless_unreadable};
pub use reader::{ArchiveReader, Item, Located, LocatedPiece};
pub use scan::{Finding, Scanner};
pub use writer::FrameWriter;
