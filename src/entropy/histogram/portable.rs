//! Counting one byte at a time.

/// Equal neighbours go to different tables, so that no addition waits for the one before.
const TABLES: usize = 8;
/// Below this, clearing and summing the tables takes longer than they save.
const MANY: usize = 1024;

/// Adds `symbols` to `counts`.
#[inline(always)]
pub fn count(symbols: &[u8], counts: &mut [u32; 256]) {
    if symbols.len() < MANY {
        return count_few(symbols, counts);
    }
    let mut tally = Tally::default();
    tally.add(symbols);
    tally.finish(counts);
}

/// Adds `symbols` to `counts` with nothing to set up.
#[inline(always)]
pub fn count_few(symbols: &[u8], counts: &mut [u32; 256]) {
    for &symbol in symbols {
        counts[usize::from(symbol)] += 1;
    }
}

/// Counts spread over several tables, padded so that one symbol's are not 4 KiB apart.
pub struct Tally([[u32; 256 + 16]; TABLES]);

impl Default for Tally {
    #[inline(always)]
    fn default() -> Self {
        Self([[0; _]; TABLES])
    }
}

impl Tally {
    #[inline(always)]
    pub fn add(&mut self, symbols: &[u8]) {
        let (rounds, rest) = symbols.as_chunks::<TABLES>();
        for round in rounds {
            for (table, &symbol) in self.0.iter_mut().zip(round) {
                table[usize::from(symbol)] += 1;
            }
        }
        for (table, &symbol) in self.0.iter_mut().zip(rest) {
            table[usize::from(symbol)] += 1;
        }
    }

    /// Adds the tally to `counts`.
    #[inline(always)]
    pub fn finish(&self, counts: &mut [u32; 256]) {
        for table in &self.0 {
            for (count, more) in counts.iter_mut().zip(table) {
                *count += more;
            }
        }
    }
}
