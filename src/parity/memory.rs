//! How much of its work parity holds in memory, and what that takes of a limit.

use super::geometry::BATCH_BYTES;
use crate::block::{Footprint, Sealer};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quota::PROGRAM;
use crate::spool::{self, Spool};

/// The tables of the field take 9 MiB. The strips at hand take 2, a table 1, and the checks less.
const FIXED: usize = 13 << 20;
/// So much of each spool stays in memory under a low limit. A short archive then needs no file.
const LEAN_SPOOL: usize = 512 << 10;
/// The lists of a segment take up to 2 MiB, the places of its shards 2, and their sorted checks 6.
const SEARCH: usize = 10 << 20;

/// Where a batch, its sum and the finished parity wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holding {
    /// In memory, but for long parity.
    Roomy,
    /// In temporary files, which is slower.
    Lean,
}

impl Holding {
    /// The way that suits the memory limit of `options`. It is roomy only if the limit is twice what
    /// that and one thread take, so that a higher limit never leaves an encoder too little.
    pub fn within(options: &Options) -> Self {
        let Footprint { worker, job } = Sealer::footprint(options, options.block_len());
        let ample = 2 * (worker + job + Self::Roomy.memory()) as u64;
        match options.limit() {
            Some(limit) if limit.left() < ample => Self::Lean,
            _ => Self::Roomy,
        }
    }

    /// The most bytes that making parity takes.
    pub fn memory(self) -> usize {
        let (batch, parity) = self.in_memory();
        // One spool at a time moves to a larger place.
        FIXED + 2 * batch + parity + batch / 2
    }

    /// The way for a repair, which leaves half the memory limit of `options` to a decoder if it can.
    pub fn for_repair(options: &Options) -> Result<Self> {
        let needed = |holding: Self| PROGRAM + holding.repair_memory() as u64;
        match options.limit() {
            Some(limit) if limit.left() < needed(Self::Lean) => Err(Error::MemoryLimit {
                needed: limit.kept + needed(Self::Lean),
                limit: limit.whole,
            }),
            Some(limit) if limit.left() < 2 * needed(Self::Roomy) => Ok(Self::Lean),
            _ => Ok(Self::Roomy),
        }
    }

    /// The most bytes that a repair takes. It rebuilds shards while it makes the parity anew.
    pub fn repair_memory(self) -> usize {
        self.memory() + self.decoder() + self.in_memory().0 + SEARCH
    }

    /// The bytes for the strips of a whole segment, which the decoder needs at once.
    pub fn decoder(self) -> usize {
        match self {
            Self::Roomy => 64 << 20,
            Self::Lean => 8 << 20,
        }
    }

    /// A spool for the shards of a batch, or for their sum.
    pub fn spool_for_batch(self) -> Spool {
        Spool::with_memory(self.in_memory().0)
    }

    pub fn spool_for_parity(self) -> Spool {
        Spool::with_memory(self.in_memory().1)
    }

    fn in_memory(self) -> (usize, usize) {
        match self {
            Self::Roomy => (BATCH_BYTES, spool::USUAL_MEMORY),
            Self::Lean => (LEAN_SPOOL, LEAN_SPOOL),
        }
    }
}
