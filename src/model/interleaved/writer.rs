//! Writing an interleaved section for messages that a finder has found.

use std::mem;
use std::ops::Range;

use super::boundary::{Boundary, LONG};
use super::{MAX_GROUPS, most_messages};
use crate::buffer::Buffer;
use crate::model::interface::Task;
use crate::model::section::{MAX_INNER_SECTIONS, MAX_NESTING};
use crate::model::{BlockEncoder, SectionKind, text};
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;
use crate::work::{Pace, Work};

/// The most groups that are written for a block, trials included. Each takes up to two sections however
/// short it is, and the rest of the limit leaves one for each 4 KiB of the longest block at each depth.
const MOST_GROUPS_IN_BLOCK: usize = MAX_INNER_SECTIONS / 8;
/// Where a group's messages come in runs this long on average, each run becomes one message. Its
/// length then takes about what the match for its turns would, and it is one copy.
const LEAST_JOINED_RUN: usize = 8;

/// Gathering and merging take so long for the bytes of a section, and for its messages.
const PER_BYTE: Pace = Pace(20);
const PER_MESSAGE: Pace = Pace(3000);

/// Some content, cut into messages that each belong to a group.
#[derive(Default)]
pub struct Split {
    ends: Vec<u32>,
    groups: Vec<u8>,
}

impl Split {
    /// Adds the message from the end of the last one to `end`, unless that is empty.
    ///
    /// The numbers of the groups need not be consecutive.
    #[inline]
    pub fn push(&mut self, end: usize, group: u8) {
        if end > self.end() {
            self.ends.push(end as u32);
            self.groups.push(group);
        }
    }

    /// Where the last message ends.
    #[inline]
    pub fn end(&self) -> usize {
        self.ends.last().map_or(0, |&end| end as usize)
    }

    /// The number of runs of messages of one group.
    pub fn runs(&self) -> usize {
        self.groups.chunk_by(u8::eq).count()
    }

    /// What lies in `range` of each message, and its group.
    pub fn within(&self, range: Range<usize>) -> impl Iterator<Item = (Range<usize>, u8)> {
        let first = self
            .ends
            .partition_point(|&end| end as usize <= range.start);
        let mut start = range.start;
        (self.ends[first..].iter().zip(&self.groups[first..])).map_while(move |(&end, &group)| {
            let end = range.end.min(end as usize);
            (start < end).then(|| (mem::replace(&mut start, end)..end, group))
        })
    }

    fn messages(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        let mut start = 0;
        (self.ends.iter().zip(&self.groups)).map(move |(&end, &group)| {
            let end = end as usize;
            (mem::replace(&mut start, end)..end, group.into())
        })
    }
}

const TASK: Task = Task {
    kind: SectionKind::Interleaved,
    way: "groups",
};

/// The messages of one group, gathered.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    /// Its number in the split.
    pub number: u8,
    /// Never empty.
    pub content: &'a [u8],
    /// The length of its messages, if all have the same.
    pub width: Option<usize>,
}

/// The gathered bytes of a section at each depth of nesting.
pub type Gathered = [Buffer; MAX_NESTING];

/// What is known of a group before it is gathered.
#[derive(Clone, Copy, Default)]
struct Tally {
    len: usize,
    messages: usize,
    runs: usize,
    longest: usize,
}

impl Tally {
    fn of(split: &Split) -> [Self; MAX_GROUPS] {
        let (mut tallies, mut before) = ([Self::default(); MAX_GROUPS], MAX_GROUPS);
        for (message, group) in split.messages() {
            let tally = &mut tallies[group];
            tally.len += message.len();
            tally.messages += 1;
            tally.runs += usize::from(mem::replace(&mut before, group) != group);
            tally.longest = tally.longest.max(message.len());
        }
        tallies
    }

    fn width(&self) -> Option<usize> {
        (self.len.is_multiple_of(self.messages) && self.len / self.messages == self.longest)
            .then_some(self.longest)
    }
}

/// A group while it is gathered.
#[derive(Clone, Default)]
struct Draft {
    /// Its number in the section.
    turn: u8,
    /// The bytes that it has so far.
    bytes: Range<usize>,
    /// The last byte of its first message, and the number of messages that end with that.
    end_byte: u8,
    ended: usize,
    is_listed: bool,
    list: Vec<u8>,
    long_lengths: Vec<u8>,
}

impl Draft {
    /// The cheapest way to tell the messages of the gathered `group` apart.
    fn boundary(&self, isa: Isa, tally: &Tally, group: &[u8]) -> Boundary {
        let has_end_byte = || {
            let inner = usize::from(group.last() != Some(&self.end_byte));
            self.end_byte.is_ascii()
                && self.ended + inner == tally.messages
                && count(isa, group, self.end_byte) == self.ended
        };
        match tally.width() {
            _ if tally.messages >= LEAST_JOINED_RUN * tally.runs => Boundary::Listed(tally.runs),
            Some(width) => Boundary::Width(width),
            None if has_end_byte() => Boundary::EndByte(self.end_byte),
            None => Boundary::Listed(tally.runs),
        }
    }

    fn list(&mut self, len: usize) {
        self.list.push(u8::try_from(len).unwrap_or_else(|_| {
            put_count(&mut self.long_lengths, len);
            LONG
        }));
    }
}

/// Appends one section for `content`, which `split` covers. `write_group` appends the inner sections
/// of each group. Returns the work of all, or nothing and appends nothing if the section would break a limit.
pub fn write(
    encoder: &mut BlockEncoder,
    content: &[u8],
    split: &Split,
    out: &mut Vec<u8>,
    mut write_group: impl FnMut(&mut BlockEncoder, Group, &mut Vec<u8>) -> Work,
) -> Option<Work> {
    assert_eq!(split.end(), content.len());
    let (tallies, depth) = (Tally::of(split), encoder.nesting());
    let numbers: Vec<_> = (0..MAX_GROUPS).filter(|&it| tallies[it].len > 0).collect();
    if content.is_empty()
        || depth >= MAX_NESTING
        || split.ends.len() > most_messages(content.len())
        || encoder.groups + numbers.len() > MOST_GROUPS_IN_BLOCK
    {
        return None;
    }
    encoder.groups += numbers.len();
    encoder.turn_to(TASK, content.len());

    let (mut drafts, mut start) = (vec![Draft::default(); MAX_GROUPS], 0);
    for (turn, &number) in numbers.iter().enumerate() {
        (drafts[number].turn, drafts[number].bytes) = (turn as u8, start..start);
        start += tallies[number].len;
    }
    let mut buffer = mem::take(&mut encoder.scratch.interleaved.gathered[depth]);
    let gathered = buffer.room(content.len());
    gather(content, split, &mut drafts, gathered);

    SectionKind::Interleaved.put_header(content.len(), out);
    for &number in &numbers {
        let (draft, tally) = (&mut drafts[number], &tallies[number]);
        let boundary = draft.boundary(encoder.isa, tally, &gathered[draft.bytes.clone()]);
        draft.is_listed = matches!(boundary, Boundary::Listed(_));
        put_count(out, tally.len);
        boundary.write(out);
    }
    let turns = take_turns(split, &mut drafts);
    put_count(out, turns.len());
    encoder.streams.parse(&turns, out);
    let mut work = work(content.len(), split);
    encoder.nested(|encoder| {
        for number in numbers {
            let draft = &drafts[number];
            if draft.is_listed {
                encoder.streams.parse(&draft.list, out);
                out.extend_from_slice(&draft.long_lengths);
            }
            let group = Group {
                number: number as u8,
                content: &gathered[draft.bytes.clone()],
                width: tallies[number].width(),
            };
            let reserve =
                (encoder.budget).reserve(draft.bytes.len(), content.len() - draft.bytes.start);
            work += write_group(encoder, group, out);
            encoder.budget.restore(reserve);
        }
    });
    encoder.scratch.interleaved.gathered[depth] = buffer;
    Some(work)
}

/// The work of a section of `len` bytes, without that of its inner sections.
pub fn work(len: usize, split: &Split) -> Work {
    Work::of(len, PER_BYTE) + Work::of(split.ends.len(), PER_MESSAGE)
}

fn gather(content: &[u8], split: &Split, drafts: &mut [Draft], gathered: &mut [u8]) {
    for (message, group) in split.messages() {
        let (draft, last) = (&mut drafts[group], content[message.end - 1]);
        if draft.bytes.is_empty() {
            draft.end_byte = last;
        }
        draft.ended += usize::from(last == draft.end_byte);
        let place = draft.bytes.end..draft.bytes.end + message.len();
        draft.bytes.end = place.end;
        gathered[place].copy_from_slice(&content[message]);
    }
}

/// The turns. Each run of a listed group takes one, and its length goes in the group's list.
fn take_turns(split: &Split, drafts: &mut [Draft]) -> Vec<u8> {
    let (mut turns, mut start) = (Vec::with_capacity(split.groups.len()), 0);
    for (index, (message, group)) in split.messages().enumerate() {
        let draft = &mut drafts[group];
        if draft.is_listed {
            if split.groups.get(index + 1) == Some(&(group as u8)) {
                continue;
            }
            draft.list(message.end - start);
        }
        turns.push(draft.turn);
        start = message.end;
    }
    turns
}

fn count(isa: Isa, bytes: &[u8], wanted: u8) -> usize {
    vectorize!(isa, || text::tally(bytes, |byte| byte == wanted))
}
