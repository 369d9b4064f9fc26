//! Adding parity to an archive while it is written.

use std::fmt;
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;

use super::medium::copy;
use super::memory::Holding;
use super::payload::Payload;
use crate::container::Parity;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::stream::Window;

/// Passes an archive on to a writer, and at the end adds parity for it.
///
/// It takes up to 109 MiB of memory, unless it is [sharing](Self::sharing) a limit. More than 16 MiB
/// of parity waits in a temporary file.
pub struct ParityWriter<W> {
    output: W,
    payload: Option<Payload>,
    failed: bool,
}

impl<W: Write> ParityWriter<W> {
    /// Without `parity` it only passes the bytes on, which spares the caller a second type.
    pub fn new(output: W, parity: Option<Parity>) -> Self {
        Self {
            output,
            payload: parity.map(|parity| Payload::new(parity, Holding::Roomy)),
            failed: false,
        }
    }

    /// Like [`Self::new`], but keeps a part of the memory limit of `options`. Returns the options that
    /// are left for whatever writes to it. Under a low limit it takes 15 MiB, and works in temporary files.
    ///
    /// ```
    /// use torz::parity::{Parity, ParityWriter};
    ///
    /// let options = torz::Options::new().memory_limit(200 << 20);
    /// let (output, options) = ParityWriter::sharing(Vec::new(), Some(Parity::default()), &options);
    /// let mut encoder = torz::Encoder::new(output, &options);
    /// encoder.read_from(&b"one two"[..])?;
    /// assert_eq!(torz::decompress(&encoder.finish()?.finish()?, 7)?, b"one two");
    /// # Ok::<(), torz::Error>(())
    /// ```
    pub fn sharing(output: W, parity: Option<Parity>, options: &Options) -> (Self, Options) {
        let holding = Holding::within(options);
        let writer = Self {
            payload: parity.map(|parity| Payload::new(parity, holding)),
            ..Self::new(output, None)
        };
        (
            writer,
            options.keeping(parity.map_or(0, |_| holding.memory())),
        )
    }

    /// Puts its temporary files in `directory`, instead of the system's directory for those.
    #[must_use]
    pub fn temporary_directory(mut self, directory: impl Into<PathBuf>) -> Self {
        if let Some(payload) = &mut self.payload {
            payload.wait_in(&directory.into());
        }
        self
    }

    /// Says that the writer adds to `archive`, which runs from where it stands to its end. The new
    /// parity then also protects what that has after its last parity. Call it before the first write.
    pub fn continuing(mut self, archive: impl Read + Seek) -> Result<Self> {
        if let Some(payload) = &mut self.payload {
            let mut archive = Window::anywhere(archive)?;
            let end = archive.input.len;
            let (_, start) = Parity::last(&mut archive, end)?;
            copy(&mut archive, start..end, |bytes| payload.absorb(bytes))?;
        }
        Ok(self)
    }

    /// The writer underneath.
    pub fn get_ref(&self) -> &W {
        &self.output
    }

    /// Adds the parity, flushes the writer, and returns it. What was written must be whole frames.
    pub fn finish(mut self) -> Result<W> {
        if self.failed {
            return Err(Error::Poisoned);
        }
        if let Some(mut payload) = self.payload.filter(|it| it.len() > 0) {
            let descriptor = payload.close(payload.best_edition())?;
            payload.write_frame(descriptor, &mut self.output)?;
        }
        self.output.flush().map_err(Error::Write)?;
        Ok(self.output)
    }
}

impl<W: Write> Write for ParityWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failed {
            return Err(Error::Poisoned.into());
        }
        let len = self.output.write(bytes)?;
        if let Some(payload) = &mut self.payload {
            (payload.absorb(&bytes[..len])).inspect_err(|_| self.failed = true)?;
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

impl<W> fmt::Debug for ParityWriter<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ParityWriter")
            .finish_non_exhaustive()
    }
}
