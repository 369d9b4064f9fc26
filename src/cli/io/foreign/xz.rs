//! A stream of an xz file.

use liblzma::stream::{Action, Error, Status, Stream, TELL_UNSUPPORTED_CHECK};

use super::frame::{Allowance, Frame, Step};
use super::{Fault, Format};

/// The zeros after a stream come in multiples of this.
pub const PADDING_UNIT: u64 = 4;

pub struct Xz {
    stream: Stream,
    allowance: Allowance,
}

impl Xz {
    pub fn new(allowance: Allowance) -> Result<Self, Fault> {
        let stream = Stream::new_stream_decoder(allowance.window(), TELL_UNSUPPORTED_CHECK);
        let stream = stream.map_err(|_| Fault::OutOfMemory(Format::Xz))?;
        Ok(Self { stream, allowance })
    }

    fn totals(&self) -> (u64, u64) {
        (self.stream.total_in(), self.stream.total_out())
    }

    /// What the refused block needs. The crate tells that only by rejecting every lower limit.
    fn needed(&mut self) -> u64 {
        let (mut rejected, mut accepted) = (0, u64::MAX);
        while accepted - rejected > 1 {
            let limit = u64::midpoint(rejected, accepted);
            match self.stream.set_memlimit(limit) {
                Ok(()) => accepted = limit,
                Err(_) => rejected = limit,
            }
        }
        accepted
    }

    fn fault(&mut self, error: Error) -> Fault {
        let format = Format::Xz;
        match error {
            Error::MemLimit => self.allowance.refusal(format, self.needed()),
            Error::Mem => Fault::OutOfMemory(format),
            Error::Options => Fault::Unsupported(format, "has an unknown filter or option"),
            Error::UnsupportedCheck => Fault::Unsupported(format, "has an unknown kind of check"),
            _ => Fault::Damaged(format, "invalid block, index or checksum".into()),
        }
    }
}

impl Frame for Xz {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Fault> {
        let before = self.totals();
        let status = self.stream.process(input, output, Action::Run);
        let is_last = status.map_err(|error| self.fault(error))? == Status::StreamEnd;
        Ok(Step::between(before, self.totals(), is_last))
    }
}
