//! Restoring tables: the chunks that tell about the content, and are no part of it.

use std::io::{Read, Seek};

use super::budget::Budget;
use super::pool::Worker;
use super::unpack::{UnpackJob, Unpacker};
use crate::container::{ArchiveReader, Block, Chunk, Located, Probe};
use crate::error::Result;
use crate::options::Options;

/// Works on the calling thread.
pub struct TableReader {
    budget: Budget,
    unpacker: Option<Box<Unpacker>>,
    job: UnpackJob,
}

impl TableReader {
    pub fn new(options: &Options) -> Self {
        Self {
            budget: Budget::new(options),
            unpacker: None,
            job: UnpackJob::default(),
        }
    }

    /// The checked bytes of the table whose body comes next in `archive`.
    pub fn read(
        &mut self,
        located: Located,
        archive: &mut ArchiveReader<impl Read>,
    ) -> Result<&[u8]> {
        self.budget
            .check(Unpacker::footprint(&(), located.block.len))?;
        self.job.load(located, archive)?;
        self.unpacker
            .get_or_insert_with(|| Box::new(Unpacker::new(())))
            .run(&mut self.job);
        self.job.verdict().map(|()| self.job.content())
    }

    /// The same for the table in `chunk`.
    pub fn read_at(
        &mut self,
        probe: &mut Probe<impl Read + Seek>,
        chunk: &Chunk,
        block: Block,
    ) -> Result<&[u8]> {
        let located = Located {
            block,
            offset: chunk.start,
        };
        self.read(located, &mut ArchiveReader::new(probe.from(chunk.body)?))
    }
}
