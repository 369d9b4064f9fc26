//! torz as a filter of HDF5 1.10 or later. Each chunk becomes one archive.
//!
//! It links to no HDF5, because a process may hold several, each under a name of its own.

#[cfg(unix)]
mod dataset;
mod parameters;

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;

use torz::{Compressor, Decompressor, Options};

use self::parameters::Parameters;

/// From the range of 32768 to 65535, in which the HDF Group registers nothing.
pub const FILTER_ID: c_int = 46202;

/// `H5Z_FLAG_REVERSE`.
const IS_READING: c_uint = 0x100;
/// The longest chunk before HDF5 2.0. It also bounds what a damaged file can ask for.
const LONGEST_CHUNK: usize = u32::MAX as usize;

/// `hid_t`.
type Id = i64;
type Callback = unsafe extern "C" fn(Id, Id, Id) -> c_int;

/// `H5Z_class2_t`.
#[repr(C)]
struct Class {
    version: c_int,
    id: c_int,
    encoder_present: c_uint,
    decoder_present: c_uint,
    name: *const c_char,
    can_apply: Option<Callback>,
    set_local: Option<Callback>,
    filter: unsafe extern "C" fn(
        c_uint,
        usize,
        *const c_uint,
        usize,
        &mut usize,
        &mut *mut c_void,
    ) -> usize,
}

// SAFETY: its one pointer is to a string that never changes.
unsafe impl Sync for Class {}

static CLASS: Class = Class {
    version: 1,
    id: FILTER_ID,
    encoder_present: 1,
    decoder_present: 1,
    name: c"torz".as_ptr(),
    can_apply: None,
    #[cfg(unix)]
    set_local: Some(dataset::set_local),
    #[cfg(not(unix))]
    set_local: None,
    filter,
};

thread_local! {
    // Taken out while they work, so that a panic drops them.
    static COMPRESSOR: Cell<Option<Compressor>> = const { Cell::new(None) };
    static DECOMPRESSOR: Cell<Option<Decompressor>> = const { Cell::new(None) };
}

/// Tells HDF5 that this plugin is a filter: `H5PL_TYPE_FILTER`.
#[unsafe(no_mangle)]
pub extern "C" fn H5PLget_plugin_type() -> c_int {
    0
}

/// The filter, as `H5Zregister` takes it.
#[unsafe(no_mangle)]
pub extern "C" fn H5PLget_plugin_info() -> *const c_void {
    (&raw const CLASS).cast()
}

/// Bytes from `calloc`, which HDF5 can free.
struct Allocation {
    start: *mut c_void,
    len: usize,
}

impl Allocation {
    fn new(len: usize) -> Option<Self> {
        // SAFETY: any length may be asked for.
        let start = unsafe { libc::calloc(len, 1) };
        (!start.is_null()).then(|| Self { start, len })
    }

    fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: it owns so many bytes, and they are initialised.
        unsafe { slice::from_raw_parts_mut(self.start.cast(), self.len) }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: it owns them.
        unsafe { libc::free(self.start) }
    }
}

/// Replaces the `len` bytes in `buffer`, and returns their new number. Returns 0 if it fails.
unsafe extern "C" fn filter(
    flags: c_uint,
    count: usize,
    values: *const c_uint,
    len: usize,
    capacity: &mut usize,
    buffer: &mut *mut c_void,
) -> usize {
    // SAFETY: HDF5 passes `count` values, and a buffer of `len` bytes.
    let (values, input) = unsafe {
        let values = if count == 0 {
            &[]
        } else {
            slice::from_raw_parts(values, count)
        };
        (values, slice::from_raw_parts(buffer.cast::<u8>(), len))
    };
    let work = || match flags & IS_READING {
        0 => compress(input, &Parameters::read(values)?.options()),
        _ => decompress(input),
    };
    let Ok(Some(mut output)) = catch_unwind(AssertUnwindSafe(work)) else {
        return 0;
    };
    // The old buffer is from `malloc` too, and is freed in place of the new one.
    std::mem::swap(buffer, &mut output.start);
    *capacity = output.len;
    output.len
}

fn compress(chunk: &[u8], options: &Options) -> Option<Allocation> {
    if chunk.len() > LONGEST_CHUNK {
        return None;
    }
    let (mut compressor, mut archive) = (
        take(&COMPRESSOR).unwrap_or_else(|| Compressor::new(options)),
        Vec::new(),
    );
    compressor.set_options(options);
    compressor.compress_into(chunk, &mut archive).ok()?;
    keep(&COMPRESSOR, compressor);
    let mut output = Allocation::new(archive.len())?;
    output.bytes().copy_from_slice(&archive);
    Some(output)
}

fn decompress(archive: &[u8]) -> Option<Allocation> {
    let len = usize::try_from(torz::content_len(archive).ok()?).ok();
    let mut output = Allocation::new(len.filter(|len| (1..=LONGEST_CHUNK).contains(len))?)?;
    let mut decompressor =
        take(&DECOMPRESSOR).unwrap_or_else(|| Decompressor::new(&Options::new()));
    decompressor.decompress_into(archive, output.bytes()).ok()?;
    keep(&DECOMPRESSOR, decompressor);
    Some(output)
}

type Kept<T> = std::thread::LocalKey<Cell<Option<T>>>;

/// HDF5 writes the chunks of open files as the process exits, when the thread's own values are gone.
fn take<T>(kept: &'static Kept<T>) -> Option<T> {
    kept.try_with(Cell::take).ok()?
}

fn keep<T>(kept: &'static Kept<T>, context: T) {
    let _ = kept.try_with(|cell| cell.set(Some(context)));
}
