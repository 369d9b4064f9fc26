//! Telling JSON from other text.

use super::numbers::{MOST_OTHER_BYTES, is_of_number};
use crate::coding::entropy::Ratio;
use crate::model::excerpts::{LONGEST_LINE, windows};
use crate::model::text::tally;

/// The windows that must look like JSON. The others may lie inside long strings.
const JSON_WINDOWS: Ratio = Ratio(2, 3);
/// One quote before a colon may be chance.
const FEWEST_KEYS: usize = 2;
/// A key with a string has four quotes, so this leaves as many again for arrays of strings.
const MOST_QUOTES_PER_KEY: usize = 8;
/// Commas part the members of an object, though the last has none.
const MOST_KEYS_PER_COMMA: usize = 2;
/// Fewer commas in a window do not make an array.
const FEWEST_COMMAS: usize = 4;

/// Whether most windows are dense with keys, or are arrays of numbers.
pub fn is_json(text: &[u8], ending: u8) -> bool {
    let (count, mut json) = (windows(text).count(), 0);
    for (index, place) in windows(text).enumerate() {
        if JSON_WINDOWS.is_reached(json, count)
            || JSON_WINDOWS.is_missed(json + count - index, count)
        {
            break;
        }
        let (rest, window) = (&text[place.start..], &text[place]);
        let count = |wanted: u8| tally(window, |byte| byte == wanted);
        let pairs = window.iter().zip(window.get(1..).unwrap_or_default());
        let keys: u16 = pairs
            .map(|(&one, &next)| u16::from((one == b'"') & (next == b':')))
            .sum();
        let (keys, commas) = (usize::from(keys), count(b','));
        let has_keys = keys >= FEWEST_KEYS
            && MOST_QUOTES_PER_KEY * keys >= count(b'"')
            && commas >= keys / MOST_KEYS_PER_COMMA;
        let is_array = || {
            let is_line =
                || memchr::memchr(ending, &rest[..rest.len().min(LONGEST_LINE)]).is_some();
            let others = || {
                tally(window, |byte| {
                    !is_of_number(byte) && !matches!(byte, b',' | b'[' | b']')
                })
            };
            commas >= FEWEST_COMMAS
                && (count(b'[') > 1 || !is_line())
                && MOST_OTHER_BYTES.is_missed(others(), window.len())
        };
        json += usize::from(has_keys || is_array());
    }
    JSON_WINDOWS.is_reached(json, count)
}
