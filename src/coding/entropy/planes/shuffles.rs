//! What the kernels with 16-byte shuffles share.

use bytemuck::Pod;

use super::SOURCES;

/// The entries for the two bytes of 16 bits add up to what [`SOURCES`] would hold for all 16.
#[repr(align(64))]
pub struct SourceHalves(pub [[[u8; 16]; 256]; 2]);

pub static HALVES: SourceHalves = {
    let mut halves = [[[0; 16]; 256]; 2];
    let mut entry = 0;
    while entry < 256 * 8 {
        let (bits, position) = (entry / 8, entry % 8);
        let source = SOURCES[bits][position];
        halves[0][bits][position] = source;
        // Each set bit in the first byte is one more one, and one zero less than eight, to skip.
        halves[0][bits][8 + position] = bits.count_ones() as u8;
        halves[1][bits][8 + position] = if source < 8 { source } else { source - 8 };
        entry += 1;
    }
    SourceHalves(halves)
};

#[inline(always)]
pub unsafe fn load<T: Pod>(bytes: &[u8], start: usize) -> T {
    debug_assert!(start + size_of::<T>() <= bytes.len());
    // SAFETY: the caller keeps the value inside `bytes`, and any bits are a valid `T`.
    unsafe { bytes.as_ptr().add(start).cast::<T>().read_unaligned() }
}

#[inline(always)]
pub unsafe fn store<T: Pod>(bytes: &mut [u8], start: usize, value: T) {
    debug_assert!(start + size_of::<T>() <= bytes.len());
    // SAFETY: the caller keeps the value inside `bytes`.
    unsafe { (bytes.as_mut_ptr().add(start).cast::<T>()).write_unaligned(value) }
}
