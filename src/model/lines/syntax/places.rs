//! Finding the places of fields in lines that are aligned.

use std::ops::Range;

use crate::coding::entropy::Ratio;
use crate::model::lines::cut::fixed::{Class, Places};
use crate::model::lines::number::LONGEST;
use crate::model::lines::span::Span;
use crate::sample::sample;

/// Fewer lines may be aligned by chance.
const FEWEST_LINES: usize = 16;
/// So many lines are looked at, in runs of neighbours.
const MOST_LINES: usize = 512;
const RUN: usize = 64;
/// One line in this many may be too narrow to be regular.
const NARROW_ONE_IN: usize = 8;
/// Narrower lines hold one number. Wider ones than the most have a long last field.
const LEAST_WIDTH: usize = 8;
const MOST_WIDTH: usize = 1024;
/// The bytes that must have the usual class of their place. Prose reaches about 4/5 by chance.
const ALIGNED: Ratio = Ratio(7, 8);
/// A place is of one class if this share of the lines agree. The rest may be of another kind.
const NEARLY_ALL: Ratio = Ratio(63, 64);
/// So many places of one class tell the regular lines from others.
const SIGNS: usize = 8;
/// The last digit of a number changes more often than the first of the next. A place starts a
/// field if it changes at most this share as often as the one before.
const DROP: Ratio = Ratio(2, 3);
/// Places that together change in no more lines than this are quiet, and can be one field.
const QUIET: Ratio = Ratio(1, 16);
/// A number takes this many quiet digits before it, which it may carry into.
const SPARE_DIGITS: usize = 2;
/// The most digits that a word holds, whatever they are.
const MOST_DIGITS: usize = 18;

/// What some lines have at one place.
#[derive(Clone, Copy, Default)]
struct Place {
    /// By class.
    counts: [usize; Class::ALL.len()],
    /// The lines that differ there from the one before.
    changes: usize,
}

/// The lines of a sample that are wide enough, and what they have at each place.
pub struct Profile<'a> {
    lines: Vec<&'a [u8]>,
    places: Vec<Place>,
}

impl<'a> Profile<'a> {
    /// Nothing, unless `lines` are aligned over most of their length.
    pub fn of(text: &'a [u8], lines: &[Span]) -> Option<Self> {
        let lines = sample(lines, MOST_LINES, RUN);
        let mut lengths: Vec<usize> = lines.iter().map(|line| line.len()).collect();
        lengths.sort_unstable();
        let width = MOST_WIDTH.min(*lengths.get(lines.len() / NARROW_ONE_IN)?);
        let mean = lengths.iter().sum::<usize>() / lines.len();
        if lines.len() < FEWEST_LINES || width < LEAST_WIDTH.max(mean / 2) {
            return None;
        }
        let lines = lines.iter().filter_map(|line| line.of(text).get(..width));
        let lines: Vec<&[u8]> = lines.collect();
        let (mut places, mut before) = (vec![Place::default(); width], lines[0]);
        for &line in &lines {
            for ((place, &byte), &old) in places.iter_mut().zip(line).zip(before) {
                place.counts[Class::of(byte) as usize] += 1;
                place.changes += usize::from(byte != old);
            }
            before = line;
        }
        let usual = places.iter().filter_map(|place| place.counts.iter().max());
        (ALIGNED.is_reached(usual.sum(), width * lines.len())).then_some(Self { lines, places })
    }

    pub fn places(&self, ending: u8) -> Places {
        let (mut starts, mut before) = (Vec::new(), None::<Range<usize>>);
        for word in self.words() {
            if let Some(before) = before.replace(word.clone()) {
                // Spaces go with the side that varies in length.
                let is_ragged = |place: usize| self.count(place, Class::Space) > 0;
                let pads_before = is_ragged(before.end - 1) || !is_ragged(word.start);
                starts.push(if pads_before { word.start } else { before.end });
            }
            if word.len() > LONGEST {
                starts.extend(self.starts_within(word));
            }
        }
        let sign = |place: usize| {
            let is_sign = |&class: &Class| self.is_all(place, class);
            Some((place, Class::ALL.into_iter().find(is_sign)?))
        };
        let signs: Vec<_> = (0..self.places.len()).filter_map(sign).collect();
        Places {
            starts,
            width: self.places.len(),
            signs: sample(&signs, SIGNS, 1),
            ending,
        }
    }

    fn count(&self, place: usize, class: Class) -> usize {
        self.places[place].counts[class as usize]
    }

    fn is_all(&self, place: usize, class: Class) -> bool {
        NEARLY_ALL.is_reached(self.count(place, class), self.lines.len())
    }

    /// The runs of places that are not blank.
    fn words(&self) -> Vec<Range<usize>> {
        let mut words: Vec<Range<usize>> = Vec::new();
        for place in (0..self.places.len()).filter(|&place| !self.is_all(place, Class::Space)) {
            match words.last_mut() {
                Some(word) if word.end == place => word.end += 1,
                _ => words.push(place..place + 1),
            }
        }
        words
    }

    fn is_quiet(&self, places: Range<usize>) -> bool {
        let pairs = self.lines.windows(2);
        let changes = pairs.filter(|pair| pair[0][places.clone()] != pair[1][places.clone()]);
        !QUIET.is_exceeded(changes.count(), self.lines.len())
    }

    /// Where fields start inside a `word` that is too long for one number.
    fn starts_within(&self, word: Range<usize>) -> Vec<usize> {
        let changes = |place: usize| self.places[place].changes;
        let is_lively = |place: usize| QUIET.is_exceeded(changes(place), self.lines.len());
        let has_digits =
            |place: usize| self.count(place, Class::Digit) > self.count(place, Class::Other);
        let is_numeric = |place: usize| {
            let is_point = || self.lines.iter().all(|line| line[place] == b'.');
            has_digits(place) || place > word.start && has_digits(place - 1) && is_point()
        };
        // Lively fields are taken from the right, where a number has its liveliest digit.
        let (mut starts, mut end) = (Vec::new(), word.end);
        while end > word.start {
            let mut start = end - 1;
            if is_lively(start) {
                let mut spare = if is_numeric(start) { SPARE_DIGITS } else { 0 };
                while start > word.start && end - start < MOST_DIGITS {
                    let next = start - 1;
                    let is_point = is_numeric(start) && !has_digits(start);
                    let ends_another = is_lively(next)
                        && !is_point
                        && !DROP.is_exceeded(changes(start), changes(next));
                    let is_spare = !is_lively(next) && is_numeric(next) == has_digits(next);
                    if is_numeric(next) != is_numeric(start)
                        || ends_another
                        || is_spare && spare == 0
                    {
                        break;
                    }
                    (start, spare) = (next, spare - usize::from(is_spare));
                }
            } else {
                while start > word.start && self.is_quiet(start - 1..end) {
                    start -= 1;
                }
            }
            starts.extend((start > word.start).then_some(start));
            end = start;
        }
        starts.reverse();
        starts
    }
}
