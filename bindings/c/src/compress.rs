//! Compressing, in one call or as a stream.

use std::collections::VecDeque;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::io::Write;

use torz::{BlockSize, Compressor, Encoder, Layout, Level, Options};

use self::TORZ_cParameter::*;
use crate::buffers::{TORZ_inBuffer, TORZ_outBuffer, readable, required, with_both, writable};
use crate::directive::TORZ_EndDirective::{self, *};
use crate::error::TORZ_ErrorCode::*;
use crate::error::{Outcome, guarded};
use crate::reset::TORZ_ResetDirective;

/// A stream takes so many bytes before it hands out what they gave, which bounds what waits.
const GULP: usize = 1 << 20;

/// What `TORZ_CCtx_setParameter` can set.
#[derive(Clone, Copy)]
#[repr(C)]
pub enum TORZ_cParameter {
    /// From 1 to 9. As in zstd, 0 is the default, which is 3, and other values count as the nearest level.
    TORZ_c_compressionLevel = 1,
    /// The threads that compress. With 0, the default, or 1, the calling thread does. The archive does not depend on it.
    TORZ_c_nbWorkers = 2,
    /// The most bytes of content in a block: from 1 KiB to 64 MiB, or 0 for the level's.
    TORZ_c_blockSize = 3,
}

/// The parameters and the scratch memory for compressing.
#[derive(Default)]
pub struct TORZ_CCtx {
    level: Level,
    workers: usize,
    block_size: Option<BlockSize>,
    layout: Option<Layout>,
    /// Taken out while it works, so that a panic drops it.
    compressor: Option<Compressor>,
    archive: Vec<u8>,
    stream: Stream,
    /// What the stream has made, and the caller has yet to get.
    unsent: VecDeque<u8>,
}

#[derive(Default)]
enum Stream {
    #[default]
    Idle,
    Open {
        encoder: Box<Encoder<VecDeque<u8>>>,
        is_flushed: bool,
    },
    /// The archive is complete, but the caller has not been told so.
    Ended,
    Failed,
}

impl TORZ_CCtx {
    fn options(&self) -> Options {
        let options = Options::new()
            .level(self.level)
            .threads(self.workers.max(1));
        let options = self
            .block_size
            .map_or(options, |size| options.block_size(size));
        self.layout.map_or(options, |layout| options.layout(layout))
    }

    fn idle(&mut self) -> Outcome<&mut Self> {
        matches!(self.stream, Stream::Idle)
            .then_some(self)
            .ok_or(TORZ_error_stage_wrong)
    }

    fn give_up_stream(&mut self) {
        self.unsent.clear();
        self.stream = Stream::Idle;
    }

    fn compress(
        &mut self,
        options: &Options,
        has_workers: bool,
        content: &[u8],
        room: &mut [u8],
    ) -> Outcome {
        if has_workers {
            self.archive = torz::compress(content, options)?;
        } else {
            let mut compressor = self
                .compressor
                .take()
                .unwrap_or_else(|| Compressor::new(options));
            compressor.set_options(options);
            self.archive.clear();
            compressor.compress_into(content, &mut self.archive)?;
            self.compressor = Some(compressor);
        }
        let room = room
            .get_mut(..self.archive.len())
            .ok_or(TORZ_error_dstSize_tooSmall)?;
        room.copy_from_slice(&self.archive);
        Ok(room.len())
    }

    fn stream(
        &mut self,
        room: &mut &mut [u8],
        input: &mut &[u8],
        then: TORZ_EndDirective,
    ) -> Outcome {
        loop {
            while let Ok(len @ 1..) = room.write(self.unsent.as_slices().0) {
                self.unsent.drain(..len);
            }
            if !self.unsent.is_empty() {
                return Ok(self.unsent.len());
            }
            let (mut encoder, is_flushed) =
                match (std::mem::replace(&mut self.stream, Stream::Failed), then) {
                    (Stream::Failed, _) => return Err(TORZ_error_stage_wrong),
                    (
                        Stream::Open {
                            encoder,
                            is_flushed,
                        },
                        _,
                    ) => (encoder, is_flushed),
                    (Stream::Ended, _) | (Stream::Idle, TORZ_e_continue | TORZ_e_flush)
                        if input.is_empty() =>
                    {
                        self.stream = Stream::Idle;
                        return Ok(0);
                    }
                    _ => (
                        Box::new(Encoder::new(VecDeque::new(), &self.options())),
                        false,
                    ),
                };
            let is_flushed = match then {
                _ if !input.is_empty() => {
                    let gulp;
                    (gulp, *input) = input.split_at(input.len().min(GULP));
                    encoder.read_from(gulp).map(|_| false)?
                }
                TORZ_e_flush if !is_flushed => {
                    encoder.flush().map(|()| true).or(Err(TORZ_error_GENERIC))?
                }
                TORZ_e_end => {
                    (self.unsent, self.stream) = (encoder.finish()?, Stream::Ended);
                    continue;
                }
                _ => {
                    self.stream = Stream::Open {
                        encoder,
                        is_flushed,
                    };
                    return Ok(0);
                }
            };
            std::mem::swap(&mut self.unsent, encoder.get_mut());
            self.stream = Stream::Open {
                encoder,
                is_flushed,
            };
        }
    }
}

fn nearest_level(number: c_int) -> Level {
    let nearest = number.clamp(Level::FASTEST.get().into(), Level::SMALLEST.get().into());
    Level::new(nearest as u8)
        .filter(|_| number != 0)
        .unwrap_or_default()
}

/// The most bytes that an archive of `srcSize` bytes, made in one call, can have.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_compressBound(srcSize: usize) -> usize {
    guarded(|| {
        let bound = torz::compress_bound(srcSize);
        (bound <= isize::MAX as usize)
            .then_some(bound)
            .ok_or(TORZ_error_parameter_outOfBound)
    })
}

/// Writes an archive of `src` to `dst`, and returns its size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_compress(
    dst: *mut c_void,
    dstCapacity: usize,
    src: *const c_void,
    srcSize: usize,
    compressionLevel: c_int,
) -> usize {
    let mut cctx = TORZ_CCtx::default();
    // SAFETY: the contract is the same.
    unsafe {
        TORZ_compressCCtx(
            Some(&mut cctx),
            dst,
            dstCapacity,
            src,
            srcSize,
            compressionLevel,
        )
    }
}

/// A context with the default parameters. It keeps its scratch memory from call to call.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_createCCtx() -> Box<TORZ_CCtx> {
    Box::default()
}

/// Frees a context, which may be NULL. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_freeCCtx(cctx: Option<Box<TORZ_CCtx>>) -> usize {
    guarded(|| {
        drop(cctx);
        Ok(0)
    })
}

/// Sets a `TORZ_cParameter` for `TORZ_compress2` and for streams. It fails while a stream is under way.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_CCtx_setParameter(
    cctx: Option<&mut TORZ_CCtx>,
    param: c_int,
    value: c_int,
) -> usize {
    guarded(|| {
        let cctx = required(cctx)?.idle()?;
        let known = [TORZ_c_compressionLevel, TORZ_c_nbWorkers, TORZ_c_blockSize];
        let count = usize::try_from(value).or(Err(TORZ_error_parameter_outOfBound));
        match known.into_iter().find(|&known| known as c_int == param) {
            Some(TORZ_c_compressionLevel) => cctx.level = nearest_level(value),
            Some(TORZ_c_nbWorkers) => cctx.workers = count?,
            Some(TORZ_c_blockSize) if value == 0 => cctx.block_size = None,
            Some(TORZ_c_blockSize) => {
                cctx.block_size =
                    Some(BlockSize::new(count?).ok_or(TORZ_error_parameter_outOfBound)?)
            }
            None => return Err(TORZ_error_parameter_unsupported),
        }
        Ok(0)
    })
}

/// Says that the content is an array of records with these `fields`, such as "f32" or "f64,3*i16be",
/// and gives the lengths of its `rank` axes, the slowest first. `rank` may be 0. NULL for `fields`
/// takes the hint back. A wrong hint costs only size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_CCtx_setLayout(
    cctx: Option<&mut TORZ_CCtx>,
    fields: *const c_char,
    shape: *const usize,
    rank: usize,
) -> usize {
    guarded(|| {
        // SAFETY: the caller vouches for the string and for `rank` lengths.
        let (fields, shape) = unsafe {
            (
                (!fields.is_null()).then(|| CStr::from_ptr(fields)),
                readable(shape, rank)?,
            )
        };
        let parse = |fields: &CStr| fields.to_string_lossy().parse::<Layout>();
        let layout = fields
            .map(parse)
            .transpose()
            .or(Err(TORZ_error_parameter_outOfBound))?;
        required(cctx)?.idle()?.layout = layout.map(|layout| layout.shape(shape));
        Ok(0)
    })
}

/// Resets what the `TORZ_ResetDirective` names. The parameters alone cannot be reset during a stream.
#[unsafe(no_mangle)]
pub extern "C" fn TORZ_CCtx_reset(cctx: Option<&mut TORZ_CCtx>, reset: c_int) -> usize {
    guarded(|| {
        let (cctx, reset) = (required(cctx)?, TORZ_ResetDirective::of(reset)?);
        if reset.has_session() {
            cctx.give_up_stream();
        }
        if reset.has_parameters() {
            let cctx = cctx.idle()?;
            (cctx.level, cctx.workers, cctx.block_size, cctx.layout) = Default::default();
        }
        Ok(0)
    })
}

/// Like `TORZ_compress`, with the scratch memory of `cctx`. It heeds none of its parameters, and
/// leaves a stream as it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_compressCCtx(
    cctx: Option<&mut TORZ_CCtx>,
    dst: *mut c_void,
    dstCapacity: usize,
    src: *const c_void,
    srcSize: usize,
    compressionLevel: c_int,
) -> usize {
    guarded(|| {
        // SAFETY: the caller vouches for both buffers.
        let (room, content) =
            unsafe { (writable(dst, dstCapacity)?, readable(src.cast(), srcSize)?) };
        let options = Options::new().level(nearest_level(compressionLevel));
        required(cctx)?.compress(&options, false, content, room)
    })
}

/// Like `TORZ_compress`, with the scratch memory and the parameters of `cctx`. It gives up any stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_compress2(
    cctx: Option<&mut TORZ_CCtx>,
    dst: *mut c_void,
    dstCapacity: usize,
    src: *const c_void,
    srcSize: usize,
) -> usize {
    guarded(|| {
        // SAFETY: the caller vouches for both buffers.
        let (room, content) =
            unsafe { (writable(dst, dstCapacity)?, readable(src.cast(), srcSize)?) };
        let cctx = required(cctx)?;
        cctx.give_up_stream();
        cctx.compress(&cctx.options(), cctx.workers > 1, content, room)
    })
}

/// Takes input and gives output, as far as the buffers allow. `endOp` is a `TORZ_EndDirective`.
///
/// Returns 0 when all input is taken and `endOp` is done. Otherwise it returns the bytes that wait
/// for room, and must be called again with the same `endOp`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn TORZ_compressStream2(
    cctx: Option<&mut TORZ_CCtx>,
    output: Option<&mut TORZ_outBuffer>,
    input: Option<&mut TORZ_inBuffer>,
    endOp: c_int,
) -> usize {
    guarded(|| {
        let (then, cctx) = (TORZ_EndDirective::of(endOp)?, required(cctx)?);
        // SAFETY: the caller vouches for both buffers.
        unsafe { with_both(output, input, |room, bytes| cctx.stream(room, bytes, then)) }
    })
}
