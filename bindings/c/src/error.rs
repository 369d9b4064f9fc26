//! Errors, which travel as the highest values of a `size_t`.

use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use self::TORZ_ErrorCode::*;

/// What went wrong. The numbers never change, and later versions may add more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum TORZ_ErrorCode {
    TORZ_error_no_error = 0,
    TORZ_error_GENERIC = 1,
    TORZ_error_prefix_unknown = 2,
    TORZ_error_version_unsupported = 3,
    TORZ_error_corruption_detected = 4,
    TORZ_error_srcSize_wrong = 5,
    TORZ_error_dstSize_tooSmall = 6,
    TORZ_error_memory_allocation = 7,
    TORZ_error_parameter_unsupported = 8,
    TORZ_error_parameter_outOfBound = 9,
    TORZ_error_pointer_invalid = 10,
    TORZ_error_stage_wrong = 11,
    TORZ_error_addition_late = 12,
}

pub type Outcome<T = usize> = Result<T, TORZ_ErrorCode>;

/// Each code is at the place of its number.
const NAMES: [(TORZ_ErrorCode, &CStr); 13] = [
    (TORZ_error_no_error, c"no error"),
    (TORZ_error_GENERIC, c"an internal error of torz"),
    (TORZ_error_prefix_unknown, c"not a torz archive"),
    (
        TORZ_error_version_unsupported,
        c"the archive needs a later version of torz",
    ),
    (TORZ_error_corruption_detected, c"the archive is damaged"),
    (
        TORZ_error_srcSize_wrong,
        c"the archive is truncated, or is followed by other data",
    ),
    (TORZ_error_dstSize_tooSmall, c"the destination is too small"),
    (TORZ_error_memory_allocation, c"there is not enough memory"),
    (
        TORZ_error_parameter_unsupported,
        c"no such parameter or directive",
    ),
    (
        TORZ_error_parameter_outOfBound,
        c"the value of the parameter is not allowed",
    ),
    (
        TORZ_error_pointer_invalid,
        c"a pointer is NULL, or a position is past its buffer",
    ),
    (
        TORZ_error_stage_wrong,
        c"the stream is under way or has failed; end it or reset the context",
    ),
    (
        TORZ_error_addition_late,
        c"the end of a tree is out, but an addition follows; use TORZ_decompressStream2",
    ),
];

impl From<torz::Error> for TORZ_ErrorCode {
    fn from(error: torz::Error) -> Self {
        use torz::Error;
        match error {
            Error::NotAnArchive { .. } => TORZ_error_prefix_unknown,
            Error::Unsupported { .. } => TORZ_error_version_unsupported,
            Error::Damaged { .. } => TORZ_error_corruption_detected,
            Error::Truncated | Error::TrailingData { .. } => TORZ_error_srcSize_wrong,
            Error::OutputLimit { .. } => TORZ_error_dstSize_tooSmall,
            Error::MemoryLimit { .. } | Error::OutOfMemory { .. } => TORZ_error_memory_allocation,
            Error::LateAddition { .. } => TORZ_error_addition_late,
            Error::Poisoned => TORZ_error_stage_wrong,
            _ => TORZ_error_GENERIC,
        }
    }
}

/// Runs `work` for C, which a panic may not reach.
pub fn guarded(work: impl FnOnce() -> Outcome) -> usize {
    let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(TORZ_error_GENERIC));
    outcome.unwrap_or_else(|code| (code as usize).wrapping_neg())
}

fn entry(result: usize) -> (TORZ_ErrorCode, &'static CStr) {
    *NAMES.get(result.wrapping_neg()).unwrap_or(&NAMES[0])
}

/// Nonzero if `result` is an error, and not a size.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_isError(result: usize) -> std::ffi::c_uint {
    (entry(result).0 != TORZ_error_no_error).into()
}

/// The error that `result` stands for.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_getErrorCode(result: usize) -> TORZ_ErrorCode {
    entry(result).0
}

/// The same in words. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_getErrorName(result: usize) -> *const c_char {
    entry(result).1.as_ptr()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_comes_back_from_its_result() {
        for (code, _) in NAMES {
            assert_eq!(TORZ_getErrorCode(guarded(|| Err(code))), code);
        }
    }

    #[test]
    fn a_panic_becomes_an_error() {
        assert_eq!(TORZ_getErrorCode(guarded(|| panic!())), TORZ_error_GENERIC);
    }
}
