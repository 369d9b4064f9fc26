//! Handing out lines and short parts of what is already decoded.
//!
//! No Python code runs meanwhile, so neither a signal handler nor another thread can come in.

use std::io::BufRead;
use std::ops::Range;

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString, PyTuple};

/// The characters in which both kinds of line break are sought at once. Most lines are shorter,
/// and a text that has only one kind is not searched to its end for the other.
const STRETCH: usize = 256;

/// What ends a line of text.
#[derive(Clone, Copy, Default)]
enum Newline {
    #[default]
    Feed,
    Return,
    Pair,
    Any,
}

impl Newline {
    /// The end of the first line break that lies in `range`.
    fn end(self, text: &Bound<'_, PyString>, range: Range<usize>) -> Option<usize> {
        let after = |character: u8, range: Range<usize>| {
            let (start, end) = (range.start as isize, range.end as isize);
            // SAFETY: `text` is a live string, and the call clips the range to it.
            let at =
                unsafe { ffi::PyUnicode_FindChar(text.as_ptr(), character.into(), start, end, 1) };
            usize::try_from(at).ok().map(|at| at + 1)
        };
        let feed_at = |at: usize| after(b'\n', at..range.end.min(at + 1));
        let next_return = |start: &usize| after(b'\r', *start..range.end);
        match self {
            Self::Feed => after(b'\n', range),
            Self::Return => next_return(&range.start),
            Self::Pair => {
                std::iter::successors(next_return(&range.start), next_return).find_map(feed_at)
            }
            Self::Any => range.clone().step_by(STRETCH).find_map(|start| {
                let end = range.end.min(start + STRETCH);
                let feed = after(b'\n', start..end);
                let earlier = after(b'\r', start..feed.unwrap_or(end));
                earlier.map(|at| feed_at(at).unwrap_or(at)).or(feed)
            }),
        }
    }
}

fn substring<'py>(text: &Bound<'py, PyString>, range: Range<usize>) -> PyResult<Bound<'py, PyAny>> {
    let (start, end) = (range.start as isize, range.end as isize);
    // SAFETY: `text` is a live string. The call checks the range, and gives a new reference or null.
    unsafe {
        Bound::from_owned_ptr_or_err(
            text.py(),
            ffi::PyUnicode_Substring(text.as_ptr(), start, end),
        )
    }
}

/// `PyBytes::new` would panic for lack of memory.
fn copy<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    let (start, len) = (bytes.as_ptr().cast(), bytes.len() as isize);
    // SAFETY: the call reads only the slice, and gives a new reference or null.
    unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyBytes_FromStringAndSize(start, len)) }
}

#[derive(FromPyObject)]
enum Held {
    Bytes(Py<PyBytes>),
    Text(Py<PyString>),
}

#[derive(Clone, Copy)]
pub enum Unit {
    Part,
    Line,
}

/// A position in bytes or in characters, and some of the content around it.
#[pyclass(module = "torz._native", subclass)]
#[derive(Default)]
pub struct Cursor {
    #[pyo3(get, set)]
    position: u64,
    /// The positions at which the content starts and ends, and the content.
    #[pyo3(set)]
    ready: Option<(u64, u64, Held)>,
    newline: Newline,
}

#[pymethods]
impl Cursor {
    #[new]
    #[pyo3(signature = (*_for_subclass))]
    fn new(_for_subclass: &Bound<'_, PyTuple>) -> Self {
        Self::default()
    }

    #[setter]
    fn set_newline(&mut self, newline: Option<&str>) {
        self.newline = match newline {
            Some("") => Newline::Any,
            Some("\r") => Newline::Return,
            Some("\r\n") => Newline::Pair,
            _ => Newline::Feed,
        };
    }

    fn line_end(&self, text: &Bound<'_, PyString>, start: usize, stop: usize) -> Option<usize> {
        self.newline.end(text, start..stop)
    }

    fn lines<'py>(&self, text: &Bound<'py, PyString>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (mut lines, mut start, len) = (Vec::new(), 0, text.len()?);
        while start < len {
            let end = self.newline.end(text, start..len).unwrap_or(len);
            lines.push(substring(text, start..end)?);
            start = end;
        }
        Ok(lines)
    }
}

impl Cursor {
    /// The next `unit` of up to `size` bytes or characters, if all of it is ready.
    pub fn take<'py>(
        &mut self,
        py: Python<'py>,
        unit: Unit,
        size: usize,
    ) -> Option<Bound<'py, PyAny>> {
        let (first, last, held) = self.ready.as_ref()?;
        let start = usize::try_from(self.position.checked_sub(*first)?).ok()?;
        let len = size.min(usize::try_from(last.checked_sub(self.position)?).ok()?);
        let stop = start + len;
        let line_end = match (unit, held) {
            (Unit::Part, _) => None,
            (Unit::Line, Held::Text(text)) => self.newline.end(text.bind(py), start..stop),
            (Unit::Line, Held::Bytes(bytes)) => {
                let rest = bytes.as_bytes(py).get(start..stop)?;
                let len = { rest }.skip_until(b'\n').ok()?;
                rest[..len].ends_with(b"\n").then_some(start + len)
            }
        };
        let end = line_end.or((len == size).then_some(stop))?;
        let taken = match held {
            Held::Bytes(bytes) => copy(py, bytes.as_bytes(py).get(start..end)?),
            Held::Text(text) => substring(text.bind(py), start..end),
        };
        let taken = taken.ok()?;
        self.position += (end - start) as u64;
        Some(taken)
    }
}
