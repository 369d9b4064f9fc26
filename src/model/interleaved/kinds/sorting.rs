//! Telling the kinds of line in a text apart.

use std::collections::BTreeMap;

use crate::coding::entropy::Ratio;
use crate::model::excerpts::{digits, whole_lines};
use crate::model::interleaved::writer::Split;

/// The most lines in a record. Longer ones are better served by their first words.
const LONGEST_PERIOD: usize = 8;
/// A period is sought in so many lines, within so many bytes, and must occur this often in them.
const PERIOD_LINES: usize = 128;
const PERIOD_BYTES: usize = 16 << 10;
const FEWEST_RECORDS: usize = 6;
/// The other lines of a record that may start with its marker by chance.
const FALSE_MARKERS: Ratio = Ratio(1, 4);

/// Kinds are sought where more than this share of the bytes, spaces aside, are digits. Where words
/// prevail, as in logs, kinds share too many of them to be parted.
const MOSTLY_DIGITS: Ratio = Ratio(1, 2);
/// Lines are told apart by their lengths if this share are as long as the one before.
const ALIGNED_LINES: Ratio = Ratio(3, 4);
/// A kind counts in a sample if it has this share of the bytes.
const NOTABLE: Ratio = Ratio(1, 16);
/// One kind with more than this share leaves too little for the others to be worth sorting out.
const DOMINANT: Ratio = Ratio(7, 8);
/// The share of the bytes that notable kinds must have together.
const COVERED: Ratio = Ratio(1, 2);
/// A kind with less than one part in this many of the text joins the group of the rest.
const OWN_GROUP_ONE_IN: usize = 64;
/// So many kinds are counted, which keeps the search for one short. Later ones join the rest.
const MOST_KINDS: usize = 4096;
const REST: u8 = 0;

/// What makes the kind of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sorting {
    /// Its place in a record of so many lines, whose first starts with the marker.
    Place { period: usize, marker: u8 },
    /// The letters that it starts with, and its length.
    Length,
    /// Those letters, and its number of words.
    Words,
}

/// The first letters of a line, and its size.
type Kind = (u64, usize);

/// The lines of `text`, each with its `ending`. The last may lack it.
fn lines(text: &[u8], ending: u8) -> impl Iterator<Item = &[u8]> {
    let ends = memchr::memchr_iter(ending, text).map(|place| place + 1);
    let mut start = 0;
    let lines = ends.chain([text.len()]);
    let lines = lines.map(move |end| &text[std::mem::replace(&mut start, end)..end]);
    lines.filter(|line| !line.is_empty())
}

impl Sorting {
    /// The sorting that finds several kinds in a sample of `text`, if any does.
    pub fn of(text: &[u8], ending: u8) -> Option<Self> {
        Self::of_records(text, ending)
            .or_else(|| Self::of_kinds(&whole_lines(text, ending), ending))
    }

    fn of_records(text: &[u8], ending: u8) -> Option<Self> {
        let middle = &text[text.len() / 2..];
        let lines = lines(&middle[..middle.len().min(PERIOD_BYTES)], ending).skip(1);
        let firsts: Vec<u8> = lines.take(PERIOD_LINES).map(|line| line[0]).collect();
        let periods = 2..=LONGEST_PERIOD.min(firsts.len() / FEWEST_RECORDS);
        let mut places = periods.flat_map(|period| (0..period).map(move |place| (period, place)));
        places.find_map(|(period, place)| {
            let (marker, own) = (firsts[place], firsts[place..].iter().step_by(period));
            let is_marker = |first: &&u8| **first == marker;
            let records = own.len();
            (own.take_while(is_marker).count() == records
                && FALSE_MARKERS.is_missed(
                    firsts.iter().filter(is_marker).count() - records,
                    records * 2,
                ))
            .then_some(Self::Place { period, marker })
        })
    }

    fn of_kinds(sample: &[u8], ending: u8) -> Option<Self> {
        let spaces = memchr::memchr_iter(b' ', sample).count();
        if !MOSTLY_DIGITS.is_exceeded(digits(sample), sample.len() - spaces) {
            return None;
        }
        let lines: Vec<&[u8]> = lines(sample, ending).collect();
        let aligned = lines
            .windows(2)
            .filter(|pair| pair[0].len() == pair[1].len());
        // Numbers with one space between them are often as long by chance.
        let is_padded =
            spaces < lines.len() || memchr::memmem::find_iter(sample, b"  ").count() >= lines.len();
        let sorting = match is_padded && ALIGNED_LINES.is_reached(aligned.count(), lines.len()) {
            true => Self::Length,
            false => Self::Words,
        };
        let mut sizes = BTreeMap::<Kind, usize>::new();
        for line in lines {
            *sizes.entry(sorting.kind(line)).or_default() += line.len();
        }
        let notable = (sizes.values()).filter(|&&size| NOTABLE.is_reached(size, sample.len()));
        let has_several = !DOMINANT.is_exceeded(*sizes.values().max()?, sample.len());
        (has_several && COVERED.is_reached(notable.sum(), sample.len())).then_some(sorting)
    }

    fn kind(self, line: &[u8]) -> Kind {
        let letters = line
            .iter()
            .take(size_of::<u64>())
            .take_while(|&&byte| byte > b'9');
        let lead = letters.fold(0, |lead, &byte| lead << 8 | u64::from(byte));
        if self == Self::Length {
            return (lead, line.len());
        }
        let is_gap = |byte: u8| (byte <= b' ') | (byte == b',');
        let pairs = line.iter().zip(&line[1..]);
        let ends = pairs.map(|(&byte, &next)| u32::from(!is_gap(byte) & is_gap(next)));
        (lead, ends.sum::<u32>() as usize)
    }

    /// The lines of `text`, with a group for each kind that is common and one for the rest.
    pub fn split(self, text: &[u8], ending: u8) -> Split {
        let (mut split, mut end) = (Split::default(), 0);
        let mut push = |line: &[u8], group: u8| {
            end += line.len();
            split.push(end, group);
        };
        if let Self::Place { period, marker } = self {
            let mut place = 0;
            for line in lines(text, ending) {
                // A line that should have the marker and lacks it lies between two records.
                let is_in_record = place > 0 || line[0] == marker;
                place += usize::from(is_in_record);
                push(line, place as u8);
                place %= period;
            }
        } else {
            let (kinds, groups) = self.groups(text, ending);
            for (line, kind) in lines(text, ending).zip(kinds) {
                push(line, groups.get(usize::from(kind)).copied().unwrap_or(REST));
            }
        }
        split
    }

    /// The number of each line's kind, and the group of each number.
    fn groups(self, text: &[u8], ending: u8) -> (Vec<u16>, Vec<u8>) {
        let (mut numbers, mut sizes) = (BTreeMap::<Kind, usize>::new(), [0; MOST_KINDS + 1]);
        let mut last = None;
        let number = |line: &[u8]| {
            let (kind, next) = (self.kind(line), numbers.len());
            let number = match last {
                Some((last, number)) if last == kind => number,
                _ if next == MOST_KINDS => numbers.get(&kind).copied().unwrap_or(MOST_KINDS),
                _ => *numbers.entry(kind).or_insert(next),
            };
            last = Some((kind, number));
            sizes[number] += line.len();
            number as u16
        };
        let kinds = lines(text, ending).map(number).collect();
        let mut latest = REST;
        let group = |size: &usize| {
            let is_common = OWN_GROUP_ONE_IN * size >= text.len();
            latest += u8::from(is_common);
            if is_common { latest } else { REST }
        };
        (kinds, sizes[..numbers.len()].iter().map(group).collect())
    }
}
