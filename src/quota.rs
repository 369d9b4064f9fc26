//! Counting the memory that decoding takes, so that it stops short of a limit.
//!
//! All that grows with an archive holds a [`Lease`], and every [`Buffer`](crate::buffer::Buffer) has
//! one. A lease draws on the [`Quota`] that is in force on its thread, and pays back when it is
//! dropped. Only growth is counted, so a warm decoder does no counting at all.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::wire::Malformed;

/// The part of a limit that is left to the program's code, its stack and its small allocations.
/// The command was measured at 7 MiB, and at 10 MiB without optimisation.
pub const PROGRAM: u64 = 12 << 20;
/// Of the rest, this much is left to the heaps of threads, and as much to [`Limit::side_store`].
const MARGIN: Sixteenths = Sixteenths(1);
/// The stack of a thread, and the freed memory that an allocator keeps for it.
const THREAD: u64 = 1 << 20;
/// Two side stores fit their margin, even while they double.
const SIDE_STORES: u64 = 4;

/// A fraction of what a limit has beyond [`PROGRAM`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sixteenths(pub u64);

impl Sixteenths {
    const ALL: u64 = 16;
}

/// A caller's limit on memory, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub whole: u64,
    /// The bytes of it that others have, and the fraction that they have of the rest.
    pub kept: u64,
    pub ceded: Sixteenths,
}

impl Limit {
    pub fn left(self) -> u64 {
        self.whole.saturating_sub(self.kept)
    }

    /// The most threads whose heaps fit the margin.
    pub fn most_threads(self) -> u64 {
        self.bytes_in(MARGIN) / THREAD
    }

    /// The memory, of the `usual` bytes, for a store that can do with any amount.
    pub fn side_store(limit: Option<Self>, usual: usize) -> usize {
        let share = limit.map_or(u64::MAX, |it| it.bytes_in(MARGIN) / SIDE_STORES);
        share.min(usual as u64) as usize
    }

    /// The least whole limit under which leases can hold so many `bytes`.
    pub fn whole_for(self, bytes: u64) -> u64 {
        self.whole_with(bytes, self.for_leases())
    }

    fn for_leases(self) -> Sixteenths {
        Sixteenths(Sixteenths::ALL - 2 * MARGIN.0 - self.ceded.0)
    }

    fn bytes_in(self, size: Sixteenths) -> u64 {
        self.left().saturating_sub(PROGRAM) / Sixteenths::ALL * size.0
    }

    /// The least whole limit whose fraction of this `size` has so many `bytes`.
    fn whole_with(self, bytes: u64, size: Sixteenths) -> u64 {
        (bytes.div_ceil(size.0).saturating_mul(Sixteenths::ALL)).saturating_add(self.kept + PROGRAM)
    }
}

/// A fixed part of a limit, for something that works beside a decoder. By default there is no limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Part(Option<(Limit, Sixteenths)>);

impl Part {
    #[cfg_attr(not(all(unix, feature = "tree")), expect(dead_code))]
    pub fn of(limit: Option<Limit>, size: Sixteenths) -> Self {
        Self(limit.map(|limit| (limit, size)))
    }

    /// Fails unless it has so many `bytes`. The error asks for twice that, since more may follow.
    pub fn check(self, bytes: usize) -> Result<()> {
        match self.0 {
            Some((limit, size)) if bytes as u64 > limit.bytes_in(size) => Err(Error::MemoryLimit {
                needed: limit.whole_with(2 * bytes as u64, size),
                limit: limit.whole,
            }),
            _ => Ok(()),
        }
    }
}

/// The most memory of a hash table that has room for `capacity` entries of type `T`, and is about to
/// hold `len`. It has eight places for seven, each with a byte of its own. While it grows, it holds
/// its former half as many too.
pub fn table_memory<T>(len: usize, capacity: usize) -> usize {
    let places = (len.max(capacity) * 8 / 7).next_power_of_two();
    let bytes = places * (size_of::<T>() + 1);
    if len > capacity {
        bytes + bytes / 2
    } else {
        bytes
    }
}

#[derive(Debug)]
struct Account {
    limit: Limit,
    leased: AtomicU64,
}

/// The memory that one decoder may take, on all its threads together. By default there is no limit.
#[derive(Clone, Debug, Default)]
pub struct Quota(Option<Arc<Account>>);

thread_local! {
    static IN_FORCE: RefCell<Quota> = const { RefCell::new(Quota(None)) };
}

impl Quota {
    pub fn new(limit: Option<Limit>) -> Self {
        let leased = AtomicU64::new(0);
        Self(limit.map(|limit| Arc::new(Account { limit, leased })))
    }

    /// Whether leases are being counted on this thread.
    pub fn is_in_force() -> bool {
        IN_FORCE.with_borrow(|quota| quota.0.is_some())
    }

    pub fn limit(&self) -> Option<Limit> {
        self.0.as_ref().map(|account| account.limit)
    }

    /// Puts this quota in force on this thread for the time of `work`.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Outer(Quota);
        impl Drop for Outer {
            fn drop(&mut self) {
                IN_FORCE.set(std::mem::take(&mut self.0));
            }
        }
        let _outer = Outer(IN_FORCE.replace(self.clone()));
        work()
    }

    /// The bytes of all its leases.
    pub fn leased(&self) -> u64 {
        self.0.as_ref().map_or(0, |it| it.leased.load(Relaxed))
    }

    /// How many leases of so many `bytes` it would hold.
    pub fn times_fitting(&self, bytes: u64) -> u64 {
        (self.limit()).map_or(u64::MAX, |it| it.bytes_in(it.for_leases()) / bytes.max(1))
    }
}

/// Bytes that count against a quota until this is dropped.
#[derive(Debug, Default)]
pub struct Lease {
    quota: Quota,
    bytes: usize,
}

impl Lease {
    pub fn of(bytes: usize) -> Result<Self, Malformed> {
        let mut lease = Self::default();
        lease.cover(bytes).map(|()| lease)
    }

    /// Grows to at least `bytes`, or stays as it is and fails.
    #[inline]
    pub fn cover(&mut self, bytes: usize) -> Result<(), Malformed> {
        match bytes > self.bytes {
            true => self.add(bytes - self.bytes),
            false => Ok(()),
        }
    }

    /// Grows by `more` bytes, or stays as it is and fails.
    pub fn add(&mut self, more: usize) -> Result<(), Malformed> {
        if self.bytes == 0 {
            self.quota = IN_FORCE.with_borrow(Quota::clone);
        }
        if let Some(Account { limit, leased }) = self.quota.0.as_deref() {
            let with_more = |leased: u64| leased.saturating_add(more as u64);
            let fitting =
                |it| Some(with_more(it)).filter(|&sum| limit.whole_for(sum) <= limit.whole);
            (leased.fetch_update(Relaxed, Relaxed, fitting)).map_err(|leased| {
                Malformed::OverLimit {
                    needed: limit.whole_for(with_more(leased)),
                    limit: limit.whole,
                }
            })?;
        }
        self.bytes += more;
        Ok(())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(account) = &self.quota.0 {
            account.leased.fetch_sub(self.bytes as u64, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leases_share_a_quota_and_pay_back_anywhere() {
        let (kept, whole) = (5, 5 + PROGRAM + 800);
        let quota = Quota::new(Some(Limit {
            whole,
            kept,
            ceded: Sixteenths(0),
        }));
        let mut first = quota.during(|| Lease::of(300)).unwrap();
        assert_eq!((quota.leased(), quota.times_fitting(300)), (300, 2));
        let second = quota.during(|| Lease::of(400)).unwrap();
        let (needed, limit) = (whole + 16, whole);
        assert_eq!(
            first.cover(301),
            Err(Malformed::OverLimit { needed, limit })
        );
        assert!(!Quota::is_in_force() && Lease::of(usize::MAX).is_ok());
        std::thread::spawn(|| drop(second)).join().unwrap();
        assert_eq!(first.cover(700), Ok(()));
    }
}
