//! A block on its way into an archive, and the thread that seals it.

use crate::block::repeats::Thinned;
use crate::block::{Footprint, Sealed, Sealer};
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::model::Role;
use crate::options::Options;
use crate::stream::mapping::Mapped;
use crate::stream::pool::Worker;

/// What a job holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Load {
    #[default]
    Content,
    /// Content that is all zeros, and is not in the job's buffer.
    Zeros,
    Table,
}

#[derive(Default)]
pub struct Job {
    pub load: Load,
    pub content: Buffer,
    /// Bytes of content.
    pub len: usize,
    /// The bytes of content before it.
    pub position: u64,
    pub role: Role,
    /// What was taken out of the content, which is then a remainder.
    pub thinned: Option<Thinned>,
    /// Where the worker must first fetch the content, so that fetching is parallel too.
    pub source: Option<Mapped>,
    pub sealed: Sealed,
    pub failure: Option<Error>,
}

pub struct SealingWorker {
    sealer: Sealer,
    /// For content from a mapped file, so that the jobs that wait hold none.
    fetched: Buffer,
}

impl Worker for SealingWorker {
    type Job = Job;
    type Setup = Options;

    fn new(options: Options) -> Self {
        Self {
            sealer: Sealer::new(&options),
            fetched: Buffer::default(),
        }
    }

    fn footprint(options: &Options, block_len: usize) -> Footprint {
        Sealer::footprint(options, block_len)
    }

    fn run(&mut self, job: &mut Job) {
        job.failure = self.seal(job).err();
    }
}

impl SealingWorker {
    fn seal(&mut self, job: &mut Job) -> Result<()> {
        if job.load == Load::Zeros {
            return self.sealer.seal_zeros(job.len, &mut job.sealed);
        }
        let role = std::mem::take(&mut job.role);
        let Some(source) = job.source.take() else {
            let content = job.content.bytes(job.len);
            return (self.sealer).seal(content, job.position, role, &mut job.sealed);
        };
        source.fetch(self.fetched.room(job.len))?;
        (self.sealer).seal(
            self.fetched.bytes(job.len),
            job.position,
            role,
            &mut job.sealed,
        )?;
        if job.sealed.block.is_stored() {
            // The job needs the content after all.
            std::mem::swap(&mut job.content, &mut self.fetched);
        }
        Ok(())
    }
}
