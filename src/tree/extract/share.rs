//! How an extraction divides a memory limit with its decoder.

use crate::options::Options;
use crate::quota::{Part, Sixteenths};

/// For what is remembered of the members: enough for 400,000 files under 128 MiB.
const MEMBERS: Sixteenths = Sixteenths(4);
/// For the headers of one member.
const HEADERS: Sixteenths = Sixteenths(1);
/// For the batches of the writers, of which there are no more than fit.
const WRITERS: Sixteenths = Sixteenths(1);
/// For what is noted from the tables. It takes the margin of the decoder's side stores, which a
/// decoder that can seek does not use.
const NOTED: Sixteenths = Sixteenths(1);

/// The parts of one limit.
#[derive(Clone, Copy)]
pub struct Shares {
    pub members: Part,
    pub headers: Part,
    pub noted: Part,
    /// The options for a decoder.
    pub decoding: Options,
}

impl Shares {
    pub fn of(options: &Options) -> Self {
        let part = |size| Part::of(options.limit(), size);
        Self {
            members: part(MEMBERS),
            headers: part(HEADERS),
            noted: part(NOTED),
            decoding: options.ceding(Sixteenths(MEMBERS.0 + HEADERS.0 + WRITERS.0)),
        }
    }
}
