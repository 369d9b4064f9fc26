//! How much of an archive its parity protects.

use super::descriptor::{Descriptor, Parity};

/// The parity that an archive has, as [`Inspector::coverage`](crate::Inspector::coverage) finds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// The least that any protected part has.
    pub least: Parity,
    /// The most that any part has.
    pub most: Parity,
    /// The bytes of the parity frames.
    pub size: u64,
    /// The bytes of the frames that have no parity, with any padding between them and the next.
    pub unprotected: u64,
}

/// The coverage of the frames so far.
#[derive(Debug, Default)]
pub struct Tally {
    settled: Option<Coverage>,
    /// Where the first frame since the last parity starts, and where the latest ends.
    pub bare: Option<[u64; 2]>,
    /// That of the open frame.
    pub descriptor: Option<Descriptor>,
}

impl Tally {
    /// Enters the frame that has just ended.
    pub fn record(&mut self, start: u64, end: u64) {
        let first = self.bare.take().map_or(start, |[first, _]| first);
        let Some(Descriptor { len, parity, .. }) = self.descriptor.take() else {
            self.bare = Some([first, end]);
            return;
        };
        let coverage = self.settled.get_or_insert(Coverage {
            least: parity,
            most: parity,
            size: 0,
            unprotected: 0,
        });
        (coverage.least, coverage.most) = (coverage.least.min(parity), coverage.most.max(parity));
        coverage.size += end - start;
        coverage.unprotected += (start - first).saturating_sub(len);
    }

    pub fn coverage(&self) -> Option<Coverage> {
        self.settled.map(|settled| Coverage {
            unprotected: settled.unprotected + self.bare.map_or(0, |[start, end]| end - start),
            ..settled
        })
    }
}
