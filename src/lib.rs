//! A SIMD archiver that finds the structure of its input by itself.

mod buffer;
mod entropy;
mod model;
mod simd;
#[cfg(test)]
mod testing;
mod wire;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;

pub use entropy::Coder;
pub use model::{Dimension, Level, Model};
