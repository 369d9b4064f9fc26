//! The block pipeline: cutting input into blocks, coding them on threads, and keeping their order.

mod budget;
mod cut;
mod decoder;
mod encoder;
mod inspect;
mod live;
mod mapping;
mod pack;
mod pool;
mod unpack;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use inspect::{BlockReport, Inspector};
