//! A parity frame in a damaged archive, as its descriptors place it.

use super::geometry::Geometry;
use super::marks::{Mark, Marks};
use super::medium::{Medium, bytes_at, read_padded};
use crate::container::{Chunk, Descriptor, Kind};
use crate::error::Result;

/// Where the parts of the payload are sought. They differ only if bytes have come or gone in a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// Each by the descriptor before it.
    Front,
    /// Each by the descriptor after it.
    Back,
    /// The first by the descriptor after it, and the others by the one before.
    Seam,
}

pub struct Site {
    /// That of its first table.
    pub descriptor: Descriptor,
    pub geometry: Geometry,
    /// Where each of its descriptors starts in it.
    tables: Vec<u64>,
    pub len: u64,
    /// In order, the number of each sound descriptor, and where it says that the frame starts.
    anchors: Vec<(usize, i128)>,
}

impl Site {
    /// The frame whose last sound descriptor is `last`, at `offset`, unless it has no such table.
    pub fn find(medium: &mut Medium, last: Descriptor, offset: u64) -> Result<Option<Self>> {
        let geometry = Geometry::of(&last);
        let ((tables, len), table) = (geometry.outline(), last.table as usize);
        let Some(&in_frame) = tables.get(table) else {
            return Ok(None);
        };
        let mut site = Self {
            descriptor: Descriptor { table: 0, ..last },
            geometry,
            tables,
            len,
            anchors: Vec::new(),
        };
        let mut anchor = Some((table, i128::from(offset) - i128::from(in_frame)));
        while let Some(later) = anchor {
            site.anchors.push(later);
            anchor = site.anchor_before(medium, later)?;
        }
        site.anchors.reverse();
        Ok(Some(site))
    }

    fn anchor_before(
        &self,
        medium: &mut Medium,
        (later, start): (usize, i128),
    ) -> Result<Option<(usize, i128)>> {
        let number_of = |it: Descriptor| {
            Some(it.table as usize)
                .filter(|&table| table < later && self.descriptor == Descriptor { table: 0, ..it })
        };
        let Some(next) = later.checked_sub(1) else {
            return Ok(None);
        };
        let usual: [u8; Descriptor::LEN] = bytes_at(medium, self.offset_of((next, start)))?;
        if self.offset_of((next, start)) >= 0
            && Descriptor::read(&usual).and_then(number_of) == Some(next)
        {
            return Ok(Some((next, start)));
        }
        let mut marks = Marks::within(0..self.offset_of((later, start)) as u64);
        while let Some(mark) = marks.previous(medium)? {
            match mark {
                Mark::Chunk(chunk) if self.may_have(&chunk) => {}
                Mark::Chunk(_) => break,
                Mark::Descriptor(descriptor, offset) => {
                    let anchor = number_of(descriptor)
                        .map(|table| (table, i128::from(offset) - i128::from(self.tables[table])));
                    return Ok(anchor.filter(|&(_, earlier)| !self.is_repeat(start - earlier)));
                }
            }
        }
        Ok(None)
    }

    fn offset_of(&self, (table, start): (usize, i128)) -> i128 {
        start + i128::from(self.tables[table])
    }

    /// Whether `chunk` looks like one of its tables or indexes.
    pub fn may_have(&self, chunk: &Chunk) -> bool {
        let header = chunk.header;
        matches!(header.kind, Kind::Table | Kind::Index)
            && header.position == 0
            && header.offset < self.len
    }

    /// Whether equal bytes that lie `distance` before their place are those of an equal archive,
    /// with or without parity, that this one was joined to.
    pub fn is_repeat(&self, distance: i128) -> bool {
        let len = i128::from(self.descriptor.len);
        distance == len || distance == len + i128::from(self.len)
    }

    /// Where the frame starts by its first sound descriptor: before the archive does if many bytes are missing.
    pub fn start(&self) -> i128 {
        self.anchors[0].1
    }

    /// Where it ends by its last.
    pub fn end(&self) -> u64 {
        (self.anchors[self.anchors.len() - 1].1 + i128::from(self.len)) as u64
    }

    /// Where those two lie in the archive.
    pub fn descriptors(&self) -> [u64; 2] {
        [0, self.anchors.len() - 1].map(|it| self.offset_of(self.anchors[it]) as u64)
    }

    /// Where the last lies in the frame.
    pub fn last_table(&self) -> u64 {
        self.tables[self.anchors[self.anchors.len() - 1].0]
    }

    /// The views that are worth trying.
    pub fn views(&self) -> &'static [View] {
        match self.anchors.iter().all(|&(_, start)| start == self.start()) {
            true => &[View::Front],
            false => &[View::Front, View::Back, View::Seam],
        }
    }

    /// Fills `buffer` from the payload, `skipped` bytes into the shard or list that starts at `start`.
    pub fn read_payload(
        &self,
        medium: &mut Medium,
        view: View,
        (start, skipped): (u64, usize),
        mut buffer: &mut [u8],
    ) -> Result<()> {
        let (step, mut offset) = (self.geometry.table_len(), start + skipped as u64);
        while !buffer.is_empty() {
            let (part, table);
            (part, buffer) = buffer.split_at_mut(buffer.len().min((step - offset % step) as usize));
            table = (offset / step) as usize;
            let after = self.anchors.partition_point(|&(it, _)| it <= table);
            let anchor = match view {
                View::Back => after,
                View::Seam if offset / step == start / step => after,
                View::Front | View::Seam => after.saturating_sub(1),
            };
            let (_, frame) = self.anchors[anchor.min(self.anchors.len() - 1)];
            let in_table = Descriptor::LEN as u64 + offset % step;
            read_padded(
                medium,
                self.offset_of((table, frame)) + i128::from(in_table),
                part,
            )?;
            offset += part.len() as u64;
        }
        Ok(())
    }
}
