//! Files on disk: their paths, their errors, and giving a finished one its name.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use torz::Error;
use torz::archive::{Durability, FileError, Overwrite, Readers};
use torz::disk::{Access, Likeness, Staged, Xattrs};

use crate::error::{TorzError, raise};

pub fn path_of(path: &Bound<'_, PyAny>) -> PyResult<PathBuf> {
    let os = path.py().import("os")?;
    os.call_method1("fsdecode", (path,))?.extract()
}

/// What `open` would raise for `path`, as far as it knows such an `error`.
pub fn raise_for(path: &Bound<'_, PyAny>, error: Error) -> PyErr {
    let os_error = |code: i32| -> PyResult<PyErr> {
        let text = path.py().import("os")?.call_method1("strerror", (code,))?;
        Ok(PyOSError::new_err((
            code,
            text.unbind(),
            path.clone().unbind(),
        )))
    };
    let py = path.py();
    let exception = match error {
        Error::File(FileError::Io { cause, .. }) => {
            (cause.raw_os_error()).map_or(Err(cause.into()), os_error)
        }
        Error::File(FileError::Exists) => (py.import("errno"))
            .and_then(|errno| errno.getattr("EEXIST")?.extract())
            .and_then(os_error),
        Error::File(error @ FileError::Locked) => path.repr().map(|path| {
            let exception = TorzError::new_err(format!("{path} {error}"));
            exception.set_cause(py, Some(io::Error::from(io::ErrorKind::WouldBlock).into()));
            exception
        }),
        _ => Ok(raise(py, error)),
    };
    exception.unwrap_or_else(|other| other)
}

/// Puts the private file `made` on disk, and gives it the name `target`. It may then be used by those
/// who may use `source`, or without one, like any new file. It is removed if that fails.
#[pyfunction]
pub fn publish(
    made: PathBuf,
    target: &Bound<'_, PyAny>,
    source: Option<PathBuf>,
    overwrite: bool,
) -> PyResult<()> {
    let (path, source) = (path_of(target)?, source.map(File::open).transpose()?);
    let overwrite = if overwrite {
        Overwrite::Idle
    } else {
        Overwrite::Never
    };
    let published = target.py().detach(|| {
        let access = match source {
            Some(source) => Access::Like(Box::new(Likeness::of(&source, Xattrs::Left)?)),
            None => Access::Within(Readers::EVERYONE),
        };
        let (file, staged) = Staged::adopt(&made, &path, overwrite)?;
        staged.publish(file, &access, Durability::OnDisk)
    });
    published.map_err(|error| raise_for(target, error.into()))
}

/// Keeps the file or folder `target` from all who may not read `source`.
#[pyfunction]
pub fn confine(target: PathBuf, source: PathBuf) -> io::Result<()> {
    Readers::of_file(&File::open(source)?)?.confine(&File::open(target)?)
}
