//! Finding from a sample how a column spells its numbers.

use super::{LONGEST, MOST_DIGITS, POWERS_OF_TEN, Spelling};
use crate::coding::entropy::Ratio;
use crate::model::lines::commonest::commonest;
use crate::model::lines::span::{Span, head, low_bytes, word_at};

/// A value with more decimals than its column costs about as much as this many digits more.
const EXCEPTION_DIGITS: usize = 4;
/// The longest text on either side of a number, so that it is compared as one word.
const LONGEST_AFFIX: usize = 8;
/// Noise lies below a run of this many zeros or nines, which one number in 500 has by chance.
const CLEAR_DIGITS: usize = 3;
/// The share of words that may lack that run. They only make the lane of noise larger.
const MOST_UNCLEAR: Ratio = Ratio(1, 8);

/// The text around each number, such as quotes or a unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Affixes {
    lens: [usize; 2],
    bytes: [u64; 2],
}

impl Affixes {
    fn around(text: &[u8], value: Span, number: Span) -> Option<Self> {
        let parts = [
            Span::between(value.start(), number.start()),
            Span::between(number.end(), value.end()),
        ];
        let affixes = Self {
            lens: parts.map(Span::len),
            bytes: parts.map(|part| head(text, part)),
        };
        affixes
            .lens
            .iter()
            .all(|&len| len <= LONGEST_AFFIX)
            .then_some(affixes)
    }

    pub fn len(&self) -> usize {
        self.lens[0] + self.lens[1]
    }

    pub fn literals(&self) -> [Vec<u8>; 2] {
        [0, 1].map(|side| self.bytes[side].to_le_bytes()[..self.lens[side]].to_vec())
    }

    /// What lies between the affixes, if `value` has them.
    #[inline(always)]
    pub fn strip(&self, text: &[u8], value: Span) -> Option<Span> {
        let inner = Span::new(
            value.start() + self.lens[0],
            value.len().checked_sub(self.len())?,
        );
        let found = [
            word_at(text, value.start()) & low_bytes(self.lens[0]),
            word_at(text, inner.end()) & low_bytes(self.lens[1]),
        ];
        (found == self.bytes).then_some(inner)
    }
}

/// How one value writes its only number.
#[derive(Clone, Copy)]
struct Look {
    affixes: Affixes,
    spaces: usize,
    /// With the spaces.
    len: usize,
    digits: usize,
    starts_with_zero: bool,
    decimals: usize,
    ends_in_zero: bool,
    point: u8,
}

impl Look {
    fn of(text: &[u8], value: Span) -> Option<Self> {
        let bytes = value.of(text);
        if bytes.len() > LONGEST + 2 * LONGEST_AFFIX {
            return None;
        }
        let run = |from: usize| {
            bytes[from..]
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count()
        };
        let first = bytes.iter().position(u8::is_ascii_digit)?;
        let digits = run(first);
        let (point, decimals) = match bytes.get(first + digits) {
            Some(&point @ (b'.' | b',')) => (point, run(first + digits + 1)),
            _ => (b'.', 0),
        };
        let end = first + digits + decimals + usize::from(decimals > 0);
        if bytes[end..].iter().any(u8::is_ascii_digit) {
            return None;
        }
        let signed = first - usize::from(bytes[..first].ends_with(b"-"));
        let spaces = bytes[..signed]
            .iter()
            .rev()
            .take_while(|&&byte| byte == b' ')
            .count();
        let number = Span::between(value.start() + signed - spaces, value.start() + end);
        Some(Self {
            affixes: Affixes::around(text, value, number)?,
            spaces,
            len: number.len(),
            digits,
            starts_with_zero: digits > 1 && bytes[first] == b'0',
            decimals,
            ends_in_zero: decimals > 0 && bytes[end - 1] == b'0',
            point,
        })
    }
}

/// How to read a column as numbers.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub affixes: Affixes,
    pub spelling: Spelling,
}

impl Guess {
    /// The way that fits most of `sample`, and how many of its values are numbers in any spelling.
    pub fn from_sample(text: &[u8], sample: &[Span]) -> Option<(Self, usize)> {
        let mut looks: Vec<Look> = sample
            .iter()
            .filter_map(|&value| Look::of(text, value))
            .collect();
        let mut affixes = looks.first()?.affixes;
        if looks.iter().any(|look| look.affixes != affixes) {
            affixes = commonest(looks.iter().map(|look| look.affixes))?.0;
            looks.retain(|look| look.affixes == affixes);
        }
        let most_decimals = looks
            .iter()
            .map(|look| look.decimals)
            .max()?
            .min(MOST_DIGITS - 1);
        let digits_at = |&scale: &usize| {
            let digits = |look: &Look| {
                let fits = look.decimals <= scale && look.digits + scale <= MOST_DIGITS;
                if fits {
                    scale
                } else {
                    look.decimals.max(scale / 2) + EXCEPTION_DIGITS
                }
            };
            looks.iter().map(digits).sum::<usize>()
        };
        let scale = (0..=most_decimals).min_by_key(digits_at)?;

        let fitting = || looks.iter().filter(|look| look.decimals <= scale);
        let least_decimals =
            fitting_most(fitting().map(|look| (look.decimals, look.ends_in_zero)), 0);
        let least_digits = fitting_most(
            fitting().map(|look| (look.digits, look.starts_with_zero)),
            1,
        );
        let width = fitting_most(fitting().map(|look| (look.len, look.spaces > 0)), 0);
        let mut guess = Self {
            affixes,
            spelling: Spelling {
                scale,
                least_decimals,
                least_digits: least_digits.min(MOST_DIGITS - scale),
                width: 0,
                point: fitting()
                    .find(|look| look.decimals > 0)
                    .map_or(b'.', |look| look.point),
            },
        };
        if looks.iter().all(|look| look.spaces == looks[0].spaces)
            && affixes.lens[0] + looks[0].spaces <= LONGEST_AFFIX
        {
            for _ in 0..looks[0].spaces {
                guess.affixes.bytes[0] |= u64::from(b' ') << (8 * guess.affixes.lens[0]);
                guess.affixes.lens[0] += 1;
            }
        } else if width <= LONGEST && width > 0 {
            (guess.spelling.width, guess.spelling.least_decimals) = (width, scale);
        }
        Some((guess, looks.len()))
    }

    #[inline(always)]
    pub fn parse(&self, text: &[u8], mut value: Span) -> Option<i64> {
        if self.affixes.len() > 0 {
            value = self.affixes.strip(text, value)?;
        }
        self.spelling.parse(text, value)
    }

    /// The power of ten that `words` lie very near multiples of, as printed binary fractions do.
    pub fn noise_digits(&self, words: &[i64]) -> Option<usize> {
        let off = |word: i64, digits: usize| {
            let unit = POWERS_OF_TEN[digits];
            let rest = word.unsigned_abs() % unit;
            rest.min(unit - rest)
        };
        let digits = (CLEAR_DIGITS + 1..=self.spelling.scale)
            .rev()
            .find(|&digits| {
                let far = words
                    .iter()
                    .filter(|&&word| off(word, digits) >= POWERS_OF_TEN[digits - CLEAR_DIGITS]);
                !MOST_UNCLEAR.is_exceeded(far.count(), words.len())
            })?;
        words
            .iter()
            .any(|&word| off(word, digits) > 0)
            .then_some(digits)
    }
}

/// The least length to fill up to, given some lengths and whether each was filled.
fn fitting_most(lengths: impl Iterator<Item = (usize, bool)> + Clone, unfilled: usize) -> usize {
    let filled = lengths
        .clone()
        .filter(|&(_, is_filled)| is_filled)
        .map(|(len, _)| len);
    match commonest(filled) {
        Some((least, count)) if count > lengths.filter(|&(len, _)| len < least).count() => least,
        _ => unfilled,
    }
}

/// A key that sorts values by the first number in them, after those that have none.
pub fn numeric_order(value: &[u8]) -> i128 {
    const DECIMALS: usize = 18;
    let Some(first) = value.iter().position(u8::is_ascii_digit) else {
        return i128::MIN;
    };
    let number = |digits: &[u8], most: usize| {
        let digits = digits
            .iter()
            .take(most)
            .take_while(|byte| byte.is_ascii_digit());
        digits.fold((0, 0), |(sum, len), digit| {
            (sum * 10 + u64::from(digit - b'0'), len + 1)
        })
    };
    let (whole, len) = number(&value[first..], MOST_DIGITS);
    let (fraction, decimals) = match &value[first + len..] {
        [b'.' | b',', rest @ ..] => number(rest, DECIMALS),
        _ => (0, 0),
    };
    let magnitude = i128::from(whole) * i128::from(POWERS_OF_TEN[DECIMALS])
        + i128::from(fraction * POWERS_OF_TEN[DECIMALS - decimals]);
    if value[..first].ends_with(b"-") {
        -magnitude
    } else {
        magnitude
    }
}
