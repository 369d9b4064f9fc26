//! What the caller of a stream says about its input.

use std::ffi::c_int;

use self::TORZ_EndDirective::*;
use crate::error::Outcome;
use crate::error::TORZ_ErrorCode::TORZ_error_parameter_unsupported;

/// What a stream does after it has taken its input.
#[derive(Clone, Copy)]
#[repr(C)]
pub enum TORZ_EndDirective {
    /// Nothing.
    TORZ_e_continue = 0,
    /// It makes all content so far decodable. Small flushes share their history. In decompressing,
    /// it takes it that the archive may end here.
    TORZ_e_flush = 1,
    /// It ends the archive. Later input begins another.
    TORZ_e_end = 2,
}

impl TORZ_EndDirective {
    pub(crate) fn of(number: c_int) -> Outcome<Self> {
        [TORZ_e_continue, TORZ_e_flush, TORZ_e_end]
            .into_iter()
            .find(|&known| known as c_int == number)
            .ok_or(TORZ_error_parameter_unsupported)
    }
}
