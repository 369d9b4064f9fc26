//! A mapped file that others may be changing.
//!
//! Nothing ever borrows the mapped bytes. They are copied out once, and the checksum and the
//! codec both see that copy, so an archive is valid whatever happens to the file.

use std::fs::File;
use std::sync::Arc;

use memmap2::{MmapOptions, MmapRaw};

use crate::error::{Error, Result};

/// A fault also maps the pages this far around it, which may bring back some released before.
const FAULT_REACH: usize = 2 << 20;

/// A read-only map of the bytes that a file had when it was opened.
#[derive(Debug)]
pub struct Mapping {
    map: MmapRaw,
    file: File,
}

/// Some bytes of a mapped file, which a worker is to fetch.
pub struct Mapped {
    mapping: Arc<Mapping>,
    start: usize,
}

impl Mapped {
    /// The `len` bytes from `start` on, if the map has them all.
    pub fn new(mapping: &Arc<Mapping>, start: u64, len: usize) -> Option<Self> {
        let (mapping, start) = (Arc::clone(mapping), usize::try_from(start).ok()?);
        (start.checked_add(len)? <= mapping.len()).then_some(Self { mapping, start })
    }

    /// Fills `copy`, which has their length.
    pub fn fetch(self, copy: &mut [u8]) -> Result<()> {
        self.mapping.fetch(self.start, copy)
    }
}

impl Mapping {
    /// Maps `file`, if it is a regular one of at least `min_len` bytes and the system agrees.
    pub fn new(file: &File, min_len: usize) -> Option<Self> {
        let metadata = file.metadata().ok()?;
        let len = usize::try_from(metadata.len()).ok()?;
        if !metadata.is_file() || len < min_len {
            return None;
        }
        Some(Self {
            map: MmapOptions::new().len(len).map_raw_read_only(file).ok()?,
            file: file.try_clone().ok()?,
        })
    }

    /// The file, which shares its position with the one that was mapped.
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Fills `copy` with the bytes from `start` on.
    fn copy(&self, start: usize, copy: &mut [u8]) -> Result<()> {
        self.copy_unchecked(start, copy);
        // Past a new end of the file, the rest of its last page reads as zeros without a fault.
        let len = self.file.metadata().map_err(Error::Read)?.len();
        if len < (start + copy.len()) as u64 {
            return Err(Error::InputShrank);
        }
        Ok(())
    }

    /// The same for many bytes. Only a few of them are resident at a time.
    pub fn fetch(&self, start: usize, copy: &mut [u8]) -> Result<()> {
        for (start, part) in (start..)
            .step_by(FAULT_REACH)
            .zip(copy.chunks_mut(FAULT_REACH))
        {
            let copied = self.copy(start, part);
            self.release(start, part.len());
            copied?;
        }
        Ok(())
    }

    /// The same for a few bytes. Reading them takes less time than mapping the pages around them.
    pub fn read(&self, start: usize, copy: &mut [u8]) -> Result<()> {
        #[cfg(unix)]
        return match std::os::unix::fs::FileExt::read_exact_at(&self.file, copy, start as u64) {
            Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                Err(Error::InputShrank)
            }
            read => read.map_err(Error::Read),
        };
        #[cfg(not(unix))]
        self.copy(start, copy)
    }

    #[expect(unsafe_code)]
    fn copy_unchecked(&self, start: usize, copy: &mut [u8]) {
        assert!(start <= self.len() && copy.len() <= self.len() - start);
        // SAFETY: the range is inside the map, which `copy` cannot overlap. Another process may
        // write to it meanwhile, but no reference to it exists and any bytes are valid.
        unsafe {
            let source = self.map.as_ptr().add(start);
            source.copy_to_nonoverlapping(copy.as_mut_ptr(), copy.len());
        }
    }

    /// Takes a finished range out of the process's resident memory.
    #[cfg_attr(unix, expect(unsafe_code))]
    fn release(&self, start: usize, len: usize) {
        let margin = start.min(FAULT_REACH);
        let (start, len) = (start - margin, len + margin);
        assert!(start <= self.len() && len <= self.len() - start);
        #[cfg(unix)]
        // SAFETY: the range is inside a shared map of a file, so its pages return when read again.
        let _ = unsafe {
            let advice = memmap2::UncheckedAdvice::DontNeed;
            self.map.unchecked_advise_range(advice, start, len)
        };
    }
}
