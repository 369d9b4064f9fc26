//! Asking HDF5 what the chunks of a new dataset hold.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::mem::{self, MaybeUninit};
use std::panic::catch_unwind;
use std::ptr::null_mut;

use crate::parameters::{Hint, Kind, Parameters};
use crate::{FILTER_ID, Id};

/// `H5S_MAX_RANK`.
const MOST_AXES: usize = 32;
/// A layout heeds no more than channels, rows and slices, after a first axis.
const HINTED_AXES: usize = 4;
/// From `H5T_class_t`.
const INTEGER: c_int = 0;
const FLOAT: c_int = 1;
const COMPOUND: c_int = 6;
const ARRAY: c_int = 10;
/// From `H5T_order_t`.
const BIG_ENDIAN: c_int = 1;

type GetFilter<Which> = unsafe extern "C" fn(
    Id,
    Which,
    *mut c_uint,
    *mut usize,
    *mut c_uint,
    usize,
    *mut c_char,
    *mut c_uint,
) -> c_int;

/// Functions of the HDF5 that has called the filter.
struct Library {
    get_filter: GetFilter<c_uint>,
    get_filter_by_id: GetFilter<c_int>,
    modify_filter: unsafe extern "C" fn(Id, c_int, c_uint, usize, *const c_uint) -> c_int,
    get_chunk: unsafe extern "C" fn(Id, c_int, *mut u64) -> c_int,
    get_class: unsafe extern "C" fn(Id) -> c_int,
    get_order: unsafe extern "C" fn(Id) -> c_int,
    get_size: unsafe extern "C" fn(Id) -> usize,
}

impl Library {
    /// The nearest one on the stack. Ids mean nothing to any other in the process.
    fn of_caller() -> Option<Self> {
        let mut found = None;
        backtrace::trace(|frame| {
            found = Self::at(frame.ip());
            found.is_none()
        });
        found
    }

    /// The one whose code lies at `address`.
    fn at(address: *mut c_void) -> Option<Self> {
        let file_at = |address| {
            let mut info = MaybeUninit::uninit();
            // SAFETY: `dladdr` takes any address, and has filled `info` if it succeeds.
            unsafe { (libc::dladdr(address, info.as_mut_ptr()) != 0).then(|| info.assume_init()) }
        };
        let file = file_at(address)?;
        // SAFETY: the name is a string, and nothing new is loaded.
        let handle = unsafe { libc::dlopen(file.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
        if handle.is_null() {
            return None;
        }
        let function = |name: &CStr| {
            // SAFETY: the handle is open, and the name is a string.
            let symbol = unsafe { libc::dlsym(handle, name.as_ptr()) };
            (file_at(symbol)?.dli_fbase == file.dli_fbase).then_some(symbol)
        };
        #[expect(
            clippy::missing_transmute_annotations,
            reason = "each field states its type"
        )]
        // SAFETY: these are the signatures of HDF5 1.10 and later.
        let functions = || unsafe {
            // Older versions have shorter ids, and lack this function.
            function(c"H5Dflush")?;
            Some(Self {
                get_filter: mem::transmute(function(c"H5Pget_filter2")?),
                get_filter_by_id: mem::transmute(function(c"H5Pget_filter_by_id2")?),
                modify_filter: mem::transmute(function(c"H5Pmodify_filter")?),
                get_chunk: mem::transmute(function(c"H5Pget_chunk")?),
                get_class: mem::transmute(function(c"H5Tget_class")?),
                get_order: mem::transmute(function(c"H5Tget_order")?),
                get_size: mem::transmute(function(c"H5Tget_size")?),
            })
        };
        let library = functions();
        // SAFETY: the library stays loaded, since it is on the stack.
        unsafe { libc::dlclose(handle) };
        library
    }

    /// Stores the hint beside the level. Fails if there is no such level.
    fn describe(&self, properties: Id, datatype: Id) -> Option<()> {
        let (mut flags, mut count, mut level) = (0, 1, 0);
        // SAFETY: there is room for `count` values, and no name is asked for.
        let status = unsafe {
            (self.get_filter_by_id)(
                properties,
                FILTER_ID,
                &mut flags,
                &mut count,
                &mut level,
                0,
                null_mut(),
                null_mut(),
            )
        };
        let level = Parameters::read(&[level]).filter(|_| status >= 0)?.level;
        let values = Parameters {
            level,
            hint: self.hint(properties, datatype),
        }
        .values();
        // SAFETY: it reads so many values.
        let status = unsafe {
            (self.modify_filter)(properties, FILTER_ID, flags, values.len(), values.as_ptr())
        };
        (status >= 0).then_some(())
    }

    fn hint(&self, properties: Id, datatype: Id) -> Option<Hint> {
        let mut axes = [0; MOST_AXES];
        // SAFETY: HDF5 checks the ids. There is room for the axes, and nothing else is asked for.
        let (first_filter, rank, kind, size) = unsafe {
            let kind = match (self.get_class)(datatype) {
                INTEGER | FLOAT if (self.get_order)(datatype) == BIG_ENDIAN => Kind::BigEndian,
                INTEGER | FLOAT => Kind::LittleEndian,
                COMPOUND | ARRAY => Kind::Record,
                _ => return None,
            };
            (
                (self.get_filter)(
                    properties,
                    0,
                    null_mut(),
                    null_mut(),
                    null_mut(),
                    0,
                    null_mut(),
                    null_mut(),
                ),
                (self.get_chunk)(properties, MOST_AXES as c_int, axes.as_mut_ptr()),
                kind,
                (self.get_size)(datatype),
            )
        };
        let axes = axes.get(..usize::try_from(rank).ok()?)?.iter();
        let mut shape: Vec<usize> = axes
            .filter(|&&len| len > 1)
            .map(|&len| len as usize)
            .collect();
        shape.drain(..shape.len().saturating_sub(HINTED_AXES));
        // After another filter, such as a shuffle, a chunk is no longer that array.
        (first_filter == FILTER_ID).then_some(Hint { kind, size, shape })
    }
}

/// Called once for each new dataset. Where HDF5 cannot be found, its chunks get no hint.
pub extern "C" fn set_local(properties: Id, datatype: Id, _space: Id) -> c_int {
    let work =
        || Library::of_caller().map_or(Some(()), |library| library.describe(properties, datatype));
    match catch_unwind(work) {
        Ok(Some(())) => 0,
        _ => -1,
    }
}
