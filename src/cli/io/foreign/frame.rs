//! What the formats have in common. A file is any number of *frames*, which gzip calls members,
//! and xz and bzip2 streams.

use super::{Fault, Format};

/// Left beside a window for the program itself, its buffers, and an interim archive.
const RESERVE: u64 = 16 << 20;

/// The decoder of one frame.
pub trait Frame {
    /// Decodes as far as `input` and `output` allow, and takes nothing past the frame's end.
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Fault>;
}

/// What one call has done.
pub struct Step {
    pub read: usize,
    pub written: usize,
    /// The frame has passed its checks, and all its content is written.
    pub is_last: bool,
}

impl Step {
    /// From the totals that a decoder had read and written `before` the call and `after` it.
    pub fn between(before: (u64, u64), after: (u64, u64), is_last: bool) -> Self {
        Self {
            read: (after.0 - before.0) as usize,
            written: (after.1 - before.1) as usize,
            is_last,
        }
    }
}

/// The bytes of `--memory` that are for decoding.
#[derive(Clone, Copy, Debug)]
pub struct Allowance(u64);

impl Allowance {
    pub fn new(memory: Option<u64>) -> Self {
        Self(memory.unwrap_or(u64::MAX))
    }

    pub fn limit(self) -> u64 {
        self.0
    }

    /// The largest window that fits. Half of a small limit is granted, so that it is of some use.
    pub fn window(self) -> u64 {
        self.0 - RESERVE.min(self.0 / 2)
    }

    pub fn refusal(self, format: Format, window: u64) -> Fault {
        Fault::MemoryLimit {
            format,
            window,
            needed: window.saturating_add(RESERVE.min(window)),
            limit: self.0,
        }
    }
}
