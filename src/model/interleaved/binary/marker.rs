//! Messages that each hold the same two bytes, and perhaps a byte that decides their length.

use std::cmp::Reverse;
use std::ops::Range;

use super::sample::Sample;
use super::{SHORTEST, scan};
use crate::coding::entropy::Ratio;

/// The logarithm of the slots for pairs of bytes, and for their gaps. Both tables fit the L1 cache.
const PAIR_BITS: u32 = 11;
const GAP_BITS: u32 = 12;
/// A gap counts for no more bytes than this, or the marker of one type would tie with that of all.
const MOST_CREDIT: u16 = 32;
/// A pair is proposed if its repeated gaps earn this share of the sample: so many pass by chance in no
/// file of the general corpus, and messages of up to 500 bytes still do.
const LEAST_CREDIT: Ratio = Ratio(1, 16);
/// The most pairs that are proposed. Zeros and the other constants of common types compete for these places.
const MOST_PROPOSED: usize = 8;
/// The byte that decides the length lies no further than this from the marker: a type and a timestamp
/// of eight bytes may come between.
const KEY_REACH: isize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Marker {
    bytes: [u8; 2],
    /// The marker's place in a message.
    place: usize,
    /// The place of a type or length byte, which tells where to expect the next marker.
    key: Option<usize>,
}

impl Marker {
    /// The pairs of bytes that come again and again after gaps of the same few lengths, best first.
    pub fn proposals(content: &[u8], sample: &Sample) -> Vec<Self> {
        #[derive(Clone, Copy, Default)]
        struct Pair {
            last: u16,
            credit: u16,
        }
        let (mut pairs, mut gaps) = ([Pair::default(); 1 << PAIR_BITS], [0u16; 1 << GAP_BITS]);
        let mut earners = [[0; 2]; 1 << PAIR_BITS];
        let mut place = 0u16;
        for range in sample.ranges() {
            for bytes in content[range].windows(2) {
                let bytes = [bytes[0], bytes[1]];
                let hash = u32::from(u16::from_le_bytes(bytes)).wrapping_mul(0x9E37_79B1);
                let slot = (hash >> (u32::BITS - PAIR_BITS)) as usize;
                let pair = &mut pairs[slot];
                let gap = place.wrapping_sub(pair.last);
                let hash = (hash ^ u32::from(gap)).wrapping_mul(0x85EB_CA6B);
                let seen = &mut gaps[(hash >> (u32::BITS - GAP_BITS)) as usize];
                let earns = (*seen == hash as u16) & (usize::from(gap) >= SHORTEST);
                let credit = gap.min(MOST_CREDIT) & u16::from(earns).wrapping_neg();
                pair.credit = pair.credit.wrapping_add(credit);
                // Slot 0 takes what earns nothing, to spare a branch.
                earners[slot * usize::from(earns)] = bytes;
                (pair.last, *seen) = (place, hash as u16);
                place = place.wrapping_add(1);
            }
        }
        let len = sample.len();
        let mut slots: Vec<_> = (1..pairs.len())
            .filter(|&slot| LEAST_CREDIT.is_exceeded(pairs[slot].credit.into(), len))
            .collect();
        slots.sort_by_key(|&slot| Reverse(pairs[slot].credit));
        let marker = |&slot: &usize| Self {
            bytes: earners[slot],
            place: 0,
            key: None,
        };
        slots.iter().take(MOST_PROPOSED).map(marker).collect()
    }

    /// The same marker with the nearby byte that best foretells the gap to the next one.
    ///
    /// Messages then begin at that byte if it comes first.
    pub fn with_key(self, content: &[u8], sample: &Sample) -> Self {
        let mut messages = Vec::new();
        self.cut(content, sample.ranges(), |message| messages.push(message));
        let foretold = |offset: isize| {
            let (mut lengths, mut hits) = ([0; 256], 0);
            for message in &messages {
                if let Some(&key) = content.get(message.start.wrapping_add_signed(offset)) {
                    let len = &mut lengths[usize::from(key)];
                    hits += usize::from(*len == message.len());
                    *len = message.len();
                }
            }
            (hits, Reverse(offset.abs()))
        };
        let offset = (-KEY_REACH..=KEY_REACH).max_by_key(|&offset| foretold(offset));
        let offset = offset.unwrap_or(0);
        Self {
            place: offset.min(0).unsigned_abs(),
            key: (offset != 0).then_some(offset.max(0).unsigned_abs()),
            ..self
        }
    }

    /// Gives `found` each message of `ranges`, in order. What precedes the first marker counts as one.
    #[inline(always)]
    pub fn cut(
        self,
        content: &[u8],
        ranges: impl Iterator<Item = Range<usize>>,
        mut found: impl FnMut(Range<usize>),
    ) {
        let marked = |at: usize| {
            let flags =
                |index: usize| scan::flags(content, at + self.place + index, self.bytes[index], 1);
            flags(0) & flags(1)
        };
        let is_marked =
            |at: usize| (scan::word(content, at + self.place) as u16).to_le_bytes() == self.bytes;
        let mut lengths = [0u16; 256];
        for range in ranges {
            let mut start = scan::first(range.clone(), marked).unwrap_or(range.end);
            if start > range.start {
                found(range.start..start);
            }
            while start < range.end {
                let key = self.key.and_then(|key| content.get(start + key));
                let known = key.map(|&key| &mut lengths[usize::from(key)]);
                // An expected marker is taken without a search, which passes over false ones before it.
                let expected = start + known.as_deref().map_or(0, |&len| usize::from(len));
                let end = if expected > start && expected <= range.end && is_marked(expected) {
                    expected
                } else {
                    let end = scan::first(start + SHORTEST..range.end, marked).unwrap_or(range.end);
                    if let Some(known) = known {
                        *known = u16::try_from(end - start).unwrap_or(0);
                    }
                    end
                };
                found(start..end);
                start = end;
            }
        }
    }
}
