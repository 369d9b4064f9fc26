//! Why a file of another format cannot be decoded.

use std::io;

use super::Format;
use super::zeros::Zeros;
use crate::cli::report::size;

/// It travels inside the error of a reader.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("the {0} data is truncated; -dc writes what is left")]
    Truncated(Format),
    #[error("the {0} data is damaged: {1}")]
    Damaged(Format, String),
    #[error("the {0} data is damaged: {1} stand where a part seems lost; -dc writes all the rest")]
    Wiped(Format, Zeros),
    #[error(
        "the BGZF data is truncated, since it lacks its closing block; -dc writes what is left"
    )]
    UnclosedBgzf,
    #[error("the {0} data {1}; open it with {0} itself")]
    Unsupported(Format, &'static str),
    #[error(
        "the {format} data is followed by other data at byte {offset}; -dc writes the whole content before it"
    )]
    TrailingData { format: Format, offset: u64 },
    #[error(
        "a limit of {} is too low for {format} data that keeps {} in memory; use --memory {}M or more",
        size::human(*.limit), size::human(*.window), .needed.div_ceil(1 << 20)
    )]
    MemoryLimit {
        format: Format,
        window: u64,
        needed: u64,
        limit: u64,
    },
    #[error(
        "the system refuses the memory for this {0} data; raise the limit (ulimit -v), or free some"
    )]
    OutOfMemory(Format),
}

impl Fault {
    /// The fault that `error` carries, if any.
    pub fn of(error: &torz::Error) -> Option<&Self> {
        match error {
            torz::Error::Read(cause) => cause.get_ref()?.downcast_ref(),
            _ => None,
        }
    }
}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        Self::new(io::ErrorKind::InvalidData, fault)
    }
}
