//! The caller's choices, checked once.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use torz::{BlockSize, Layout, Level};

#[pyclass(frozen, module = "torz._native")]
pub struct Options {
    pub options: torz::Options,
    pub has_threads: bool,
}

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (level, threads = 1, layout = None, shape = Vec::new(), block_size = None))]
    fn new(
        level: i64,
        threads: i64,
        layout: Option<&str>,
        shape: Vec<usize>,
        block_size: Option<i64>,
    ) -> PyResult<Self> {
        let refused = |why: String| PyValueError::new_err(why);
        let level = (level.try_into().ok().and_then(Level::new))
            .ok_or_else(|| refused(format!("level must be from 1 to 9, not {level}")))?;
        let threads = usize::try_from(threads)
            .map_err(|_| refused(format!("threads must be 0 or more, not {threads}")))?;
        let mut options = torz::Options::new().level(level).threads(threads);
        if let Some(text) = layout {
            let layout: Layout = text
                .parse()
                .map_err(|error| refused(format!("layout {text:?}: {error}")))?;
            options = options.layout(layout.shape(&shape));
        }
        if let Some(bytes) = block_size {
            let size = bytes.try_into().ok().and_then(BlockSize::new);
            options = options.block_size(size.ok_or_else(|| {
                refused(format!(
                    "block_size must be from 1 KiB to 64 MiB, not {bytes}"
                ))
            })?);
        }
        Ok(Self {
            options,
            has_threads: threads != 1,
        })
    }
}
