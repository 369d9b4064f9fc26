//! Choosing, from a sample of its values, what each column is made of.

use super::cut::grain::Grain;
use super::cut::shapes::Shapes;
use super::cut::{Cells, Cut, FEWEST_VALUES, Role};
use super::dictionary::Dictionary;
use super::draft::{Draft, Form, Join, Template};
use super::lanes::{Lane, Meaning};
use super::number::{Guess, LONGEST, POWERS_OF_TEN};
use super::order::{sort_entries, sort_templates};
use super::padding;
use super::reading::{self, Patch};
use super::span::{Span, are_equal, low_bytes, word_at};
use super::spread::{Numbering, Spread};
use super::stamp::Pattern;
use crate::coding::entropy::Ratio;
use crate::sample::{Sampling, sample};
use crate::simd::{Isa, vectorize};

/// Enough values to tell a column's type, and few enough to look at each in several ways.
const PROBES: Sampling = Sampling {
    one_in: 16,
    fewest: 32,
    most: 96,
    run: 4,
};
/// The sample of a numeric column is larger, to meet repeats, and has longer runs, to show steps.
const NUMBERS: Sampling = Sampling {
    one_in: 8,
    fewest: 64,
    most: 512,
    run: 8,
};
/// So many values from all over a column are compared first, to end early if it is no constant.
const CONSTANT_PROBES: usize = 16;
/// Lengths are compared so many at a time with no branch, so that the loop runs in vectors.
const LENGTHS_RUN: usize = 256;
/// A column may be read in this many ways, each on the patches of the last. Each is slower to decode.
const MOST_READINGS: usize = 3;

/// The probes that must have digits. It is low because the rest may all be one stand-in such as `NA`.
const WITH_DIGITS: Ratio = Ratio(1, 4);
/// Of the probes with digits, those that must be one number. Otherwise timestamps are tried.
const NUMERIC: Ratio = Ratio(3, 4);
/// If the spelling reads less of the sample than this, the lane would be nearly all patches.
const FEWEST_READ: Ratio = Ratio(1, 8);

/// A dictionary is filled in this many parts, so that a hopeless one is given up early.
const DICTIONARY_PARTS: usize = 4;
/// A shorter part would be mostly new values in any column.
const SHORTEST_PART: usize = 1024;
/// A dictionary is hopeless once more than this share of the values so far are new.
const HOPELESS_ENTRIES: Ratio = Ratio(15, 16);
/// With more entries than this share of the values, the ids cost more than the repeats save.
const MOST_ENTRIES: Ratio = Ratio(3, 4);

/// If more variables than this have several points, they are addresses or versions, and no decimals.
const DOTTED: Ratio = Ratio(1, 8);
/// The probes that must repeat the shape of an earlier one, for templates to be shared.
const REPEATED_SHAPES: Ratio = Ratio(2, 3);
/// With fewer variables than this for each probe, templates would be only another dictionary.
const FEWEST_VARIABLES: Ratio = Ratio(1, 2);

/// What a column may still be made of. Each is used up on the way down, so planning ends.
#[derive(Clone, Copy)]
pub struct Means {
    dictionary: bool,
    words: bool,
    digits: bool,
    padding: bool,
    /// How often exceptions may be read as numbers or stamps in turn.
    readings: usize,
}

impl Means {
    pub const ALL: Self = Self {
        dictionary: true,
        words: true,
        digits: true,
        padding: true,
        readings: MOST_READINGS,
    };
}

pub struct Planner<'a> {
    pub isa: Isa,
    pub text: &'a [u8],
    pub cells: Cells<'a>,
    pub dictionary: &'a mut Dictionary,
    pub shapes: &'a mut Shapes,
    /// A byte that the text lacks.
    pub terminator: u8,
    /// No fewer than the bytes that a decoder will join, besides the rows.
    pub joined: usize,
}

fn lane(cells: &mut [Span]) -> &[i64] {
    bytemuck::cast_slice(cells)
}

fn are_all_alike(isa: Isa, text: &[u8], first: Span, values: &[Span]) -> bool {
    vectorize!(isa, || {
        // Lengths first: they are at hand, and the text is not.
        for run in values.chunks(LENGTHS_RUN) {
            if run
                .iter()
                .fold(false, |any, value| any | (value.len() != first.len()))
            {
                return false;
            }
        }
        let is_alike = |value: &Span| are_equal(text, first.start(), value.start(), first.len());
        if !sample(values, CONSTANT_PROBES, 1).iter().all(is_alike) {
            return false;
        }
        // Rows far apart miss the cache, and without a branch several are fetched at once.
        for run in values.chunks(LENGTHS_RUN) {
            let mut differences = 0;
            if first.len() <= size_of::<u64>() {
                for value in run {
                    differences |= word_at(text, value.start()) ^ word_at(text, first.start());
                }
                differences &= low_bytes(first.len());
            } else {
                for value in run {
                    differences |=
                        u64::from(!are_equal(text, first.start(), value.start(), first.len()));
                }
            }
            if differences != 0 {
                return false;
            }
        }
        true
    },)
}

fn has_digits(text: &[u8], value: Span) -> bool {
    value.of(text).iter().any(u8::is_ascii_digit)
}

/// Whether `probes` are numbers, but with so many stand-ins that patches would be large and slow.
fn has_many_stand_ins(text: &[u8], probes: &[Span]) -> bool {
    let count = probes
        .iter()
        .filter(|&&value| has_digits(text, value))
        .count();
    WITH_DIGITS.is_reached(count, probes.len()) && NUMERIC.is_missed(count, probes.len())
}

fn total_len(values: &[Span]) -> usize {
    values.iter().map(|value| value.len()).sum()
}

impl<'a> Planner<'a> {
    /// Plans the columns of `cut`, which has `count` values.
    pub fn join(&mut self, mut cut: Cut<'a>, count: usize, means: Means) -> Draft<'a> {
        if cut.templates == [Template::of_slots(1)]
            && let Some((role, values)) = cut.columns.pop()
        {
            return self.column(values, role, means);
        }
        let columns = cut
            .columns
            .into_iter()
            .map(|(role, values)| self.column(values, role, means));
        let join = Join {
            columns: columns.collect(),
            templates: cut.templates,
            choices: Lane {
                words: lane(cut.choices),
                meaning: Meaning::Ids,
            },
        };
        Draft {
            count,
            form: Form::Join(join.flattened()),
        }
    }

    fn column(&mut self, values: &'a mut [Span], role: Role, means: Means) -> Draft<'a> {
        let (text, count) = (self.text, values.len());
        if let Some(&first) = values.first()
            && are_all_alike(self.isa, text, first, values)
        {
            self.joined += count * first.len();
            return Draft::uniform(count, Template::literal(first.of(text)), Vec::new());
        }
        let text_column = |values: &'a mut [Span]| Draft {
            count,
            form: Form::Text(values),
        };
        if count < FEWEST_VALUES {
            return text_column(values);
        }
        let probes = PROBES.of(values);
        let planned = match role {
            Role::Message if means.words => self.shapes(values, Grain::Words, means),
            Role::Row(grain) => self.shapes(values, grain, means),
            Role::Field if means.dictionary && has_many_stand_ins(text, &probes) => self
                .dictionary(values, Numbering::FirstUse, role, means)
                .or_else(|values| {
                    self.typed(
                        values,
                        &probes,
                        Means {
                            dictionary: false,
                            ..means
                        },
                    )
                }),
            Role::Field => self.typed(values, &probes, means),
            _ => Err(values),
        };
        planned
            .or_else(|values| {
                if means.dictionary {
                    self.dictionary(values, Numbering::FirstUse, role, means)
                } else {
                    Err(values)
                }
            })
            .or_else(
                |values| match self.grain(&probes, means).filter(|_| role == Role::Field) {
                    Some(grain) => self.shapes(values, grain, means),
                    None => Err(values),
                },
            )
            .unwrap_or_else(text_column)
    }

    /// A column of numbers or stamps, if most `probes` that are not a stand-in such as `NA` are those.
    fn typed(&mut self, values: &'a mut [Span], probes: &[Span], means: Means) -> Planned<'a> {
        let text = self.text;
        let Some(readings) = means.readings.checked_sub(1) else {
            return Err(values);
        };
        let with_digits = probes.iter().filter(|&&value| has_digits(text, value));
        let with_digits: Vec<Span> = with_digits.copied().collect();
        if WITH_DIGITS.is_missed(with_digits.len(), probes.len()) {
            return Err(values);
        }
        let below = Means { readings, ..means };
        let is_padded = means.padding && padding::varies(text, &with_digits);
        let core = |value| match is_padded {
            true => padding::split(text, value)[0],
            false => value,
        };
        let cores: Vec<Span> = with_digits.iter().copied().map(core).collect();
        if let Some((guess, numbers)) = Guess::from_sample(text, &cores)
            && NUMERIC.is_reached(numbers, with_digits.len())
        {
            let mut sample = NUMBERS.of(values);
            sample.iter_mut().for_each(|value| *value = core(*value));
            let words = reading::sampled_numbers(self.isa, text, guess, &sample);
            let mut values = values;
            if let Some(numbering) = Spread::of(&words, values.len())
                .numbering()
                .filter(|_| means.dictionary)
            {
                match self.dictionary(values, numbering, Role::Field, means) {
                    Err(unchanged) => values = unchanged,
                    planned => return planned,
                }
            }
            return if FEWEST_READ.is_missed(words.len(), sample.len()) {
                Err(values)
            } else if is_padded {
                self.padded(values, means)
            } else {
                Ok(self.numbers(values, guess, guess.noise_digits(&words), below))
            };
        }
        let Some(pattern) = Pattern::from_sample(text, &with_digits) else {
            return Err(values);
        };
        let count = values.len();
        let patches = reading::stamps(self.isa, text, &pattern, values);
        let main = Draft {
            count,
            form: Form::Stamp(pattern, lane(values)),
        };
        Ok(self.patched(main, patches, below))
    }

    /// Each value as two: what it says, and the spaces after that.
    fn padded(&mut self, values: &'a mut [Span], means: Means) -> Planned<'a> {
        let count = values.len();
        let Some(spaces) = self.cells.take(count) else {
            return Err(values);
        };
        self.joined += total_len(values);
        for (value, spaces) in values.iter_mut().zip(spaces.iter_mut()) {
            [*value, *spaces] = padding::split(self.text, *value);
        }
        let cut = Cut {
            templates: vec![Template::of_slots(2)],
            choices: &mut [],
            columns: vec![(Role::Field, values), (Role::Rest, spaces)],
        };
        let means = Means {
            padding: false,
            ..means
        };
        Ok(self.join(cut, count, means))
    }

    fn numbers(
        &mut self,
        values: &'a mut [Span],
        guess: Guess,
        noise_digits: Option<usize>,
        means: Means,
    ) -> Draft<'a> {
        let (text, count) = (self.text, values.len());
        let len = if guess.affixes.len() > 0 {
            total_len(values)
        } else {
            0
        };
        let patches = reading::numbers(self.isa, text, guess, values);
        let noise = noise_digits.and_then(|digits| {
            let (unit, noise) = (POWERS_OF_TEN[digits] as i64, self.cells.take(count)?);
            for (value, noise) in values.iter_mut().zip(noise.iter_mut()) {
                let units = value.word().saturating_add(unit / 2).div_euclid(unit);
                (*value, *noise) = (
                    Span::holding(units),
                    Span::holding(value.word().wrapping_sub(units.wrapping_mul(unit))),
                );
            }
            Some((digits, lane(noise)))
        });
        let mut main = Draft {
            count,
            form: Form::Number(guess.spelling, lane(values), noise),
        };
        if guess.affixes.len() > 0 {
            self.joined += len + patches.len() * (guess.affixes.len() + LONGEST);
            let [before, after] = guess.affixes.literals();
            let mut template = Template::literal(&before);
            template.push_slot(0);
            template.push_bytes(&after);
            main = Draft::uniform(count, template, vec![main]);
        }
        self.patched(main, patches, means)
    }

    fn patched(&mut self, main: Draft<'a>, patches: Vec<Patch>, means: Means) -> Draft<'a> {
        if patches.is_empty() {
            return main;
        }
        let Some(cells) = self.cells.take(2 * patches.len()) else {
            // More than any section may join, so the plan is given up.
            self.joined = usize::MAX / 2;
            return main;
        };
        let (rows, values) = cells.split_at_mut(patches.len());
        for ((row, value), patch) in rows.iter_mut().zip(values.iter_mut()).zip(patches) {
            [*row, *value] = patch;
        }
        let patches = self.column(values, Role::Field, means);
        Draft {
            count: main.count,
            form: Form::Patched(Box::new(main), lane(rows), Box::new(patches)),
        }
    }

    /// A dictionary, unless too few values repeat.
    fn dictionary(
        &mut self,
        values: &'a mut [Span],
        numbering: Numbering,
        role: Role,
        means: Means,
    ) -> Planned<'a> {
        let (text, count, dictionary) = (self.text, values.len(), &mut *self.dictionary);
        dictionary.clear(usize::MAX);
        let mut done = 0;
        for part in values.chunks_mut(count.div_ceil(DICTIONARY_PARTS).max(SHORTEST_PART)) {
            dictionary.number(self.isa, text, part);
            done += part.len();
            if HOPELESS_ENTRIES.is_exceeded(dictionary.len(), done) {
                break;
            }
        }
        let entries = (done == count && !MOST_ENTRIES.is_exceeded(dictionary.len(), count))
            .then(|| self.cells.take(dictionary.len()));
        let Some(entries) = entries.flatten() else {
            values[..done]
                .iter_mut()
                .for_each(|value| *value = dictionary.value(value.word() as usize));
            return Err(values);
        };
        entries
            .iter_mut()
            .enumerate()
            .for_each(|(id, entry)| *entry = dictionary.value(id));
        let meaning = match numbering {
            Numbering::FirstUse => Meaning::Ids,
            Numbering::Rising => {
                sort_entries(text, entries, values);
                Meaning::Numbers
            }
        };
        self.joined += total_len(entries);
        let entries = self.column(
            entries,
            role,
            Means {
                dictionary: false,
                ..means
            },
        );
        Ok(Draft {
            count,
            form: Form::Dictionary(
                Lane {
                    words: lane(values),
                    meaning,
                },
                Box::new(entries),
            ),
        })
    }

    /// The grain at which `probes` have few shapes, and mostly differ in their numbers.
    fn grain(&mut self, probes: &[Span], means: Means) -> Option<Grain> {
        let text = self.text;
        let grains = [
            (Grain::Decimals, means.digits),
            (Grain::Words, means.words),
            (Grain::Paths, means.words),
        ];
        grains
            .into_iter()
            .filter(|&(_, is_open)| is_open)
            .find_map(|(grain, _)| {
                self.shapes.sort(
                    self.isa,
                    (text, self.terminator),
                    probes,
                    grain,
                    self.dictionary,
                );
                let (variables, shapes) = (self.shapes.variables(probes), &self.shapes);
                let has_parts = |variable: &&Span| {
                    variable
                        .of(text)
                        .iter()
                        .filter(|&&byte| byte == b'.')
                        .count()
                        > 1
                };
                let is_dotted = grain == Grain::Decimals
                    && DOTTED
                        .is_exceeded(variables.iter().filter(has_parts).count(), variables.len());
                let is_whole =
                    grain != Grain::Decimals && total_len(&variables) >= total_len(probes);
                let pays = REPEATED_SHAPES.is_reached(shapes.repeats(), probes.len())
                    && FEWEST_VARIABLES.is_reached(variables.len(), probes.len())
                    && !is_whole;
                pays.then_some(if is_dotted { Grain::Digits } else { grain })
            })
    }

    fn shapes(&mut self, values: &'a mut [Span], grain: Grain, means: Means) -> Planned<'a> {
        let (count, len) = (values.len(), total_len(values));
        self.shapes.sort(
            self.isa,
            (self.text, self.terminator),
            values,
            grain,
            self.dictionary,
        );
        let mut cut = self.shapes.cut(self.text, grain, values, &mut self.cells)?;
        self.joined += len;
        let means = match grain {
            Grain::Markup | Grain::Named { .. } => means,
            Grain::Words | Grain::Paths | Grain::Decimals | Grain::Digits => Means {
                words: false,
                digits: means.digits && matches!(grain, Grain::Words | Grain::Paths),
                ..means
            },
        };
        let is_sorted = matches!(grain, Grain::Named { .. }) && sort_templates(&mut cut);
        let mut draft = self.join(cut, count, means);
        if let (true, Form::Join(join)) = (is_sorted, &mut draft.form) {
            join.choices.meaning = Meaning::Numbers;
        }
        Ok(draft)
    }
}

/// A draft, or the values as they were.
type Planned<'a> = Result<Draft<'a>, &'a mut [Span]>;
