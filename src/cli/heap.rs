//! Mapping the heap: with huge pages, and with a clear end when the system has no more to give.
//!
//! On a file of a few megabytes, faulting in small pages for the payload and the codec's tables
//! takes a large share of the run. The heap is the process's, so only the command may tune it.

#![expect(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use super::io::signals;

/// The system's allocator, but a refusal is a failure like others, and no abort.
struct Heap;

#[global_allocator]
static HEAP: Heap = Heap;

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        signals::fail_now("torz: out of memory; raise the limit (ulimit -v), or free some\n");
    }
    memory
}

// SAFETY: each call goes to `System` unchanged, and none unwinds.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are those that `System` asks for.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are those that `System` asks for.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: `memory` came from `System`, and the caller's duties are those that it asks for.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: `memory` came from `System`, with this layout.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Puts the next allocations of the main thread on huge pages, where the system has them.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn use_huge_pages() {
    const HUGE_PAGE: usize = 2 << 20;
    /// Address space only: a page is resident once it is touched.
    const ROOM: i32 = 12 << 20;
    /// glibc's own step for growing the heap.
    const USUAL_PAD: i32 = 128 << 10;
    /// More than the heap has at the start, so that asking for it makes the heap grow.
    const PROBE: usize = 256 << 10;
    /// The free memory that a thread's heap may keep. More would add up over mixed input.
    const KEPT: i32 = 4 << 20;
    const PIN: usize = 8 << 10;

    // SAFETY: these calls tune the allocator, allocate, free what they allocated, and give advice
    // that changes no contents. No memory is read or written through the pointers.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, ROOM / 2);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * ROOM);
        libc::mallopt(libc::M_TOP_PAD, ROOM);
        let probe = std::hint::black_box(libc::malloc(PROBE));
        libc::mallopt(libc::M_TOP_PAD, USUAL_PAD);
        libc::free(probe);
        let start = (probe.addr() + PROBE + 1).next_multiple_of(HUGE_PAGE);
        let len = libc::sbrk(0).addr().saturating_sub(start);
        if (1..=2 * ROOM as usize).contains(&len) {
            libc::madvise(probe.with_addr(start), len, libc::MADV_HUGEPAGE);
            // Takes up the small pages before the first huge one, and never touches them.
            std::hint::black_box(libc::malloc(start - probe.addr()));
            // A heap shrinks only from its end, so an allocation there keeps the huge pages.
            let room = std::hint::black_box(libc::malloc(len.saturating_sub(2 * PIN)));
            std::hint::black_box(libc::malloc(PIN));
            libc::free(room);
        }
        libc::mallopt(libc::M_TRIM_THRESHOLD, KEPT);
    }
}

/// Other allocators are left as they are.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn use_huge_pages() {}
