//! Content that is little else than long repeats. LZ takes it at the speed of memory, whereas a
//! model would spend time on every value to save a share of next to nothing.

use super::{BlockEncoder, Level, Settings, bytes};
use crate::coding::lz::Effort;
use crate::torus::search::spread;

/// So many stretches of this length are looked for further on, and all but so many must be found.
const PROBES: usize = 16;
const PROBE: usize = 256;
const MOST_MISSES: usize = 2;
/// So much of a probe is sought first, since preparing a search takes time for each of its bytes.
const PROBE_START: usize = 32;
/// They are sought in up to so many bytes, which bounds the time for all other content.
const REACH: usize = 32 << 10;
/// Besides one period, LZ must leave no more than one byte in this many. The levels above the
/// default can afford to ask for more.
const LEFT_ONE_IN: usize = 128;
const LEFT_ONE_IN_AT_LEISURE: usize = 2048;

/// Appends `content` as bytes if that leaves next to nothing of it, and tells whether it did.
pub fn encode(
    encoder: &mut BlockEncoder,
    content: &[u8],
    settings: &Settings,
    out: &mut Vec<u8>,
) -> bool {
    let Some(period) = settings.is_free().then(|| period(content)).flatten() else {
        return false;
    };
    let start = out.len();
    // The quicker parsers can be caught in a short period, and never find the long one.
    encoder.streams.raise_effort(Effort::Default);
    bytes::encode(encoder, content, out);
    encoder.streams.configure(settings.for_streams());
    let one_in = if settings.level <= Level::DEFAULT {
        LEFT_ONE_IN
    } else {
        LEFT_ONE_IN_AT_LEISURE
    };
    let is_enough = out.len() - start <= period + content.len() / one_in;
    if !is_enough {
        out.truncate(start);
    }
    is_enough
}

/// How far apart the repeats of `content` lie at most, if nearly all of it repeats.
fn period(content: &[u8]) -> Option<usize> {
    let reach = REACH.min(content.len() / PROBES);
    if reach < 2 * PROBE {
        return None;
    }
    let (mut longest, mut misses) = (0, 0);
    for start in spread(PROBES, content.len() - reach) {
        match echo_in(&content[start..][..reach]) {
            Some(distance) => longest = distance.max(longest),
            None if misses < MOST_MISSES => misses += 1,
            None => return None,
        }
    }
    Some(longest)
}

/// The distance at which the first bytes of `window` come again.
fn echo_in(window: &[u8]) -> Option<usize> {
    let find = |len: usize| Some(memchr::memmem::find(&window[1..], &window[..len])? + 1);
    match find(PROBE_START)? {
        distance if window[distance..].starts_with(&window[..PROBE]) => Some(distance),
        _ => find(PROBE),
    }
}
