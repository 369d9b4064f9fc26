//! Cutting the variable parts out of messages and fields. What is left is the template.

use std::collections::HashMap;

use super::grain::{Grain, WORD};
use super::{Cells, Cut, Dealer, Role, pool_short_columns};
use crate::model::lines::bitmap::{Bitmap, WINDOW};
use crate::model::lines::draft::Template;
use crate::model::lines::limits::{MAX_LITERALS, MAX_PARTS};
use crate::model::lines::span::{Span, are_equal, head, mix, word_at};
use crate::simd::{Isa, vectorize};

/// A value with more variables fits no template, so that its edges fit a small buffer.
const MOST_VARIABLES: usize = 1024;
/// Four times the templates that a join may have, since most shapes are too rare to become one.
const MOST_SHAPES: usize = 1 << 14;
/// After this many probes a value has no shape, so that no input takes more than linear time.
const MOST_PROBES: usize = 16;
/// A template must be used this often to repay its description.
const FEWEST_USES: usize = 4;
/// With fewer uses, its lanes gain less from one another than a column more would cost.
const FEWEST_USES_TO_OWN: usize = 64;
/// One column takes no more templates once it has this many literals, to leave some for the others.
const MOST_LITERALS: usize = MAX_LITERALS / 4;
/// A variable this long is an id, such as 64 bits in hexadecimal, unless it is a signed or decimal number.
const SHORTEST_ID: usize = 16;
/// An address has at least the length and the parts of `1.2.3.4`.
const SHORTEST_ADDRESS: usize = 7;
const ADDRESS_PARTS: usize = 4;

/// The literals of a value: those of the first value that had them.
struct Shape {
    hash: u64,
    /// Where they are in [`Shapes::literals`].
    first: usize,
    variables: usize,
    uses: usize,
}

/// Sorts values by their literals.
pub struct Shapes<'a> {
    text: &'a [u8],
    marks: &'a Bitmap,
    /// One more than the number of a shape, or 0.
    slots: Vec<u16>,
    shapes: Vec<Shape>,
    literals: Vec<Span>,
    /// The shape of each value, and the variables of all that have one.
    choices: Vec<u16>,
    variables: &'a mut Vec<Span>,
}

const NO_SHAPE: u16 = u16::MAX;

impl<'a> Shapes<'a> {
    /// Sorts `values`, whose variables are marked in `marks`.
    pub fn of(
        isa: Isa,
        text: &'a [u8],
        marks: &'a Bitmap,
        values: &[Span],
        variables: &'a mut Vec<Span>,
    ) -> Self {
        variables.clear();
        let slots = vec![0; (2 * values.len().min(MOST_SHAPES)).next_power_of_two()];
        let choices = Vec::with_capacity(values.len());
        let mut shapes = Self {
            text,
            marks,
            slots,
            shapes: Vec::new(),
            literals: Vec::new(),
            choices,
            variables,
        };
        shapes.sort_values(isa, values);
        shapes
    }

    fn sort_values(&mut self, isa: Isa, values: &[Span]) {
        let mut edges = vec![0; 2 * MOST_VARIABLES + WINDOW + 2];
        vectorize!(isa, || {
            for &value in values {
                let choice = self.add(value, &mut edges);
                self.choices.push(choice.unwrap_or(NO_SHAPE));
            }
        });
    }

    /// How many values share their shape with an earlier one.
    pub fn repeats(&self) -> usize {
        self.shapes.iter().map(|shape| shape.uses - 1).sum()
    }

    /// The variables of the values that have a shape.
    pub fn variables(&self) -> &[Span] {
        self.variables
    }

    /// Fills `edges` with where the literals of `value` start and end, and returns those pairs.
    #[inline(always)]
    fn literals<'e>(&self, value: Span, edges: &'e mut [u32]) -> Option<&'e [[u32; 2]]> {
        edges[0] = value.start() as u32;
        let (mut count, mut at, mut carry) = (1, value.start(), 0);
        while at <= value.end() {
            let left = value.end() - at;
            let marks = self.marks.window(at) & if left < WINDOW { !(!0 << left) } else { !0 };
            let mut changes = marks ^ (marks << 1 | carry);
            let room: &mut [u32; WINDOW] = edges.get_mut(count..count + WINDOW)?.try_into().ok()?;
            count += changes.count_ones() as usize;
            // Eight at a time, whether there are as many or not: that mispredicts fewer branches.
            for eight in room.as_chunks_mut::<8>().0 {
                for edge in eight {
                    *edge = at as u32 + changes.trailing_zeros();
                    changes &= changes.wrapping_sub(1);
                }
                if changes == 0 {
                    break;
                }
            }
            (at, carry) = (at + WINDOW, marks >> 63);
        }
        *edges.get_mut(count)? = value.end() as u32;
        Some(edges[..=count].as_chunks().0)
    }

    #[inline(always)]
    fn add(&mut self, value: Span, edges: &mut [u32]) -> Option<u16> {
        let (text, literals) = (self.text, self.literals(value, edges)?);
        let span = |&[start, end]: &[u32; 2]| Span::between(start as usize, end as usize);
        let mut hash = 0;
        for literal in literals.iter().map(span) {
            let last = word_at(text, literal.end().wrapping_sub(8));
            let last = last.unbounded_shr(8 * 8u32.saturating_sub(literal.len() as u32));
            hash = mix(hash, last.wrapping_add(literal.len() as u64));
        }
        // Literals that differ only further back are told apart by the start of the value.
        hash = mix(hash, head(text, span(&literals[0])));
        let home = (hash >> 40) as usize;
        for place in (home..home + MOST_PROBES).map(|place| place & (self.slots.len() - 1)) {
            let id = usize::from(self.slots[place]).wrapping_sub(1);
            let is_equal = |shape: &Shape| {
                let mut pairs = self.literals[shape.first..]
                    .iter()
                    .zip(literals.iter().map(span));
                (shape.hash, shape.variables + 1) == (hash, literals.len())
                    && pairs.all(|(known, own)| {
                        known.len() == own.len()
                            && are_equal(text, known.start(), own.start(), own.len())
                    })
            };
            let id = match self.shapes.get(id) {
                Some(shape) if is_equal(shape) => id,
                Some(_) => continue,
                None if self.shapes.len() == MOST_SHAPES => break,
                None => {
                    self.shapes.push(Shape {
                        hash,
                        first: self.literals.len(),
                        variables: literals.len() - 1,
                        uses: 0,
                    });
                    self.literals.extend(literals.iter().map(span));
                    self.slots[place] = self.shapes.len() as u16;
                    self.shapes.len() - 1
                }
            };
            self.shapes[id].uses += 1;
            self.variables
                .extend(literals.as_flattened()[1..].as_chunks().0.iter().map(span));
            return Some(id as u16);
        }
        None
    }

    /// Makes templates of the shapes that are frequent, and puts the choices in the place of `values`.
    /// Gives `values` back if `cells` runs out.
    pub fn cut<'c>(
        self,
        grain: Grain,
        values: &'c mut [Span],
        cells: &mut Cells<'c>,
    ) -> Result<Cut<'c>, &'c mut [Span]> {
        /// The column of values with no template. A template of one slot names it.
        const REST: usize = 0;
        let (mut templates, mut uses, mut literals) = (Vec::new(), Vec::new(), 0);
        let (mut columns, mut rest) = (HashMap::new(), None);
        // The template of each shape, and last that of values with none.
        let mut ids = vec![usize::MAX; self.shapes.len() + 1];
        let index = |choice: u16| usize::from(choice).min(self.shapes.len());
        for &choice in &self.choices {
            let id = &mut ids[index(choice)];
            if *id == usize::MAX {
                let has_room = templates.len() < MAX_PARTS - 1 && literals < MOST_LITERALS;
                let shape = self
                    .shapes
                    .get(index(choice))
                    .filter(|shape| shape.uses >= FEWEST_USES && has_room);
                *id = if shape.is_some() {
                    templates.len()
                } else {
                    *rest.get_or_insert(templates.len())
                };
                if *id == templates.len() {
                    let whole = || Template::of_slots(1);
                    templates.push(
                        shape.map_or_else(whole, |shape| self.template(shape, grain, &mut columns)),
                    );
                    literals += templates[*id].literals.len();
                    uses.push(0);
                }
            }
            uses[*id] += 1;
        }
        let columns = part_from_rare(&mut templates, &uses, columns.len() + 1);
        let (sizes, numbers) = pool_short_columns(&mut templates, &uses, columns);
        let Some(mut dealer) = Dealer::new(cells, &sizes) else {
            return Err(values);
        };
        let mut variables = &self.variables[..];
        for (value, &choice) in values.iter_mut().zip(&self.choices) {
            let id = ids[index(choice)];
            dealer.deal(
                &templates[id].slots,
                if Some(id) == rest {
                    std::slice::from_ref(value)
                } else {
                    variables
                },
            );
            variables = &variables[self
                .shapes
                .get(index(choice))
                .map_or(0, |shape| shape.variables)..];
            *value = Span::holding(id as i64);
        }
        let mut columns = dealer.columns();
        if let Some((role, _)) = columns.get_mut(numbers[REST]) {
            *role = Role::Rest;
        }
        Ok(Cut {
            templates,
            choices: values,
            columns,
        })
    }

    /// Slots share a column, numbered from 1 in `columns`, where they are likely to hold the same thing.
    fn template(&self, shape: &Shape, grain: Grain, columns: &mut HashMap<u64, usize>) -> Template {
        let literals = &self.literals[shape.first..][..=shape.variables];
        let (mut template, mut before) = (Template::literal(literals[0].of(self.text)), 1);
        for pair in literals.windows(2) {
            let (literal, variable) = (
                pair[0].of(self.text),
                &self.text[pair[0].end()..pair[1].start()],
            );
            before = hash_of(mix(before, 1), literal.iter().copied());
            let shared = match grain {
                Grain::Words | Grain::Paths => kind_name(variable).or_else(|| key_name(literal)),
                Grain::Markup => key_name(literal),
                Grain::Decimals | Grain::Digits | Grain::Named { .. } => None,
            };
            let next = columns.len() + 1;
            template.push_slot(*columns.entry(shared.unwrap_or(before)).or_insert(next));
            template.push_bytes(pair[1].of(self.text));
        }
        template
    }
}

/// Where one template with several slots fills most of a column, gives the others a column of
/// their own. Its lanes are then equally long, so they can draw on one another. Returns the new
/// number of `columns`.
fn part_from_rare(templates: &mut [Template], uses: &[usize], columns: usize) -> usize {
    let (mut counts, mut most) = (vec![0; columns], vec![(0, 0); columns]);
    for (id, (template, &uses)) in templates.iter().zip(uses).enumerate() {
        for &slot in &template.slots {
            counts[slot] += uses;
            if template.slots.len() > 1 {
                most[slot] = most[slot].max((uses, id));
            }
        }
    }
    for (id, template) in templates.iter_mut().enumerate() {
        for slot in &mut template.slots {
            let (uses, owner) = most[*slot];
            if id != owner && uses >= FEWEST_USES_TO_OWN && 2 * uses > counts[*slot] {
                *slot += columns;
            }
        }
    }
    2 * columns
}

fn hash_of(seed: u64, bytes: impl Iterator<Item = u8>) -> u64 {
    bytes.fold(seed, |hash, byte| mix(hash, byte.into()))
}

/// A name for the kind of `variable` if it is an id or an address.
fn kind_name(variable: &[u8]) -> Option<u64> {
    let is_plain = |byte: &u8| byte.is_ascii_hexdigit();
    let variable = variable.strip_suffix(b".").unwrap_or(variable);
    let is_number = variable
        .iter()
        .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-'));
    let parts = variable.iter().filter(|byte| !is_plain(byte)).count() + 1;
    let is_id = variable.len() >= SHORTEST_ID && !(is_number && parts > 1);
    let is_address = variable.len() >= SHORTEST_ADDRESS && parts >= ADDRESS_PARTS;
    let marks = variable
        .iter()
        .copied()
        .filter(|byte| !is_plain(byte) && *byte != b'-');
    (is_id || is_address).then(|| hash_of(2, marks))
}

/// A name for the key that `literal` ends with, if it does.
fn key_name(literal: &[u8]) -> Option<u64> {
    let key = (literal
        .strip_suffix(b"\"")
        .or(literal.strip_suffix(b"'"))
        .unwrap_or(literal))
    .strip_suffix(b"=")?
    .iter()
    .rev()
    .take_while(|&&byte| WORD.contains(byte));
    Some(hash_of(3, key.copied()))
}
