//! Turns a block into a payload and back, each section by the model that suits it.

mod decoder;
mod encoder;
mod lines;
mod packing;
mod records;
mod section;
mod settings;
#[cfg(test)]
mod tests;
mod text;
mod utf16;

pub use decoder::BlockDecoder;
pub use encoder::BlockEncoder;
pub use section::SectionReport;
pub use settings::{Dimension, Level, Model, Part, Settings};
pub use text::is_text;
