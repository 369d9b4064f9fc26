//! The base class that gives a file its `read`, `readline` and `__next__`.
//!
//! It has no fields, so a class can inherit both from it and from a class of `io`. It is made with
//! the C interface, because PyO3's way into a method takes about as long as handing out a line.

use std::ffi::{CStr, c_void};
use std::ptr;

use pyo3::ffi::{self, PyMethodDef, PyMethodDefPointer};
use pyo3::intern;
use pyo3::prelude::*;

use crate::cursor::{Cursor, Unit};

type Object = *mut ffi::PyObject;

const ALL: isize = isize::MAX;

pub fn class(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    let method = |name: &'static CStr, call| PyMethodDef {
        ml_name: name.as_ptr(),
        ml_meth: PyMethodDefPointer {
            PyCFunctionFast: call,
        },
        ml_flags: ffi::METH_FASTCALL,
        ml_doc: ptr::null(),
    };
    let subscript = PyMethodDef {
        ml_name: c"__class_getitem__".as_ptr(),
        ml_meth: PyMethodDefPointer {
            PyCFunction: ffi::Py_GenericAlias,
        },
        ml_flags: ffi::METH_O | ffi::METH_CLASS,
        ml_doc: ptr::null(),
    };
    let methods = Box::leak(Box::new([
        method(c"read", read),
        method(c"readline", readline),
        subscript,
        PyMethodDef::zeroed(),
    ]));
    let mut slots = [
        (ffi::Py_tp_methods, methods.as_mut_ptr().cast()),
        (ffi::Py_tp_iternext, next as *mut c_void),
        (0, ptr::null_mut()),
    ]
    .map(|(slot, pfunc)| ffi::PyType_Slot { slot, pfunc });
    let mut spec = ffi::PyType_Spec {
        name: c"torz._native.ShortReads".as_ptr(),
        basicsize: 0,
        itemsize: 0,
        flags: ffi::Py_TPFLAGS_BASETYPE as _,
        slots: slots.as_mut_ptr(),
    };
    // SAFETY: both lists end in zeros, each function has the type that its slot or flags declare,
    // and what the class keeps, which is the methods and the names, lives for ever.
    unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyType_FromSpec(&mut spec)) }
}

unsafe extern "C" fn read(file: Object, arguments: *mut Object, count: isize) -> Object {
    // SAFETY: Python calls a method while attached, and with live objects.
    unsafe { size(arguments, count).map_or(ptr::null_mut(), |size| take(file, Unit::Part, size)) }
}

unsafe extern "C" fn readline(file: Object, arguments: *mut Object, count: isize) -> Object {
    // SAFETY: as in `read`.
    unsafe { size(arguments, count).map_or(ptr::null_mut(), |size| take(file, Unit::Line, size)) }
}

/// Null without an exception ends the iteration.
unsafe extern "C" fn next(file: Object) -> Object {
    // SAFETY: as in `read`, and `line` is a new reference or null.
    unsafe {
        let line = take(file, Unit::Line, ALL);
        if line.is_null() || ffi::PyObject_Size(line) > 0 {
            return line;
        }
        ffi::Py_DECREF(line);
        ptr::null_mut()
    }
}

/// The optional size among `arguments`, or none with an exception set.
///
/// # Safety
///
/// The thread is attached, and the `count` arguments are live objects.
unsafe fn size(arguments: *mut Object, count: isize) -> Option<isize> {
    // SAFETY: the caller promises it.
    unsafe {
        match count {
            0 => Some(ALL),
            1 if *arguments == ffi::Py_None() => Some(ALL),
            1 => match ffi::PyNumber_AsSsize_t(*arguments, ptr::null_mut()) {
                size @ 0.. => Some(size),
                _ => ffi::PyErr_Occurred().is_null().then_some(ALL),
            },
            _ => {
                ffi::PyErr_SetString(ffi::PyExc_TypeError, c"size is the only argument".as_ptr());
                None
            }
        }
    }
}

/// Takes from the cursor of `file`. Whatever stands in the way is left to its methods in Python.
///
/// # Safety
///
/// The thread is attached, and `file` is a live object.
unsafe fn take(file: Object, unit: Unit, size: isize) -> Object {
    // SAFETY: the caller promises it.
    let bound = unsafe { Borrowed::from_ptr(Python::assume_attached(), file) };
    let ready = || {
        let reader = bound.getattr(intern!(bound.py(), "_reader")).ok()?;
        let mut cursor = reader.cast::<Cursor>().ok()?.try_borrow_mut().ok()?;
        cursor
            .take(bound.py(), unit, size as usize)
            .map(Bound::into_ptr)
    };
    let method = match unit {
        Unit::Part => c"_read",
        Unit::Line => c"_read_line",
    };
    // SAFETY: the same, and "n" stands for an `isize`.
    ready().unwrap_or_else(|| unsafe {
        ffi::PyObject_CallMethod(file, method.as_ptr(), c"n".as_ptr(), size)
    })
}
