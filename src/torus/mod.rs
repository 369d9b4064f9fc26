//! The torus transform: records as points on a torus, and invertible steps that lower their entropy.
//!
//! The search writes a [`Plan`] from a sample, and a [`Transform`] follows it in either direction.
//! The section "Records" of `format-spec.md` gives the bytes.

pub mod byte_torus;
mod fold;
mod kernels;
pub mod plan;
pub mod search;
mod steps;
#[cfg(test)]
mod tests;
pub mod tile;
mod transform;
pub mod word;
mod word_map;

pub use kernels::{SUM_BATCH, running_sum};
pub use plan::Plan;
pub use transform::Transform;
