//! Python's buffers as slices.
//!
//! As with `zlib` and `hashlib`, a caller must not change a buffer from another thread during a call.

use std::slice;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyBufferError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::raise;

pub fn readable(buffer: &PyBuffer<u8>) -> PyResult<&[u8]> {
    match buffer.len_bytes() {
        0 => Ok(&[]),
        _ if !buffer.is_c_contiguous() => {
            Err(PyBufferError::new_err("the buffer is not contiguous"))
        }
        // SAFETY: the bytes stay where they are for as long as the buffer is held.
        len => Ok(unsafe { slice::from_raw_parts(buffer.buf_ptr().cast(), len) }),
    }
}

/// Refuses a buffer that shares any byte with the `input` of the same call.
pub fn writable<'a>(buffer: &'a mut PyBuffer<u8>, input: &[u8]) -> PyResult<&'a mut [u8]> {
    let (own, other) = (readable(buffer)?.as_ptr_range(), input.as_ptr_range());
    match buffer.len_bytes() {
        _ if buffer.readonly() => Err(PyTypeError::new_err("the output buffer is read-only")),
        0 => Ok(&mut []),
        _ if own.start < other.end && other.start < own.end => Err(PyBufferError::new_err(
            "the output buffer overlaps the input",
        )),
        // SAFETY: as above. They may be written, and this call has no other slice of them.
        len => Ok(unsafe { slice::from_raw_parts_mut(buffer.buf_ptr().cast(), len) }),
    }
}

/// A `bytes` that `fill` must write all of. `PyBytes::new_with` would first touch every page, however
/// long a damaged archive claims to be.
pub fn new_bytes(
    py: Python<'_>,
    len: u64,
    fill: impl FnOnce(&mut [u8]) -> PyResult<()>,
) -> PyResult<Bound<'_, PyBytes>> {
    let refused = || raise(py, torz::Error::OutOfMemory { needed: len });
    let size = isize::try_from(len).map_err(|_| refused())?;
    // SAFETY: with no source, this makes a new `bytes` of that size or returns null.
    let bytes = unsafe {
        Bound::from_owned_ptr_or_err(
            py,
            pyo3::ffi::PyBytes_FromStringAndSize(std::ptr::null(), size),
        )
    };
    let bytes = bytes.map_err(|_| refused())?;
    // SAFETY: its maker may write a new `bytes` until it is shared, and a failure drops it unshared.
    fill(unsafe {
        slice::from_raw_parts_mut(
            pyo3::ffi::PyBytes_AsString(bytes.as_ptr()).cast(),
            size as usize,
        )
    })?;
    Ok(bytes.cast_into()?)
}
