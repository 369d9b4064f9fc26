//! The block engine: all the work on blocks, from slice to slice, with no I/O and no threads.

mod compressor;
pub mod cut;
mod decompressor;
mod live;
mod memory;
mod push;
mod restorer;
mod sealer;
mod verifier;
pub mod zeros;

pub use compressor::{Compressor, compress_bound};
pub use decompressor::{Decompressor, OutputLimit, content_len};
pub use live::{LONGEST_PIECE, PieceRestorer, PieceSealer};
pub use memory::Footprint;
pub use push::PushDecoder;
pub use restorer::Restorer;
pub use sealer::{Sealed, Sealer};
