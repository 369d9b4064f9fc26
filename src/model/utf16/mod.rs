//! The UTF-16 model: text is narrowed to UTF-8, and that is one inner section.

mod decoder;
mod encoder;
mod units;

pub use encoder::least_parse;

use super::SectionKind;
use super::interface::SectionModel;

/// The models that the narrowed text may have, in the order in which they are tried.
const INNER: &[SectionKind] = &[
    SectionKind::Stencils,
    SectionKind::Lines,
    SectionKind::Bytes,
];

pub struct Utf16;

impl SectionModel for Utf16 {
    const NAME: &'static str = "utf-16";
    const HOLDS_SECTIONS: bool = true;
}
