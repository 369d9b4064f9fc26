//! Places in a text, and reading whole words around them.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

/// Where a value lies. It is one word, so that a lane can take the place of a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Span(u64);

impl Span {
    #[inline(always)]
    pub fn new(start: usize, len: usize) -> Self {
        Self(start as u64 | (len as u64) << 32)
    }

    #[inline(always)]
    pub fn between(start: usize, end: usize) -> Self {
        Self::new(start, end - start)
    }

    /// A word of a lane, kept where a span was.
    #[inline(always)]
    pub fn holding(word: i64) -> Self {
        Self(word as u64)
    }

    #[inline(always)]
    pub fn word(self) -> i64 {
        self.0 as i64
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline(always)]
    pub fn end(self) -> usize {
        self.start() + self.len()
    }

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start()..self.end()
    }

    /// Bounds on the starts and on the lengths of `spans`, each less than twice the true one. Unless
    /// a span is empty, lengths of up to a power of two have at most that bound.
    #[inline(always)]
    pub fn bounds_of(spans: &[Self]) -> Self {
        const ONE: u64 = 1 << 32;
        let (plain, shorter) = (spans.iter()).fold((0, 0), |(plain, shorter), span| {
            (plain | span.0, shorter | span.0.wrapping_sub(ONE))
        });
        Self(if shorter >> 63 == 0 {
            shorter + ONE
        } else {
            plain
        })
    }

    #[inline(always)]
    pub fn of(self, text: &[u8]) -> &[u8] {
        &text[self.range()]
    }
}

/// The `N` bytes from `at` on, with zeros for those outside `text`. `at` may have wrapped below 0.
#[inline(always)]
pub fn bytes_at<const N: usize>(text: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(text: &[u8], at: usize) -> [u8; N] {
        std::array::from_fn(|index| text.get(at.wrapping_add(index)).copied().unwrap_or(0))
    }
    // Choosing between two references keeps the bytes out of the stack.
    let last;
    *match text
        .get(at..at.wrapping_add(N))
        .and_then(<[u8]>::first_chunk)
    {
        Some(bytes) => bytes,
        None => {
            last = padded(text, at);
            &last
        }
    }
}

/// The eight bytes from `at` on, the first lowest. Unlike `raw_bits::word_at` it may start before
/// the text, as the digits of a number are read from its end.
#[inline(always)]
pub fn word_at(text: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes_at(text, at))
}

/// A mask of the lowest `count` bytes, or of all eight.
#[inline(always)]
pub fn low_bytes(count: usize) -> u64 {
    u64::from_le_bytes(mask_of(count))
}

/// The first eight bytes of a value, with zeros after a shorter one.
#[inline(always)]
pub fn head(text: &[u8], span: Span) -> u64 {
    word_at(text, span.start()) & low_bytes(span.len())
}

/// Values are compared, hashed and copied so many bytes at a time.
pub const STEP: usize = 32;

/// A mask of the first `len` of `N` bytes. `N` is at most [`STEP`].
#[inline(always)]
fn mask_of<const N: usize>(len: usize) -> [u8; N] {
    static MASKS: [[u8; STEP]; 2] = [[!0; STEP], [0; STEP]];
    bytes_at(MASKS.as_flattened(), STEP - len.min(N))
}

/// The first [`STEP`] of the `len` bytes from `at` on, with zeros after fewer.
#[inline(always)]
pub fn step_at(text: &[u8], at: usize, len: usize) -> [u64; STEP / 8] {
    let [words, mask]: [[u64; STEP / 8]; 2] =
        bytemuck::cast([bytes_at::<STEP>(text, at), mask_of(len)]);
    std::array::from_fn(|index| u64::from_le(words[index] & mask[index]))
}

/// Whether the `len` bytes at two places of `text` are equal. Faster than a call on short values.
#[inline(always)]
pub fn are_equal(text: &[u8], first: usize, second: usize, len: usize) -> bool {
    let mut done = 0;
    while len - done > STEP {
        if bytes_at::<STEP>(text, first + done) != bytes_at(text, second + done) {
            return false;
        }
        done += STEP;
    }
    let [one, other, mask]: [[u64; STEP / 8]; 3] = bytemuck::cast([
        bytes_at::<STEP>(text, first + done),
        bytes_at(text, second + done),
        mask_of(len - done),
    ]);
    let mut differences = 0;
    for index in 0..STEP / 8 {
        differences |= (one[index] ^ other[index]) & mask[index];
    }
    differences == 0
}

/// Copies `value` to `at` in `room`, and returns where it ends. Up to [`STEP`] bytes after that are overwritten.
#[inline(always)]
pub fn copy(text: &[u8], value: Span, room: &mut [u8], at: usize) -> usize {
    let mut done = 0;
    loop {
        room[at + done..][..STEP].copy_from_slice(&bytes_at::<STEP>(text, value.start() + done));
        done += STEP;
        if done >= value.len() {
            return at + value.len();
        }
    }
}

/// Folds `word` into `hash`.
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
