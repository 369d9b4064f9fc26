//! The bytes model: one LZ stream. It takes whatever no other model does.

mod decoder;
mod encoder;

pub use encoder::{encode, encode_plain};

use super::interface::SectionModel;

pub struct Bytes;

impl SectionModel for Bytes {
    const NAME: &'static str = "bytes";
}
