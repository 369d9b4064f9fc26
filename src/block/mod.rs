//! The block engine: all the work on blocks, from slice to slice, with no threads. Its only I/O is
//! the temporary file of deduplication.

mod compressor;
pub mod cut;
mod decompressor;
mod describer;
mod gear;
mod live;
mod memory;
mod push;
pub mod repeats;
mod restorer;
mod schedule;
mod sealer;
mod trailer;
mod verifier;
pub mod zeros;

pub use compressor::{Compressor, compress_bound};
pub use decompressor::{Decompressor, OutputLimit, content_len};
pub use describer::Describer;
pub use live::{LONGEST_PIECE, PieceRestorer, PieceSealer};
pub use memory::{Footprint, is_refused, room, with_enough, within};
pub use push::PushDecoder;
pub use restorer::Restorer;
pub use schedule::{Schedule, Slot};
pub use sealer::{Sealed, Sealer};
pub use trailer::Trailer;
