//! Finding the fields that every line of a log starts with.

use super::split::Split;
use crate::coding::entropy::Ratio;
use crate::model::excerpts::digits;
use crate::model::lines::commonest::commonest;
use crate::model::lines::cut::delimited::{Anchor, Last, Layout};
use crate::model::lines::span::Span;

/// The fields of a log line that may come before its message.
const MOST_HEAD_FIELDS: usize = 12;
/// A log's time comes early in the line, so its anchor is sought among this many fields.
const ANCHOR_FIELDS: usize = 6;
/// An anchor has at least the digits of a time of day.
const ANCHOR_DIGITS: usize = 6;
/// The lines that must have the anchor. It is low because a stack trace takes many lines without one.
const ANCHORED_LINES: Ratio = Ratio(1, 4);
/// A field is part of the head if it has digits in this share of the anchored lines: nearly always.
const LINES_WITH_DIGITS: Ratio = Ratio(15, 16);
/// The head may span this many fields with no digits, such as a severity and a host.
const MOST_PLAIN_FIELDS: usize = 2;

/// The fields before the messages of a log: up to the last that always has digits.
pub fn head(words: &Split) -> Option<Layout> {
    let digits = |field: Span| digits(field.of(words.text));
    let anchors = words.rows().flat_map(|row| {
        let fields = row[..row.len() - 1].iter().take(ANCHOR_FIELDS).enumerate();
        fields
            .filter(|(_, value)| digits(**value) >= ANCHOR_DIGITS)
            .filter_map(|(field, value)| {
                let digit = value.of(words.text).iter().position(u8::is_ascii_digit)?;
                Some(Anchor {
                    field,
                    len: value.len(),
                    digit,
                })
            })
    });
    let (anchor, count) =
        commonest(anchors).filter(|(_, count)| ANCHORED_LINES.is_reached(*count, words.len()))?;
    let anchored: Vec<_> = words
        .rows()
        .filter(|row| row.len() > anchor.field + 1 && anchor.fits(words.text, row[anchor.field]))
        .collect();
    let mut last = anchor.field;
    for field in anchor.field + 1..MOST_HEAD_FIELDS {
        let present = anchored.iter().filter(|row| row.len() > field + 1);
        let with_digits = present.clone().filter(|row| digits(row[field]) > 0).count();
        if LINES_WITH_DIGITS.is_reached(with_digits, count) {
            last = field;
        } else if with_digits > 0 || present.count() < count || field > last + MOST_PLAIN_FIELDS {
            break;
        }
    }
    Some(Layout {
        punctuation: words.punctuation,
        fields: last + 2,
        last: Last::Message(anchor),
    })
}
