//! A member of a gzip file (RFC 1952).

use flate2::{Decompress, FlushDecompress, Status};

use super::frame::{Frame, Step};
use super::{Fault, Format};

/// Deflate's largest window, 32 KiB.
const WINDOW_BITS: u8 = 15;

pub struct Gzip(Decompress);

impl Gzip {
    pub fn new() -> Self {
        Self(Decompress::new_gzip(WINDOW_BITS))
    }

    fn totals(&self) -> (u64, u64) {
        (self.0.total_in(), self.0.total_out())
    }
}

impl Frame for Gzip {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Fault> {
        let before = self.totals();
        let status = self.0.decompress(input, output, FlushDecompress::None);
        let status = status.map_err(|error| {
            let reason = error.message().unwrap_or("invalid data");
            Fault::Damaged(Format::Gzip, reason.into())
        })?;
        let is_last = status == Status::StreamEnd;
        Ok(Step::between(before, self.totals(), is_last))
    }
}
