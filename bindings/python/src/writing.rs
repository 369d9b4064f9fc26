//! Writing an archive to a Python file.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Mutex;
use std::{mem, process};

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyBlockingIOError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use torz::{Content, Encoder, Error};

use crate::buffers::readable;
use crate::error::{TorzError, detached, raise, unwrap_io};
use crate::options::Options;
use crate::reading::unlocked;

/// Shorter writes are gathered, since taking the GIL back can cost more than they do.
const GATHERED: usize = 64 << 10;
/// A long write looks for signals after each part of this length.
const PART: usize = 1 << 20;

/// The encoder never calls Python, so that a signal handler runs only where the archive can go on.
#[pyclass(module = "torz._native")]
pub struct Writer {
    /// Absent after the end, and after a failure that may have left a gap.
    encoder: Mutex<Option<Box<Encoder<Vec<u8>>>>>,
    gathered: Vec<u8>,
    /// The `write` method of the file.
    write: Py<PyAny>,
    process: u32,
}

#[pymethods]
impl Writer {
    #[new]
    fn new(write: Py<PyAny>, options: &Options) -> Self {
        Self {
            encoder: Some(Box::new(Encoder::new(Vec::new(), &options.options))).into(),
            gathered: Vec::new(),
            write,
            process: process::id(),
        }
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
        let rest = detached(py, || encoder.finish())?;
        self.send(py, &rest)
    }
}

impl Writer {
    fn take(&mut self, py: Python<'_>) -> PyResult<Box<Encoder<Vec<u8>>>> {
        if self.process != process::id() {
            return Err(TorzError::new_err(
                "the archive belongs to the process that opened it",
            ));
        }
        unlocked(&mut self.encoder)
            .take()
            .ok_or_else(|| raise(py, Error::Poisoned))
    }

    /// Gives the encoder what was gathered, does `work`, and sends what comes of it.
    fn step(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut Encoder<Vec<u8>>) -> torz::Result<()> + Send,
    ) -> PyResult<()> {
        let mut encoder = self.take(py)?;
        detached(py, || {
            encoder
                .read_from(&self.gathered[..])
                .and_then(|_| work(&mut encoder))
        })?;
        self.gathered.clear();
        self.send(py, &mem::take(encoder.get_mut()))?;
        *unlocked(&mut self.encoder) = Some(encoder);
        Ok(())
    }

    fn send(&self, py: Python<'_>, mut bytes: &[u8]) -> PyResult<()> {
        while !bytes.is_empty() {
            // Many objects that pass for files return nothing, and have then taken all.
            let written: Option<usize> = self
                .write
                .bind(py)
                .call1((PyBytes::new(py, bytes),))?
                .extract()?;
            bytes = match written {
                Some(0) => return Err(PyBlockingIOError::new_err("the file takes no more bytes")),
                Some(len) => bytes.get(len..).unwrap_or_default(),
                None => &[],
            };
        }
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // After a fork its threads are gone, and dropping it would wait for them.
        if self.process != process::id() {
            mem::forget(unlocked(&mut self.encoder).take());
        }
    }
}

/// Makes the archive at `path` ready for another frame. Only its last blocks are decoded.
#[pyfunction]
pub fn mend(py: Python<'_>, path: PathBuf) -> PyResult<()> {
    let (file, options) = (
        File::options().read(true).write(true).open(path)?,
        torz::Options::new(),
    );
    match detached(py, || torz::reopen(&file, &options))?.content {
        Some(Content::Tree | Content::Addition) => Err(TorzError::new_err(
            "the archive is a tree; add to it with the command's --append",
        )),
        _ => Ok(()),
    }
}
