//! libtorz: the C interface, shaped like zstd's. The comments on its items become those of the header.

#![expect(
    non_camel_case_types,
    non_snake_case,
    reason = "the names are those of C"
)]

mod buffers;
mod compress;
mod decompress;
mod directive;
mod error;
mod reset;

use std::ffi::c_char;

/// The version of the library, as "MAJOR.MINOR.PATCH".
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_versionString() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
