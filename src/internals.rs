//! What the benchmarks and the fuzzers reach into. Nothing here is public API.

pub use crate::coding::adaptive::{RunningDecoder, RunningEncoder};
pub use crate::coding::entropy::{Cost, Histogram, StreamDecoder, StreamEncoder};
pub use crate::coding::lz::{Effort, LzDecoder, LzEncoder};
pub use crate::container::{Block, Form, FrameWriter, checksum};
pub use crate::model::{BlockDecoder, BlockEncoder, Part, Settings};
pub use crate::simd::{ByteSet, Isa};
pub use crate::wire::{Malformed, Reader, put_count, put_signed};
pub use crate::work::SearchBudget;

pub fn without(mut options: crate::Options, part: Part) -> crate::Options {
    options.settings.omitted = Some(part);
    options
}

pub mod torus {
    pub use crate::coding::adaptive::Depth;
    pub use crate::torus::plan::{Action, Fold, Grid, Lane, Plan, Prediction, Split, Step, Term};
    pub use crate::torus::search::Search;
    pub use crate::torus::word::{ByteOrder, WordSize};
    pub use crate::torus::{Transform, byte_torus, tile::LaneId};

    pub fn search_effort(level: crate::Level) -> crate::torus::search::Effort {
        level.ambition().torus
    }
}
