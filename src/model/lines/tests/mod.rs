//! What the lines model must find, that it restores any text, and that damage does no harm.

mod columns;
mod damage;
mod exact;
mod layouts;
mod samples;
mod saved;
mod syntaxes;

use crate::model::tests::round_trip;
use crate::model::{Model, SectionReport, Settings};

fn forced(model: Model) -> Settings {
    Settings {
        model,
        ..Settings::default()
    }
}

/// The one section that `model` makes of `text`, which must survive at every instruction level.
fn section(text: impl AsRef<[u8]>, model: Model) -> SectionReport {
    let mut reports = round_trip(text.as_ref(), &forced(model));
    assert_eq!(reports.len(), 1, "{reports:#?}");
    reports.remove(0)
}
