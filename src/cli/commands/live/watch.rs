//! Hearing that a file was renamed or removed, without looking again and again.

use std::os::fd::BorrowedFd;
use std::path::Path;

#[cfg(target_os = "linux")]
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

/// Becomes readable when a file may have lost its name.
#[cfg(target_os = "linux")]
pub struct Watch(Inotify);

#[cfg(target_os = "linux")]
impl Watch {
    /// None if the system has no watch to spare.
    pub fn new(path: &Path) -> Option<Self> {
        let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok()?;
        // Removing an open file shows only as a change in its count of links.
        let events = AddWatchFlags::IN_MOVE_SELF | AddWatchFlags::IN_ATTRIB;
        inotify.add_watch(path, events).ok()?;
        Some(Self(inotify))
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        std::os::fd::AsFd::as_fd(&self.0)
    }

    pub fn clear(&self) {
        while self.0.read_events().is_ok() {}
    }
}

/// Other systems have none, so a rotation is noticed at the next flush.
#[cfg(not(target_os = "linux"))]
pub enum Watch {}

#[cfg(not(target_os = "linux"))]
impl Watch {
    pub fn new(_: &Path) -> Option<Self> {
        None
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        match *self {}
    }

    pub fn clear(&self) {}
}
