//! Printing runs of rows that share a template and have only short values, as delimited text does.
//!
//! The spans of such a run form a sheet. They are checked once, in vectors, and then each value costs
//! one move and no branch.
#![expect(unsafe_code)]

use super::Printer;
use super::feed::Way;
use super::prepare::SKEW;
use crate::model::lines::column::{ColumnId, Then};
use crate::model::lines::span::Span;
use crate::simd::{Isa, vectorize};
use crate::wire::Malformed;

/// The most literals of a template that are no endings. Each takes a batch of spans.
pub const MOST_LITERALS: usize = 64;
/// The longest value in a sheet.
const WIDEST: usize = 128;
/// The most columns in a band.
const BAND: usize = 4;
/// A shorter run does not pay for its checks.
const FEWEST_ROWS: usize = 8;

/// The template of the rows in sheets, as parts that follow one another.
struct Template {
    /// What the root's feed gives for it.
    name: Span,
    parts: Vec<Part>,
}

#[derive(Clone, Copy)]
enum Part {
    /// A batch of spans from this one on all hold the literal.
    Literal(usize),
    Value(ColumnId),
}

impl Printer<'_> {
    /// Writes all values of the root, which is a join, to `out`. Returns where they end.
    pub(super) fn print_rows(
        &mut self,
        arena: &mut [u8],
        out: &mut [u8],
    ) -> Result<usize, Malformed> {
        const ROOT: ColumnId = ColumnId::ROOT;
        let (mut left, mut at) = (self.feeds[ROOT.index()].left, 0);
        let Some(template) = self.usual_template() else {
            return self.weave(ROOT, left, arena, out, at, None);
        };
        let mut columns = Vec::with_capacity(template.parts.len());
        let mut bands = Vec::with_capacity(template.parts.len());
        // The rows to weave where no sheet forms. It doubles, so that failed checks take little time.
        let mut patience = FEWEST_ROWS;
        while left > 0 {
            let names = self.ready(ROOT, arena)?;
            let (before, mut rows) = match self.feeds[ROOT.index()].way {
                Way::Constant(_) => (0, names.len()),
                _ => first_run(&self.spans[names], template.name),
            };
            if before > 0 {
                at = self.weave(ROOT, before, arena, out, at, None)?;
                left -= before;
            }
            if rows > 0 {
                columns.clear();
                for &part in &template.parts {
                    let places = match part {
                        Part::Literal(first) => first..first + self.batch,
                        Part::Value(column) => self.ready(column, arena)?,
                    };
                    rows = rows.min(places.len());
                    columns.push(places.start);
                }
                let sheet = Sheet {
                    spans: self.spans,
                    columns: &columns,
                    rows,
                };
                let (done, len) = sheet.print(self.isa, &mut bands, arena, &mut out[at..]);
                at += len;
                self.take(ROOT, done);
                for part in &template.parts {
                    if let Part::Value(column) = part {
                        self.take(*column, done);
                    }
                }
                left -= done;
                if done == 0 {
                    let woven = left.min(patience);
                    at = self.weave(ROOT, woven, arena, out, at, None)?;
                    (left, patience) = (left - woven, 2 * patience);
                } else if done >= FEWEST_ROWS {
                    patience = FEWEST_ROWS;
                }
            }
        }
        Ok(at)
    }

    /// The template of the root's middle row, if its rows can form sheets.
    fn usual_template(&mut self) -> Option<Template> {
        let root = self.feeds[ColumnId::ROOT.index()];
        let name = match root.way {
            _ if root.left < FEWEST_ROWS => return None,
            Way::Constant(name) => name,
            Way::Lookup { ids, first, .. } => {
                self.spans[first + ids.of(root.left / 2..root.left).next()?]
            }
            _ => return None,
        };
        let (mut parts, mut literals) = (Vec::new(), 0);
        let mut is_used = vec![false; self.feeds.len()];
        for slot in name.word() as usize.. {
            let slot = self.slots.all()[slot];
            if slot.literal.len() > 0 {
                literals += 1;
                if literals > MOST_LITERALS || slot.literal.len() > WIDEST {
                    return None;
                }
                let first = self.take_spans(self.batch + SKEW);
                self.spans[first..][..self.batch].fill(slot.literal);
                parts.push(Part::Literal(first));
            }
            match slot.then {
                Then::Value(column) if !std::mem::replace(&mut is_used[column.index()], true) => {
                    parts.push(Part::Value(column))
                }
                Then::End => break,
                _ => return None,
            }
        }
        Some(Template { name, parts })
    }
}

/// Where the first run of `name` starts that is worth a sheet, and its length. With none, the end of
/// `names` and 0. A run at their start may go on from the batch before, so any length will do there.
fn first_run(names: &[Span], name: Span) -> (usize, usize) {
    let mut run = 0;
    let is_enough = |&other: &Span| {
        run = (run + 1) * usize::from(other == name);
        run == FEWEST_ROWS
    };
    let start = match names.first() {
        Some(&first) if first == name => 0,
        _ => (names.iter().position(is_enough)).map_or(names.len(), |last| last + 1 - FEWEST_ROWS),
    };
    let run = names[start..].iter().take_while(|&&other| other == name);
    (start, run.count())
}

/// For each of `columns`, `rows` spans from that place on.
struct Sheet<'a> {
    spans: &'a [Span],
    columns: &'a [usize],
    rows: usize,
}

/// Neighbouring columns that are moved by one piece of code.
#[derive(Clone, Copy)]
struct Band {
    /// Where the spans of each column start; of `count` columns.
    firsts: [u32; BAND],
    count: u8,
    reach: Reach,
    shape: Shape,
}

/// The bytes that are moved for each value. Shorter moves are quicker.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Word,
    Half,
    Vector,
    /// A column with such values has a band of its own, as has one with longer ones.
    Line,
    Widest,
}

/// Declares every shape of a band: its number of columns and its reach. One jump then finds its code.
macro_rules! shapes {
    ($($name:ident: $count:literal * $reach:ident $bytes:literal,)*) => {
        #[derive(Clone, Copy)]
        enum Shape {
            $($name,)*
        }

        impl Shape {
            /// Nothing, if no band has so many columns with this reach.
            fn of(count: u8, reach: Reach) -> Option<Self> {
                match (count, reach) {
                    $(($count, Reach::$reach) => Some(Self::$name),)*
                    _ => None,
                }
            }
        }

        /// Evaluates `$body` with the constants that describe `$band`.
        macro_rules! with_shape {
            ($band:expr, $columns:ident, $moved:ident => $body:expr) => {
                match $band.shape {$(
                    Shape::$name => {
                        const $columns: usize = $count;
                        const $moved: usize = $bytes;
                        const { assert!($columns <= BAND && $moved <= WIDEST) };
                        $body
                    }
                )*}
            };
        }
    };
}

shapes! {
    OneWord: 1 * Word 8, TwoWords: 2 * Word 8, ThreeWords: 3 * Word 8, FourWords: 4 * Word 8,
    OneHalf: 1 * Half 16, TwoHalves: 2 * Half 16, ThreeHalves: 3 * Half 16, FourHalves: 4 * Half 16,
    OneVector: 1 * Vector 32, TwoVectors: 2 * Vector 32, ThreeVectors: 3 * Vector 32, FourVectors: 4 * Vector 32,
    OneLine: 1 * Line 64,
    OneWidest: 1 * Widest 128,
}

impl Sheet<'_> {
    /// Writes as many rows as `out` has room for, with some to spare; none if a value is too long.
    /// Returns the rows and their length.
    fn print(
        &self,
        isa: Isa,
        bands: &mut Vec<Band>,
        arena: &[u8],
        out: &mut [u8],
    ) -> (usize, usize) {
        vectorize!(isa, || {
            let mut longest_row = 0;
            bands.clear();
            for &first in self.columns {
                let bounds = Span::bounds_of(&self.spans[first..][..self.rows]);
                let reach = match bounds.len() {
                    _ if bounds.start() + WIDEST > arena.len() => return (0, 0),
                    ..=8 => Reach::Word,
                    9..=16 => Reach::Half,
                    17..=32 => Reach::Vector,
                    33..=64 => Reach::Line,
                    65..=WIDEST => Reach::Widest,
                    _ => return (0, 0),
                };
                longest_row += bounds.len();
                if let Some(band) = bands.last_mut()
                    && let Some(shape) = Shape::of(band.count + 1, band.reach.max(reach))
                {
                    band.firsts[usize::from(band.count)] = first as u32;
                    (band.count, band.reach, band.shape) =
                        (band.count + 1, band.reach.max(reach), shape);
                } else {
                    let shape = Shape::of(1, reach).expect("a column can have any reach");
                    bands.push(Band {
                        firsts: [first as u32; BAND],
                        count: 1,
                        reach,
                        shape,
                    });
                }
            }
            let Some(last_start) = out.len().checked_sub(longest_row + WIDEST) else {
                return (0, 0);
            };
            let (from, start) = (arena.as_ptr(), out.as_mut_ptr());
            // SAFETY: the lines above checked that each band has a span for each row, that the arena
            // has `WIDEST` bytes from the start of each, and that a row which starts by `last_start`
            // leaves as many in `out`. The slices are distinct borrows.
            unsafe {
                let (mut to, last) = (start, start.add(last_start));
                let rows = (0..self.rows).map(|row| self.spans.as_ptr().add(row));
                let mut done = 0;
                if let [band] = bands[..] {
                    with_shape!(band, COUNT, REACH => for spans in rows {
                        if to > last {
                            break;
                        }
                        (to, done) = (band.move_row::<COUNT, REACH>(spans, from, to), done + 1);
                    });
                } else {
                    for spans in rows {
                        if to > last {
                            break;
                        }
                        for band in &*bands {
                            to = with_shape!(band, COUNT, REACH => band.move_row::<COUNT, REACH>(spans, from, to));
                        }
                        done += 1;
                    }
                }
                (done, to.offset_from_unsigned(start))
            }
        })
    }
}

impl Band {
    /// Moves the values of one row to `to`, and returns where they end.
    ///
    /// # Safety
    ///
    /// `spans` has a span at each of the first `COUNT` of `firsts`, and `from` has `REACH` bytes at
    /// the start of each. `to` lies apart from both, and has room for the values and `REACH` bytes.
    #[inline(always)]
    unsafe fn move_row<const COUNT: usize, const REACH: usize>(
        &self,
        spans: *const Span,
        from: *const u8,
        mut to: *mut u8,
    ) -> *mut u8 {
        // SAFETY: the caller vouches for all three places.
        unsafe {
            let mut row = [Span::default(); COUNT];
            for (span, &first) in row.iter_mut().zip(&self.firsts) {
                *span = *spans.add(first as usize);
            }
            for span in row {
                from.add(span.start()).copy_to_nonoverlapping(to, REACH);
                to = to.add(span.len());
            }
        }
        to
    }
}
