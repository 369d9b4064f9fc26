//! Timestamps: the fields of a fixed pattern, joined into one integer of mixed radix.
//!
//! No calendar is involved, so a date that does not exist is a number like any other.

mod print;

pub use print::CELL;

use super::commonest::commonest;
use super::number::{POWERS_OF_TEN, UNREAD, eight_digits};
use super::reading::RUN;
use super::span::{Span, mix, word_at};
use crate::coding::entropy::Ratio;
use crate::wire::{Malformed, Reader, ensure, put_count, put_varint};

const MOST_BYTES: usize = 48;
const MOST_FIELDS: usize = 12;
const MONTHS: &[u8; 36] = b"JanFebMarAprMayJunJulAugSepOctNovDec";

/// The shortest stamp is a time such as `12:30`.
const FEWEST_BYTES: usize = 5;
/// The share of the sample that must fit one pattern. The rest become patches.
const FITTING: Ratio = Ratio(1, 2);
/// So many values vote on the places of the fields, so that one odd value does not set them.
const VOTERS: usize = 5;
/// Any date or time has this many fields that are a month or two digits.
const FEWEST_SHORT_FIELDS: usize = 2;
/// The fields of a stamp are at most this far apart, as after a comma and a space.
const WIDEST_GAP: usize = 2;
/// What two digits may count: months from 1, hours, days from 1, and minutes or seconds.
const CALENDAR_RADICES: [u64; 4] = [13, 24, 32, 60];
/// A short year and hundredths may pass 59. More such fields make it some other kind of id.
const MOST_LARGE_FIELDS: usize = 2;
/// Four digits are a year if they have no leading zero and span less than this.
const FIRST_YEAR: u64 = 1000;
const MOST_YEARS: u64 = 500;
/// Years this far outside those of the sample still fit, since the sample may have missed them.
const SPARE_YEARS: u64 = 2;

/// How a field is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Month,
    /// From 1 to 8 digits.
    Digits(usize),
}

#[derive(Clone, Copy, Debug)]
struct Field {
    place: usize,
    form: Form,
    least: u64,
    radix: u64,
}

/// The bytes that all stamps share, and the fields, the most significant first.
#[derive(Clone, Debug)]
pub struct Pattern {
    bytes: Vec<u8>,
    fields: Vec<Field>,
    /// Whether two fields share a byte, as the format allows.
    overlaps: bool,
}

impl Form {
    fn len(self) -> usize {
        match self {
            Self::Month => 3,
            Self::Digits(len) => len,
        }
    }

    fn values(self) -> u64 {
        match self {
            Self::Month => 12,
            Self::Digits(len) => POWERS_OF_TEN[len],
        }
    }

    /// The field at the start of `word`. Digits must have been checked; no month gives 12.
    #[inline(always)]
    fn parse(self, word: u64) -> u64 {
        match self {
            Self::Month => {
                let mut month = 12;
                for (number, &[first, second, third]) in (0..).zip(MONTHS.as_chunks::<3>().0) {
                    let name = u32::from_le_bytes([first, second, third, 0]);
                    month = if word & 0xFF_FFFF == name.into() {
                        number
                    } else {
                        month
                    };
                }
                month
            }
            Self::Digits(2) => (word & 15) * 10 + (word >> 8 & 15),
            Self::Digits(len) => leading_digits(word, len),
        }
    }
}

#[inline(always)]
fn leading_digits(word: u64, len: usize) -> u64 {
    eight_digits(word << (64 - 8 * len) & 0x0F0F_0F0F_0F0F_0F0F)
}

/// The places and forms of the fields in `value`.
fn fields_of(value: &[u8]) -> impl Iterator<Item = (usize, Form)> {
    let mut place = 0;
    std::iter::from_fn(move || {
        while place < value.len() {
            let rest = &value[place..];
            let digits = rest
                .iter()
                .take(8)
                .take_while(|byte| byte.is_ascii_digit())
                .count();
            let is_month = rest[0].is_ascii_uppercase() && Form::Month.parse(word_at(rest, 0)) < 12;
            let form = if is_month {
                Form::Month
            } else {
                Form::Digits(digits)
            };
            place += form.len().max(1);
            if form.len() > 0 {
                return Some((place - form.len(), form));
            }
        }
        None
    })
}

impl Pattern {
    /// The pattern of most of `sample`, if that looks like a date or a time.
    pub fn from_sample(text: &[u8], sample: &[Span]) -> Option<Self> {
        let (len, count) = commonest(sample.iter().map(|value| value.len()))?;
        if !(FEWEST_BYTES..=MOST_BYTES).contains(&len) || FITTING.is_missed(count, sample.len()) {
            return None;
        }
        let alike: Vec<Span> = sample
            .iter()
            .copied()
            .filter(|value| value.len() == len)
            .collect();
        let outline = |value: &Span| {
            fields_of(value.of(text)).fold(0, |hash, (place, form)| {
                mix(hash, (8 * place + form.len()) as u64)
            })
        };
        let probes = || alike.iter().step_by(alike.len().div_ceil(VOTERS));
        let (usual, _) = commonest(probes().map(outline))?;
        let bytes = probes()
            .find(|value| outline(value) == usual)?
            .of(text)
            .to_vec();
        let open = |(place, form): (usize, Form)| Field {
            place,
            form,
            least: 0,
            radix: form.values(),
        };
        let mut pattern = Self {
            fields: fields_of(&bytes).map(open).collect(),
            bytes,
            overlaps: false,
        };
        let parted =
            |pair: &[Field]| pair[1].place - pair[0].place - pair[0].form.len() > WIDEST_GAP;
        let short = pattern
            .fields
            .iter()
            .filter(|field| matches!(field.form, Form::Month | Form::Digits(2)));
        if short.count() < FEWEST_SHORT_FIELDS
            || pattern.fields.len() > MOST_FIELDS
            || pattern.fields.windows(2).any(parted)
        {
            return None;
        }
        let frame = pattern.frame();
        let fitting: Vec<Span> = alike
            .into_iter()
            .filter(|&value| frame.holds(text, value))
            .collect();
        if FITTING.is_missed(fitting.len(), sample.len()) {
            return None;
        }
        pattern.narrow(text, &fitting).then_some(pattern)
    }

    /// Orders the fields and sets their ranges by `sample`. Returns whether it is a timestamp.
    fn narrow(&mut self, text: &[u8], sample: &[Span]) -> bool {
        let numbers = |field: Field| {
            sample
                .iter()
                .map(move |value| field.form.parse(word_at(text, value.start() + field.place)))
        };
        if let [first, second, year, ..] = &mut self.fields[..]
            && year.form == Form::Digits(4)
        {
            let changes = |field: Field| {
                numbers(field)
                    .zip(numbers(field).skip(1))
                    .filter(|(a, b)| a != b)
                    .count()
            };
            if changes(*first) < changes(*second) {
                std::mem::swap(first, second);
            }
            std::mem::swap(first, year);
        }
        let mut large = 0;
        self.fields.retain_mut(|field| {
            let (least, most) = numbers(*field).fold((u64::MAX, 0), |(least, most), number| {
                (least.min(number), most.max(number))
            });
            if field.form == Form::Digits(2) {
                let is_on_a_clock = self.bytes[..field.place].ends_with(b":");
                let radices: &[u64] = if is_on_a_clock {
                    &[60]
                } else {
                    &CALENDAR_RADICES
                };
                field.radix = radices
                    .iter()
                    .copied()
                    .find(|&radix| most < radix)
                    .unwrap_or(100);
                large += usize::from(field.radix == 100);
            } else if field.form == Form::Digits(4)
                && least >= FIRST_YEAR
                && most - least < MOST_YEARS
            {
                field.least = least - SPARE_YEARS;
                field.radix = (most + SPARE_YEARS + 1).min(field.radix) - field.least;
            }
            least < most
        });
        let product = self.fields.iter().try_fold(1i64, |product, field| {
            product.checked_mul(field.radix as i64)
        });
        large <= MOST_LARGE_FIELDS && product.is_some_and(|product| product > 1)
    }

    /// What each byte of a stamp may be.
    pub fn frame(&self) -> Frame {
        let mut frame = Frame {
            len: self.bytes.len(),
            bytes: [0; MOST_BYTES],
            fixed: [0; MOST_BYTES],
            digits: [0; MOST_BYTES],
        };
        frame.bytes[..frame.len].copy_from_slice(&self.bytes);
        frame.fixed[..frame.len].fill(u8::MAX);
        for field in &self.fields {
            let places = field.place..field.place + field.form.len();
            let is_digit = u8::from(field.form != Form::Month);
            frame.bytes[places.clone()].fill(b'0');
            frame.fixed[places.clone()].fill(0xF0 * is_digit);
            frame.digits[places].fill(0x10 * is_digit);
        }
        frame
    }

    /// Fills `words` with those that print as `values`, or [`UNREAD`]. `frame` is this pattern's.
    #[inline(always)]
    pub fn parse(&self, frame: &Frame, text: &[u8], values: &[Span], words: &mut [i64]) {
        // The same eight bytes of all values lie together, so that each step below runs in vectors.
        let mut parts = [[0; RUN]; MOST_BYTES / 8 + 1];
        for (word, value) in words.iter_mut().zip(values) {
            *word = if value.len() == frame.len { 0 } else { UNREAD };
        }
        for (index, part) in parts[..frame.len.div_ceil(8)].iter_mut().enumerate() {
            for (bytes, value) in part.iter_mut().zip(values) {
                *bytes = word_at(text, value.start() + 8 * index);
            }
            for (word, &bytes) in words.iter_mut().zip(&*part) {
                *word = if frame.holds_part(index, bytes) {
                    *word
                } else {
                    UNREAD
                };
            }
        }
        for &field in &self.fields {
            let parts = [&parts[field.place / 8], &parts[field.place / 8 + 1]];
            match field.form {
                Form::Month => field.parse(parts, words, |word| Form::Month.parse(word)),
                Form::Digits(2) => field.parse(parts, words, |word| Form::Digits(2).parse(word)),
                Form::Digits(len) => field.parse(parts, words, |word| leading_digits(word, len)),
            }
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        put_count(out, self.bytes.len());
        out.extend_from_slice(&self.bytes);
        put_count(out, self.fields.len());
        for field in &self.fields {
            put_count(out, field.place);
            put_count(
                out,
                if field.form == Form::Month {
                    0
                } else {
                    field.form.len()
                },
            );
            put_varint(out, field.least);
            put_varint(out, field.radix);
        }
    }

    pub fn read(input: &mut Reader) -> Result<Self, Malformed> {
        let len = input.count(MOST_BYTES, "length of a stamp")?;
        let bytes = input.take(len)?.to_vec();
        let count = input.count(MOST_FIELDS, "fields of a stamp")?;
        let field = |_| {
            let place = input.count(len, "field of a stamp")?;
            let form = match input.count(8, "field of a stamp")? {
                0 => Form::Month,
                digits => Form::Digits(digits),
            };
            let least = input.count(form.values() as usize, "field of a stamp")? as u64;
            let radix = input.count((form.values() - least) as usize, "field of a stamp")? as u64;
            ensure(radix > 0 && place + form.len() <= len, "field of a stamp")?;
            Ok(Field {
                place,
                form,
                least,
                radix,
            })
        };
        let fields: Vec<Field> = (0..count).map(field).collect::<Result<_, _>>()?;
        let places = |field: &Field| !(!0_u64 << field.form.len()) << field.place;
        let covered = fields
            .iter()
            .fold(0, |covered, field| covered | places(field))
            .count_ones();
        let overlaps =
            fields.iter().map(|field| field.form.len()).sum::<usize>() > covered as usize;
        Ok(Self {
            bytes,
            fields,
            overlaps,
        })
    }
}

impl Field {
    /// Appends this field of each value to its word. It starts in the first of their two `parts`.
    #[inline(always)]
    fn parse(self, [own, next]: [&[u64; RUN]; 2], words: &mut [i64], number: impl Fn(u64) -> u64) {
        let shift = 8 * (self.place % 8);
        for (word, (own, next)) in words.iter_mut().zip(own.iter().zip(next)) {
            let digit = number(own >> shift | next << 1 << (63 - shift)).wrapping_sub(self.least);
            let joined = word
                .wrapping_mul(self.radix as i64)
                .wrapping_add(digit as i64);
            *word = if (digit < self.radix) & (*word != UNREAD) {
                joined
            } else {
                UNREAD
            };
        }
    }
}

/// The range of each byte of a stamp.
pub struct Frame {
    len: usize,
    /// A stamp, and the bits that all others share with it.
    bytes: [u8; MOST_BYTES],
    fixed: [u8; MOST_BYTES],
    /// The lowest bit of the high half of each digit.
    digits: [u8; MOST_BYTES],
}

impl Frame {
    fn holds(&self, text: &[u8], value: Span) -> bool {
        let holds = |index: usize| self.holds_part(index, word_at(text, value.start() + 8 * index));
        value.len() == self.len && (0..self.len.div_ceil(8)).all(holds)
    }

    /// Whether the eight `bytes` with this `index` are in their ranges.
    #[inline(always)]
    fn holds_part(&self, index: usize, bytes: u64) -> bool {
        let [expected, fixed, digits] = [&self.bytes, &self.fixed, &self.digits]
            .map(|it| u64::from_le_bytes(it.as_chunks().0[index]));
        // A digit has the high half of a zero, and a low half to which adding six carries nothing.
        let carries = ((bytes & 0x0F0F_0F0F_0F0F_0F0F) + 0x0606_0606_0606_0606) & digits;
        (bytes ^ expected) & fixed | carries == 0
    }
}
