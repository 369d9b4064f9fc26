//! The output of a live run, which moves on to a new file when its file is rotated.

use std::io::Write;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;

use torz::archive::{ArchiveFile, Extending, Extension, Fate, Opening};
use torz::{Encoder, Error};

use super::watch::Watch;
use crate::cli::flags::command::Live;
use crate::cli::io::extending::{NEEDS_FILE, extend};
use crate::cli::io::names;
use crate::cli::io::output::Destination;
use crate::cli::io::place::{self, Kind, Place};
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Failure, Name, Outcome};

/// The output of a live run.
pub struct Log<'a> {
    pub name: Name,
    pub extending: Extending,
    source: &'a Source,
    console: &'a Console,
    /// Absent for standard output, a device or a FIFO, which are never rotated.
    path: Option<PathBuf>,
    /// What the next frame goes to. Absent while one is being written.
    next: Option<(ArchiveFile, Opening)>,
    frame: Option<Frame>,
}

/// The frame being written.
struct Frame {
    encoder: Encoder<Extension>,
    watch: Option<Watch>,
    has_content: bool,
    is_flushed: bool,
}

impl<'a> Log<'a> {
    /// Opens a stream, which may wait for its reader. A file waits for [`Self::start`].
    pub fn open(job: &Live, source: &'a Source, console: &'a Console) -> Outcome<Self> {
        let force = job.output.force;
        let path = match (&job.output.destination, source.path()) {
            (Destination::Named(path), _) => Some(path.clone()),
            (Destination::Beside, Some(path)) => Some(names::archive_name(path)),
            _ => None,
        };
        let place = match &path {
            Some(path) if !place::is_stream(path) => Place::file(path, source, force),
            Some(path) if job.opening == Opening::Continued => {
                return Err(Name::of(path).failure(NEEDS_FILE));
            }
            Some(path) => Place::named(path, source, force),
            None => Place::stdout(source),
        };
        let Place { name, kind } = place?.for_archive(force)?;
        let (archive, path) = match kind {
            Kind::Stream(file, _) => (ArchiveFile::of(file, None, &job.options), None),
            Kind::File(path, _) => (ArchiveFile::new(&path, &job.options), Some(path)),
        };
        let archive =
            (archive.parity(job.parity).durability(job.durability)).readers(source.readers()?);
        // A file can be added again, which would give the part that had got in twice.
        let is_whole_or_nothing = source.metadata.is_file() && job.interval.is_none();
        Ok(Self {
            name,
            extending: match is_whole_or_nothing && path.is_some() {
                true => Extending::Content,
                false => Extending::Live,
            },
            source,
            console,
            path,
            next: Some((archive, job.opening)),
            frame: None,
        })
    }

    /// Creates or mends the file, unless that is done. A fault then shows before any input is taken.
    pub fn start(&mut self) -> Outcome {
        if let Some((archive, opening)) = self.next.take() {
            let extension = extend(archive, opening, self.extending, &self.name, self.console)?;
            let options = extension.options();
            self.frame = Some(Frame {
                encoder: Encoder::new(extension, &options),
                watch: (self
                    .path
                    .as_deref()
                    .filter(|_| self.extending == Extending::Live))
                .and_then(Watch::new),
                has_content: false,
                is_flushed: true,
            });
        }
        Ok(())
    }

    /// What becomes readable when it is time for [`Self::write`] to look for a rotation.
    pub fn watch(&self) -> Option<BorrowedFd<'_>> {
        Some(self.frame.as_ref()?.watch.as_ref()?.fd())
    }

    /// Takes `content`, which may be empty, into the file that now has the log's name.
    pub fn write(&mut self, content: &[u8]) -> Outcome {
        if self.extending == Extending::Live {
            self.notice_rotation()?;
        }
        if content.is_empty() {
            return Ok(());
        }
        self.start()?;
        let frame = self
            .frame
            .as_mut()
            .expect("a log is not written once it is closed");
        (frame.has_content, frame.is_flushed) = (true, false);
        let taken = frame.encoder.read_from(content);
        taken.map(drop).map_err(|error| self.explain(error))
    }

    /// The same, and makes all that the log has taken readable.
    pub fn write_and_flush(&mut self, content: &[u8]) -> Outcome {
        let is_all = self.frame.as_ref().is_none_or(|frame| frame.is_flushed);
        self.write(content)?;
        let Some(frame) = self.frame.as_mut().filter(|it| !it.is_flushed) else {
            return Ok(());
        };
        let flushed = frame.encoder.flush();
        frame.is_flushed = is_all;
        flushed.map_err(|cause| self.explain(cause.downcast().unwrap_or_else(Error::Write)))?;
        if self.notice_rotation()? == Fate::EmptiedMidway {
            return self.write_and_flush(content);
        }
        (self.frame.iter_mut()).for_each(|frame| frame.is_flushed = true);
        Ok(())
    }

    /// Ends the frame, and gives up the lock.
    pub fn close(&mut self) -> Outcome {
        let is_needed = |frame: &Frame| frame.has_content || !frame.encoder.get_ref().is_needless();
        let Some(frame) = self.frame.take().filter(is_needed) else {
            return Ok(());
        };
        let finished = frame.encoder.finish().and_then(Extension::finish);
        finished.map(drop).map_err(|error| self.explain(error))
    }

    /// Leaves a file that others have renamed or emptied, and tells what they did.
    fn notice_rotation(&mut self) -> Outcome<Fate> {
        let Some(frame) = &self.frame else {
            return Ok(Fate::Untouched);
        };
        frame.watch.iter().for_each(Watch::clear);
        let extension = frame.encoder.get_ref();
        let fate = extension.fate().map_err(|error| self.explain(error))?;
        let opening = match fate {
            Fate::Untouched => return Ok(fate),
            Fate::Rotated | Fate::Emptied => Opening::Continued,
            Fate::EmptiedMidway => Opening::Emptied,
        };
        let successor = extension.successor().map_err(|error| self.explain(error))?;
        self.next = successor.map(|archive| (archive, opening));
        if fate == Fate::Rotated {
            return self.close().map(|()| fate);
        }
        if !frame.is_flushed {
            let (name, advice) = (&self.name, "rotate it by renaming");
            (self.console).warn(&format!(
                "{name}: emptied in mid-write, which lost input; {advice}"
            ));
        }
        self.frame = None;
        // What came too late is no archive, and must not stay until the next byte.
        if fate == Fate::EmptiedMidway {
            self.start()?;
        }
        Ok(fate)
    }

    fn explain(&self, error: Error) -> Failure {
        self.source.name.explain(error, &self.name)
    }
}
