//! The coders that every model ends in.

pub mod adaptive;
pub mod entropy;
pub mod lz;
pub mod raw_bits;
pub mod streams;
