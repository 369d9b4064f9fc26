//! Holes in files: leaving them when writing, and passing them when reading.

use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::block::zeros::{PAGE, leading};

/// Writes to a new, empty file, and leaves a hole in the place of each page of zeros. Where the
/// file system cannot lengthen a file or write past its end, the zeros are written.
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
    /// Where the last write ended. The zeros from there up to `len` were left out.
    written: u64,
    holes: Holes,
}

/// What is known about the file system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Holes {
    Untried,
    Possible,
    Refused,
}

impl<F: Borrow<File>> SparseWriter<F> {
    /// Starts at the beginning of `file`, where that must stand.
    pub fn new(file: F) -> Self {
        Self {
            file,
            len: 0,
            written: 0,
            holes: Holes::Untried,
        }
    }

    /// The file underneath.
    pub fn get_ref(&self) -> &File {
        self.file.borrow()
    }

    /// Writes `len` zeros, in a time that does not depend on their number.
    #[cfg(all(unix, feature = "tree"))]
    pub(crate) fn skip(&mut self, len: u64) -> io::Result<()> {
        // A page of them begins a hole, and the rest only lengthen it.
        let first = len.min(PAGE as u64);
        self.write_all(&[0; PAGE][..first as usize])?;
        self.len += len - first;
        Ok(())
    }

    /// Gives the file its full length, which it lacks if it ends in a hole. So does a flush.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()
    }

    fn is_in_hole(&self) -> bool {
        self.written < self.len
    }

    /// Makes the file reach to the end of the hole, or finds that it cannot.
    fn lengthen(&mut self) -> io::Result<()> {
        let file = self.get_ref();
        self.holes = match file.set_len(self.len).and_then(|()| file.metadata()) {
            // Some file systems accept the call and do nothing.
            Ok(now) if now.len() < self.len => Holes::Refused,
            Ok(_) => Holes::Possible,
            Err(cause) if is_refusal(&cause) => Holes::Refused,
            Err(cause) => return Err(cause),
        };
        Ok(())
    }

    fn fill_hole(&mut self) -> io::Result<()> {
        static ZEROS: [u8; 16 * PAGE] = [0; 16 * PAGE];
        while self.is_in_hole() {
            let len = (self.len - self.written).min(ZEROS.len() as u64) as usize;
            match self.get_ref().write(&ZEROS[..len]) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(len) => self.written += len as u64,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(())
    }

    fn write_after_hole(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Asked first, because a write out of order can spoil the file where it is refused.
        if self.holes == Holes::Untried {
            self.lengthen()?;
        }
        if self.holes == Holes::Possible {
            let mut file = self.get_ref();
            let moved = file.seek(SeekFrom::Start(self.len));
            let has_moved = moved.is_ok();
            match moved.and_then(|_| file.write(bytes)) {
                Err(cause) if is_refusal(&cause) => {}
                written => return written,
            }
            if has_moved {
                file.seek(SeekFrom::Start(self.written))?;
            }
            // A seek past the largest file fails like one that is refused, but this call does not.
            self.lengthen()?;
            self.holes = Holes::Refused;
        }
        self.fill_hole()?;
        self.get_ref().write(bytes)
    }
}

impl<F: Borrow<File>> Write for SparseWriter<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let to_page = PAGE - (self.len % PAGE as u64) as usize;
        let zeros = leading(bytes);
        // A hole begins with a page or more, and goes on up to the page that has data.
        if zeros >= PAGE || (self.is_in_hole() && zeros >= to_page.min(bytes.len())) {
            let len = if zeros == bytes.len() {
                zeros
            } else {
                zeros - (zeros - to_page) % PAGE
            };
            self.len += len as u64;
            return Ok(len);
        }
        let pages = bytes.get(to_page..).unwrap_or_default().chunks(PAGE);
        let filled = pages.take_while(|page| leading(page) < PAGE).count();
        let data = &bytes[..bytes.len().min(to_page + filled * PAGE)];
        let len = match self.is_in_hole() {
            true => self.write_after_hole(data)?,
            false => self.get_ref().write(data)?,
        };
        self.len += len as u64;
        self.written = self.len;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.is_in_hole() && self.holes != Holes::Refused {
            self.lengthen()?;
        }
        match self.holes {
            Holes::Refused => self.fill_hole(),
            Holes::Untried | Holes::Possible => Ok(()),
        }
    }
}

/// Whether the system says that it lacks a call, and not that the storage has failed or is full.
fn is_refusal(cause: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, NotSeekable, PermissionDenied, Unsupported};
    let is_refused = matches!(
        cause.kind(),
        InvalidInput | NotSeekable | PermissionDenied | Unsupported
    );
    is_refused && cause.raw_os_error().is_some()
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
