//! Fetching memory ahead of its use.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

/// Hints that the item at `index`, if there is one, is used soon.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch never faults, whatever the address, and every such CPU has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}
