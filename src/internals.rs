//! What the benchmarks reach into. Nothing here is public API.

pub use crate::container::checksum;

pub use crate::simd::Isa;

pub use crate::entropy::{Bias, Histogram, StreamDecoder, StreamEncoder};

pub use crate::model::{BlockDecoder, BlockEncoder, Settings};

pub use crate::wire::Reader;

pub use crate::lz::{Effort, LzDecoder, LzEncoder};
