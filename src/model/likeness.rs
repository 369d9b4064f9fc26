//! Telling quickly whether one stretch of content is much like another, as a copy with edits is.

use crate::sample::spread;

/// So many probes of this length are sought, and half of them must be found. Shorter ones would be
/// found in any log of the same program.
const PROBES: usize = 8;
const PROBE: usize = 128;
/// Each is sought this far to either side of its own place, which is how far edits may have moved it.
const REACH: usize = 32 << 10;

/// Whether much of `later` is in `earlier` too, at about the same places.
pub fn resembles(earlier: &[u8], later: &[u8]) -> bool {
    let Some(last) = later.len().checked_sub(PROBE) else {
        return false;
    };
    let is_missed = |&place: &usize| {
        let probe = &later[place..][..PROBE];
        let end = earlier.len().min(place + PROBE + REACH);
        let near = earlier.get(place.saturating_sub(REACH)..end);
        // Runs are in any file.
        let is_run = probe[1..] == probe[..PROBE - 1];
        is_run || memchr::memmem::find(near.unwrap_or_default(), probe).is_none()
    };
    spread(PROBES, last)
        .filter(is_missed)
        .nth(PROBES / 2)
        .is_none()
}
