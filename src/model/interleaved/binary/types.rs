//! Sorting messages into types: first by their length, then by the bytes that tell them apart.

use std::cmp::Reverse;
use std::mem;

use super::WIDEST;
use super::sample::{UNRELATED, mismatch};
use crate::coding::entropy::Ratio;
use crate::simd::{Isa, vectorize};

/// A type needs this many messages and bytes to repay the time of its search.
const FEWEST_MESSAGES: usize = 128;
const FEWEST_BYTES: usize = 4 << 10;
/// A wide type also needs a message for every so many of its bytes. Few wide ones hold shorter messages.
const BYTES_FOR_A_MESSAGE: usize = 2;
/// What a type is charged for each byte of its width, in bytes: its plan, its tables and their time.
const TABLE_BYTES: usize = 16;
/// Messages are alike if their mismatch is below this share of what it is when they are a byte out of
/// line. Noisy measurements come to two thirds.
const ALIKE: Ratio = Ratio(7, 8);
/// The same for messages that hold words, which LZ matches better in their own order. Rows of text that
/// only share a length come to two thirds as well.
const ALIKE_IN_WORDS: Ratio = Ratio(1, 2);
/// They hold words if so many of them have this share of letters, which is twice that of noise.
const GLANCED: usize = 12;
const WORDY: Ratio = Ratio(2, 5);

/// Messages are sampled in so many runs of so many, in which even 16 types each come several times.
const RUNS: usize = 3;
const RUN: usize = 64;
/// A type byte is among the first so many of a message, which hold the headers of a network packet.
const KEY_REACH: usize = 112;
/// A byte with more values in the sample is a measurement.
const MOST_KEY_VALUES: usize = 32;
/// A type byte must leave less than this share of the mismatch. Splitting by the top byte of a
/// measurement also takes off a little.
const KEY_WINS: Ratio = Ratio(7, 8);
/// The most bytes that make up a type, such as one for the topic and one for the device.
const MOST_KEYS: usize = 2;

/// Messages of one width.
#[derive(Clone)]
pub struct Type {
    pub width: usize,
    /// In rising order.
    pub starts: Vec<u32>,
    /// That of all of them with the one before, once it has been measured.
    pub mismatch: usize,
}

/// The messages of each length up to [`WIDEST`].
pub struct ByLength(Vec<Type>);

impl ByLength {
    pub fn new() -> Self {
        Self(
            (0..=WIDEST)
                .map(|width| Type::new(width, Vec::new()))
                .collect(),
        )
    }

    #[inline(always)]
    pub fn add(&mut self, start: usize, len: usize) {
        self.0[len].starts.push(start as u32);
    }

    /// The types that are worth a group, the largest first.
    pub fn types(self, isa: Isa, content: &[u8]) -> Vec<Type> {
        let mut types = Vec::new();
        for messages in self.0 {
            messages.sort_into(isa, content, MOST_KEYS, &mut types);
        }
        types.sort_by_key(|it| Reverse(it.len()));
        types
    }
}

impl Type {
    fn new(width: usize, starts: Vec<u32>) -> Self {
        Self {
            width,
            starts,
            mismatch: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.width * self.starts.len()
    }

    /// Adds this type to `types`, or its parts by up to so many `keys`.
    fn sort_into(mut self, isa: Isa, content: &[u8], keys: usize, types: &mut Vec<Self>) {
        let start = |index: usize| self.starts[index] as usize;
        let Some(probe) = Probe::new(isa, content, self.width, self.starts.len(), start) else {
            return;
        };
        if keys > 0
            && let Some(place) = probe.key(KEY_WINS, Start::Known)
        {
            for part in self.parts(content, place) {
                part.sort_into(isa, content, keys - 1, types);
            }
        } else if probe.is_alike() {
            self.mismatch = probe.whole / probe.starts.len() * self.starts.len();
            types.push(self);
        }
    }

    /// A part for each common value of the byte at `key`, and one for the rare ones.
    fn parts(self, content: &[u8], key: usize) -> Vec<Self> {
        let mut parts = vec![Self::new(self.width, Vec::new()); 256];
        for start in self.starts {
            parts[usize::from(content[start as usize + key])]
                .starts
                .push(start);
        }
        let (mut parts, rare): (Vec<_>, Vec<_>) = parts
            .into_iter()
            .partition(|part| is_common(part.width, part.starts.len()));
        let mut starts: Vec<_> = rare.into_iter().flat_map(|part| part.starts).collect();
        starts.sort();
        parts.push(Self::new(self.width, starts));
        parts
    }
}

fn is_common(width: usize, count: usize) -> bool {
    count >= FEWEST_MESSAGES.max(width / BYTES_FOR_A_MESSAGE) && count * width >= FEWEST_BYTES
}

/// Where the messages of a probe begin.
#[derive(Clone, Copy)]
pub enum Start {
    Known,
    /// At their type byte, wherever that is. The content must go on for a width after the last.
    AtKey,
}

/// Some runs of the messages of one width, which stand for all of them.
pub struct Probe<'a> {
    isa: Isa,
    content: &'a [u8],
    width: usize,
    starts: Vec<usize>,
    /// The mismatch of each with the one before.
    whole: usize,
    /// Their share of what a type is charged.
    toll: usize,
}

impl<'a> Probe<'a> {
    /// A probe of `count` messages, unless those are too few for a type.
    pub fn new(
        isa: Isa,
        content: &'a [u8],
        width: usize,
        count: usize,
        start: impl Fn(usize) -> usize,
    ) -> Option<Self> {
        if !is_common(width, count) {
            return None;
        }
        let spacing = count.div_ceil(RUNS).max(RUN);
        let runs = (0..count)
            .step_by(spacing)
            .map(|first| first + (spacing - RUN) / 2);
        let starts: Vec<_> = runs
            .flat_map(|first| first..count.min(first + RUN))
            .map(start)
            .collect();
        let toll = width * TABLE_BYTES * UNRELATED * starts.len() / count;
        let mut probe = Self {
            isa,
            content,
            width,
            starts,
            whole: 0,
            toll,
        };
        probe.whole = probe.mismatch(probe.starts.windows(2).map(|pair| (pair[0], pair[1])));
        Some(probe)
    }

    /// The place of the best type byte, if it leaves less than the share `wins` of the mismatch.
    pub fn key(&self, wins: Ratio, start: Start) -> Option<usize> {
        let with_key = |place: usize| {
            let tolls = self.toll * (self.key_values(place)? - 1);
            wins.is_missed(tolls, self.whole)
                .then(|| (self.mismatch_by_key(place, start) + tolls, place))
        };
        let reach = if wins.is_missed(self.toll, self.whole) {
            self.width.min(KEY_REACH)
        } else {
            0
        };
        let (left, place) = (0..reach).filter_map(with_key).min()?;
        wins.is_missed(left, self.whole).then_some(place)
    }

    /// How many values the byte at `place` has, if they are few and it comes back to them.
    fn key_values(&self, place: usize) -> Option<usize> {
        let (mut is_seen, mut values, mut changes) = ([false; 256], 0, 0);
        let mut before = self.content[self.starts[0] + place];
        for &start in &self.starts {
            let value = self.content[start + place];
            values += usize::from(!mem::replace(&mut is_seen[usize::from(value)], true));
            changes += usize::from(mem::replace(&mut before, value) != value);
            if values > MOST_KEY_VALUES {
                return None;
            }
        }
        (changes >= 2 * values.max(RUNS)).then_some(values)
    }

    /// That of each message with the latest that has the same byte at `place`, or else with the one before.
    fn mismatch_by_key(&self, place: usize, start: Start) -> usize {
        let shift = match start {
            Start::Known => 0,
            Start::AtKey => place,
        };
        let key = |start: usize| usize::from(self.content[start + place]);
        let (mut latest, mut changes) = ([None; 256], 0);
        let pairs = self.starts.windows(2).map(|pair| {
            let (before, start) = (pair[0], pair[1]);
            latest[key(before)] = Some(before as u32);
            changes += usize::from(key(before) != key(start));
            (
                latest[key(start)].map_or(before, |it| it as usize) + shift,
                start + shift,
            )
        });
        // The key itself goes on costing, in the turns.
        self.mismatch(pairs) + changes * UNRELATED / 2
    }

    fn is_alike(&self) -> bool {
        let glanced = self
            .starts
            .iter()
            .step_by(self.starts.len().div_ceil(GLANCED));
        let bytes = glanced.flat_map(|&start| &self.content[start..][..self.width]);
        let letters = bytes
            .clone()
            .filter(|byte| byte.is_ascii_alphabetic())
            .count();
        let alike = if WORDY.is_reached(letters, bytes.count()) {
            ALIKE_IN_WORDS
        } else {
            ALIKE
        };
        let out_of_line = self.mismatch(self.starts.windows(2).map(|pair| (pair[0] + 1, pair[1])));
        alike.is_missed(self.whole + self.toll, out_of_line)
    }

    /// The sum for the messages at each of the `pairs` of places.
    fn mismatch(&self, pairs: impl Iterator<Item = (usize, usize)>) -> usize {
        vectorize!(self.isa, || {
            let mut sum = 0;
            for (one, other) in pairs {
                sum += mismatch(self.content, one, other, self.width);
            }
            sum
        })
    }
}
