//! Marking the bytes of a text that are likely to vary from row to row.

use crate::model::lines::bitmap::Bitmap;
use crate::simd::{ByteSet, Isa, vectorize};

const DIGITS: ByteSet = ByteSet::of(b"0123456789");
pub const WORD: ByteSet =
    ByteSet::of(b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ._-");

/// What counts as a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grain {
    /// A word that has a digit, or a word or quotation after an equals sign: an address, an id, a time.
    Words,
    /// The same, and any run of words with a slash in it.
    Paths,
    /// A run of digits, with any points between them.
    Decimals,
    Digits,
    /// For markup: words as above, attributes in single quotes too, and the text after each tag.
    Markup,
    /// All from a delimiter to the end of its row. What comes before is the name of that value.
    Named {
        delimiter: u8,
        ending: u8,
    },
}

impl Grain {
    /// Marks the bytes of variables.
    pub fn mark(self, isa: Isa, text: &[u8]) -> Bitmap {
        let of = |bytes: &[u8]| Bitmap::of(isa, text, &ByteSet::of(bytes));
        match self {
            Self::Words => words(isa, text, b""),
            Self::Paths => words(isa, text, b"/\\"),
            Self::Decimals => decimals(isa, text),
            Self::Digits => Bitmap::of(isa, text, &DIGITS),
            Self::Markup => {
                let mut marks = words(isa, text, b"");
                marks.add(&of(b">").stretches_until(&of(b"<\r\n")));
                add_quoted_values(isa, text, b'\'', &of(b"="), &mut marks);
                marks
            }
            Self::Named { delimiter, ending } => {
                of(&[delimiter]).stretches_until(&of(&[ending, b'\r', b'\n']))
            }
        }
    }
}

fn decimals(isa: Isa, text: &[u8]) -> Bitmap {
    let of = |set: &ByteSet| Bitmap::of(isa, text, set);
    let (digits, mut points, mut before) = (of(&DIGITS), of(&ByteSet::of(b".")), 0);
    vectorize!(isa, || {
        for (points, (own, next)) in points.words.iter_mut().zip(digits.pairs()) {
            *points = own | *points & (own << 1 | before >> 63) & (own >> 1 | next << 63);
            before = own;
        }
    });
    points
}

/// Marks what lies between `quote`s, where the first follows one of the `equals` signs.
fn add_quoted_values(isa: Isa, text: &[u8], quote: u8, equals: &Bitmap, marks: &mut Bitmap) {
    let of = |bytes: &[u8]| Bitmap::of(isa, text, &ByteSet::of(bytes));
    if equals.is_empty() {
        return;
    }
    let mut openings = of(&[quote]);
    openings.keep_after(equals);
    if !openings.is_empty() {
        marks.add(&openings.stretches_until(&of(&[quote, b'\r', b'\n'])));
    }
}

/// The bytes of `joiners` count as digits, and so make variables of the words that they touch.
fn words(isa: Isa, text: &[u8], joiners: &[u8]) -> Bitmap {
    let of = |set: &ByteSet| Bitmap::of(isa, text, set);
    let (mut runs, mut digits, mut before) = (of(&WORD), of(&DIGITS), 0);
    let (colons, equals) = (of(&ByteSet::of(b":")), of(&ByteSet::of(b"=")));
    vectorize!(isa, || {
        for ((runs, colons), (own, next)) in
            runs.words.iter_mut().zip(&colons.words).zip(digits.pairs())
        {
            // A colon before exactly two digits is on a clock; others part a host from its port.
            let after = |distance: u32| own >> distance | next << (64 - distance);
            *runs |= colons & after(1) & after(2) & !after(3);
        }
        for ((digits, &equals), runs) in digits.words.iter_mut().zip(&equals.words).zip(&runs.words)
        {
            *digits |= (equals << 1 | before >> 63) & runs;
            before = equals;
        }
        if !joiners.is_empty() {
            let joiners = of(&ByteSet::of(joiners));
            runs.add(&joiners);
            digits.add(&joiners);
        }
        runs.keep_runs_with(digits);
    });
    add_quoted_values(isa, text, b'"', &equals, &mut runs);
    runs
}
