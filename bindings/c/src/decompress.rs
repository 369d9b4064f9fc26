//! Decompressing, in one call or as a stream.

use std::ffi::{c_int, c_void};
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use torz::{Decompressor, Options, PushDecoder};

use crate::buffers::{TORZ_inBuffer, TORZ_outBuffer, readable, required, with_both, writable};
use crate::directive::TORZ_EndDirective::{self, *};
use crate::error::{Outcome, guarded};
use crate::reset::TORZ_ResetDirective;

/// What `TORZ_getContentSize` returns for anything but whole archives.
pub const TORZ_CONTENTSIZE_ERROR: u64 = 0xFFFF_FFFF_FFFF_FFFE;

/// The scratch memory for decompressing.
#[derive(Default)]
pub struct TORZ_DCtx {
    /// Taken out while it works, so that a panic drops it.
    decompressor: Option<Decompressor>,
    stream: Option<PushDecoder>,
}

impl TORZ_DCtx {
    fn stream(
        &mut self,
        room: &mut &mut [u8],
        input: &mut &[u8],
        then: TORZ_EndDirective,
    ) -> Outcome {
        let decoder = self
            .stream
            .get_or_insert_with(|| PushDecoder::new(&Options::new()));
        loop {
            let was_empty = input.is_empty();
            let len = match then {
                TORZ_e_end if was_empty => decoder.finish(room)?,
                TORZ_e_continue | TORZ_e_end => decoder.decode_part(input, room)?,
                TORZ_e_flush => decoder.decode(input, room)?,
            };
            *room = &mut mem::take(room)[len..];
            let is_to_finish = matches!(then, TORZ_e_end) && input.is_empty() && !was_empty;
            if len == 0 && !is_to_finish {
                return Ok(usize::from(!decoder.is_at_end()));
            }
        }
    }
}

/// The size of the content of the archive in `src`, or of several that follow one another.
///
/// It reads only the headers. An archive can claim any size, so check it before you allocate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_getContentSize(src: *const c_void, srcSize: usize) -> u64 {
    // SAFETY: the caller vouches for the buffer.
    let len = || torz::content_len(unsafe { readable(src.cast(), srcSize) }.ok()?).ok();
    catch_unwind(AssertUnwindSafe(len))
        .ok()
        .flatten()
        .unwrap_or(TORZ_CONTENTSIZE_ERROR)
}

/// Writes the content of the archives in `src` to `dst`, and returns its size. After an error, `dst`
/// may hold bytes that have not been checked.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_decompress(
    dst: *mut c_void,
    dstCapacity: usize,
    src: *const c_void,
    srcSize: usize,
) -> usize {
    let mut dctx = TORZ_DCtx::default();
    // SAFETY: the contract is the same.
    unsafe { TORZ_decompressDCtx(Some(&mut dctx), dst, dstCapacity, src, srcSize) }
}

/// A context, which keeps its scratch memory from call to call.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_createDCtx() -> Box<TORZ_DCtx> {
    Box::default()
}

/// Frees a context, which may be NULL. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_freeDCtx(dctx: Option<Box<TORZ_DCtx>>) -> usize {
    guarded(|| {
        drop(dctx);
        Ok(0)
    })
}

/// Resets what the `TORZ_ResetDirective` names. This context has no parameters.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_DCtx_reset(dctx: Option<&mut TORZ_DCtx>, reset: c_int) -> usize {
    guarded(|| {
        let dctx = required(dctx)?;
        if TORZ_ResetDirective::of(reset)?.has_session() {
            dctx.stream = None;
        }
        Ok(0)
    })
}

/// Like `TORZ_decompress`, with the scratch memory of `dctx`. It leaves a stream as it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_decompressDCtx(
    dctx: Option<&mut TORZ_DCtx>,
    dst: *mut c_void,
    dstCapacity: usize,
    src: *const c_void,
    srcSize: usize,
) -> usize {
    guarded(|| {
        // SAFETY: the caller vouches for both buffers.
        let (room, archive) =
            unsafe { (writable(dst, dstCapacity)?, readable(src.cast(), srcSize)?) };
        let kept = &mut required(dctx)?.decompressor;
        let mut decompressor = kept
            .take()
            .unwrap_or_else(|| Decompressor::new(&Options::new()));
        let outcome = decompressor.decompress_into(archive, room);
        *kept = Some(decompressor);
        Ok(outcome?)
    })
}

/// Takes input and gives checked content, as far as the buffers allow or until an archive ends.
///
/// `endOp` is `TORZ_e_end` with the last input, and `TORZ_e_continue` before that. The zeros that end
/// a tree are held back until it is known that no addition takes their place.
///
/// Returns 0 when an archive has ended and all its content is out. Another may follow it. Any other
/// size means that it needs more input or more room. With `TORZ_e_end`, call it until it has taken
/// all input and returns 0. It fails if the archive is truncated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_decompressStream2(
    dctx: Option<&mut TORZ_DCtx>,
    output: Option<&mut TORZ_outBuffer>,
    input: Option<&mut TORZ_inBuffer>,
    endOp: c_int,
) -> usize {
    guarded(|| {
        let (then, dctx) = (TORZ_EndDirective::of(endOp)?, required(dctx)?);
        // SAFETY: the caller vouches for both buffers.
        unsafe { with_both(output, input, |room, bytes| dctx.stream(room, bytes, then)) }
    })
}

/// `TORZ_decompressStream2` with `TORZ_e_flush`, for a caller that does not say which input is the
/// last. If it gives nothing with room to spare, returns more than 0, and there is no more input,
/// the archive is truncated.
///
/// A tree ends where the input shows no sign of an addition. If later input starts with one after
/// all, that fails with `TORZ_error_addition_late`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_decompressStream(
    dctx: Option<&mut TORZ_DCtx>,
    output: Option<&mut TORZ_outBuffer>,
    input: Option<&mut TORZ_inBuffer>,
) -> usize {
    // SAFETY: the contract is the same.
    unsafe { TORZ_decompressStream2(dctx, output, input, TORZ_e_flush as c_int) }
}
