//! The plans that searches of several efforts propose for a section, and the best of them.

use super::encoder::{RecordsEncoder, encode};
use crate::coding::entropy::{Cost, Ratio};
use crate::coding::lz::Estimate;
use crate::coding::streams::StreamWriter;
use crate::model::choose::{Cheapest, is_clearly_less};
use crate::model::{Part, Settings};
use crate::torus::search::{Effort, Evidence, Found, Layout};
use crate::work::{SearchBudget, Work};

/// Steps and the matches in the planes seldom leave less than this share of a layout, and those matches of a plan.
const LEFT_OF_LAYOUT: Ratio = Ratio(3, 4);
const LEFT_OF_PLAN: Ratio = Ratio(1, 2);
/// Content repeats if matches leave less than this share of it.
const REPEATS: Ratio = Ratio(3, 4);
/// Looking for widths takes about this long in any section.
const FINDING_WIDTHS: Work = Work(40_000);

impl RecordsEncoder {
    pub(super) fn layouts(
        &self,
        section: &[u8],
        effort: &Effort,
        budget: &mut SearchBudget,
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
            (_, Some(width)) => {
                budget.spend(Layout::work(section.len(), width.get(), effort));
                self.search.layouts_of_width(section, width.get(), effort)
            }
            _ => self.search.layouts(section, effort, budget),
        }
    }

    /// A plan for each array of `section`, unless what LZ is estimated to take leaves nothing to win.
    pub(super) fn search(
        &mut self,
        section: &[u8],
        most_arrays: usize,
        (mut effort, budget): (Effort, &mut SearchBudget),
        mut estimate: impl FnMut() -> Option<Estimate>,
        settings: &Settings,
    ) -> Option<Vec<Found>> {
        if settings.width().is_none() && !budget.try_spend(FINDING_WIDTHS) {
            return None;
        }
        let estimate = estimate();
        if estimate.is_none_or(|it| it.parsed >= it.plain.times(REPEATS)) {
            effort.evidence = Evidence::Any;
        }
        let (effort, to_beat) = (&effort, estimate.map_or(Cost::INFINITE, |it| it.parsed));
        let mut layouts = self.layouts(section, effort, budget, settings);
        let least = layouts.iter().map(|layout| layout.cost).min()?;
        // A palette or the row above can take off far more, and the search for one lane is quick.
        let may_fall_far = effort.geometry.is_some_and(|it| it.row > 0)
            || (layouts.iter()).any(|it| it.fields.len() == 1 && it.width() > 1);
        if estimate.is_some() && !is_clearly_less(least, Cost::bytes(section.len()))
            || least.times(LEFT_OF_LAYOUT) > to_beat && !may_fall_far
        {
            return None;
        }
        let found = (self.search).best_plan(section, &layouts, effort, to_beat, budget)?;
        // Adaptive folds may yet save a plan, but only one that has structure.
        let has_structure = found.has_structure();
        let may_adapt = has_structure && settings.ambition().adaptation.is_some();
        // A palette has taken the values that recur, and leaves the planes few matches.
        let least = match has_structure && !found.has_palette() {
            true => found.cost().times(LEFT_OF_PLAN),
            false => found.cost(),
        };
        if !settings.uses(Part::Torus) || least > to_beat && !may_adapt {
            return None;
        }
        let most_arrays = if has_structure && effort.arrays {
            most_arrays
        } else {
            1
        };
        let promised = found.cost();
        let arrays = self
            .search
            .arrays(section, found, most_arrays, effort, budget);
        let cost: Cost = arrays.iter().map(|found| found.cost).sum();
        if cost <= promised {
            return Some(arrays);
        }
        // Its ranks had too many values, so it may have beaten the other layouts unfairly.
        layouts.retain(|layout| !arrays[0].plan.fields().eq(layout.fields.iter().copied()));
        let other = self
            .search
            .best_plan(section, &layouts, effort, cost, budget);
        Some(match other.filter(|other| other.cost() < cost) {
            Some(other) => self
                .search
                .arrays(section, other, most_arrays, effort, budget),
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
        let mut cheapest = Cheapest::after(&out);
        for mut arrays in proposals {
            let write = |out: &mut Vec<u8>| {
                let mut rest = section;
                for found in &mut arrays {
                    let (start, array);
                    (start, (array, rest)) = (out.len(), rest.split_at(found.len));
                    streams.quickly(|streams| {
                        encode(
                            &mut self.transform,
                            streams,
                            array,
                            found.lead,
                            &found.plan,
                            out,
                        )
                    });
                    found.cost = Cost::bytes(out.len() - start);
                }
                Some(arrays)
            };
            cheapest.try_code(&mut out, write, |size, arrays| (size, arrays));
        }
        cheapest.best.map(|(_, arrays)| arrays)
    }
}
