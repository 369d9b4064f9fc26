//! Counting the memory that decoding takes, so that it stops short of a limit.
//!
//! All that grows with an archive holds a [`Lease`], and every [`Buffer`](crate::buffer::Buffer) has
//! one. A lease draws on the [`Quota`] that is in force on its thread, and pays back when it is
//! dropped. Only growth is counted, so a warm decoder does no counting at all.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::wire::Malformed;

/// The part of a limit that is left to the program's code, its stack and its small allocations.
/// The command was measured at 7 MiB, and at 10 MiB without optimisation.
pub const PROGRAM: u64 = 12 << 20;
/// Of the rest, one part in this many is not counted out. Half of it is for the heaps of threads,
/// and half for what [`Limit::side_store`] allows.
const MARGIN_ONE_IN: u64 = 8;
/// The stack of a thread, and the freed memory that an allocator keeps for it.
const THREAD: u64 = 1 << 20;
/// Two side stores fit their half of the margin, even while they double.
const SIDE_STORE_ONE_IN: u64 = 8 * MARGIN_ONE_IN;

/// A caller's limit on memory, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub whole: u64,
    /// The part of it that others have.
    pub kept: u64,
}

impl Limit {
    pub fn left(self) -> u64 {
        self.whole.saturating_sub(self.kept)
    }

    /// The most threads whose heaps fit the margin.
    pub fn most_threads(self) -> u64 {
        self.for_work() / (2 * MARGIN_ONE_IN * THREAD)
    }

    /// The memory, of the `usual` bytes, for a store that can do with any amount.
    pub fn side_store(limit: Option<Self>, usual: usize) -> usize {
        let share = limit.map_or(u64::MAX, |it| it.for_work() / SIDE_STORE_ONE_IN);
        share.min(usual as u64) as usize
    }

    /// The least whole limit under which leases can hold so many `bytes`.
    pub fn whole_for(self, bytes: u64) -> u64 {
        (bytes.saturating_add(bytes.div_ceil(MARGIN_ONE_IN - 1)))
            .saturating_add(self.kept + PROGRAM)
    }

    fn for_work(self) -> u64 {
        self.left().saturating_sub(PROGRAM)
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
        self.limit().map_or(u64::MAX, |limit| {
            limit.for_work() / (limit.whole_for(bytes.max(1)) - limit.whole_for(0))
        })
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
        let quota = Quota::new(Some(Limit { whole, kept }));
        let mut first = quota.during(|| Lease::of(300)).unwrap();
        assert_eq!((quota.leased(), quota.times_fitting(300)), (300, 2));
        let second = quota.during(|| Lease::of(400)).unwrap();
        let (needed, limit) = (whole + 8, whole);
        assert_eq!(
            first.cover(307),
            Err(Malformed::OverLimit { needed, limit })
        );
        assert!(!Quota::is_in_force() && Lease::of(usize::MAX).is_ok());
        std::thread::spawn(|| drop(second)).join().unwrap();
        assert_eq!(first.cover(700), Ok(()));
    }
}
