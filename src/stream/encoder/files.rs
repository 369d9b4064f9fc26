//! The ways into an encoder that spare it a copy: mapped files, and holes.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use super::job::Load;
use super::{Encoder, FIRST_ROOM};
use crate::block::cut::{self, Cut, PROBE, PROBE_STEP};
use crate::block::zeros;
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::stream::mapping::{Mapped, Mapping};
use crate::stream::sparse;
use crate::tar::RECORD;

/// The bytes that the calling thread reads at a time to find where a block ends.
const GLANCE: usize = 4 << 10;

impl<W: Write> Encoder<W> {
    /// Like [`Self::read_from`] for at most `limit` bytes of a file, but passes over its holes
    /// without reading them. `progress` is told each number of bytes taken in.
    pub fn read_file(&mut self, file: &File, limit: u64, progress: impl FnMut(u64)) -> Result<u64> {
        self.guarded(|this| this.fill_from_file(file, limit, progress))
    }

    /// Compresses `len` zeros, in far less time than writing them would take.
    pub fn write_zeros(&mut self, len: u64) -> Result<()> {
        self.guarded(|this| this.fill_with_zeros(len))
    }

    /// Like [`Self::read_file`], but maps the file, so that the threads fetch their own blocks.
    /// Whatever cannot be mapped is read. `progress` is told each number of bytes taken in.
    ///
    /// The file may grow or be rewritten meanwhile. If it **shrinks**, Unix may end the process
    /// with `SIGBUS`, and this crate installs no handler: where that can happen, handle the signal
    /// or use [`Self::read_from`].
    pub fn map_from(&mut self, file: &File, mut progress: impl FnMut(u64)) -> Result<u64> {
        self.guarded(|this| {
            let metadata = file.metadata().map_err(Error::Read)?;
            if this.open.len == 0 {
                // One byte more lets the read that finds the end do without a larger buffer.
                let hint = metadata.len().saturating_add(1).max(FIRST_ROOM as u64);
                this.room = this.room.max(hint.min(this.block_len as u64) as usize);
            }
            // The pages of a map, and the copies that cut it, would come on top of a memory limit.
            let must_read = this.schedule.finder.is_some() || this.options.memory_limit.is_some();
            let mapped = if must_read || sparse::may_have_holes(&metadata) {
                0
            } else {
                this.submit_mapped(file, &mut progress)?
            };
            Ok(mapped + this.fill_from_file(file, u64::MAX, progress)?)
        })
    }

    fn fill_from_file(
        &mut self,
        mut file: &File,
        limit: u64,
        mut progress: impl FnMut(u64),
    ) -> Result<u64> {
        let mut total = 0;
        if sparse::may_have_holes(&file.metadata().map_err(Error::Read)?)
            // Some file systems in user space can only stream a file.
            && let Ok(first) = file.stream_position()
        {
            while let Some(data) = sparse::next_data(file, first + total) {
                let hole = data.start.saturating_sub(first + total).min(limit - total);
                self.fill_with_zeros(hole)?;
                progress(hole);
                total += hole;
                file.seek(SeekFrom::Start(first + total))
                    .map_err(Error::Read)?;
                let len = data.end.saturating_sub(data.start).min(limit - total);
                match self.fill_from(&mut file.take(len), &mut progress)? {
                    0 => break,
                    len => total += len,
                }
            }
            file.seek(SeekFrom::Start(first + total))
                .map_err(Error::Read)?;
        }
        Ok(total + self.fill_from(&mut file.take(limit - total), progress)?)
    }

    fn fill_with_zeros(&mut self, mut len: u64) -> Result<()> {
        // The zeros at the end of the open block that this call has put there.
        let mut added = 0;
        while len > 0 {
            // Blocks that are sure to be zeros may overtake the zeros that wait.
            while added >= self.open.len
                && let Some(zeros) = self.schedule.cutter.next_of_zeros(len)
            {
                self.submit_zeros(zeros)?;
                len -= zeros as u64;
            }
            let vacant = self.vacant();
            let part = len.min(vacant.len() as u64) as usize;
            vacant[..part].fill(0);
            (self.open.len, added, len) = (
                self.open.len + part,
                added.saturating_add(part),
                len - part as u64,
            );
            if self.open.len == self.block_len {
                self.submit_next()?;
            }
        }
        Ok(())
    }

    /// Submits the full blocks that `file` has from its position on, and moves it past them.
    fn submit_mapped(&mut self, mut file: &File, progress: &mut impl FnMut(u64)) -> Result<u64> {
        let mapping = Mapping::new(file, self.block_len).filter(|_| self.open.len == 0);
        let Some(mapping) = mapping.map(Arc::new) else {
            return Ok(0);
        };
        let Ok(first) = file.stream_position() else {
            return Ok(0);
        };
        let (mut start, mut copy) = (first, Buffer::default());
        while (mapping.len() as u64).saturating_sub(start) >= self.block_len as u64 {
            self.room = self.block_len;
            let mut cuts = Vec::new();
            if self.is_plain(&mapping, start as usize)? {
                copy = Buffer::default();
                cuts.push(Cut::Bytes(self.plain_len(&mapping, start as usize)?));
            } else {
                let waiting = copy.room(self.block_len);
                mapping.fetch(start as usize, waiting)?;
                let (mut next, mut rest) = (Some(self.schedule.cutter.next(waiting)), &*waiting);
                while let Some(cut) = next {
                    cuts.push(cut);
                    rest = &rest[cut.len()..];
                    next = self.schedule.cutter.next_if_sure(rest);
                }
            }
            for cut in cuts {
                let mut job = self.spare.pop().unwrap_or_default();
                let load = match cut {
                    Cut::Bytes(_) => Load::Content,
                    Cut::Zeros(_) => Load::Zeros,
                };
                job.source =
                    Mapped::new(&mapping, start, cut.len()).filter(|_| load == Load::Content);
                self.submit(job, load, cut.len())?;
                start += cut.len() as u64;
                progress(cut.len() as u64);
            }
        }
        file.seek(SeekFrom::Start(start)).map_err(Error::Read)?;
        Ok(start - first)
    }

    /// Whether the block at `start` is sure to be cut by its last bytes alone.
    fn is_plain(&mut self, mapping: &Mapping, start: usize) -> Result<bool> {
        let mut record = [0; RECORD];
        mapping.read(start, &mut record)?;
        if !self.schedule.cutter.is_plain(&record) {
            return Ok(false);
        }
        // A long run of zeros holds a probe, and all of a step to one side of it.
        let mut probe = [0; PROBE];
        for place in (PROBE_STEP..self.block_len - PROBE).step_by(PROBE_STEP) {
            mapping.read(start + place, &mut probe)?;
            let (before, after) = (
                place - PROBE_STEP..place,
                place..self.block_len.min(place + PROBE_STEP),
            );
            if probe == [0; PROBE]
                && (self.is_blank(mapping, start, before)?
                    || self.is_blank(mapping, start, after)?)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the block at `start` has only zeros in `range`.
    fn is_blank(&mut self, mapping: &Mapping, start: usize, range: Range<usize>) -> Result<bool> {
        for place in range.clone().step_by(GLANCE) {
            self.rest.resize(GLANCE.min(range.end - place), 0);
            mapping.read(start + place, &mut self.rest)?;
            if zeros::leading(&self.rest) < self.rest.len() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The length of such a block. Most lines are short, so a glance at its end is tried first.
    fn plain_len(&mut self, mapping: &Mapping, start: usize) -> Result<usize> {
        let window = cut::window(self.block_len);
        for len in [GLANCE.min(window), window] {
            self.rest.resize(len, 0);
            mapping.read(start + self.block_len - len, &mut self.rest)?;
            if let Some(overhang) = cut::overhang(&self.rest) {
                return Ok(self.block_len - overhang);
            }
        }
        Ok(self.block_len)
    }
}
