//! What is measured, with the defaults filled in.

use std::num::NonZero;
use std::thread;

use torz::{Level, Options};

use super::codec::Codec;
use crate::cli::flags::command::Bench;

const DEFAULT_LEVELS: [u8; 3] = [1, 3, 6];
/// The level of zstd that each of ours is set against, unless others are given.
const COUNTERPARTS: [i32; 9] = [1, 2, 3, 5, 7, 9, 13, 16, 19];
const DEFAULT_RUNS: u32 = 3;
/// Neither library starts more.
const MOST_THREADS: usize = 256;

/// The codecs, and how each is run.
pub struct Setup {
    /// Those of torz, then those of zstd, then the copy.
    pub codecs: Vec<Codec>,
    pub runs: u32,
    pub threads: usize,
    pub chunk_len: Option<NonZero<usize>>,
    pub options: Options,
}

impl Setup {
    pub fn new(job: &Bench) -> Self {
        let levels = (job.levels.clone())
            .unwrap_or_else(|| DEFAULT_LEVELS.into_iter().filter_map(Level::new).collect());
        let counterpart = |level: &Level| COUNTERPARTS[usize::from(level.get() - 1)];
        let zstd_levels =
            (job.zstd_levels.clone()).unwrap_or_else(|| levels.iter().map(counterpart).collect());
        let threads = job.threads.or_else(|| thread::available_parallelism().ok());
        Self {
            codecs: (levels.into_iter().map(Codec::Torz))
                .chain(zstd_levels.into_iter().map(Codec::Zstd))
                .chain([Codec::Memcpy])
                .collect(),
            runs: job.runs.unwrap_or(DEFAULT_RUNS),
            threads: threads.map_or(1, NonZero::get).min(MOST_THREADS),
            chunk_len: job.chunk_len,
            options: job.options,
        }
    }
}
