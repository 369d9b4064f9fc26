//! Holes in files: leaving them when writing, and passing them when reading.

use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::block::zeros::{PAGE, leading};

/// Writes to a new, empty file, and leaves a hole in the place of each page of zeros.
///
/// ```
/// use std::io::Write;
///
/// let file = tempfile::tempfile()?;
/// let mut writer = torz::SparseWriter::new(&file);
/// writer.write_all(&[0; 100_000])?;
/// writer.finish()?;
/// assert_eq!(file.metadata()?.len(), 100_000);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct SparseWriter<F> {
    file: F,
    len: u64,
    /// Whether the last bytes were left out.
    is_in_hole: bool,
}

impl<F: Borrow<File>> SparseWriter<F> {
    /// Starts at the beginning of `file`, where that must stand.
    pub fn new(file: F) -> Self {
        Self {
            file,
            len: 0,
            is_in_hole: false,
        }
    }

    /// The file underneath.
    pub fn get_ref(&self) -> &File {
        self.file.borrow()
    }

    /// Gives the file its full length, which it lacks if it ends in a hole. So does a flush.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()
    }
}

impl<F: Borrow<File>> Write for SparseWriter<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let to_page = PAGE - (self.len % PAGE as u64) as usize;
        let zeros = leading(bytes);
        // A hole begins with a page or more, and goes on up to the page that has data.
        if zeros >= PAGE || (self.is_in_hole && zeros >= to_page.min(bytes.len())) {
            let len = if zeros == bytes.len() {
                zeros
            } else {
                zeros - (zeros - to_page) % PAGE
            };
            (self.len, self.is_in_hole) = (self.len + len as u64, true);
            return Ok(len);
        }
        let pages = bytes.get(to_page..).unwrap_or_default().chunks(PAGE);
        let filled = pages.take_while(|page| leading(page) < PAGE).count();
        if std::mem::take(&mut self.is_in_hole) {
            self.get_ref().seek(SeekFrom::Start(self.len))?;
        }
        let len = self
            .get_ref()
            .write(&bytes[..bytes.len().min(to_page + filled * PAGE)])?;
        self.len += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.is_in_hole {
            self.get_ref().set_len(self.len)
        } else {
            Ok(())
        }
    }
}

/// The next stretch of `file` from `position` on that is no hole; empty and at its end if there is
/// none. Nothing if the system cannot tell. Moves the file's position.
#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
pub fn next_data(file: &File, position: u64) -> Option<std::ops::Range<u64>> {
    use rustix::fs::{SeekFrom, seek};
    match seek(file, SeekFrom::Data(position)) {
        Ok(start) => Some(start..seek(file, SeekFrom::Hole(start)).ok()?),
        Err(rustix::io::Errno::NXIO) => file
            .metadata()
            .ok()
            .map(|now| now.len().max(position))
            .map(|end| end..end),
        Err(_) => None,
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
pub fn next_data(_: &File, _: u64) -> Option<std::ops::Range<u64>> {
    None
}

/// Whether a regular file takes clearly less room than its length.
pub fn may_have_holes(metadata: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    let stored = std::os::unix::fs::MetadataExt::blocks(metadata).saturating_mul(512);
    #[cfg(not(unix))]
    let stored = metadata.len();
    metadata.is_file() && metadata.len().saturating_sub(stored) >= 1 << 20
}
