//! The plans that searches of several efforts propose for a section, and the best of them.

use super::encoder::{RecordsEncoder, encode};
use super::trial::{CLEARLY_SMALLER, Outlook};
use crate::coding::entropy::{Cost, Ratio};
use crate::coding::lz::Estimate;
use crate::coding::streams::StreamWriter;
use crate::model::{Part, Settings};
use crate::torus::search::{Effort, Evidence, Found, Layout};

/// Steps seldom take off more than half, so the search ends if LZ is below this share of the layout.
const LEFT_AFTER_STEPS: Ratio = Ratio(1, 2);
/// The same in a brief search, and for content that repeats at the fastest level, which has few steps.
const LEFT_IN_BRIEF: Ratio = Ratio(2, 3);
const LEFT_AT_FASTEST: Ratio = Ratio(7, 8);
/// Content repeats if matches leave less than this share of it.
const REPEATS: Ratio = Ratio(3, 4);
/// LZ seldom takes more than this share of its estimate.
const LZ_MAY_TAKE: Ratio = Ratio(5, 4);

/// The share of a lower level's plan that the plan of a higher one must come below.
const LATER_WINS: Ratio = Ratio(199, 200);

impl RecordsEncoder {
    pub(super) fn layouts(
        &self,
        section: &[u8],
        effort: &Effort,
        settings: &Settings,
    ) -> Vec<Layout> {
        match (settings.layout, settings.dimension) {
            (Some(known), _) => {
                let rows = known.of_rows(section.len()).filter(|rows| {
                    !effort.is_brief
                        && (self.search).favours_width(section, rows.width(), known.width(), effort)
                });
                let layouts = [known].into_iter().chain(rows);
                layouts
                    .filter_map(|it| Layout::known(section, known.lead(), it.fields()))
                    .collect()
            }
            (_, Some(width)) => self.search.layouts_of_width(section, width.get(), effort),
            _ => self.search.layouts(section, effort),
        }
    }

    /// A plan for each array of `section`, unless the `estimate` for LZ leaves them no chance.
    pub(super) fn search(
        &mut self,
        section: &[u8],
        most_arrays: usize,
        effort: &Effort,
        estimate: Option<Estimate>,
        settings: &Settings,
    ) -> Option<Vec<Found>> {
        let mut effort = *effort;
        if estimate.is_some_and(|it| it.parsed < it.plain.times(REPEATS)) {
            effort.evidence = settings.evidence_against_lz();
        }
        let effort = &effort;
        let mut layouts = self.layouts(section, effort, settings);
        let left_in_haste = match effort.evidence {
            Evidence::Ample => Some(LEFT_AT_FASTEST),
            _ => effort.is_brief.then_some(LEFT_IN_BRIEF),
        };
        let least = layouts.iter().map(|layout| layout.cost).min()?;
        // A palette or the row above can take off far more, and the search for one lane is quick.
        let may_fall_far = effort.geometry.is_some_and(|it| it.row > 0)
            || (layouts.iter()).any(|it| it.fields.len() == 1 && it.width() > 1);
        let left = left_in_haste.unwrap_or(LEFT_AFTER_STEPS);
        if estimate.is_some_and(|estimate| {
            least > Cost::bytes(section.len()).times(CLEARLY_SMALLER)
                || estimate.parsed < least.times(left) && !may_fall_far
        }) {
            return None;
        }
        let to_beat = estimate.map_or(Cost::INFINITE, |it| it.parsed.times(LZ_MAY_TAKE));
        let found = self.search.best_plan(section, &layouts, effort, to_beat)?;
        let is_hopeless =
            |estimate| Outlook::of(found.cost(), estimate, settings) == Outlook::Loses;
        // Adaptive folds may yet save a plan, but only one that has structure.
        let has_structure = found.has_structure();
        let may_adapt = has_structure && settings.level.adaptation().is_some();
        if !settings.uses(Part::Torus) || (estimate.is_some_and(is_hopeless) && !may_adapt) {
            return None;
        }
        let most_arrays = if has_structure && effort.arrays {
            most_arrays
        } else {
            1
        };
        let promised = found.cost();
        let arrays = self.search.arrays(section, found, most_arrays, effort);
        let cost: Cost = arrays.iter().map(|found| found.cost).sum();
        if cost <= promised {
            return Some(arrays);
        }
        // Its ranks had too many values, so it may have beaten the other layouts unfairly.
        layouts.retain(|layout| !arrays[0].plan.fields().eq(layout.fields.iter().copied()));
        let other = self.search.best_plan(section, &layouts, effort, cost);
        Some(match other.filter(|other| other.cost() < cost) {
            Some(other) => self.search.arrays(section, other, most_arrays, effort),
            None => arrays,
        })
    }

    /// The proposal whose arrays take least when coded. A later one must win clearly, since it is slower to decode.
    pub(super) fn smallest(
        &mut self,
        streams: &mut StreamWriter,
        section: &[u8],
        mut proposals: Vec<Vec<Found>>,
    ) -> Option<Vec<Found>> {
        proposals.dedup_by(|one, other| {
            one.iter()
                .map(|it| (it.len, it.lead, &it.plan))
                .eq(other.iter().map(|it| (it.len, it.lead, &it.plan)))
        });
        if proposals.len() <= 1 {
            return proposals.pop();
        }
        let mut out = Vec::new();
        for arrays in &mut proposals {
            let mut rest = section;
            for found in arrays {
                let array;
                (array, rest) = rest.split_at(found.len);
                out.clear();
                streams.quickly(|streams| {
                    encode(
                        &mut self.transform,
                        streams,
                        array,
                        found.lead,
                        &found.plan,
                        &mut out,
                    )
                });
                found.cost = Cost::bytes(out.len());
            }
        }
        let cost = |arrays: &[Found]| arrays.iter().map(|found| found.cost).sum::<Cost>();
        proposals.into_iter().reduce(|best, next| {
            if cost(&next) < cost(&best).times(LATER_WINS) {
                next
            } else {
                best
            }
        })
    }
}
