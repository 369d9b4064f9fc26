//! Whole archives in memory.

use std::cell::Cell;
use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use torz::{Compressor, Decoder, Decompressor, Encoder, Error};

use crate::buffers::{new_bytes, readable, writable};
use crate::error::{carry, detached, raise};
use crate::options::Options;

/// Longer content goes through a stream, which copies each block but can be interrupted between them.
const LONGEST_AT_ONCE: usize = 16 << 20;
/// Looking for a signal takes the GIL, so it is done only this often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

thread_local! {
    // Taken out while they work, so that a panic drops them.
    static COMPRESSOR: Cell<Option<Compressor>> = const { Cell::new(None) };
    static DECOMPRESSOR: Cell<Option<Decompressor>> = const { Cell::new(None) };
}

/// A reader or a writer that fails when a signal handler raises an exception.
struct Interruptible<T> {
    inner: T,
    looked: Instant,
}

impl<T> Interruptible<T> {
    fn new(inner: T) -> Self {
        Self {
            inner,
            looked: Instant::now(),
        }
    }

    fn look(&mut self) -> io::Result<&mut T> {
        if self.looked.elapsed() >= SIGNAL_INTERVAL {
            Python::attach(|py| py.check_signals()).map_err(carry)?;
            self.looked = Instant::now();
        }
        Ok(&mut self.inner)
    }
}

impl<T: Read> Read for Interruptible<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.look()?.read(buffer)
    }
}

impl<T: Write> Write for Interruptible<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.look()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[pyfunction]
pub fn compress<'py>(
    py: Python<'py>,
    data: PyBuffer<u8>,
    options: &Options,
) -> PyResult<Bound<'py, PyBytes>> {
    let (
        content,
        &Options {
            options,
            has_threads,
        },
    ) = (readable(&data)?, options);
    let archive = detached(py, || {
        let mut archive = Vec::new();
        if has_threads || content.len() > LONGEST_AT_ONCE {
            let mut encoder = Encoder::new(archive, &options);
            encoder.read_from(Interruptible::new(content))?;
            return encoder.finish();
        }
        let mut compressor = COMPRESSOR
            .take()
            .unwrap_or_else(|| Compressor::new(&options));
        compressor.set_options(&options);
        compressor.compress_into(content, &mut archive)?;
        COMPRESSOR.set(Some(compressor));
        Ok(archive)
    })?;
    Ok(PyBytes::new(py, &archive))
}

#[pyfunction]
pub fn content_length(py: Python<'_>, data: PyBuffer<u8>) -> PyResult<u64> {
    torz::content_len(readable(&data)?).map_err(|error| raise(py, error))
}

#[pyfunction]
pub fn decompress<'py>(
    py: Python<'py>,
    data: PyBuffer<u8>,
    limit: u64,
    options: &Options,
) -> PyResult<Bound<'py, PyBytes>> {
    let archive = readable(&data)?;
    new_bytes(py, checked_len(py, archive, limit)?, |content| {
        restore(py, archive, content, options)
    })
}

#[pyfunction]
pub fn decompress_into(
    py: Python<'_>,
    data: PyBuffer<u8>,
    mut out: PyBuffer<u8>,
    limit: u64,
    options: &Options,
) -> PyResult<usize> {
    let archive = readable(&data)?;
    let room = writable(&mut out, archive)?;
    let len = checked_len(py, archive, limit.min(room.len() as u64))? as usize;
    restore(py, archive, &mut room[..len], options).map(|()| len)
}

fn checked_len(py: Python<'_>, archive: &[u8], limit: u64) -> PyResult<u64> {
    let within = |len| {
        (len <= limit)
            .then_some(len)
            .ok_or(Error::OutputLimit { limit })
    };
    torz::content_len(archive)
        .and_then(within)
        .map_err(|error| raise(py, error))
}

/// Fills all of `content`, which has the length that `archive` states.
fn restore(py: Python<'_>, archive: &[u8], content: &mut [u8], options: &Options) -> PyResult<()> {
    detached(py, || {
        let expected = content.len() as u64;
        let len = if options.has_threads || content.len() > LONGEST_AT_ONCE {
            let mut decoder =
                Decoder::with_options(archive, &options.options).output_limit(expected);
            decoder.write_to(Interruptible::new(content))?
        } else {
            let mut decompressor = DECOMPRESSOR
                .take()
                .unwrap_or_else(|| Decompressor::new(&torz::Options::new()));
            let len = decompressor.decompress_into(archive, content);
            DECOMPRESSOR.set(Some(decompressor));
            len? as u64
        };
        // Only an archive that changed during the call can fall short.
        (len == expected).then_some(()).ok_or(Error::Truncated)
    })
}
