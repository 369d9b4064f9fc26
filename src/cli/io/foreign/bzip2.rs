//! A stream of a bzip2 file.

use bzip2::{Decompress, Status};

use super::frame::{Allowance, Frame, Step};
use super::{Fault, Format};

/// By bzip2's manual, for its largest blocks: 100 kB, and four times 900 kB.
const MEMORY: u64 = 3_700_000;

pub struct Bzip2(Decompress);

impl Bzip2 {
    pub fn new(allowance: Allowance) -> Result<Self, Fault> {
        if MEMORY > allowance.window() {
            return Err(allowance.refusal(Format::Bzip2, MEMORY));
        }
        Ok(Self(Decompress::new(false)))
    }

    fn totals(&self) -> (u64, u64) {
        (self.0.total_in(), self.0.total_out())
    }
}

impl Frame for Bzip2 {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Fault> {
        let before = self.totals();
        let is_last = match self.0.decompress(input, output) {
            Ok(Status::MemNeeded) => return Err(Fault::OutOfMemory(Format::Bzip2)),
            Ok(status) => status == Status::StreamEnd,
            Err(_) => {
                let reason = "invalid block or checksum";
                return Err(Fault::Damaged(Format::Bzip2, reason.into()));
            }
        };
        Ok(Step::between(before, self.totals(), is_last))
    }
}
