//! The bytes around the payloads: frames, chunk headers, the index and the end marker.
//!
//! `parse` reads these structures from slices. Three cursors use it: `front` goes from the first
//! byte, `map` goes by the indexes, and `scan` goes on after damage. The section "Container" of
//! `format-spec.md` gives the bytes.

mod bond;
mod chain;
mod checksum;
mod chunk;
mod coverage;
mod descriptor;
mod floating;
mod frame;
mod front;
mod ledger;
mod live;
mod map;
mod parse;
mod scan;
#[cfg(test)]
mod tests;
mod writer;

pub use bond::Bond;
pub use checksum::checksum;
pub use chunk::{Block, Form, Kind, MAX_BLOCK, MAX_HEADER_LEN, MAX_TABLE, MIN_FRAME_LEN};
pub use coverage::Coverage;
pub use descriptor::{Descriptor, Edition, Parity, ParityError};
pub use frame::{Content, HEADER_LEN, MAGIC, TRAILER, foreign_format};
pub use front::{Front, Item};
pub use ledger::Ledger;
pub use live::{MAX_PIECE, Piece};
pub use map::{Extent, Frame, end_marker_before, from_headers, from_indexes};
pub use parse::{Chunk, Located, LocatedPiece, Pieces, Role, Source, require, unless_unreadable};
pub use scan::{Finding, Scanner};
pub use writer::FrameWriter;
