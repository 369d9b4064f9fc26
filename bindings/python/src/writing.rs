//! Writing an archive to a path or to a Python file.

use std::io::{self, Write};
use std::sync::Mutex;
use std::{mem, process};

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyBlockingIOError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use torz::parity::ParityWriter;
use torz::{Encoder, Error};

use crate::buffers::readable;
use crate::error::{TorzError, carry, detached, raise, unwrap_io};
use crate::options::Options;
use crate::reading::{File, unlocked};

/// Shorter writes are gathered, since taking the GIL back can cost more than they do.
const GATHERED: usize = 64 << 10;
/// A long write looks for signals after each part of this length.
const PART: usize = 1 << 20;

type BoxedEncoder = Box<Encoder<Box<dyn Sink>>>;

#[pyclass(module = "torz._native")]
pub struct Writer {
    /// Absent after the end, and after a failure that may have left a gap.
    encoder: Mutex<Option<BoxedEncoder>>,
    gathered: Vec<u8>,
    process: u32,
}

/// Where an archive goes.
trait Sink: Write + Send {
    /// Adds what follows the frame.
    fn end(self: Box<Self>) -> torz::Result<()>;
}

#[cfg(unix)]
impl Sink for torz::archive::Extension {
    fn end(self: Box<Self>) -> torz::Result<()> {
        self.finish().map(drop)
    }
}

impl Sink for ParityWriter<WriteMethod> {
    fn end(self: Box<Self>) -> torz::Result<()> {
        self.finish().map(drop)
    }
}

/// The `write` of a Python file.
struct WriteMethod(Py<PyAny>);

impl Write for WriteMethod {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = |py: Python<'_>| {
            match self
                .0
                .bind(py)
                .call1((PyBytes::new(py, bytes),))?
                .extract()?
            {
                Some(0) => Err(PyBlockingIOError::new_err("the file takes no more bytes")),
                Some(len) => Ok(bytes.len().min(len)),
                // Many objects that pass for files return nothing, and have then taken all.
                None => Ok(bytes.len()),
            }
        };
        Python::attach(write).map_err(carry)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[pymethods]
impl Writer {
    /// A writer that calls `write`. If that adds to an archive, `archive` must be able to read it.
    #[new]
    #[pyo3(signature = (write, options, archive = None))]
    fn new(
        py: Python<'_>,
        write: Py<PyAny>,
        options: &Options,
        archive: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let (output, options) = (WriteMethod(write), options.options);
        let (output, options) = match archive {
            Some(it) => detached(py, || torz::archive::continuing(File(it), output, &options))?,
            None => (ParityWriter::new(output, None), options),
        };
        Ok(Self::onto(Box::new(output), &options))
    }

    /// A writer for the regular file at `path`, in the mode "x", "w" or "a".
    #[cfg(unix)]
    #[staticmethod]
    fn open(path: &Bound<'_, PyAny>, mode: &str, options: &Options) -> PyResult<Self> {
        use torz::archive::{ArchiveFile, Extending, Opening};

        let opening = match mode {
            "x" => Opening::New,
            "w" => Opening::Emptied,
            _ => Opening::Continued,
        };
        let archive = ArchiveFile::new(crate::disk::path_of(path)?, &options.options);
        let extension = (path.py()).detach(|| archive.extend(opening, Extending::Live));
        let extension = extension.map_err(|error| crate::disk::raise_for(path, error))?;
        let options = extension.options();
        Ok(Self::onto(Box::new(extension), &options))
    }

    fn write(&mut self, py: Python<'_>, data: PyBuffer<u8>) -> PyResult<()> {
        let content = readable(&data)?;
        if self.gathered.len() + content.len() < GATHERED && unlocked(&mut self.encoder).is_some() {
            self.gathered.extend_from_slice(content);
            return Ok(());
        }
        for (index, part) in content.chunks(PART).enumerate() {
            if index > 0 {
                py.check_signals()?;
            }
            self.step(py, |encoder| encoder.read_from(part).map(drop))?;
        }
        Ok(())
    }

    fn flush(&mut self, py: Python<'_>) -> PyResult<()> {
        self.step(py, |encoder| encoder.flush().map_err(unwrap_io))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        self.step(py, |_| Ok(()))?;
        let encoder = self.take(py)?;
        detached(py, || encoder.finish()?.end())
    }
}

impl Writer {
    fn onto(sink: Box<dyn Sink>, options: &torz::Options) -> Self {
        Self {
            encoder: Some(Box::new(Encoder::new(sink, options))).into(),
            gathered: Vec::new(),
            process: process::id(),
        }
    }

    fn take(&mut self, py: Python<'_>) -> PyResult<Box<Encoder<Box<dyn Sink>>>> {
        if self.process != process::id() {
            return Err(TorzError::new_err(
                "the archive belongs to the process that opened it",
            ));
        }
        unlocked(&mut self.encoder)
            .take()
            .ok_or_else(|| raise(py, Error::Poisoned))
    }

    /// Gives the encoder what was gathered, and does `work`.
    fn step(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut Encoder<Box<dyn Sink>>) -> torz::Result<()> + Send,
    ) -> PyResult<()> {
        let mut encoder = self.take(py)?;
        detached(py, || {
            encoder
                .read_from(&self.gathered[..])
                .and_then(|_| work(&mut encoder))
        })?;
        self.gathered.clear();
        *unlocked(&mut self.encoder) = Some(encoder);
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // After a fork its threads are gone, and dropping it would wait for them, and give up the lock.
        if self.process != process::id() {
            mem::forget(unlocked(&mut self.encoder).take());
        }
    }
}
