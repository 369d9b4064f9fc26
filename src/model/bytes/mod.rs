//! The bytes model: one LZ stream. It takes whatever no other model does.

mod decoder;
mod echo;
mod encoder;

pub use echo::is_echo;
pub use encoder::{encode, encode_plain};

use super::interface::SectionModel;

pub struct Bytes;

impl SectionModel for Bytes {
    const NAME: &'static str = "bytes";
}
