//! Member tables: what a listing needs, in columns that compress well.

use std::io::{Read, Seek};

use super::member::{Member, MemberKind, RECORD};
use crate::container::Content;
use crate::error::Error;
use crate::stream::SeekDecoder;
use crate::wire::{IdKind, Malformed, Reader, ensure, put_count, put_signed, put_varint};

/// No path or link target is longer.
const MAX_PATH: usize = 1 << 16;
/// A table is put once it has this many bytes.
const FULL: usize = 1 << 20;
const _: () = assert!(FULL + 3 * MAX_PATH <= crate::container::MAX_TABLE);
const MODE_BITS: u32 = 12;
const KIND_BITS: u32 = 3;
const COLUMNS: usize = 6;

/// Collects members that follow each other in the content.
#[derive(Default)]
pub struct TableWriter {
    columns: [Vec<u8>; COLUMNS],
    start: u64,
    path: Vec<u8>,
    mtime: i64,
}

impl TableWriter {
    pub fn push(&mut self, member: &Member) {
        let [forms, times, sizes, kept, paths, links] = &mut self.columns;
        if forms.is_empty() {
            self.start = member.range.start;
        }
        let records = (member.data().start - member.range.start) / RECORD;
        let form = (records << KIND_BITS | member.kind as u64) << MODE_BITS;
        put_varint(forms, form | u64::from(member.mode));
        put_signed(times, member.mtime.wrapping_sub(self.mtime));
        if member.kind == MemberKind::File {
            put_varint(sizes, member.size);
        }
        let pairs = self.path.iter().zip(&member.path);
        let shared = pairs.take_while(|(old, new)| old == new).count();
        put_count(kept, shared);
        paths.extend(member.path[shared..].iter().chain(&[0]));
        if member.kind.is_link() {
            links.extend(member.link.iter().chain(&[0]));
        }
        self.path.clone_from(&member.path);
        self.mtime = member.mtime;
    }

    pub fn is_full(&self) -> bool {
        self.columns.iter().map(Vec::len).sum::<usize>() >= FULL
    }

    /// The table of the members pushed since the last one, if there are any.
    pub fn take(&mut self) -> Option<Vec<u8>> {
        let Self { columns, start, .. } = std::mem::take(self);
        let mut table = Vec::new();
        put_varint(&mut table, start);
        for column in &columns {
            put_count(&mut table, column.len());
            table.extend_from_slice(column);
        }
        (!columns[0].is_empty()).then_some(table)
    }
}

/// Reads the members of one table.
struct TableReader<'a> {
    columns: [Reader<'a>; COLUMNS],
    member: Member,
}

impl<'a> TableReader<'a> {
    /// The content of the table's frame starts at `frame_position`.
    pub fn new(frame_position: u64, table: &'a [u8]) -> Result<Self, Malformed> {
        let mut input = Reader::new(table);
        let start = advance(frame_position, Some(input.varint()?))?;
        let mut columns = [(); COLUMNS].map(|()| Reader::new(&[]));
        for column in &mut columns {
            let len = input.count(table.len(), "member table")?;
            *column = Reader::new(input.take(len)?);
        }
        ensure(input.rest().is_empty(), "member table")?;
        let member = Member {
            range: start..start,
            ..Member::default()
        };
        Ok(Self { columns, member })
    }

    pub fn next_member(&mut self) -> Result<Option<&Member>, Malformed> {
        if self.columns.iter().all(|column| column.rest().is_empty()) {
            return Ok(None);
        }
        let [forms, times, sizes, kept, paths, links] = &mut self.columns;
        let member = &mut self.member;
        let form = forms.varint()?;
        member.mode = (form % (1 << MODE_BITS)) as u32;
        let kind = (form >> MODE_BITS) % (1 << KIND_BITS);
        member.kind = IdKind::Member.pick(&MemberKind::ALL, kind as u8)?;
        member.mtime = member.mtime.wrapping_add(times.signed()?);
        member.size = match member.kind {
            MemberKind::File => sizes.varint()?,
            _ => 0,
        };
        let records = form >> (MODE_BITS + KIND_BITS);
        ensure(records > 0, "member position")?;
        let data = advance(member.range.end, records.checked_mul(RECORD))?;
        let end = advance(data, member.size.checked_next_multiple_of(RECORD))?;
        member.range = member.range.end..end;
        let shared = kept.count(member.path.len(), "member path")?;
        member.path.truncate(shared);
        append_name(paths, &mut member.path)?;
        member.link.clear();
        if member.kind.is_link() {
            append_name(links, &mut member.link)?;
        }
        Ok(Some(member))
    }
}

fn advance(position: u64, len: Option<u64>) -> Result<u64, Malformed> {
    (len.and_then(|len| position.checked_add(len))).ok_or(Malformed::Invalid("member position"))
}

fn append_name(column: &mut Reader, name: &mut Vec<u8>) -> Result<(), Malformed> {
    let len = memchr::memchr(0, column.rest()).ok_or(Malformed::Overrun)?;
    ensure(name.len() + len <= MAX_PATH, "member path")?;
    name.extend_from_slice(&column.take(len + 1)?[..len]);
    Ok(())
}

/// What [`for_each_member`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// The number of members.
    pub members: u64,
    /// Whether they account for all the content: not if an archive of plain bytes was joined to them.
    pub is_complete: bool,
}

/// Gives `take` each member of a tree archive in order, and decodes none of its content.
///
/// An archive of plain bytes has no members. A truncated one fails after those of its whole tables.
pub fn for_each_member<E: From<Error>>(
    archive: &mut SeekDecoder<impl Read + Seek>,
    mut take: impl FnMut(&Member) -> Result<(), E>,
) -> Result<Listed, E> {
    // Only the two records that end a tar stream belong to no member.
    let follows =
        |end: u64, start: u64| [Some(0), Some(2 * RECORD)].contains(&start.checked_sub(end));
    let (mut members, mut is_complete, mut end) = (0, true, 0);
    archive.for_each_table::<E>(|content, frame_position, table| {
        let mut table = TableReader::new(frame_position, table).map_err(damaged)?;
        table.member.is_added = content == Content::Addition;
        while let Some(member) = table.next_member().map_err(damaged)? {
            is_complete &= follows(end, member.range.start);
            (members, end) = (members + 1, member.range.end);
            take(member)?;
        }
        Ok(())
    })?;
    is_complete &= follows(end, archive.content_len());
    Ok(Listed {
        members,
        is_complete,
    })
}

/// The table passed its checksum, so it was written this way and no one byte is at fault.
fn damaged(cause: Malformed) -> Error {
    Error::malformed(cause, 0)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn members() -> impl Strategy<Value = Vec<Member>> {
        let name = || vec(1..4_u8, 0..9);
        let numbers = (
            0..1_u64 << 40,
            0..1_u32 << MODE_BITS,
            any::<i64>(),
            1..9_u64,
        );
        vec((0..MemberKind::ALL.len(), name(), name(), numbers), 1..20).prop_map(|drawn| {
            let (mut members, mut end) = (Vec::new(), 3 * RECORD);
            for (kind, path, link, (size, mode, mtime, records)) in drawn {
                let kind = MemberKind::ALL[kind];
                let size = if kind == MemberKind::File { size } else { 0 };
                let link = if kind.is_link() { link } else { Vec::new() };
                let range = end..end + records * RECORD + size.next_multiple_of(RECORD);
                end = range.end;
                members.push(Member {
                    is_added: false,
                    path,
                    kind,
                    size,
                    is_sparse: false,
                    mode,
                    mtime,
                    link,
                    range,
                });
            }
            members
        })
    }

    fn write(members: &[Member]) -> Vec<u8> {
        let mut writer = TableWriter::default();
        members.iter().for_each(|member| writer.push(member));
        let table = writer.take().unwrap();
        assert_eq!(writer.take(), None);
        table
    }

    fn read(frame_position: u64, table: &[u8]) -> Result<Vec<Member>, Malformed> {
        let mut reader = TableReader::new(frame_position, table)?;
        std::iter::from_fn(|| reader.next_member().map(|it| it.cloned()).transpose()).collect()
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn members_round_trip(members in members()) {
            prop_assert_eq!(read(0, &write(&members)), Ok(members));
        }

        #[test]
        fn a_damaged_table_is_refused_or_consistent(members in members(), at: usize, byte: u8) {
            let mut table = write(&members);
            let at = at % table.len();
            prop_assert!(read(0, &table[..at]).is_err());
            prop_assert!(read(u64::MAX - 3 * RECORD, &table).is_err());
            table[at] = byte;
            for member in read(0, &table).unwrap_or_default() {
                prop_assert!(member.range.start < member.data().start);
                prop_assert!(member.data().end <= member.range.end);
            }
        }
    }
}
