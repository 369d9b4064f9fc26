//! The stencils model: text in one pass, with no knowledge of its syntax.
//!
//! Text is cut into short *strips*. What is left of a strip when its digits are blanked is its *stencil*.
//! All strips of a stencil have their digits in the same places, so only the first is kept as text. Each
//! later one is a *row*: the stencil's number, and a value for each *numeral*, which is a group of digits
//! that ever change. The section "Stencils" of `format-spec.md` gives the bytes.

mod bundles;
mod census;
mod cut;
mod decoder;
mod digits;
mod encoder;
mod joints;
mod limits;
mod magnitudes;
mod numeral;
mod planner;
mod printer;
mod recurrence;
mod residues;
mod sequence;
mod sorter;
mod stage;
mod strip;
#[cfg(test)]
mod tests;

pub use bundles::Bundling;

use super::interface::SectionModel;

pub struct Stencils;

impl SectionModel for Stencils {
    const NAME: &'static str = "stencils";
}
