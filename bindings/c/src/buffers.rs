//! The caller's memory as slices.

use std::ffi::c_void;
use std::slice;

use crate::error::Outcome;
use crate::error::TORZ_ErrorCode::TORZ_error_pointer_invalid;

/// Input for a stream. A call reads from `pos` on, and moves it.
#[repr(C)]
pub struct TORZ_inBuffer {
    pub src: *const c_void,
    pub size: usize,
    pub pos: usize,
}

/// Room for the output of a stream. A call writes from `pos` on, and moves it.
#[repr(C)]
pub struct TORZ_outBuffer {
    pub dst: *mut c_void,
    pub size: usize,
    pub pos: usize,
}

/// `start` must be null, or valid for reading `len` items.
pub unsafe fn readable<'a, T>(start: *const T, len: usize) -> Outcome<&'a [T]> {
    match len {
        0 => Ok(&[]),
        _ if start.is_null() || len > isize::MAX as usize / size_of::<T>() => {
            Err(TORZ_error_pointer_invalid)
        }
        // SAFETY: the caller vouches for a pointer that is not null.
        _ => Ok(unsafe { slice::from_raw_parts(start, len) }),
    }
}

/// `start` must be null, or valid for writing `len` bytes that nothing else refers to.
pub unsafe fn writable<'a>(start: *mut c_void, len: usize) -> Outcome<&'a mut [u8]> {
    match len {
        0 => Ok(&mut []),
        _ if start.is_null() || len > isize::MAX as usize => Err(TORZ_error_pointer_invalid),
        // SAFETY: the caller vouches for a pointer that is not null.
        _ => Ok(unsafe { slice::from_raw_parts_mut(start.cast(), len) }),
    }
}

/// The value behind a pointer that C may have left null.
pub fn required<T>(value: Option<T>) -> Outcome<T> {
    value.ok_or(TORZ_error_pointer_invalid)
}

/// Lets `work` take from the front of both buffers, and moves their positions, also if it fails.
/// Each buffer must be valid for its size.
pub unsafe fn with_both(
    output: Option<&mut TORZ_outBuffer>,
    input: Option<&mut TORZ_inBuffer>,
    work: impl FnOnce(&mut &mut [u8], &mut &[u8]) -> Outcome,
) -> Outcome {
    let (output, input) = (required(output)?, required(input)?);
    // SAFETY: the caller vouches for both.
    let (room, bytes) = unsafe {
        (
            writable(output.dst, output.size)?,
            readable(input.src.cast(), input.size)?,
        )
    };
    let (mut room, mut bytes) = (
        required(room.get_mut(output.pos..))?,
        required(bytes.get(input.pos..))?,
    );
    let outcome = work(&mut room, &mut bytes);
    (output.pos, input.pos) = (output.size - room.len(), input.size - bytes.len());
    outcome
}
