//! The records model: a plan, the bytes before and after the whole records, and the plan's streams.

mod decoder;
mod encoder;
mod precedent;
mod proposals;
#[cfg(test)]
mod tests;

pub use decoder::decode;
pub use encoder::RecordsEncoder;

use super::interface::SectionModel;

pub struct Records;

impl SectionModel for Records {
    const NAME: &'static str = "records";
}
