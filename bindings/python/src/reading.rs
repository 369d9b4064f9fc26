//! Reading an archive from the front, or anywhere.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyBlockingIOError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use torz::{BlockPlace, PushDecoder, SeekDecoder};

use crate::buffers::{readable, writable};
use crate::error::{carry, detached, unwrap_io};

/// A class must be `Sync`, which is all that the mutexes of this crate are for.
pub fn unlocked<T>(mutex: &mut Mutex<T>) -> &mut T {
    mutex.get_mut().unwrap_or_else(PoisonError::into_inner)
}

/// Goes through an archive from the front.
///
/// Python may raise an exception as soon as any call returns, and the result is then lost. So this
/// reader fetches its own input, and can give its latest part again.
#[pyclass(module = "torz._native")]
pub struct PushReader {
    decoder: Mutex<PushDecoder>,
    /// Gives the next bytes of the archive, and none at its end.
    fetch: Py<PyAny>,
    fetched: u64,
    waiting: Vec<u8>,
    taken: usize,
    /// The latest part is the front of this, and lies at `part` in the content.
    buffer: Vec<u8>,
    part: Range<u64>,
}

#[pymethods]
impl PushReader {
    #[new]
    fn new(fetch: Py<PyAny>) -> Self {
        Self {
            decoder: PushDecoder::new(&torz::Options::new()).into(),
            fetch,
            fetched: 0,
            waiting: Vec::new(),
            taken: 0,
            buffer: Vec::new(),
            part: 0..0,
        }
    }

    fn part_at<'py>(
        &mut self,
        py: Python<'py>,
        position: u64,
        most: usize,
    ) -> PyResult<Option<Bound<'py, PyBytes>>> {
        if position == self.part.end {
            self.part = position..position;
            self.buffer.resize(self.buffer.len().max(most), 0);
            self.part.end += self.decode(py, most)? as u64;
        }
        let part = &self.buffer[..(self.part.end - self.part.start) as usize];
        Ok((position == self.part.start).then(|| PyBytes::new(py, part)))
    }

    fn fetched(&self) -> u64 {
        self.fetched
    }
}

impl PushReader {
    /// Puts up to `most` bytes in the buffer, and none only at the end of a whole archive.
    fn decode(&mut self, py: Python<'_>, most: usize) -> PyResult<usize> {
        let (decoder, room) = (unlocked(&mut self.decoder), &mut self.buffer[..most]);
        loop {
            let mut rest = &self.waiting[self.taken..];
            let len = detached(py, || decoder.decode_part(&mut rest, room))?;
            self.taken = self.waiting.len() - rest.len();
            if len > 0 {
                return Ok(len);
            }
            py.check_signals()?;
            if rest.is_empty() {
                let bytes = self.fetch.bind(py).call0()?;
                if bytes.is_none() {
                    return Err(PyBlockingIOError::new_err("the file has no bytes ready"));
                }
                readable(&PyBuffer::get(&bytes)?)?.clone_into(&mut self.waiting);
                (self.fetched, self.taken) = (self.fetched + self.waiting.len() as u64, 0);
                if self.waiting.is_empty() {
                    return detached(py, || decoder.finish(room));
                }
            }
        }
    }
}

/// A Python object with `read` and `seek`.
pub struct File(pub Py<PyAny>);

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Python::attach(|py| {
            let bytes = self.0.bind(py).call_method1("read", (buffer.len(),))?;
            Ok(readable(&PyBuffer::get(&bytes)?)?.read(buffer)?)
        })
        .map_err(carry)
    }
}

impl Seek for File {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let arguments: (i128, u8) = match target {
            SeekFrom::Start(offset) => (offset.into(), 0),
            SeekFrom::Current(step) => (step.into(), 1),
            SeekFrom::End(step) => (step.into(), 2),
        };
        Python::attach(|py| self.0.bind(py).call_method1("seek", arguments)?.extract())
            .map_err(carry)
    }
}

#[pyclass(module = "torz._native")]
pub struct SeekReader(Mutex<SeekDecoder<File>>);

#[pymethods]
impl SeekReader {
    #[new]
    #[pyo3(signature = (file, blocks = None))]
    fn new(py: Python<'_>, file: Py<PyAny>, blocks: Option<Vec<(u64, u64)>>) -> PyResult<Self> {
        let (place, options) = (
            |(offset, len)| BlockPlace { offset, len },
            torz::Options::new(),
        );
        let decoder = detached(py, || match blocks {
            None => SeekDecoder::new(File(file), &options),
            Some(blocks) => {
                SeekDecoder::with_blocks(File(file), blocks.into_iter().map(place), &options)
            }
        })?;
        Ok(Self(decoder.into()))
    }

    fn read_at(&mut self, py: Python<'_>, position: u64, mut out: PyBuffer<u8>) -> PyResult<usize> {
        let (decoder, room) = (unlocked(&mut self.0), writable(&mut out, &[])?);
        detached(py, || {
            let len = decoder
                .seek(SeekFrom::Start(position))
                .and_then(|_| decoder.read(room));
            len.map_err(unwrap_io)
        })
    }

    fn content_length(&mut self) -> u64 {
        unlocked(&mut self.0).content_len()
    }

    fn blocks(&mut self) -> Vec<(u64, u64)> {
        unlocked(&mut self.0)
            .blocks()
            .map(|place| (place.offset, place.len))
            .collect()
    }
}
