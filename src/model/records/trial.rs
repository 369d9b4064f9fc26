//! The choice between records and bytes, where estimates alone cannot be trusted.
//!
//! A plan's estimate is good to a few percent, but blind to the matches that LZ finds in its planes.
//! The estimate of LZ is off by up to a third either way. So where bytes repeat and the two are near,
//! a sample is coded both ways, and where that does not tell either, the whole section is.

use crate::coding::entropy::{Cost, Ratio};
use crate::coding::lz::Estimate;
use crate::coding::streams::StreamWriter;
use crate::model::rival::sample;
use crate::model::{Level, Settings};
use crate::torus::{Plan, Transform};

/// Records must come below this share of their rival, which decodes faster.
pub const CLEARLY_SMALLER: Ratio = Ratio(63, 64);
/// If matches leave more than this share, there are too few of them to mislead either estimate.
const HARDLY_REPEATS: Ratio = Ratio(15, 16);
/// Below this share of the estimate of LZ, a plan has won on every real section that was measured.
const SURE_WIN: Ratio = Ratio(2, 3);
/// Above this share it has lost on every one. The furthest winner was at 1.6.
const SURE_LOSS: Ratio = Ratio(7, 4);
/// A plan has lost if its sample takes this share of what LZ makes of it. The planes of a sample are
/// short, and pay more for their codebooks than those of the section.
const SAMPLE_LOSS: Ratio = Ratio(5, 4);
/// Coded records have won below this share of what LZ makes of a sample and of far matches.
pub const SAMPLE_WIN: Ratio = Ratio(15, 16);

/// What the estimates say of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    Wins,
    Leads,
    Trails,
    Loses,
}

impl Outlook {
    pub fn of(as_records: Cost, as_bytes: Estimate, settings: &Settings) -> Self {
        let is_sure = as_bytes.parsed > as_bytes.plain.times(HARDLY_REPEATS);
        let is_below = |share: Ratio| as_records < as_bytes.parsed.times(share);
        // Matches hardly save more than twice what was estimated.
        let is_out_of_reach = as_records + as_bytes.plain < as_bytes.parsed + as_bytes.parsed;
        match is_below(CLEARLY_SMALLER) {
            true if is_sure => Self::Wins,
            true if settings.level <= Level::DEFAULT && (is_out_of_reach || is_below(SURE_WIN)) => {
                Self::Wins
            }
            true => Self::Leads,
            false if is_sure || !is_below(SURE_LOSS) => Self::Loses,
            false => Self::Trails,
        }
    }
}

/// Whether `plan` does well enough against LZ on a sample of `records` to be tried on all of them.
pub fn holds_up(
    transform: &mut Transform,
    streams: &mut StreamWriter,
    plan: &Plan,
    records: &[u8],
) -> bool {
    let (sample, mut out) = (sample(records, plan.width()), Vec::new());
    transform.apply(plan, &sample, &mut out, |stream, kind, out| {
        streams.write(stream, kind, out)
    });
    Cost::bytes(out.len()) < streams.quick_size(&sample).times(SAMPLE_LOSS)
}
