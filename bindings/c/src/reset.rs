//! What a reset of a context gives up.

use std::ffi::c_int;

use self::TORZ_ResetDirective::*;
use crate::error::Outcome;
use crate::error::TORZ_ErrorCode::TORZ_error_parameter_unsupported;

/// What `TORZ_CCtx_reset` and `TORZ_DCtx_reset` give up.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub enum TORZ_ResetDirective {
    /// The stream that is under way or has failed.
    TORZ_reset_session_only = 1,
    /// The parameters and the layout, which go back to their defaults.
    TORZ_reset_parameters = 2,
    /// Both.
    TORZ_reset_session_and_parameters = 3,
}

impl TORZ_ResetDirective {
    pub(crate) fn of(number: c_int) -> Outcome<Self> {
        [
            TORZ_reset_session_only,
            TORZ_reset_parameters,
            TORZ_reset_session_and_parameters,
        ]
        .into_iter()
        .find(|&known| known as c_int == number)
        .ok_or(TORZ_error_parameter_unsupported)
    }

    pub(crate) fn has_session(self) -> bool {
        self != TORZ_reset_parameters
    }

    pub(crate) fn has_parameters(self) -> bool {
        self != TORZ_reset_session_only
    }
}
