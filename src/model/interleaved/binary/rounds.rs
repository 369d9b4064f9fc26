//! Cutting content into messages, and giving each a group.
//!
//! Each round takes a sample of what is still open, chooses a framing for it, cuts all of it, and
//! gives a group to each common type. So a later round finds the messages inside the packets that an
//! earlier one has left, or the packets around its messages.

use std::ops::Range;

use super::framing::Framing;
use super::sample::UNRELATED;
use super::types::{ByLength, Type};
use super::{SHORTEST, WIDEST, offsets};
use crate::coding::entropy::Ratio;
use crate::model::interleaved::MAX_GROUPS;
use crate::model::interleaved::writer::Split;
use crate::simd::Isa;
use crate::torus::word::ByteOrder;
use crate::work::{Pace, SearchBudget, Work};

/// The group of what has no type, and those of tables of offsets. The types follow them.
pub const REST: u8 = 0;
pub const LITTLE_OFFSETS: u8 = 1;
pub const BIG_OFFSETS: u8 = 2;

/// Cutting and typing take so long for the open bytes.
const PER_CUT_BYTE: Pace = Pace(10);
const MOST_ROUNDS: usize = 4;
/// No round is begun for fewer open bytes than this, or for less than this share of the content.
const LEAST_OPEN: usize = 32 << 10;
const LEAST_OPEN_SHARE: Ratio = Ratio(1, 16);
/// A round must give this share of the open bytes a type.
const LEAST_TYPED: Ratio = Ratio(1, 16);
/// A run of one width this long is an array, which can be a region with no turns.
const ARRAY: usize = 64 << 10;
/// Content is mostly arrays if they hold more than this share of the bytes that have a type.
const MOSTLY_ARRAYS: Ratio = Ratio(1, 2);
/// So it may be if this share of the messages have multiples of one width: a marker may skip records.
const ONE_WIDTH: Ratio = Ratio(7, 8);
/// Fewer bytes of offsets stay in the rest: they would save under a hundredth of the least content.
const FEWEST_OFFSET_BYTES: usize = 2 << 10;

/// The messages of some content.
pub struct Found {
    pub split: Split,
    /// That of each round.
    pub framings: Vec<Framing>,
    /// The bytes of those that have a type.
    pub typed_len: usize,
    /// What 256 messages of each group would take if each unrelated byte took one.
    pub sizes: [usize; MAX_GROUPS],
    /// Whether they may well be the records of an array.
    pub is_array: bool,
    /// Whether they may be stretches of an array of words, between values that mark gaps.
    pub are_words: bool,
}

/// A message that is not left to the rest.
#[derive(Clone, Copy)]
struct Message {
    start: u32,
    len: u16,
    group: u8,
}

impl Message {
    fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + usize::from(self.len)
    }
}

/// The messages of `content`, if it has any that may beat LZ. With `known` framings, there is no search for others.
pub fn find(
    isa: Isa,
    content: &[u8],
    known: Option<&[Framing]>,
    left_by_lz: Ratio,
    budget: &mut SearchBudget,
) -> Option<Found> {
    let (mut messages, mut sizes) = (Vec::new(), [0; MAX_GROUPS]);
    let (mut open, mut groups) = (gaps(&[], content.len()), BIG_OFFSETS + 1..=u8::MAX);
    let (mut framings, mut typed_len) = (Vec::new(), 0);
    for round in 0..MOST_ROUNDS {
        let open_len = open.iter().map(Range::len).sum();
        if open_len < LEAST_OPEN || LEAST_OPEN_SHARE.is_missed(open_len, content.len()) {
            break;
        }
        let proposed = match known {
            Some(known) => known.get(round).copied().into_iter().collect(),
            None if round == 0 => Vec::from_iter(Framing::first(isa, content, budget)),
            None => Framing::later(isa, content, &open, budget),
        };
        let mut cut = (proposed.into_iter())
            .filter(|it| known.is_some() || it.may_pay(isa, content, &open, left_by_lz))
            .filter_map(|framing| {
                budget.spend(Work::of(open_len, PER_CUT_BYTE));
                Some((framing, types(isa, content, &open, framing)?))
            });
        let Some((framing, (all, types))) = cut.next() else {
            break;
        };
        framings.push(framing);
        // No two messages start within the length of the shortest.
        let mut group_at = vec![REST; content.len() / SHORTEST + 1];
        for (found, group) in types.into_iter().zip(&mut groups) {
            (found.starts.iter()).for_each(|&start| group_at[start as usize / SHORTEST] = group);
            typed_len += found.len();
            sizes[usize::from(group)] = found.mismatch / UNRELATED * 256 / found.starts.len();
        }
        messages.extend(all.into_iter().filter_map(|message| {
            let group = group_at[message.start as usize / SHORTEST];
            (group != REST).then_some(Message { group, ..message })
        }));
        // It only has two runs to merge.
        messages.sort_by_key(|message| message.start);
        open = gaps(&messages, content.len());
    }
    if messages.is_empty() {
        return None;
    }
    let is_array = is_array(&messages);
    let are_words = have_multiples_of(&messages, 2);
    add_offsets(content, open, &mut messages);
    let mut split = Split::default();
    for message in messages {
        split.push(message.range().start, REST);
        split.push(message.range().end, message.group);
    }
    split.push(content.len(), REST);
    Some(Found {
        split,
        framings,
        typed_len,
        sizes,
        is_array,
        are_words,
    })
}

/// The messages in the `open` ranges that may have a type, and the types, if those cover enough.
fn types(
    isa: Isa,
    content: &[u8],
    open: &[Range<usize>],
    framing: Framing,
) -> Option<(Vec<Message>, Vec<Type>)> {
    let (mut by_length, mut all) = (ByLength::new(), Vec::new());
    framing.cut(content, open.iter().cloned(), |message| {
        if (SHORTEST..=WIDEST).contains(&message.len()) {
            by_length.add(message.start, message.len());
            all.push(Message {
                start: message.start as u32,
                len: message.len() as u16,
                group: REST,
            });
        }
    });
    let types = by_length.types(isa, content);
    let (typed, open) = (
        types.iter().map(Type::len).sum(),
        open.iter().map(Range::len).sum(),
    );
    LEAST_TYPED.is_reached(typed, open).then_some((all, types))
}

fn add_offsets(content: &[u8], open: Vec<Range<usize>>, messages: &mut Vec<Message>) {
    let mut tables = Vec::new();
    for range in open {
        offsets::tables(content, range, |table, order| {
            let group = if order == ByteOrder::Big {
                BIG_OFFSETS
            } else {
                LITTLE_OFFSETS
            };
            // What a message cannot hold stays in the rest.
            let len = table
                .len()
                .min(usize::from(u16::MAX) / offsets::SIZE * offsets::SIZE);
            tables.push(Message {
                start: table.start as u32,
                len: len as u16,
                group,
            });
        });
    }
    for group in [LITTLE_OFFSETS, BIG_OFFSETS] {
        let own = tables.iter().filter(|table| table.group == group);
        if own.clone().map(|table| table.range().len()).sum::<usize>() >= FEWEST_OFFSET_BYTES {
            messages.extend(own);
            messages.sort_by_key(|message| message.start);
        }
    }
}

/// The ranges of `0..len` that none of `messages` covers, if they could hold another.
fn gaps(messages: &[Message], len: usize) -> Vec<Range<usize>> {
    let (mut gaps, mut done) = (Vec::new(), 0);
    for message in messages
        .iter()
        .map(|it| it.range())
        .chain(std::iter::once(len..len))
    {
        if message.start >= done + SHORTEST {
            gaps.push(done..message.start);
        }
        done = message.end;
    }
    gaps
}

fn have_multiples_of(messages: &[Message], width: u16) -> bool {
    let multiples = messages
        .iter()
        .filter(|message| message.len.is_multiple_of(width));
    ONE_WIDTH.is_exceeded(multiples.count(), messages.len())
}

fn is_array(messages: &[Message]) -> bool {
    let middle = messages[messages.len() / 2].len;
    if (SHORTEST as u16..=middle)
        .filter(|&width| middle.is_multiple_of(width))
        .any(|width| have_multiples_of(messages, width))
    {
        return true;
    }
    let runs =
        messages.chunk_by(|one, next| one.len == next.len && one.range().end == next.range().start);
    let lens = runs.map(|run| run.len() * usize::from(run[0].len));
    MOSTLY_ARRAYS.is_exceeded(lens.clone().filter(|&len| len >= ARRAY).sum(), lens.sum())
}
