//! Making templates of the shapes of messages and fields, and columns of their variables.

use foldhash::HashMap;

use super::grain::{Grain, WORD};
use super::shapes::Shapes;
use super::{Cells, Cut, Dealer, Role, hash_of, pool_short_columns};
use crate::model::lines::draft::Template;
use crate::model::lines::limits::{MAX_LITERALS, MAX_PARTS};
use crate::model::lines::span::{Span, mix};

/// A value with more variables gets no template, which keeps within the limit on a value's weight.
const MOST_VARIABLES: u16 = 1024;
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

impl Shapes {
    /// Makes templates of the shapes that are frequent, and puts the choices in the place of `values`,
    /// which were sorted last. Gives `values` back if `cells` runs out.
    pub fn cut<'c>(
        &self,
        text: &[u8],
        grain: Grain,
        values: &'c mut [Span],
        cells: &mut Cells<'c>,
    ) -> Result<Cut<'c>, &'c mut [Span]> {
        /// The column of values with no template. A template of one slot names it.
        const REST: usize = 0;
        let (mut templates, mut uses, mut literals) = (Vec::new(), Vec::new(), 0);
        let (mut columns, mut rest) = (HashMap::default(), None);
        // The template of each shape, and last that of values with none.
        let (mut ids, mut reader) = (vec![usize::MAX; self.uses.len()], self.reader());
        let mut unmet = self.uses.iter().filter(|&&uses| uses > 0).count();
        for (&value, &sorted) in values.iter().zip(&self.sorted) {
            let (shape, variables) = (usize::from(sorted.shape), reader.next(value, sorted));
            if ids[shape] != usize::MAX {
                continue;
            }
            let has_room = templates.len() < MAX_PARTS - 1 && literals < MOST_LITERALS;
            let is_frequent = shape + 1 < ids.len() && self.uses[shape] >= FEWEST_USES;
            let is_own = has_room && is_frequent && sorted.variables <= MOST_VARIABLES;
            let id = if is_own {
                templates.len()
            } else {
                *rest.get_or_insert(templates.len())
            };
            if id == templates.len() {
                templates.push(match is_own {
                    true => template(text, value, variables, grain, &mut columns),
                    false => Template::of_slots(1),
                });
                literals += templates[id].slots.len() + 1;
                uses.push(0);
            }
            (ids[shape], unmet) = (id, unmet - 1);
            uses[id] += self.uses[shape];
            if unmet == 0 {
                break;
            }
        }
        let columns = part_from_rare(&mut templates, &uses, columns.len() + 1);
        let (sizes, numbers) = pool_short_columns(&mut templates, &uses, columns);
        let Some(mut dealer) = Dealer::new(cells, &sizes) else {
            return Err(values);
        };
        let mut reader = self.reader();
        for (value, &sorted) in values.iter_mut().zip(&self.sorted) {
            let (id, variables) = (ids[usize::from(sorted.shape)], reader.next(*value, sorted));
            match Some(id) == rest {
                true => dealer.deal(&templates[id].slots, std::iter::once(*value)),
                false => dealer.deal(&templates[id].slots, variables),
            }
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
}

/// Slots share a column, numbered from 1 in `columns`, where they are likely to hold the same thing.
fn template(
    text: &[u8],
    value: Span,
    variables: impl Iterator<Item = Span>,
    grain: Grain,
    columns: &mut HashMap<u64, usize>,
) -> Template {
    let (mut template, mut before, mut done) = (
        Template::with_room(value.len(), variables.size_hint().0),
        1,
        value.start(),
    );
    for variable in variables {
        let literal = &text[done..variable.start()];
        before = hash_of(mix(before, 1), literal.iter().copied());
        let shared = match grain {
            Grain::Words | Grain::Paths => {
                kind_name(variable.of(text)).or_else(|| key_name(literal))
            }
            Grain::Markup => key_name(literal),
            Grain::Decimals | Grain::Digits | Grain::Named { .. } => None,
        };
        let next = columns.len() + 1;
        template.push_bytes(literal);
        template.push_slot(*columns.entry(shared.unwrap_or(before)).or_insert(next));
        done = variable.end();
    }
    template.push_bytes(&text[done..value.end()]);
    template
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
