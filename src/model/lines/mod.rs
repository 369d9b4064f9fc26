//! The lines model: text is cut into columns, whose numbers become integer lanes.
//!
//! A *column* is a list of byte strings, its *values*. The rows of a section are the root column,
//! and each column is made from lanes, from text, or from other columns. The section "Lines" of
//! `format-spec.md` gives the bytes.

mod bitmap;
mod column;
mod commonest;
mod cut;
mod decoder;
mod dictionary;
mod draft;
mod encoder;
mod lanes;
mod limits;
mod number;
mod order;
mod padding;
mod planner;
mod printer;
mod reading;
mod span;
mod spread;
mod stamp;
mod syntax;
#[cfg(test)]
pub(super) mod tests;

pub use lanes::Effort;
pub use limits::MAX_SECTION;
pub use syntax::Order;

use super::interface::SectionModel;

pub struct Lines;

impl SectionModel for Lines {
    const NAME: &'static str = "lines";
}
