//! Adaptive range coding with contexts: several times slower than a codebook, and smaller.
//!
//! A model turns its input into nibbles and names some contexts for each. The [`mixer`] joins what
//! those contexts have seen, and a [`Channel`] codes the nibble. Each model is written once, for
//! both directions. The section "Adaptive coding" of `format-spec.md` gives the arithmetic.

mod channel;
mod mixer;
mod running;
mod signal;
mod symbols;
#[cfg(test)]
mod tests;

pub use channel::{Channel, Decoder, Encoder};
pub use running::{RUNNING_MEMORY, RunningDecoder, RunningEncoder};
pub use signal::{Geometry, Signal, SignalMemory, SignalModel};
pub use symbols::{Depth, Symbols, SymbolsModel};

/// The most memory that the slots of all models take together.
pub const MEMORY: usize = SignalModel::MEMORY + SymbolsModel::MEMORY;
