//! Taking back a change that was not finished, even when the process has to end at once.

#![expect(unsafe_code)]

use std::ffi::CString;
use std::fs::{File, Metadata, Permissions};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use std::{io, ptr};

use nix::sys::signal::{SigSet, SigmaskHow};

/// The step of the oldest unfinished change, or null. It stands for one count of its `Arc`.
static PENDING: AtomicPtr<Step> = AtomicPtr::new(ptr::null_mut());

#[derive(Debug)]
enum Step {
    /// The file was opened under this number, and may be closed by now.
    Remove(CString, RawFd),
    CutBack(Arc<File>, Former),
}

/// What a file was like before it was added to.
#[derive(Clone, Copy, Debug)]
struct Former {
    len: u64,
    mode: u32,
    group: u32,
}

impl Former {
    /// It gets its readers back only once it has lost what they may not read.
    fn restore(self, file: &File) -> io::Result<()> {
        let now = file.metadata()?;
        if now.len() > self.len {
            file.set_len(self.len)?;
        }
        if now.gid() != self.group {
            fchown(file, None, Some(self.group))?;
        }
        if now.mode() != self.mode {
            file.set_permissions(Permissions::from_mode(self.mode))?;
        }
        Ok(())
    }
}

impl Step {
    /// Makes only calls that are safe in a signal handler.
    fn take(&self) {
        match self {
            Self::Remove(path, _) => drop(rustix::fs::unlink(path.as_c_str())),
            Self::CutBack(file, former) => drop(former.restore(file)),
        }
    }
}

/// Takes a change back when it is dropped, or when [`abandon`] is called.
#[derive(Debug)]
pub(crate) struct Undo {
    step: Arc<Step>,
    is_wanted: bool,
}

impl Undo {
    /// For the new `file` at `path`.
    pub fn removing(path: &Path, file: &File) -> io::Result<Self> {
        let path = CString::new(path.as_os_str().as_bytes())?;
        Ok(Self::new(Step::Remove(path, file.as_raw_fd())))
    }

    /// For all that is added to the first `len` bytes of `file`, which had the rights in `metadata`.
    pub fn cutting_back(file: &Arc<File>, len: u64, metadata: &Metadata) -> Self {
        let (mode, group) = (metadata.mode(), metadata.gid());
        Self::new(Step::CutBack(Arc::clone(file), Former { len, mode, group }))
    }

    fn new(step: Step) -> Self {
        let step = Arc::new(step);
        let own = Arc::as_ptr(&step).cast_mut();
        let count = Arc::clone(&step);
        if (PENDING.compare_exchange(ptr::null_mut(), own, SeqCst, SeqCst)).is_ok() {
            std::mem::forget(count);
        }
        Self {
            step,
            is_wanted: true,
        }
    }

    /// Lets the change stand.
    pub fn dismiss(mut self) {
        self.is_wanted = false;
    }
}

impl Drop for Undo {
    fn drop(&mut self) {
        if self.is_wanted {
            self.step.take();
        }
        let own = Arc::as_ptr(&self.step).cast_mut();
        if (PENDING.compare_exchange(own, ptr::null_mut(), SeqCst, SeqCst)).is_ok() {
            // SAFETY: the exchange has made the count that `new` forgot ours again.
            unsafe { Arc::decrement_strong_count(own) };
        }
    }
}

/// Takes back the oldest unfinished change, in a process that is about to end. It allocates nothing,
/// and is safe in a signal handler. `SIGXFSZ` must be ignored.
pub fn abandon() {
    // SAFETY: the swap has made a count of the step ours, which is never given back.
    let Some(step) = (unsafe { PENDING.swap(ptr::null_mut(), SeqCst).as_ref() }) else {
        return;
    };
    match step {
        Step::Remove(_, number) => {
            step.take();
            // rclone stores a file at its first close, even one that was removed.
            // SAFETY: only the duplicate is closed, so the number may have gone to another file.
            unsafe { libc::close(libc::dup(*number)) };
        }
        // Another thread may be about to write.
        Step::CutBack(_, Former { len, .. }) => {
            use rustix::process::{Resource, Rlimit, setrlimit};
            let (current, maximum) = (Some(*len), Some(*len));
            let _ = setrlimit(Resource::Fsize, Rlimit { current, maximum });
        }
    }
    step.take();
}

/// Signals for this thread wait until `body` is done.
pub(crate) fn with_signals_held<T>(body: impl FnOnce() -> T) -> T {
    let before = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK);
    let value = body();
    let _ = before.and_then(|before| before.thread_set_mask());
    value
}
