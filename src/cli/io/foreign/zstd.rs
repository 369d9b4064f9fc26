//! Recognising and decoding zstd files.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer};

/// The base-2 logarithms of the windows that zstd can be limited to.
const WINDOW_LOGS: (u32, u32) = (10, if usize::BITS < 64 { 30 } else { 31 });

/// Whether `start` has the magic number of a zstd frame, or of one of the 16 skippable kinds.
pub fn is_zstd(start: &[u8]) -> bool {
    matches!(
        start,
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]
    )
}

/// The name of the content of the zstd file at `path`, or the reason that there is none.
pub fn content_name(path: &Path) -> Result<PathBuf, &'static str> {
    match path.extension().and_then(|it| it.to_str()) {
        Some("zst") => Ok(path.with_extension("")),
        Some("tzst") => Ok(path.with_extension("tar")),
        _ => Err("is zstd, but does not end in .zst; name the output with -o"),
    }
}

/// The content of any number of zstd frames.
pub struct Unzstd<R> {
    input: BufReader<R>,
    context: DCtx<'static>,
    in_frame: bool,
}

impl<R: Read> Unzstd<R> {
    /// Takes any window that fits `memory`, as `zstd --long` writes large ones.
    pub fn new(input: R, memory: Option<u64>) -> BufReader<Self> {
        let mut context = DCtx::create();
        let window_log = memory.unwrap_or(u64::MAX).max(1).ilog2();
        let limit = DParameter::WindowLogMax(window_log.clamp(WINDOW_LOGS.0, WINDOW_LOGS.1));
        context
            .set_parameter(limit)
            .expect("the limit is within zstd's range");
        let this = Self {
            input: BufReader::with_capacity(DCtx::in_size(), input),
            context,
            in_frame: false,
        };
        BufReader::with_capacity(DCtx::out_size(), this)
    }
}

impl<R: Read> Read for Unzstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let invalid = |reason| io::Error::other(format!("zstd: {reason}"));
        loop {
            let bytes = self.input.fill_buf()?;
            let has_ended = bytes.is_empty();
            if has_ended && !self.in_frame {
                return Ok(0);
            }
            let (mut input, mut output) = (InBuffer::around(bytes), OutBuffer::around(buffer));
            let wanted = self.context.decompress_stream(&mut output, &mut input);
            self.in_frame = wanted.map_err(|code| invalid(zstd_safe::get_error_name(code)))? > 0;
            let (used, len) = (input.pos(), output.pos());
            self.input.consume(used);
            if len > 0 {
                return Ok(len);
            }
            if has_ended && self.in_frame {
                return Err(invalid("the file is truncated"));
            }
        }
    }
}
