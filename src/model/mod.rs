//! Turns a block into a payload and back, each section by the model that suits it.

mod bytes;
mod choose;
mod decoder;
mod encoder;
mod excerpts;
mod interface;
mod interleaved;
mod layout;
mod likeness;
mod lines;
mod noise;
mod party;
mod records;
mod registry;
mod section;
mod settings;
mod stencils;
#[cfg(test)]
mod tests;
mod text;
mod tokens;
mod utf16;

pub use choose::Level;
pub use decoder::BlockDecoder;
pub use encoder::BlockEncoder;
pub use interleaved::Boundary;
pub use layout::{Element, Layout, LayoutError};
pub use likeness::resembles;
pub use party::{Parties, Role};
pub use section::{GroupReport, SectionReport};
pub use settings::{Dimension, Model, Part, Settings};
pub use text::{is_text, looks_like_text};

// The place of a model in this list is its id in the format, so a new one goes last.
registry::models! {
    bytes::Bytes,
    records::Records,
    lines::Lines,
    utf16::Utf16,
    interleaved::Interleaved,
    stencils::Stencils,
}
