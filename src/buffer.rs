//! Reusable scratch memory that is cheap to touch for the first time.

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;
const CACHE_LINE: usize = 64;
/// From this size on, clearing one huge page costs less than faulting in small ones.
const MAP_FROM: usize = 256 << 10;

/// Grow-only memory, aligned to a cache line, whose contents are whatever the last user left.
#[derive(Debug, Default)]
pub struct Buffer {
    storage: Storage,
    start: usize,
    capacity: usize,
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
        if size > self.capacity || self.capacity == 0 {
            // Free first, so that the old and the new memory are never held together.
            *self = Self::default();
            *self = Self::with_capacity(size.max(CACHE_LINE));
        }
        let bytes = match &mut self.storage {
            Storage::Heap(bytes) => &mut bytes[..],
            Storage::Mapped(bytes) => &mut bytes[..],
        };
        bytemuck::cast_slice_mut(&mut bytes[self.start..][..size])
    }

    /// The first `len` bytes, of no more than were last asked for with [`Self::room`].
    pub fn bytes(&self, len: usize) -> &[u8] {
        let bytes = match &self.storage {
            Storage::Heap(bytes) => &bytes[..],
            Storage::Mapped(bytes) => &bytes[..],
        };
        &bytes[self.start..][..len]
    }

    fn with_capacity(size: usize) -> Self {
        if size >= MAP_FROM {
            let capacity = size.next_multiple_of(HUGE_PAGE);
            if let Ok(map) = MmapMut::map_anon(capacity + HUGE_PAGE) {
                // Only advice: without huge pages the memory works all the same.
                #[cfg(target_os = "linux")]
                let _ = map.advise(memmap2::Advice::HugePage);
                let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
                return Self {
                    storage: Storage::Mapped(map),
                    start,
                    capacity,
                };
            }
        }
        let bytes = vec![0; size + CACHE_LINE];
        let start = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Self {
            storage: Storage::Heap(bytes),
            start,
            capacity: size,
        }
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
}
