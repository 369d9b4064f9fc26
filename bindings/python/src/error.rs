//! Errors on their way through the library, and as exceptions.

use std::io;

use pyo3::import_exception;
use pyo3::prelude::*;
use torz::Error;
use torz::archive::FileError;

import_exception!(torz._errors, TorzError);
import_exception!(torz._errors, BadArchiveError);
import_exception!(torz._errors, TruncatedError);
import_exception!(torz._errors, LimitError);

/// `exception` as the error of a reader or a writer, which [`raise`] gives back as it was.
pub fn carry(exception: PyErr) -> io::Error {
    io::Error::other(exception)
}

pub fn raise(py: Python<'_>, error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Read(cause) | Error::Write(cause) if cause.raw_os_error().is_some() => cause.into(),
        Error::File(FileError::IsTree) => {
            TorzError::new_err("the archive is a tree; add to it with the command's --append")
        }
        Error::Read(cause) | Error::Write(cause) => cause.downcast().unwrap_or_else(|cause| {
            let exception = TorzError::new_err(message);
            exception.set_cause(py, Some(cause.into()));
            exception
        }),
        Error::Truncated => TruncatedError::new_err(message),
        Error::NotAnArchive { .. }
        | Error::Unsupported { .. }
        | Error::Damaged { .. }
        | Error::TrailingData { .. } => BadArchiveError::new_err(message),
        Error::OutputLimit { .. } | Error::MemoryLimit { .. } | Error::OutOfMemory { .. } => {
            LimitError::new_err(message)
        }
        _ => TorzError::new_err(message),
    }
}

/// The library's error in one that came through `Read` or `Write`.
pub fn unwrap_io(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Read)
}

/// Runs `work` while other Python threads run.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> torz::Result<T> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(|error| raise(py, error))
}
