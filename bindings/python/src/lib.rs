//! `torz._native`, on which the Python package is built. `_native.pyi` describes it.

mod buffers;
mod cursor;
#[cfg(unix)]
mod disk;
mod error;
mod memory;
mod options;
mod reading;
mod short_reads;
mod writing;

#[pyo3::pymodule(name = "_native")]
mod native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::cursor::Cursor;
    #[cfg(unix)]
    #[pymodule_export]
    use crate::disk::{confine, publish};
    #[pymodule_export]
    use crate::memory::{compress, content_length, decompress, decompress_into};
    #[pymodule_export]
    use crate::options::Options;
    #[pymodule_export]
    use crate::reading::{PushReader, SeekReader};
    #[pymodule_export]
    use crate::writing::Writer;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const HDF5_FILTER_ID: i32 = h5torz::FILTER_ID;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("ShortReads", crate::short_reads::class(module.py())?)
    }

    #[pyfunction]
    fn hdf5_filter_address() -> usize {
        h5torz::H5PLget_plugin_info().expose_provenance()
    }
}
