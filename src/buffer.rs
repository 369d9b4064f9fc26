//! Reusable scratch memory that is cheap to touch for the first time.

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::quota::{Lease, Quota};
use crate::wire::Malformed;

const HUGE_PAGE: usize = 2 << 20;
const CACHE_LINE: usize = 64;
/// From this size on a buffer has huge pages of its own. A smaller one would leave most of the page
/// cleared in vain, while on the command's heap several share one.
/// The sanitizer of a fuzzer sees only overruns of the heap.
const MAP_FROM: usize = if cfg!(fuzzing) {
    usize::MAX
} else {
    HUGE_PAGE / 2
};
/// Under a quota, a buffer of this size has small pages of its own, so that freeing it surely gives
/// them back. An allocator may keep what is freed.
const COUNTED_MAP_FROM: usize = MAP_FROM / 32;

/// Grow-only memory, aligned to a cache line, whose contents are whatever the last user left.
#[derive(Debug, Default)]
pub struct Buffer {
    storage: Storage,
    start: usize,
    capacity: usize,
    /// Comes after the storage, so that it is paid back only once that is freed.
    _lease: Lease,
}

#[derive(Debug)]
enum Storage {
    Heap(Vec<u8>),
    Mapped(MmapMut),
}

impl Default for Storage {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Buffer {
    /// Room for `len` items. Contents survive only if the buffer did not have to grow.
    pub fn room<T: Pod>(&mut self, len: usize) -> &mut [T] {
        let size = len * size_of::<T>();
        if self.must_grow(size) {
            debug_assert!(!Quota::is_in_force(), "only try_room is counted");
            let mapped = (size >= MAP_FROM).then(|| Self::mapped(capacity_for(size)));
            *self = mapped.flatten().unwrap_or_else(|| Self::on_heap(size));
        }
        let bytes = match &mut self.storage {
            Storage::Heap(bytes) => &mut bytes[..],
            Storage::Mapped(bytes) => &mut bytes[..],
        };
        bytemuck::cast_slice_mut(&mut bytes[self.start..][..size])
    }

    /// The same for a length that an archive declares. It counts against the quota in force, and
    /// must not end the process if the system cannot grant it.
    pub fn try_room<T: Pod>(&mut self, len: usize) -> Result<&mut [T], Malformed> {
        let size = len * size_of::<T>();
        if self.must_grow(size) {
            *self = Self::leased(size)?;
        }
        Ok(self.room(len))
    }

    /// Frees the memory if there is more of it than `size` bytes would get now.
    pub fn free_above(&mut self, size: usize) {
        if self.capacity > capacity_for(size) {
            *self = Self::default();
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The first `len` bytes, of no more than were last asked for with [`Self::room`].
    pub fn bytes(&self, len: usize) -> &[u8] {
        let bytes = match &self.storage {
            Storage::Heap(bytes) => &bytes[..],
            Storage::Mapped(bytes) => &bytes[..],
        };
        &bytes[self.start..][..len]
    }

    /// Frees the memory if so, so that the old and the new are never held together.
    fn must_grow(&mut self, size: usize) -> bool {
        let is_short = size > self.capacity || self.capacity == 0;
        if is_short {
            *self = Self::default();
        }
        is_short
    }

    #[cold]
    fn leased(size: usize) -> Result<Self, Malformed> {
        let capacity = capacity_for(size);
        let _lease = Lease::of(capacity)?;
        let buffer = match is_mapped(size).then(|| Self::mapped(capacity)) {
            Some(Some(mapped)) => mapped,
            Some(None) if cfg!(any(unix, windows)) => return Err(Malformed::NoRoom(size)),
            _ => Self::on_heap(capacity),
        };
        Ok(Self { _lease, ..buffer })
    }

    fn mapped(capacity: usize) -> Option<Self> {
        let is_huge = capacity >= HUGE_PAGE;
        let alignment = if is_huge { HUGE_PAGE } else { CACHE_LINE };
        let map = MmapMut::map_anon(capacity + alignment).ok()?;
        // Only advice: without huge pages the memory works all the same.
        #[cfg(target_os = "linux")]
        let _ = is_huge.then(|| map.advise(memmap2::Advice::HugePage));
        Some(Self {
            start: map.as_ptr().addr().wrapping_neg() % alignment,
            storage: Storage::Mapped(map),
            capacity,
            _lease: Lease::default(),
        })
    }

    fn on_heap(size: usize) -> Self {
        let capacity = size.max(CACHE_LINE);
        let bytes = vec![0; capacity + CACHE_LINE];
        Self {
            start: bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE,
            storage: Storage::Heap(bytes),
            capacity,
            _lease: Lease::default(),
        }
    }
}

fn is_mapped(size: usize) -> bool {
    size >= MAP_FROM || size >= COUNTED_MAP_FROM && Quota::is_in_force()
}

/// The bytes that a buffer for `size` has. Mapping is dear, so those that are mapped grow in steps.
fn capacity_for(size: usize) -> usize {
    match is_mapped(size) {
        true if size >= MAP_FROM => size.next_multiple_of(HUGE_PAGE),
        true => size.next_power_of_two(),
        false => size.max(CACHE_LINE),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn room_is_aligned_and_keeps_contents_until_it_grows() {
        let mut buffer = Buffer::default();
        for len in [1, 1000, MAP_FROM, HUGE_PAGE] {
            let words = buffer.room::<u64>(len);
            assert_eq!((words.len(), words.as_ptr().addr() % CACHE_LINE), (len, 0));
            words.fill(u64::MAX);
            assert_eq!(buffer.room::<u8>(3), [0xFF; 3]);
            assert_eq!(buffer.bytes(2), [0xFF; 2]);
        }
    }

    #[test]
    fn room_that_the_system_refuses_is_an_error() {
        let (mut buffer, size) = (Buffer::default(), usize::MAX - 4 * HUGE_PAGE);
        assert_eq!(buffer.try_room::<u8>(size), Err(Malformed::NoRoom(size)));
        assert_eq!(
            buffer.try_room(HUGE_PAGE).map(|it: &mut [u8]| it.len()),
            Ok(HUGE_PAGE)
        );
    }
}
