//! Deduplicated blocks: repeats of earlier content, at any distance.
//!
//! Such a block is its *repeats* and its *remainder*, which is coded like any block. A repeat copies
//! from the remainder of the block itself or of a *donor*, and never from another repeat. So a block
//! needs its donors, and none of theirs. The section "Deduplicated blocks" of `format-spec.md` gives
//! the bytes.

mod assembler;
mod body;
mod finder;
mod recall;
pub mod snippets;

pub use assembler::Assembler;
pub use body::Repeats;
pub use finder::{Finder, Thinned};
pub use recall::{Kept, Recall};
