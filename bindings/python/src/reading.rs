//! Reading an archive from the front, or anywhere.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use torz::{BlockPlace, PushDecoder, SeekDecoder};

use crate::buffers::{readable, writable};
use crate::error::{carry, detached, unwrap_io};

/// A class must be `Sync`, which is all that the mutexes of this crate are for.
pub fn unlocked<T>(mutex: &mut Mutex<T>) -> &mut T {
    mutex.get_mut().unwrap_or_else(PoisonError::into_inner)
}

#[pyclass(module = "torz._native")]
pub struct PushReader(Mutex<PushDecoder>);

#[pymethods]
impl PushReader {
    #[new]
    fn new() -> Self {
        Self(PushDecoder::new(&torz::Options::new()).into())
    }

    fn decode(
        &mut self,
        py: Python<'_>,
        data: PyBuffer<u8>,
        mut out: PyBuffer<u8>,
    ) -> PyResult<(usize, usize)> {
        let (decoder, given) = (unlocked(&mut self.0), readable(&data)?);
        let (room, mut rest) = (writable(&mut out, given)?, given);
        let len = detached(py, || decoder.decode(&mut rest, room))?;
        Ok((given.len() - rest.len(), len))
    }

    /// Whether the archive that starts with `data` is a tree, whose additions this reader does not join.
    #[staticmethod]
    fn starts_tree(data: PyBuffer<u8>) -> PyResult<bool> {
        Ok(torz::Content::of(readable(&data)?) == Some(torz::Content::Tree))
    }

    fn is_at_end(&mut self) -> bool {
        unlocked(&mut self.0).is_at_end()
    }
}

/// A Python object with `read` and `seek`.
struct File(Py<PyAny>);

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
