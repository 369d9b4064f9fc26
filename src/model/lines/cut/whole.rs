//! Cutting text into whole rows, which templates are then to share out.

use super::grain::Grain;
use super::separators::row_ends;
use super::{Cells, Cut, Role, Rows};
use crate::model::lines::draft::Template;
use crate::model::lines::span::Span;
use crate::simd::Isa;

/// Each row keeps its ending. Nothing, if `cells` runs out or no row ends.
pub fn cut<'a>(
    isa: Isa,
    text: &[u8],
    (ending, grain): (u8, Grain),
    cells: &mut Cells<'a>,
) -> Option<Rows<'a>> {
    let ends = row_ends(isa, text, ending);
    let (rows, mut start) = (cells.take(ends.count(isa))?, 0);
    for (row, end) in rows.iter_mut().zip(ends.ones(0)) {
        (*row, start) = (Span::between(start, end + 1), end + 1);
    }
    (start > 0).then(|| Rows {
        head: Span::default(),
        cut: Cut {
            templates: vec![Template::of_slots(1)],
            choices: &mut [],
            columns: vec![(Role::Row(grain), rows)],
        },
        tail: Span::between(start, text.len()),
    })
}
