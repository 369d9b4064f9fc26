//! Signals: leaving no partial file behind, finishing a live log, and surviving a mapped file that
//! shrinks.

#![expect(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::io::PipeReader;
use std::os::fd::{AsFd, BorrowedFd, IntoRawFd};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize};
use std::{io, mem, ptr};

use torz::disk::undo;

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

/// The page size while a [`MapGuard`] exists, and otherwise 0.
static GUARDED_PAGE: AtomicUsize = AtomicUsize::new(0);
static MAP_FAULTED: AtomicBool = AtomicBool::new(false);
/// The first signal that asked a live log to stop, or 0, and the pipe that it writes to.
static STOP_SIGNAL: AtomicI32 = AtomicI32::new(0);
static STOP_PIPE: AtomicI32 = AtomicI32::new(-1);

/// Lets a closed pipe end the program, turns a file size limit into a write error, and has each fatal
/// signal take back the change that it interrupts.
pub fn prepare() {
    set_action(libc::SIGPIPE, libc::SIG_DFL, 0);
    set_action(libc::SIGXFSZ, libc::SIG_IGN, 0);
    // What the parent ignores, as `nohup` does, stays ignored.
    for signal in FATAL.into_iter().filter(|&signal| !is_ignored(signal)) {
        set_action(signal, undo_and_die as *const () as libc::sighandler_t, 0);
    }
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

extern "C" fn undo_and_die(signal: c_int) {
    if is_first_to_give_up() {
        undo::abandon();
        die_by(signal);
    }
}

/// A second thread must not end the process before the first has cleaned up.
fn is_first_to_give_up() -> bool {
    static DYING: AtomicBool = AtomicBool::new(false);
    !DYING.swap(true, SeqCst)
}

/// Says `message`, cleans up as a fatal signal does, and exits with a failure. Allocates nothing.
#[cold]
pub fn fail_now(message: &str) -> ! {
    while !is_first_to_give_up() {
        std::thread::sleep(std::time::Duration::MAX);
    }
    // SAFETY: `write` only reads the message, and `_exit` runs nothing more.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        undo::abandon();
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
        undo_and_die(signal);
    }
}
