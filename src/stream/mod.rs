//! Streams on top of the block engine: threads, and adapters for `Read`, `Write` and `Seek`.

mod budget;
mod decoder;
mod difference;
mod encoder;
mod inspect;
mod mapping;
mod mend;
mod pool;
mod recognize;
mod reopen;
mod restoring;
mod salvage;
mod scheduler;
mod seek;
mod sparse;
mod window;

#[cfg(all(unix, feature = "tree"))]
pub use {
    budget::Budget,
    pool::{Pool, Worker},
};

pub use decoder::{Decoder, decompress_range};
pub use difference::first_difference;
pub use encoder::Encoder;
pub use inspect::{BlockReport, Inspector};
pub use mend::{Ending, mend};
pub use recognize::is_part_of_archive;
#[cfg(unix)]
pub use reopen::check_from;
pub use reopen::{Reopened, reopen, require_whole};
pub use salvage::{Loss, Salvaged, Salvager};
pub use seek::{BlockPlace, SeekDecoder};
pub use sparse::SparseWriter;
#[cfg(all(unix, feature = "tree"))]
pub(crate) use sparse::next_data;
pub use window::{Input, SECTOR, Window};
