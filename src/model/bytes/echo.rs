//! Content that is little else than long repeats. The estimate of LZ is far too high for it.

use crate::sample::spread;

/// So many stretches of this length are looked for further on, and all but so many must be found.
const PROBES: usize = 16;
const PROBE: usize = 256;
const MOST_MISSES: usize = 2;
/// So much of a probe is sought first, since preparing a search takes time for each of its bytes.
const PROBE_START: usize = 32;
/// They are sought in up to so many bytes, which bounds the time for all other content.
const REACH: usize = 32 << 10;

/// Whether nearly all of `content` repeats at length, and nearby.
pub fn is_echo(content: &[u8]) -> bool {
    let reach = REACH.min(content.len() / PROBES);
    let mut misses = spread(PROBES, content.len() - reach)
        .filter(|&start| !comes_again(&content[start..][..reach]));
    reach >= 2 * PROBE && misses.nth(MOST_MISSES).is_none()
}

/// Whether the first bytes of `window` come again in it.
fn comes_again(window: &[u8]) -> bool {
    let find = |len: usize| memchr::memmem::find(&window[1..], &window[..len]);
    find(PROBE_START).is_some_and(|place| {
        window[place + 1..].starts_with(&window[..PROBE]) || find(PROBE).is_some()
    })
}
