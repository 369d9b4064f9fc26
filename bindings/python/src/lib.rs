//! `torz._native`, on which the Python package is built. `_native.pyi` describes it.

mod buffers;
#[cfg(unix)]
mod disk;
mod error;
mod memory;
mod options;
mod reading;
mod writing;

#[pyo3::pymodule(name = "_native")]
mod native {
    use pyo3::prelude::*;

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

    #[pyfunction]
    fn hdf5_filter_address() -> usize {
        h5torz::H5PLget_plugin_info().expose_provenance()
    }
}
