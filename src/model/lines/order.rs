//! Numbering templates and dictionary entries in the order of their values, so that their ids can be differenced.

use super::cut::Cut;
use super::draft::Template;
use super::number::numeric_order;
use super::span::Span;
use crate::coding::entropy::Ratio;

/// The templates that must be named by a number, for all to be sorted.
const NUMBERED: Ratio = Ratio(3, 4);

/// Puts the templates in the order of their names, if those are numbers, which tend to rise along a line.
/// Returns whether it did.
pub fn sort_templates(cut: &mut Cut) -> bool {
    let is_number = |it: &&Template| name(it).first().is_some_and(u8::is_ascii_digit);
    if NUMBERED.is_missed(
        cut.templates.iter().filter(is_number).count(),
        cut.templates.len(),
    ) {
        return false;
    }
    let templates = std::mem::take(&mut cut.templates);
    // Those that end a line go apart from the rest, or they would double each step.
    let key = |id: usize| {
        (
            templates[id].literals().nth(1),
            numeric_order(name(&templates[id])),
        )
    };
    let mut order: Vec<usize> = (0..templates.len()).collect();
    order.sort_by_cached_key(|&id| key(id));
    cut.templates = order.iter().map(|&id| templates[id].clone()).collect();
    renumber(cut.choices, &order);
    true
}

fn name(template: &Template) -> &[u8] {
    template.literals().next().unwrap_or_default()
}

/// Replaces each of `ids` by its place in `order`.
fn renumber(ids: &mut [Span], order: &[usize]) {
    let mut ranks = vec![Span::default(); order.len()];
    for (rank, &id) in order.iter().enumerate() {
        ranks[id] = Span::holding(rank as i64);
    }
    ids.iter_mut()
        .for_each(|id| *id = ranks[id.word() as usize]);
}

/// Puts `entries` in the order of their numbers, and renumbers `ids` to match.
pub fn sort_entries(text: &[u8], entries: &mut [Span], ids: &mut [Span]) {
    let unsorted = entries.to_vec();
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_cached_key(|&id| numeric_order(unsorted[id].of(text)));
    for (entry, &id) in entries.iter_mut().zip(&order) {
        *entry = unsorted[id];
    }
    renumber(ids, &order);
}
