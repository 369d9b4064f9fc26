//! What a list of numbers is made of.

use crate::coding::entropy::Ratio;

/// A list of numbers has fewer other bytes than this, which leaves room for a key or a `null`.
pub const MOST_OTHER_BYTES: Ratio = Ratio(1, 16);

/// Whether a list of numbers may have `byte`, besides its delimiter.
pub fn is_of_number(byte: u8) -> bool {
    matches!(
        byte,
        b'0'..=b'9' | b'-' | b'+' | b'.' | b'e' | b'E' | ..=b' '
    )
}
