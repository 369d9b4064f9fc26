//! Following the plan that an earlier block's search has found.

use super::encoder::{Choice, Finding, RecordsEncoder};
use crate::coding::entropy::{Cost, Ratio};
use crate::coding::streams::{StreamKind, StreamWriter};
use crate::model::Settings;
use crate::model::excerpts::excerpt_of_records;
use crate::torus::Plan;
use crate::torus::word::Field;
use crate::wire::Reader;

/// A plan still fits if a sample takes between these shares of what it took where the plan was found.
/// A much smaller one also means that the data has changed, and may have a better plan.
const LEAST_OF_EARLIER: Ratio = Ratio(7, 8);
const MOST_OF_EARLIER: Ratio = Ratio(17, 16);
/// Raw floats and decimals take the same under a plan for raw floats. So a glance at each lane must
/// not promise less than this share either.
const GLANCE_WINS: Ratio = Ratio(15, 16);

/// A plan, and what its section was like.
pub struct Precedent {
    choice: Choice,
    widths: Vec<usize>,
    /// What the section takes according to the search, and to a sample. The second is far too high
    /// for wide records, but compares with that of another section.
    cost: Cost,
    sampled: Cost,
}

impl RecordsEncoder {
    pub(super) fn precedent(
        &mut self,
        streams: &mut StreamWriter,
        section: &[u8],
        finding: &Finding,
    ) -> Option<Precedent> {
        let [choice] = &finding.arrays[..] else {
            return None;
        };
        // A palette holds only the values of its own section.
        (choice.plan.has_structure() && !choice.plan.has_palette()).then(|| Precedent {
            choice: choice.clone(),
            cost: finding.cost,
            widths: self.search.likely_widths(section),
            sampled: self.sampled(streams, &choice.plan, &section[choice.lead..]),
        })
    }

    /// The `earlier` plan for a `section` that starts `distance` bytes after its own, if it still fits.
    pub(super) fn follow(
        &mut self,
        streams: &mut StreamWriter,
        section: &[u8],
        earlier: &Precedent,
        distance: u64,
        settings: &Settings,
    ) -> Option<Finding> {
        let width = earlier.choice.plan.width();
        let lead = (earlier.choice.lead + width - (distance % width as u64) as usize) % width;
        let records = section.get(lead..)?;
        let plan = fitted(&earlier.choice.plan, records.len())?;
        let widths = self.search.likely_widths(section);
        if !widths.iter().any(|width| earlier.widths.contains(width)) {
            return None;
        }
        let sampled = self.sampled(streams, &plan, records);
        let expected = earlier.sampled.scaled(section.len(), earlier.choice.len);
        if !(expected.times(LEAST_OF_EARLIER)..=expected.times(MOST_OF_EARLIER)).contains(&sampled)
        {
            return None;
        }
        let cost = (earlier.cost).following(earlier.sampled, sampled);
        let fields: Vec<Field> = plan.fields().collect();
        let glance = self
            .search
            .plan(records, &fields, &settings.ambition().torus.glance());
        if glance.cost() < cost.times(GLANCE_WINS) {
            return None;
        }
        Some(Finding {
            arrays: vec![Choice {
                len: section.len(),
                lead,
                plan,
                adapted: None,
            }],
            cost,
        })
    }

    /// What `records` take with `plan` and no matches, going by a sample.
    fn sampled(&mut self, streams: &mut StreamWriter, plan: &Plan, records: &[u8]) -> Cost {
        let (sample, mut out) = (excerpt_of_records(records, plan.width()), Vec::new());
        self.transform
            .apply(plan, &sample, &mut out, |stream, _, out| {
                streams.write(stream, StreamKind::Sorted, out)
            });
        Cost::bytes(out.len()).scaled(records.len(), sample.len())
    }
}

/// `plan` for `len` bytes of records, unless the decoder would refuse it for so few.
fn fitted(plan: &Plan, len: usize) -> Option<Plan> {
    let (mut plan, mut bytes) = (plan.clone(), Vec::new());
    plan.fit_tile(len / plan.width());
    plan.write(&mut bytes);
    Plan::read(&mut Reader::new(&bytes), len).ok()
}
