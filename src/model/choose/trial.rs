//! The one way to code something in several ways, and to keep one.

use crate::coding::entropy::{Cost, Ratio};

/// A later code replaces an earlier one only below this share of its price, so that a near tie goes
/// to the one that was preferred.
const CLEARLY_LESS: Ratio = Ratio(127, 128);

pub fn is_clearly_less(later: Cost, earlier: Cost) -> bool {
    later < earlier.times(CLEARLY_LESS)
}

/// The cheapest code so far, which is the end of some output, and what made it.
pub struct Cheapest<T> {
    start: usize,
    pub best: Option<(Cost, T)>,
}

impl<T> Cheapest<T> {
    pub fn after(out: &[u8]) -> Self {
        Self {
            start: out.len(),
            best: None,
        }
    }

    /// Whether a code of this `price` would be kept.
    pub fn would_take(&self, price: Cost) -> bool {
        (self.best.as_ref()).is_none_or(|(best, _)| is_clearly_less(price, *best))
    }

    /// Lets `write` append another code, unless it gives up. `judge` tells the price of that from its size.
    pub fn try_code<W>(
        &mut self,
        out: &mut Vec<u8>,
        write: impl FnOnce(&mut Vec<u8>) -> Option<W>,
        judge: impl FnOnce(Cost, W) -> (Cost, T),
    ) {
        let middle = out.len();
        let judged = write(out).map(|written| judge(Cost::bytes(out.len() - middle), written));
        match judged.filter(|(price, _)| self.would_take(*price)) {
            Some(best) => {
                out.drain(self.start..middle);
                self.best = Some(best);
            }
            None => out.truncate(middle),
        }
    }

    /// The same for a code whose price is its size.
    pub fn try_plain(&mut self, out: &mut Vec<u8>, maker: T, write: impl FnOnce(&mut Vec<u8>)) {
        let write = |out: &mut Vec<u8>| {
            write(out);
            Some(maker)
        };
        self.try_code(out, write, |size, maker| (size, maker));
    }
}
