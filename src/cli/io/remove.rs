//! `--rm`: giving up a source only for an output that is proven and on disk.

use std::fs::{self, File};
use std::io::{self, BufReader, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;

use torz::archive::Durability;
use torz::disk::lock::refuse_unfinished;
use torz::disk::{Xattrs, calls};
use torz::{MAGIC, Options};

use super::force::Force;
use super::source::Source;
use super::target::Target;
use crate::cli::report::failure::{Name, Outcome};

/// What becomes of a source once its output is complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disposal {
    Keep,
    Remove,
}

/// Which of a source and its target is the archive of the other.
#[derive(Clone, Copy)]
pub enum ArchiveSide {
    Source,
    Target,
}

impl Disposal {
    /// The path to remove, if any.
    pub fn path_of(self, source: &Source) -> Option<&Path> {
        source.path().filter(|_| self == Self::Remove)
    }

    /// Refuses to give up a symbolic link for a copy of its target, as zstd, gzip and xz do.
    pub fn admit(self, source: &Source, force: Force) -> Outcome {
        if force == Force::Off && self.path_of(source).is_some_and(Path::is_symlink) {
            let reason = "is a symbolic link; leave out --rm, or use -f to remove the link";
            return Err(source.name.failure(reason));
        }
        Ok(())
    }

    /// Publishes `target`, and then keeps or removes `source`.
    pub fn deliver(
        self,
        source: &Source,
        target: Target,
        side: ArchiveSide,
        options: &Options,
    ) -> Outcome {
        match self.path_of(source) {
            Some(path) => replace(path, source, target, side, options),
            None => target.publish(source, Durability::Cached),
        }
    }
}

/// Publishes `target`, and removes the source at `path` if that is safe.
fn replace(
    path: &Path,
    source: &Source,
    target: Target,
    side: ArchiveSide,
    options: &Options,
) -> Outcome {
    let kept = |reason| {
        source
            .name
            .failure(format_args!("not removed, because {reason}"))
    };
    if !source.metadata.is_file() || !target.is_staged() {
        target.publish(source, Durability::Cached)?;
        return Err(kept("--rm needs a regular file as both input and output"));
    }
    let target = target.read_back()?;
    let verdict = read_again(path, source).and_then(|again| match side {
        ArchiveSide::Target => holds(&target.file, &again, options),
        ArchiveSide::Source => holds(&again, &target.file, options),
    });
    // The output of a source that changed cannot be compared, but it is valid for what was read.
    if source.is_unchanged() {
        match verdict {
            Ok(true) => {}
            Ok(false) => return Err(kept("it differs from its output, which was discarded")),
            Err(cause) => return Err(target.name.cannot("verify", &cause)),
        }
    }
    let xattrs = match side {
        // The command has seen to it that the source has none that matter.
        ArchiveSide::Target => Xattrs::Left,
        ArchiveSide::Source => Xattrs::Required,
    };
    target.publish_with(&source.access(xattrs)?, Durability::OnDisk)?;
    if !matches!(verdict, Ok(true)) || !source.is_unchanged() {
        return Err(kept("it changed meanwhile; the output holds what was read"));
    }
    unlink(path, source)
}

/// Gives up an archive whose members are all restored in `directory`, once they are on disk.
pub fn after_extraction(path: &Path, source: &Source, directory: &Path) -> Outcome {
    calls::sync_tree(directory).map_err(|cause| Name::of(directory).cannot("sync", &cause))?;
    if !source.metadata.is_file() {
        return Err((source.name).failure("not removed, because it is no regular file"));
    }
    unlink(path, source)
}

/// Gives up a source that was repacked, if its output `is_verified` and on disk.
pub fn after_repacking(path: &Path, source: &Source, is_verified: bool) -> Outcome {
    if !is_verified || !source.metadata.is_file() {
        let reason = "not removed, because --rm needs a regular file as both input and output";
        return Err(source.name.failure(reason));
    }
    unlink(path, source)
}

/// The source from its start. A mount that can only stream a file has to open it again.
fn read_again(path: &Path, source: &Source) -> io::Result<File> {
    match (&source.file).rewind() {
        Err(cause) if calls::is_refusal(&cause) => File::open(path),
        rewound => rewound.and_then(|()| source.file.try_clone()),
    }
}

fn unlink(path: &Path, source: &Source) -> Outcome {
    // A live writer that has yet to add a byte leaves a whole archive.
    let mut start = [0; MAGIC.len()];
    if source.file.read_exact_at(&mut start, 0).is_ok() && start == MAGIC {
        refuse_unfinished(&source.file).map_err(|error| source.name.refuse(error))?;
    }
    if !source.is_unchanged() {
        return Err((source.name).failure("not removed, because it changed meanwhile"));
    }
    fs::remove_file(path).map_err(|cause| source.name.cannot("remove", &cause))
}

/// Whether the rest of `archive` decodes to exactly the rest of `content`.
fn holds(archive: &File, content: &File, options: &Options) -> io::Result<bool> {
    let decoder = super::foreign::reread(archive, options)?;
    Ok(torz::first_difference(decoder, buffered(content))?.is_none())
}

/// `file` with a buffer that suits a comparison.
pub fn buffered(file: &File) -> BufReader<&File> {
    BufReader::with_capacity(128 << 10, file)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn only_the_exact_content_is_held() {
        let file_of = |bytes: &[u8]| {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(bytes).unwrap();
            file.rewind().unwrap();
            file
        };
        let options = Options::new();
        let archive = torz::compress(b"content", &options).unwrap();
        let verdicts = [&b"content"[..], b"conten", b"contents", b"contend", b""]
            .map(|content| holds(&file_of(&archive), &file_of(content), &options).unwrap());
        assert_eq!(verdicts, [true, false, false, false, false]);
    }
}
