//! The block pipeline: cutting input into blocks, coding them on threads, and keeping their order.

mod budget;
mod cut;
mod decoder;
mod encoder;
mod fetch;
mod inspect;
mod live;
mod mapping;
mod mend;
mod pack;
mod pool;
mod salvage;
mod seek;
mod skip;
mod table;
mod unpack;
mod zeros;

#[cfg(all(unix, feature = "tree"))]
pub use {
    budget::{Budget, Footprint},
    pool::{Pool, Worker},
};

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use inspect::{BlockReport, Inspector};
pub use mend::{Ending, mend};
pub use salvage::{Loss, Salvaged, Salvager};
pub use seek::SeekDecoder;
pub use skip::decompress_range;
pub use zeros::SparseWriter;
