//! Counting one byte at a time.

/// Adds `symbols` to `counts`.
#[inline(always)]
pub fn count(symbols: &[u8], counts: &mut [u32; 256]) {
    // More tallies take longer to clear and to sum.
    match symbols.len() {
        ..192 => count_in_place(symbols, counts),
        192..2048 => count_in_tallies::<4>(symbols, counts),
        _ => count_in_tallies::<8>(symbols, counts),
    }
}

#[inline(always)]
fn count_in_place(symbols: &[u8], counts: &mut [u32; 256]) {
    for &symbol in symbols {
        counts[usize::from(symbol)] += 1;
    }
}

/// Equal neighbours go to different tallies, so that no addition waits for the one before.
#[inline(always)]
fn count_in_tallies<const TALLIES: usize>(symbols: &[u8], counts: &mut [u32; 256]) {
    // Padded, since a load waits for a store that is a multiple of 4 KiB away.
    let mut tallies = [[0u32; 256 + 16]; TALLIES];
    let (rounds, rest) = symbols.as_chunks::<TALLIES>();
    for round in rounds {
        for (tally, &symbol) in tallies.iter_mut().zip(round) {
            tally[usize::from(symbol)] += 1;
        }
    }
    count_in_place(rest, counts);
    for (symbol, count) in counts.iter_mut().enumerate() {
        *count += tallies.iter().map(|tally| tally[symbol]).sum::<u32>();
    }
}
