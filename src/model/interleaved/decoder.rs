//! Following the body of an interleaved section.

use std::mem;
use std::ops::Range;

use super::boundary::{Boundary, LONG};
use super::merge::{Cursor, Merge, Overhang, SLACK};
use super::{Interleaved, MAX_GROUPS, most_messages};
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::interface::{Decode, Scratch};
use crate::model::section::MAX_NESTING;
use crate::model::{BlockDecoder, GroupReport, SectionReport};
use crate::simd::{ByteSet, Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure};

/// End bytes are marked in so many bytes at a time, whose marks fit on the stack.
const SCANNED: usize = 16 << 10;
/// So many ends are written for each word of marks, whether it has them or not, to spare a branch.
const ENDS_AT_ONCE: usize = 4;

impl Decode for Interleaved {
    type Scratch = InterleavedDecoder;

    fn decode(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
    ) -> Result<(), Malformed> {
        decode(decoder, input, content, None)
    }

    fn describe(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
        report: &mut SectionReport,
    ) -> Result<(), Malformed> {
        decode(decoder, input, content, Some(report))
    }
}

/// Scratch memory for a section at each depth of nesting.
pub struct InterleavedDecoder {
    isa: Isa,
    depths: [Buffers; MAX_NESTING],
}

impl Scratch for InterleavedDecoder {
    fn new(isa: Isa) -> Self {
        Self {
            isa,
            depths: Default::default(),
        }
    }
}

#[derive(Default)]
struct Buffers {
    gathered: Buffer,
    turns: Buffer,
    lengths: Buffer,
}

struct Group {
    /// Its place among the gathered bytes.
    bytes: Range<usize>,
    boundary: Boundary,
}

fn decode(
    decoder: &mut BlockDecoder,
    input: &mut Reader,
    content: &mut [u8],
    report: Option<&mut SectionReport>,
) -> Result<(), Malformed> {
    let depth = decoder.nesting();
    decoder.nested(|decoder| {
        let mut buffers = mem::take(&mut decoder.scratch.interleaved.depths[depth]);
        let result = buffers.decode(decoder, input, content, report);
        decoder.scratch.interleaved.depths[depth] = buffers;
        result
    })
}

impl Buffers {
    fn decode(
        &mut self,
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
        mut report: Option<&mut SectionReport>,
    ) -> Result<(), Malformed> {
        let isa = decoder.scratch.interleaved.isa;
        let groups = read_groups(input, content.len())?;
        let messages = input.count(most_messages(content.len()), "message count")?;
        let turns = self.turns.try_room(messages)?;
        decoder.streams.read(input, StreamKind::Ordered, turns)?;

        let gathered = self.gathered.try_room(content.len() + SLACK)?;
        let lengths = (self.lengths).try_room(messages + MAX_GROUPS + ENDS_AT_ONCE)?;
        let mut cursors = [Cursor::ABSENT; MAX_GROUPS];
        let (mut last_cursors, mut overhang) = (cursors, Overhang::default());
        let (mut entry, mut messages_left) = (0, messages);
        for (index, Group { bytes, boundary }) in groups.into_iter().enumerate() {
            let (group, room) = (&mut gathered[bytes.clone()], &mut lengths[entry..]);
            if let Boundary::Listed(count) = boundary {
                ensure(count <= messages_left, "message count")?;
                read_list(&mut decoder.streams, input, group, &mut room[..count])?;
            }
            let mut sections = report.as_mut().map(|report| {
                report.add_coders(decoder.streams.take_usage());
                Vec::new()
            });
            decoder.sections(input, group, sections.as_mut())?;
            let (entries, times) = match boundary {
                Boundary::Width(width) => {
                    room[0] = width as u32;
                    (1, group.len() / width)
                }
                Boundary::EndByte(byte) => (measure(isa, group, byte, messages_left, room)?, 1),
                Boundary::Listed(count) => (count, 1),
            };
            ensure(entries * times <= messages_left, "message count")?;
            messages_left -= entries * times;
            overhang.add(isa, &room[..entries], times);
            let step = usize::from(!matches!(boundary, Boundary::Width(_)));
            let cursor = |from: usize, entry: usize| Cursor {
                from: from as u32,
                entry: entry as u32,
                step: step as u32,
            };
            cursors[index] = cursor(bytes.start, entry);
            last_cursors[index] = cursor(bytes.end, entry + step * entries);
            entry += entries;
            if let (Some(report), Some(sections)) = (&mut report, sections) {
                report.groups.push(GroupReport {
                    len: group.len(),
                    messages: entries * times,
                    boundary,
                    sections,
                });
            }
        }
        let merge = Merge {
            gathered,
            lengths: &lengths[..entry],
            cursors: &mut cursors,
        };
        let is_merged = merge.run(isa, &overhang, turns, content).is_some();
        ensure(is_merged && cursors == last_cursors, "turns")
    }
}

/// The groups of a section of `len` bytes.
fn read_groups(input: &mut Reader, len: usize) -> Result<Vec<Group>, Malformed> {
    let (mut groups, mut start) = (Vec::new(), 0);
    while start < len {
        ensure(groups.len() < MAX_GROUPS, "group count")?;
        let size = input.count(len - start, "group length")?;
        ensure(size > 0, "group length")?;
        groups.push(Group {
            bytes: start..start + size,
            boundary: Boundary::read(input, size)?,
        });
        start += size;
    }
    Ok(groups)
}

/// Fills `lengths` from a list. The place of their `group`, still empty, holds its bytes meanwhile.
fn read_list(
    streams: &mut StreamReader,
    input: &mut Reader,
    group: &mut [u8],
    lengths: &mut [u32],
) -> Result<(), Malformed> {
    let most = group.len();
    let list = &mut group[..lengths.len()];
    streams.read(input, StreamKind::Ordered, list)?;
    for (len, &byte) in lengths.iter_mut().zip(&*list) {
        *len = byte.into();
    }
    if list.contains(&LONG) {
        for len in lengths.iter_mut().filter(|len| **len == u32::from(LONG)) {
            *len = input.count(most, "message length")? as u32;
            ensure(*len > 0, "message length")?;
        }
    }
    Ok(())
}

/// Writes the lengths of the messages of `group`, and returns how many there are.
///
/// `lengths` must have room for [`ENDS_AT_ONCE`] more than the `most` that are allowed.
fn measure(
    isa: Isa,
    group: &[u8],
    end_byte: u8,
    most: usize,
    lengths: &mut [u32],
) -> Result<usize, Malformed> {
    let (set, mut marks) = (ByteSet::of(&[end_byte]), [0; SCANNED / 64 + 1]);
    vectorize!(isa, || {
        let (mut count, mut place) = (0, 0);
        // The last byte ends a message, whatever it is.
        for part in group[..group.len() - 1].chunks(SCANNED) {
            let marks = &mut marks[..part.len() / 64 + 1];
            set.mark(isa, part, marks);
            for &(mut word) in &marks[..part.len().div_ceil(64)] {
                let mut next = count;
                count += word.count_ones() as usize;
                ensure(count < most, "message count")?;
                loop {
                    for end in &mut lengths[next..next + ENDS_AT_ONCE] {
                        *end = place + word.trailing_zeros() + 1;
                        word &= word.wrapping_sub(1);
                    }
                    next += ENDS_AT_ONCE;
                    if word == 0 {
                        break;
                    }
                }
                place += 64;
            }
        }
        lengths[count] = group.len() as u32;
        let mut start = 0;
        for end in &mut lengths[..=count] {
            *end -= mem::replace(&mut start, *end);
        }
        Ok(count + 1)
    })
}
