//! Giving one name in one directory to something that is complete.

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};
use rustix::io::Errno;

use super::attributes::{Subject, mode};
use super::cursor::Directory;
use super::draft::{Draft, temporary_name};
use super::overwriting::Overwriting;
use super::plan::{Plan, Wanted};
use super::problem::Omission;
use crate::tree::cause::{Cause, cannot};
use crate::tree::shape::split;

/// Opens no link, and waits for no writer.
const READ: OFlags = OFlags::RDONLY
    .union(OFlags::NONBLOCK)
    .union(OFlags::NOFOLLOW)
    .union(OFlags::CLOEXEC);

/// How things take their names and attributes. All threads share one.
pub struct Placer {
    /// Absent if nothing that was there before is replaced.
    pub overwriting: Option<Overwriting>,
    pub leaves_holes: bool,
    /// The device and inode of a file that is never replaced.
    protected: Option<(u64, u64)>,
    /// Whether files are written with no name, until one of them cannot be given any.
    hides_files: AtomicBool,
    links_by_handle: AtomicBool,
}

impl Placer {
    pub fn new(overwriting: Option<Overwriting>, protected: Option<(u64, u64)>) -> Self {
        Self {
            overwriting,
            leaves_holes: true,
            protected,
            hides_files: std::path::Path::new("/proc/self/fd").exists().into(),
            links_by_handle: AtomicBool::new(true),
        }
    }

    /// Fails if the name of `plan` is taken by something that must stay. No writer starts on what has
    /// it while the answer is held.
    pub fn check_free(&self, directory: &OwnedFd, plan: &Plan) -> Result<Option<File>, Cause> {
        let Ok(old) = fs::statat(directory, name_of(plan)?, AtFlags::SYMLINK_NOFOLLOW) else {
            return Ok(None);
        };
        #[allow(clippy::unnecessary_cast, reason = "the types differ between systems")]
        if self.protected == Some((old.st_dev as u64, old.st_ino as u64)) {
            Err(Cause::Protected)
        } else if FileType::from_raw_mode(old.st_mode).is_dir() {
            Err(cannot("replace")(Errno::ISDIR))
        } else if plan.is_successor {
            Ok(None)
        } else {
            let overwriting = self.overwriting.as_ref().ok_or(Cause::Exists)?;
            overwriting.permit(&plan.entry.path, &old)
        }
    }

    /// Has `make` create the name of `plan`. What had that name is replaced, and never written to.
    ///
    /// The inner error is that of `make`, after which another way may be tried.
    fn place(
        &self,
        directory: &OwnedFd,
        plan: &Plan,
        make: impl Fn(&[u8]) -> Result<(), Errno>,
    ) -> Result<Result<(), Errno>, Cause> {
        let name = name_of(plan)?;
        let claim = |(): &()| {
            if let Some(overwriting) = &self.overwriting
                && let Ok(file) = fs::statat(directory, name, AtFlags::SYMLINK_NOFOLLOW)
            {
                overwriting.claim(&plan.entry.path, &file);
            }
        };
        let _lock = match make(name) {
            Err(Errno::EXIST) => self.check_free(directory, plan)?,
            made => return Ok(made.inspect(claim)),
        };
        if !plan.is_successor && self.overwriting.is_none() {
            return Err(Cause::Exists);
        }
        let temporary = temporary_name();
        if let Err(error) = make(&temporary) {
            return Ok(Err(error));
        }
        let renamed = replace(directory, &temporary, name);
        // Between two names of one file, a rename succeeds and leaves both.
        let _ = fs::unlinkat(directory, &temporary, AtFlags::empty());
        renamed.inspect(claim).map(Ok).map_err(cannot("replace"))
    }

    pub fn draft(&self, directory: &Directory, wanted: &Wanted) -> Result<Draft, Cause> {
        // Only who may write to a file may set its extended attributes.
        let bits = if wanted.xattrs.is_empty() {
            wanted.mode & 0o777
        } else {
            0o600
        };
        let hidden = (self.hides_files.load(Relaxed)).then(|| Draft::hidden(directory, mode(bits)));
        let mut draft = hidden
            .flatten()
            .map_or_else(|| Draft::named(directory), Ok)?;
        draft.is_sparse = self.leaves_holes;
        Ok(draft)
    }

    /// Gives a whole file its attributes and then its name.
    pub fn publish(&self, mut draft: Draft, plan: &mut Plan) -> Result<(), Cause> {
        draft.finish()?;
        Subject::Open(draft.file().as_fd()).apply(&plan.wanted, &mut plan.omitted);
        let link = |name: &[u8]| draft.link(name, &self.links_by_handle);
        match self.place(&draft.directory, plan, link)? {
            // The name itself is at fault, or there is no other way.
            Err(error) if error == Errno::NAMETOOLONG || draft.temporary.is_some() => {
                Err(cannot("create")(error))
            }
            Err(_) => {
                let mut named = Draft::named(&draft.directory)?;
                named.is_sparse = draft.is_sparse;
                named.copy(draft.file()).map_err(cannot("write"))?;
                self.publish(named, plan)?;
                self.hides_files.store(false, Relaxed);
                Ok(())
            }
            Ok(()) => Ok(()),
        }
    }

    /// Gives `target` in `source` another name, or copies it where that cannot be done.
    pub fn hard_link(
        &self,
        (source, target): (&OwnedFd, &[u8]),
        directory: &Directory,
        plan: &mut Plan,
    ) -> Result<(), Cause> {
        let link = |name: &[u8]| fs::linkat(source, target, directory, name, AtFlags::empty());
        let Err(refusal) = self.place(directory, plan, link)? else {
            return Ok(());
        };
        plan.omitted.add_with(Omission::HardLink, Some(refusal));
        let old = fs::statat(source, target, AtFlags::SYMLINK_NOFOLLOW);
        match old.map(|old| FileType::from_raw_mode(old.st_mode)) {
            Ok(FileType::RegularFile) => {
                let file = fs::openat(source, target, READ, Mode::empty());
                let file = File::from(file.map_err(cannot("copy its target"))?);
                let mut draft = self.draft(directory, &plan.wanted)?;
                draft.copy(&file).map_err(cannot("copy its target"))?;
                self.publish(draft, plan)
            }
            Ok(FileType::Symlink) => {
                let text = fs::readlinkat(source, target, []).map_err(cannot("copy its target"))?;
                self.symlink(text.as_bytes(), directory, plan)
            }
            _ => Err(cannot("create")(refusal)),
        }
    }

    pub fn symlink(
        &self,
        target: &[u8],
        directory: &OwnedFd,
        plan: &mut Plan,
    ) -> Result<(), Cause> {
        let make = |name: &[u8]| fs::symlinkat(target, directory, name);
        self.place(directory, plan, make)?
            .map_err(cannot("create"))?;
        let name = split(&plan.entry.path)?.1;
        Subject::Named(directory.as_fd(), name).apply(&plan.wanted, &mut plan.omitted);
        Ok(())
    }

    /// Makes a FIFO or a device.
    #[cfg(not(target_vendor = "apple"))]
    pub fn node(&self, kind: FileType, directory: &OwnedFd, plan: &mut Plan) -> Result<(), Cause> {
        let [major, minor] = plan.entry.device;
        let device = fs::makedev(major, minor);
        let make = |name: &[u8]| fs::mknodat(directory, name, kind, mode(0o600), device);
        self.place(directory, plan, make)?
            .map_err(cannot("create"))?;
        let name = split(&plan.entry.path)?.1;
        // To open a device may set it going.
        let fifo =
            (kind == FileType::Fifo).then(|| fs::openat(directory, name, READ, Mode::empty()));
        let subject = match &fifo {
            Some(Ok(fifo)) => Subject::Open(fifo.as_fd()),
            _ => Subject::Named(directory.as_fd(), name),
        };
        subject.apply(&plan.wanted, &mut plan.omitted);
        Ok(())
    }

    #[cfg(target_vendor = "apple")]
    pub fn node(&self, _: FileType, _: &OwnedFd, _: &mut Plan) -> Result<(), Cause> {
        Err(Cause::Unsupported("a FIFO or a device"))
    }
}

fn name_of(plan: &Plan) -> Result<&[u8], Cause> {
    Ok(split(&plan.entry.path)?.1)
}

/// Renames `new` to `name`: in one step, unless the file system cannot rename over a file.
fn replace(directory: &OwnedFd, new: &[u8], name: &[u8]) -> Result<(), Errno> {
    let rename = |from, to| fs::renameat(directory, from, directory, to);
    let Err(refusal) = rename(new, name) else {
        return Ok(());
    };
    let aside = temporary_name();
    rename(name, &aside).map_err(|_| refusal)?;
    let renamed = rename(new, name);
    let _ = match renamed {
        Ok(()) => fs::unlinkat(directory, &aside, AtFlags::empty()),
        Err(_) => rename(&aside, name),
    };
    renamed
}
