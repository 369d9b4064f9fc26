//! Standard streams that the parent has closed.
//!
//! Rust opens `/dev/null` in their place before `main`, so an archive would vanish, or be made of
//! no input, with a status of 0. Opened the wrong way round, it fails as a closed stream does.

#![cfg(target_os = "linux")]
#![expect(unsafe_code)]

// SAFETY: the loader calls what this section lists, and the function needs nothing of Rust's runtime.
#[unsafe(link_section = ".init_array")]
#[used]
static BEFORE_MAIN: extern "C" fn() = keep_unusable;

extern "C" fn keep_unusable() {
    for (stream, access) in [
        (libc::STDIN_FILENO, libc::O_WRONLY),
        (libc::STDOUT_FILENO, libc::O_RDONLY),
    ] {
        // SAFETY: the calls read only the path. `open` gives the lowest free number, which is `stream`.
        unsafe {
            if libc::fcntl(stream, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), access);
            }
        }
    }
}
