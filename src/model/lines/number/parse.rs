//! Reading numbers eight digits at a time.

use super::{EACH, MOST_DIGITS, POWERS_OF_TEN, Spelling};
use crate::model::lines::span::{Span, bytes_at, low_bytes, word_at};

/// No value is read as this word.
pub const UNREAD: i64 = i64::MIN;

/// The number whose digits, from 0 to 9, are the bytes of `digits`, the most significant lowest.
#[inline(always)]
pub fn eight_digits(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The top bit of each byte that is above nine. It may be wrong after the first such byte.
#[inline(always)]
fn non_digits(digits: u64) -> u64 {
    (digits.wrapping_add(EACH * (0x80 - 10)) | digits) & (EACH * 0x80)
}

/// The number in the `len` bytes before `end`, of which there are at most 19. Sets bits of
/// `flaws` if they are not all digits.
#[inline(always)]
fn digits(text: &[u8], end: usize, len: usize, flaws: &mut u64) -> u64 {
    let mut part = |skipped: usize| {
        let word = word_at(text, end.wrapping_sub(skipped + 8)) ^ (EACH * u64::from(b'0'));
        let digits = word & !low_bytes((skipped + 8).saturating_sub(len));
        *flaws |= non_digits(digits);
        eight_digits(digits).wrapping_mul(POWERS_OF_TEN[skipped])
    };
    let mut value = part(0);
    if len > 8 {
        value = value.wrapping_add(part(8));
        if len > 16 {
            value = value.wrapping_add(part(16));
        }
    }
    value
}

impl Spelling {
    /// Like [`Self::parse`] for the `len` bytes at the start of `front`, but without branches, so
    /// that a vector parses eight at a time. Gives [`UNREAD`] for more than eight bytes or digits.
    #[inline(always)]
    pub fn parse_short<const HAS_POINT: bool>(&self, front: u64, len: u64) -> i64 {
        let below = |bytes: u64| if bytes < 8 { !(!0 << (8 * bytes)) } else { !0 };
        let (scale, least_digits) = (self.scale as u64, self.least_digits as u64);
        let sign = u64::from(front as u8 == b'-');
        let unsigned = len.wrapping_sub(sign);
        let mut digits = (front >> (8 * sign) ^ (EACH * u64::from(b'0'))) & below(unsigned);
        let mut others = non_digits(digits);
        let (mut whole, mut fits) = (unsigned, len <= 8);
        if HAS_POINT {
            whole = unsigned.min(u64::from(others.trailing_zeros() / 8));
            let (decimals, least) = (
                unsigned.saturating_sub(whole + 1),
                self.least_decimals as u64,
            );
            let byte = |place: u64| digits >> (place.wrapping_mul(8) & 63) & 0xFF;
            fits &= (whole == unsigned)
                | (byte(whole) == u64::from(self.point ^ b'0')) & (decimals > 0);
            fits &= (decimals <= scale)
                & ((decimals == least)
                    | (decimals > least) & (byte(unsigned.wrapping_sub(1)) != 0));
            digits = digits & below(whole) | digits >> 8 & !below(whole);
            others &= others.wrapping_sub(1);
        }
        let places = whole.wrapping_add(scale);
        fits &= (others == 0) & (places <= 8) & (whole <= 8);
        fits &= (whole == least_digits) | (whole > least_digits) & (digits as u8 != 0);
        let magnitude = eight_digits(digits << (places.wrapping_neg().wrapping_mul(8) & 63));
        fits &= magnitude >= sign;
        if fits {
            (magnitude as i64 ^ -(sign as i64)) + sign as i64
        } else {
            UNREAD
        }
    }

    /// The first step of reading a long number with a point, without branches. From the first eight
    /// of its `len` bytes it gives the whole part with the sign in its top bit, and the place after
    /// the point. That place is zero if the point is not among them, or the spelling is another.
    #[inline(always)]
    pub fn parse_whole(&self, front: u64, len: u64) -> (u64, u64) {
        let sign = u64::from(front as u8 == b'-');
        let digits = front >> (8 * sign) ^ (EACH * u64::from(b'0'));
        let whole = u64::from(non_digits(digits).trailing_zeros() / 8);
        let (after, least) = (sign + whole + 1, self.least_digits as u64);
        let decimals = len.wrapping_sub(after);
        let fits = (after <= 8)
            & (digits >> ((8 * whole) & 63) & 0xFF == u64::from(self.point ^ b'0'))
            & ((whole == least) | (whole > least) & (digits as u8 != 0))
            & (whole <= (MOST_DIGITS - self.scale) as u64)
            & (decimals >= self.least_decimals.max(1) as u64)
            & (decimals <= self.scale as u64);
        let magnitude = eight_digits(digits << (whole.wrapping_neg().wrapping_mul(8) & 63));
        (magnitude | sign << 63, if fits { after } else { 0 })
    }

    /// The next steps: appends to `magnitude` the decimals from the `done`th on, which start `bytes`.
    /// Returns it with bits that are set if the number, which has so many `decimals`, is spelt otherwise.
    #[inline(always)]
    pub fn parse_decimals(
        &self,
        magnitude: u64,
        bytes: u64,
        decimals: u64,
        done: usize,
    ) -> (u64, u64) {
        let (own, places) = (
            decimals.saturating_sub(done as u64),
            (self.scale - done).min(8),
        );
        let digits =
            (bytes ^ (EACH * u64::from(b'0'))) & if own < 8 { !(!0 << (8 * own)) } else { !0 };
        let last = own.wrapping_sub(1);
        let ends_in_zero = (last < 8) & (digits >> (last.wrapping_mul(8) & 63) == 0);
        let flaws =
            non_digits(digits) | u64::from(ends_in_zero & (decimals > self.least_decimals as u64));
        let part = eight_digits(digits << (64 - 8 * places));
        (
            magnitude
                .wrapping_mul(POWERS_OF_TEN[places])
                .wrapping_add(part),
            flaws,
        )
    }

    /// The value at `span` without the spaces in front, if it has as many as this spelling gives it.
    #[inline(always)]
    pub fn unpadded(&self, text: &[u8], span: Span) -> Option<Span> {
        if self.width == 0 {
            return Some(span);
        }
        let front = u128::from_le_bytes(bytes_at(text, span.start()));
        let mut spaces = (front ^ u128::from_le_bytes([b' '; 16])).trailing_zeros() as usize / 8;
        if spaces == size_of::<u128>() {
            spaces = span
                .of(text)
                .iter()
                .take_while(|&&byte| byte == b' ')
                .count();
        }
        let len = span.len().saturating_sub(spaces);
        (span.len() == len.max(self.width)).then_some(Span::new(span.end() - len, len))
    }

    /// The word that this spelling prints as the value at `span`, if there is one.
    #[inline(always)]
    pub fn parse(&self, text: &[u8], span: Span) -> Option<i64> {
        let span = self.unpadded(text, span)?;
        let front = word_at(text, span.start());
        let is_negative = front as u8 == b'-';
        let sign = usize::from(is_negative);
        let point = if self.scale == 0 {
            span.len()
        } else {
            self.place_of_point(text, span, front)
        };
        let whole_len = point.wrapping_sub(sign);
        if !(self.least_digits..=MOST_DIGITS - self.scale).contains(&whole_len) {
            return None;
        }
        let mut flaws =
            u64::from((whole_len > self.least_digits) & ((front >> (8 * sign)) as u8 == b'0'));
        let mut magnitude = digits(text, span.start() + point, whole_len, &mut flaws);
        if self.scale > 0 {
            let decimals = span.len().saturating_sub(point + 1);
            if !(self.least_decimals..=self.scale).contains(&decimals) {
                return None;
            }
            let ends_in_zero = text[span.end() - 1] == b'0';
            flaws |= u64::from(
                (decimals > self.least_decimals) & ends_in_zero | (point + 1 == span.len()),
            );
            let fraction = digits(text, span.end(), decimals, &mut flaws);
            magnitude = (magnitude.wrapping_mul(POWERS_OF_TEN[self.scale]))
                .wrapping_add(fraction.wrapping_mul(POWERS_OF_TEN[self.scale - decimals]));
        }
        flaws |= magnitude >> 63 | u64::from(is_negative & (magnitude == 0));
        let negation = -(sign as i64);
        (flaws == 0).then_some((magnitude as i64 ^ negation).wrapping_sub(negation))
    }

    /// Where the first point is in the value that starts with `front`, or else its length.
    #[inline(always)]
    fn place_of_point(&self, text: &[u8], span: Span, front: u64) -> usize {
        let find = |word: u64| {
            let others = word ^ (EACH * u64::from(self.point));
            (others.wrapping_sub(EACH) & !others & (EACH * 0x80)).trailing_zeros() as usize / 8
        };
        let mut place = find(front);
        for skipped in [8, 16] {
            if place < skipped || span.len() <= skipped {
                break;
            }
            place += find(word_at(text, span.start() + skipped));
        }
        place.min(span.len())
    }
}
