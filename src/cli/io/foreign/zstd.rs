//! A frame of a zstd file (RFC 8878).

use zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd_safe::{DCtx, DParameter, ErrorCode, InBuffer, OutBuffer};

use super::frame::{Allowance, Frame, Step};
use super::{Fault, Format, Surplus};

/// The most bytes in the header of a frame.
pub const MAX_HEADER_LEN: usize = 18;
/// The base-2 logarithm of the largest window that libzstd takes, which `--long=31` writes.
const MAX_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };
/// The flag of a frame whose window is its whole content.
const SINGLE_SEGMENT: u8 = 1 << 5;

pub struct Zstd {
    context: DCtx<'static>,
    allowance: Allowance,
    window: u64,
    written: u64,
}

impl Zstd {
    /// Like zstd itself, takes a window as large as the limit. Since that leaves nothing for the
    /// program, such a frame fails later if its content does fill the window.
    pub fn new(header: &[u8], allowance: Allowance) -> Result<Self, Fault> {
        if Format::is_legacy_zstd(header) {
            let reason = "has the format of a version before 0.8";
            return Err(Fault::Unsupported(Format::Zstd, reason));
        }
        let window = window_of(header);
        if window > allowance.limit() {
            return Err(allowance.refusal(Format::Zstd, window));
        }
        let mut context = DCtx::try_create().ok_or(Fault::OutOfMemory(Format::Zstd))?;
        (context.set_parameter(DParameter::WindowLogMax(MAX_WINDOW_LOG))).map_err(fault)?;
        Ok(Self {
            context,
            allowance,
            window,
            written: 0,
        })
    }
}

impl Frame for Zstd {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Fault> {
        if self.window.min(self.written) > self.allowance.window() {
            return Err(self.allowance.refusal(Format::Zstd, self.window));
        }
        let (mut input, mut output) = (InBuffer::around(input), OutBuffer::around(output));
        let wanted = self.context.decompress_stream(&mut output, &mut input);
        self.written += output.pos() as u64;
        Ok(Step {
            read: input.pos(),
            written: output.pos(),
            is_last: wanted.map_err(fault)? == 0,
        })
    }
}

/// What the frame with this `header` holds, if it is a skippable one.
pub fn surplus(header: &[u8]) -> Option<Surplus> {
    match header {
        // It is empty, or pzstd's note of the length of the next frame.
        [_, 0x2A, 0x4D, 0x18, 0, 0, 0, 0, ..]
        | [
            0x50,
            0x2A,
            0x4D,
            0x18,
            4,
            0,
            0,
            0,
            _,
            _,
            _,
            _,
            0x28,
            0xB5,
            0x2F,
            0xFD,
            ..,
        ] => None,
        [_, 0x2A, 0x4D, 0x18, ..] => Some(Surplus::SkippableFrame),
        _ => None,
    }
}

/// The most content that the frame keeps. A faulty header is left for libzstd to report.
fn window_of(header: &[u8]) -> u64 {
    let Ok(content_len) = zstd_safe::get_frame_content_size(header) else {
        return 0;
    };
    let declared = match *header {
        [0x28, _, _, _, flags, descriptor, ..] if flags & SINGLE_SEGMENT == 0 => {
            let (exponent, eighths) = (descriptor >> 3, u64::from(descriptor & 7));
            let base = 1_u64 << (10 + exponent);
            base + base / 8 * eighths
        }
        _ => u64::MAX,
    };
    declared.min(content_len.unwrap_or(u64::MAX))
}

fn fault(code: ErrorCode) -> Fault {
    // libzstd returns its codes negated.
    let is = |kind: ZSTD_ErrorCode| code.wrapping_neg() == kind as usize;
    let format = Format::Zstd;
    if is(ZSTD_ErrorCode::ZSTD_error_memory_allocation) {
        Fault::OutOfMemory(format)
    } else if is(ZSTD_ErrorCode::ZSTD_error_dictionary_wrong) {
        Fault::Unsupported(format, "needs a dictionary")
    } else if is(ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge) {
        Fault::Damaged(
            format,
            "its window is larger than any that zstd writes".into(),
        )
    } else {
        Fault::Damaged(format, zstd_safe::get_error_name(code).to_lowercase())
    }
}
