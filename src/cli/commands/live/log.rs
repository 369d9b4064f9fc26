//! An archive that is written in place, under a lock, and moves on when it is rotated.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
use torz::parity::{Parity, ParityWriter};
use torz::{Content, Encoder, Ending, Error, Reopened};

use super::watch::Watch;
use crate::cli::flags::command::{Live, Opening};
use crate::cli::io::filesystem::{self, is_refusal, leads_to};
use crate::cli::io::force::Force;
use crate::cli::io::lock::lock;
use crate::cli::io::names;
use crate::cli::io::output::Destination;
use crate::cli::io::peeked::Peeked;
use crate::cli::io::reopen::reopen;
use crate::cli::io::source::Source;
use crate::cli::io::target::{self, Durability, Target};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Failure, Name, Outcome};

/// The output of a live run.
pub struct Log<'a> {
    pub name: Name,
    job: &'a Live,
    source: &'a Source,
    console: &'a Console,
    /// Absent for standard output, a device or a FIFO, which are never rotated.
    path: Option<PathBuf>,
    /// Absent from a rotation until the next byte.
    frame: Option<Frame>,
}

/// The frame being written.
struct Frame {
    encoder: Encoder<ParityWriter<LogFile>>,
    watch: Option<Watch>,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Nothing was written, and the file is a whole archive without this frame.
    Needless,
    Flushed,
    Unflushed,
}

impl<'a> Log<'a> {
    /// Opens a stream, which may wait for its reader. A file waits for [`Self::start`].
    pub fn open(job: &'a Live, source: &'a Source, console: &'a Console) -> Outcome<Self> {
        let path = match (&job.output.destination, source.path()) {
            (Destination::Named(path), _) => Some(path.clone()),
            (Destination::Beside, Some(path)) => Some(names::archive_name(path)),
            _ => None,
        };
        let is_special = |path: &Path| {
            fs::metadata(path).is_ok_and(|it| !it.is_file() || target::is_stdout(path, &it))
        };
        let stream = match &path {
            Some(path) if !is_special(path) => None,
            Some(path) if job.opening == Opening::Append => {
                return Err(Name::of(path).failure("--append needs a regular file"));
            }
            Some(path) => Some(Target::named(path, source, job.output.force)?),
            None => Some(Target::stdout(source)?),
        };
        let mut log = Self {
            name: Name::of(path.as_deref().unwrap_or(Path::new("stdout"))),
            job,
            source,
            console,
            path: path.filter(|_| stream.is_none()),
            frame: None,
        };
        if let Some(target) = stream {
            target.refuse_terminal(job.output.force)?;
            lock(&log.name, &target.file, console)?;
            let output = log.output(target.file, job.parity);
            log.frame = Some(log.begin(output, None, State::Flushed));
        }
        Ok(log)
    }

    /// Creates or mends the file, so that a fault shows before any input is taken.
    pub fn start(&mut self) -> Outcome {
        if self.path.is_some() {
            self.frame = Some(self.open_file(self.job.opening)?);
        }
        Ok(())
    }

    /// What becomes readable when it is time for [`Self::write`] to look for a rotation.
    pub fn watch(&self) -> Option<BorrowedFd<'_>> {
        Some(self.frame.as_ref()?.watch.as_ref()?.fd())
    }

    /// Takes `content`, which may be empty, into the file that now has the log's name.
    pub fn write(&mut self, content: &[u8]) -> Outcome {
        self.notice_rotation()?;
        if content.is_empty() {
            return Ok(());
        }
        let frame = match self.frame.take() {
            Some(frame) => frame,
            None => self.open_file(Opening::Append)?,
        };
        let frame = self.frame.insert(frame);
        frame.state = State::Unflushed;
        let taken = frame.encoder.read_from(content);
        taken.map(drop).map_err(|error| self.explain(error))
    }

    pub fn flush(&mut self) -> Outcome {
        let Some(frame) = (self.frame.as_mut()).filter(|it| it.state == State::Unflushed) else {
            return Ok(());
        };
        frame.state = State::Flushed;
        let flushed = frame.encoder.flush();
        flushed.map_err(|cause| self.explain(cause.downcast().unwrap_or_else(Error::Write)))
    }

    /// Ends the frame, and gives up the lock.
    pub fn close(&mut self) -> Outcome {
        let Some(frame) = self.frame.take().filter(|it| it.state != State::Needless) else {
            return Ok(());
        };
        let output = frame
            .encoder
            .finish()
            .and_then(ParityWriter::finish)
            .map_err(|error| self.explain(error))?;
        filesystem::close(output.file).map_err(|cause| self.name.cannot("write", &cause))
    }

    fn notice_rotation(&mut self) -> Outcome {
        let (Some(path), Some(frame)) = (&self.path, &self.frame) else {
            return Ok(());
        };
        frame.watch.iter().for_each(Watch::clear);
        let output = frame.encoder.get_ref().get_ref();
        let now = output.file.metadata();
        let now = now.map_err(|cause| self.name.cannot("write", &cause))?;
        if !leads_to(path, &now) {
            return self.close();
        }
        if now.len() == 0 && output.has_bytes {
            // The rest of a frame is of no use without its start.
            if frame.state == State::Unflushed {
                let (name, advice) = (&self.name, "rotate it by renaming");
                (self.console).warn(&format!(
                    "{name}: emptied in mid-write, which lost input; {advice}"
                ));
            }
            self.frame = None;
        }
        Ok(())
    }

    fn open_file(&self, opening: Opening) -> Outcome<Frame> {
        let path = self.path.as_ref().expect("only a named file is opened");
        let cannot_open = |cause: io::Error| match cause.kind() {
            io::ErrorKind::AlreadyExists => (self.name)
                .failure("already exists; use --append to continue it, or -f to overwrite it"),
            _ => self.name.cannot("open", &cause),
        };
        // The content of a private file stays private.
        let is_private = self.source.metadata.mode() & 0o004 == 0;
        let mode = if is_private && self.source.has_attributes() {
            0o600
        } else {
            0o666
        };
        let mut options = File::options();
        let must_be_new = opening == Opening::Anew && self.job.output.force == Force::Off;
        options
            .write(true)
            .create(true)
            .create_new(must_be_new)
            .mode(mode);
        let mut reader = None;
        let file = match opening {
            Opening::Anew => options.open(path),
            Opening::Append => match options.append(true).clone().read(true).open(path) {
                // Some mounts open a file for reading or for writing, but not for both.
                Err(cause) if is_refusal(&cause) => options.open(path).and_then(|file| {
                    if file.metadata()?.len() > 0 {
                        reader = Some(File::open(path)?);
                    }
                    Ok(file)
                }),
                opened => opened,
            },
        };
        let file = file.map_err(cannot_open)?;
        let len = || file.metadata().map(|it| it.len()).map_err(cannot_open);
        let own = file.metadata().map_err(cannot_open)?;
        target::refuse_source_at(&self.name, path, &own, self.source)?;
        lock(&self.name, &file, self.console)?;
        let watch = Watch::new(path);
        let reopened = match opening {
            Opening::Append if len()? == 0 => None,
            Opening::Append => Some(self.mend(reader.as_ref().unwrap_or(&file))?),
            Opening::Anew => start_anew(&file, path)
                .map(|()| None)
                .map_err(cannot_open)?,
        };
        if self.job.durability == Durability::OnDisk {
            filesystem::sync(&file).map_err(cannot_open)?;
            filesystem::sync_directory(&self.name, path)?;
        }
        let parity = self.job.parity.or(reopened.and_then(|it| it.parity));
        let Some(reopened) = reopened.filter(|it| it.content.is_some()) else {
            return Ok(self.begin(self.output(file, parity), watch, State::Flushed));
        };
        let state = match (reopened.ending, parity) {
            // What the crashed writer left has no parity yet.
            (Ending::Closed { .. }, Some(_)) => State::Flushed,
            _ => State::Needless,
        };
        let mut reader = reader
            .map_or_else(|| file.try_clone(), Ok)
            .map_err(cannot_open)?;
        reader.rewind().map_err(cannot_open)?;
        let output = self.output(file, parity).continuing(&reader);
        let output = output.map_err(|error| self.name.explain(error, &self.name))?;
        Ok(self.begin(output, watch, state))
    }

    fn mend(&self, file: &File) -> Outcome<Reopened> {
        let name = &self.name;
        let start = Peeked::new(file).map_err(|cause| name.cannot("read", &cause))?;
        if start.content == Some(Content::Tree) {
            return Err(name.failure(
                "is a tree, which takes only paths, and no --flush-interval; name another output",
            ));
        }
        reopen(name, file, &self.job.options, self.console)
    }

    fn output(&self, file: File, parity: Option<Parity>) -> ParityWriter<LogFile> {
        let output = LogFile {
            durability: match file.metadata().map(|it| it.file_type()) {
                // A pipe has no disk.
                Ok(kind) if !kind.is_file() && !kind.is_block_device() => Durability::Cached,
                _ => self.job.durability,
            },
            has_bytes: file.metadata().is_ok_and(|it| it.len() > 0),
            file,
        };
        (self.path.iter()).fold(ParityWriter::new(output, parity), |output, path| {
            target::waiting_beside(output, path)
        })
    }

    fn begin(&self, output: ParityWriter<LogFile>, watch: Option<Watch>, state: State) -> Frame {
        Frame {
            encoder: Encoder::new(output, &self.job.options),
            watch,
            state,
        }
    }

    fn explain(&self, error: Error) -> Failure {
        self.source.name.explain(error, &self.name)
    }
}

/// Empties `file`, which is at `path`, and makes each write go to its end, should others empty it.
fn start_anew(file: &File, path: &Path) -> io::Result<()> {
    if file.metadata()?.len() > 0 {
        match file.set_len(0) {
            Err(cause) if is_refusal(&cause) => filesystem::close(File::create(path)?)?,
            emptied => emptied?,
        }
    }
    // rclone shows the old length until the first write, which would then go to the old end.
    if file.metadata()?.len() == 0 {
        fcntl_setfl(file, fcntl_getfl(file)? | OFlags::APPEND)?;
    }
    Ok(())
}

/// A file whose flush may reach the disk.
struct LogFile {
    file: File,
    durability: Durability,
    has_bytes: bool,
}

impl Write for LogFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.has_bytes = true;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.durability {
            Durability::Cached => Ok(()),
            Durability::OnDisk => filesystem::sync_data(&self.file),
        }
    }
}
