//! Telling JSON from other text.

use super::numbers::{MOST_OTHER_BYTES, is_of_number};
use crate::model::sample::{LONGEST_LINE, windows};
use crate::model::share::Share;

/// The windows that must look like JSON. The others may lie inside long strings.
const JSON_WINDOWS: Share = Share(2, 3);
/// One quote before a colon may be chance.
const FEWEST_KEYS: usize = 2;
/// A key with a string has four quotes, so this leaves as many again for arrays of strings.
const MOST_QUOTES_PER_KEY: usize = 8;
/// Commas part the members of an object, though the last has none.
const MOST_KEYS_PER_COMMA: usize = 2;
/// Fewer commas in a window do not make an array.
const FEWEST_COMMAS: usize = 4;

/// Whether most keys have escaped quotes, so that the JSON lies in the strings of something else.
pub fn is_quoted(text: &[u8]) -> bool {
    let count = |key_end: &[u8]| -> usize {
        let finder = memchr::memmem::Finder::new(key_end);
        (windows(text).map(|window| finder.find_iter(&text[window]).count())).sum()
    };
    2 * count(b"\\\":") > count(b"\":")
}

/// Whether most windows are dense with keys, or are arrays of numbers.
pub fn is_json(text: &[u8], ending: u8) -> bool {
    let (mut count, mut json) = (0, 0);
    for place in windows(text) {
        let (start, window) = (place.start, &text[place]);
        let tally = |test: fn(u8) -> bool| window.iter().filter(|&&byte| test(byte)).count();
        let keys = window.windows(2).filter(|pair| pair == b"\":").count();
        let has_keys = keys >= FEWEST_KEYS
            && MOST_QUOTES_PER_KEY * keys >= tally(|byte| byte == b'"')
            && tally(|byte| byte == b',') >= keys / MOST_KEYS_PER_COMMA;
        let others = tally(|byte| !is_of_number(byte) && !matches!(byte, b',' | b'[' | b']'));
        let is_array = MOST_OTHER_BYTES.is_missed(others, window.len())
            && tally(|byte| byte == b',') >= FEWEST_COMMAS
            && (tally(|byte| byte == b'[') > 1
                || !text[start..]
                    .iter()
                    .take(LONGEST_LINE)
                    .any(|&byte| byte == ending));
        count += 1;
        json += usize::from(has_keys || is_array);
    }
    JSON_WINDOWS.is_reached(json, count)
}
