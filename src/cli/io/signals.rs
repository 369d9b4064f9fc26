//! Signals: leaving no partial file behind, finishing a live log, and surviving a mapped file that
//! shrinks.

#![expect(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::fs::File;
use std::io::PipeReader;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Once;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, AtomicUsize};
use std::{io, mem, ptr};

/// The signals that end a process when someone or something tells it to stop.
const FATAL: [c_int; 10] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGABRT,
    libc::SIGPIPE,
    libc::SIGALRM,
    libc::SIGTERM,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGXCPU,
];

/// The file to remove on a fatal signal, or null. Whoever swaps it out owns the string.
static PARTIAL: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());
/// The number under which that file was opened.
static PARTIAL_FD: AtomicI32 = AtomicI32::new(-1);
/// The page size while a [`MapGuard`] exists, and otherwise 0.
static GUARDED_PAGE: AtomicUsize = AtomicUsize::new(0);
static MAP_FAULTED: AtomicBool = AtomicBool::new(false);
/// The first signal that asked a live log or an addition to stop, or 0, and the pipe that it writes to.
static STOP_SIGNAL: AtomicI32 = AtomicI32::new(0);
static STOP_PIPE: AtomicI32 = AtomicI32::new(-1);

/// Lets a closed pipe end the program, and turns a file size limit into a write error.
pub fn prepare() {
    set_action(libc::SIGPIPE, libc::SIG_DFL, 0);
    set_action(libc::SIGXFSZ, libc::SIG_IGN, 0);
}

fn set_action(signal: c_int, handler: libc::sighandler_t, flags: c_int) {
    // SAFETY: zeros are a valid `sigaction`, and the handlers here make only signal-safe calls.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler, flags);
        libc::sigfillset(&mut action.sa_mask);
        libc::sigaction(signal, &action, ptr::null_mut());
    }
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

/// While this exists, a fatal signal removes a file. There is one at a time.
pub struct RemoveOnSignal(());

impl RemoveOnSignal {
    /// Guards the file that `create` makes, with no moment between the two for a signal. No other
    /// thread may be running.
    pub fn create(
        create: impl FnOnce() -> io::Result<(File, PathBuf)>,
    ) -> io::Result<(File, PathBuf, Self)> {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| {
            // What the parent ignores, as `nohup` does, stays ignored.
            for signal in FATAL.into_iter().filter(|&signal| !is_ignored(signal)) {
                set_action(signal, remove_and_die as *const () as libc::sighandler_t, 0);
            }
        });
        with_signals_held(|| {
            let (file, path) = create()?;
            let partial = CString::new(path.as_os_str().as_bytes())?;
            PARTIAL_FD.store(file.as_raw_fd(), SeqCst);
            PARTIAL.store(partial.into_raw(), SeqCst);
            Ok((file, path, Self(())))
        })
    }
}

impl Drop for RemoveOnSignal {
    fn drop(&mut self) {
        let path = PARTIAL.swap(ptr::null_mut(), SeqCst);
        if !path.is_null() {
            // SAFETY: it came from `CString::into_raw`, and the swap made it ours alone.
            drop(unsafe { CString::from_raw(path) });
        }
    }
}

/// Signals wait until `body` is done. No other thread may be running.
pub fn with_signals_held<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: zeros are a valid `sigset_t`, and the calls only read and fill the two sets.
    let before = unsafe {
        let (mut all, mut before) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
        before
    };
    let value = body();
    // SAFETY: the call only reads the set.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut()) };
    value
}

extern "C" fn remove_and_die(signal: c_int) {
    if is_first_to_clean_up() {
        die_by(signal);
    }
}

/// Removes the partial file. A second thread must not end the process before the first is done.
fn is_first_to_clean_up() -> bool {
    static DYING: AtomicBool = AtomicBool::new(false);
    if DYING.swap(true, SeqCst) {
        return false;
    }
    let path = PARTIAL.swap(ptr::null_mut(), SeqCst);
    if !path.is_null() {
        // SAFETY: the swap made the string ours, and the calls are signal-safe. Only the duplicate
        // is closed, so it does no harm if the number has gone to another file.
        unsafe {
            libc::unlink(path);
            // rclone stores a file at its first close, even one that was removed.
            libc::close(libc::dup(PARTIAL_FD.load(SeqCst)));
            libc::unlink(path);
        }
    }
    true
}

/// Cleans up as a fatal signal does, says `message`, and exits with a failure. Allocates nothing.
#[cold]
pub fn fail_now(message: &str) -> ! {
    while !is_first_to_clean_up() {
        std::thread::sleep(std::time::Duration::MAX);
    }
    // SAFETY: `write` only reads the message, and `_exit` runs nothing more.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(libc::EXIT_FAILURE)
    }
}

/// In a handler, the signal arrives when the handler returns.
pub fn die_by(signal: c_int) {
    set_action(signal, libc::SIG_DFL, 0);
    // SAFETY: `raise` is signal-safe.
    unsafe { libc::raise(signal) };
}

/// Turns SIGHUP, SIGINT and SIGTERM into a request, which makes this readable. There is one in a run.
pub struct StopRequest(PipeReader);

impl StopRequest {
    pub fn listen() -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        STOP_PIPE.store(writer.into_raw_fd(), SeqCst);
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
            if !is_ignored(signal) {
                let handler = request_stop as *const () as libc::sighandler_t;
                set_action(signal, handler, libc::SA_RESTART);
            }
        }
        Ok(Self(reader))
    }

    /// Ends the process by the signal that made the request, if one did, so that the parent can
    /// tell that the input was not read to its end.
    pub fn obey(self) {
        if stop_is_requested() {
            die_by(STOP_SIGNAL.load(SeqCst));
        }
    }
}

pub fn stop_is_requested() -> bool {
    STOP_SIGNAL.load(SeqCst) != 0
}

impl AsFd for StopRequest {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

extern "C" fn request_stop(signal: c_int) {
    if (STOP_SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst)).is_ok() {
        // SAFETY: `write` is signal-safe, and this end of the pipe is never closed. It is empty, so
        // the call does not block, and leaves `errno` alone while the request has its reader.
        unsafe { libc::write(STOP_PIPE.load(SeqCst), [0_u8].as_ptr().cast(), 1) };
    }
}

/// While this exists, a mapped page that has lost its file reads as zeros instead of ending the
/// process, and [`map_has_faulted`] tells that it happened.
pub struct MapGuard(());

impl MapGuard {
    pub fn new() -> Self {
        // SAFETY: `sysconf` has no requirements.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
        GUARDED_PAGE.store(page as usize, SeqCst);
        let handler = replace_lost_page as *const () as libc::sighandler_t;
        set_action(libc::SIGBUS, handler, libc::SA_SIGINFO);
        Self(())
    }
}

impl Drop for MapGuard {
    fn drop(&mut self) {
        GUARDED_PAGE.store(0, SeqCst);
        MAP_FAULTED.store(false, SeqCst);
    }
}

/// Whether zeros have stood in for mapped bytes since the current [`MapGuard`] was made.
pub fn map_has_faulted() -> bool {
    MAP_FAULTED.load(SeqCst)
}

extern "C" fn replace_lost_page(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    let page = GUARDED_PAGE.load(SeqCst);
    // SAFETY: the kernel passes a valid `siginfo_t`, which for this code holds an address. The page
    // there is gone already, so nothing is lost by replacing it; `mmap` is a bare system call.
    let replaced = unsafe {
        page != 0 && (*info).si_code == libc::BUS_ADRERR && {
            MAP_FAULTED.store(true, SeqCst);
            let start = (*info).si_addr().map_addr(|address| address / page * page);
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
            libc::mmap(start, page, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED
        }
    };
    if !replaced {
        remove_and_die(signal);
    }
}
