//! What the lines model must find, that it restores any text, and that damage does no harm.

mod columns;
pub mod damage;
mod exact;
mod layouts;
pub mod samples;
pub mod saved;
mod syntaxes;

use crate::model::tests::{only_section_with, without};
use crate::model::{Model, Part, SectionReport, Settings};

pub fn forced(model: Model) -> Settings {
    Settings {
        model,
        ..Settings::default()
    }
}

/// The one section that `model` makes of `text`, which must survive at every instruction level.
fn section(text: impl AsRef<[u8]>, model: Model) -> SectionReport {
    only_section_with(text.as_ref(), &forced(model))
}

/// The same for the model that is chosen where stencils are not on offer.
fn found(text: impl AsRef<[u8]>) -> SectionReport {
    only_section_with(text.as_ref(), &without(Part::Stencils))
}
