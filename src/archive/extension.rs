//! Adding a frame to an archive in place, under its lock.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};

use super::file::{ArchiveFile, Place};
use super::recipe::{Recipe, first_content, refuse_tree};
use crate::container::Content;
use crate::disk::calls::{self, directory_of, is_own, is_refusal, leads_to};
use crate::disk::lock::{RACES, lock};
use crate::disk::undo::Undo;
use crate::disk::{Durability, Likeness, PRIVATE, Readers, USUAL, Xattrs};
use crate::error::{Error, FileError, Result};
use crate::options::Options;
use crate::parity::ParityWriter;
use crate::stream::{Ending, Reopened, check_from, reopen, require_whole};

/// What becomes of a file that is there already. One that is not is created.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    /// It is refused.
    New,
    /// It loses what it holds.
    Emptied,
    /// It keeps what it holds. If a crash has cut it off, it loses its torn tail and is closed.
    Continued,
}

/// What an extension adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extending {
    /// Content that has no other copy. Whatever is written stays, even if the rest fails.
    Live,
    /// Content that is added whole or not at all.
    Content,
    /// An [addition](Content::Addition) to a tree, which is added whole or not at all.
    Members,
}

/// What others have done to a file while it was being extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// Nothing.
    Untouched,
    /// It was renamed or removed. It can still be finished.
    Rotated,
    /// It was emptied. The rest of the frame is of no use without its start.
    Emptied,
    /// The same, and the latest bytes of the frame came too late. They must be written again, in a
    /// new frame.
    EmptiedMidway,
}

/// The locked end of an archive. Give it to an encoder with [`Self::options`], finish that, and then
/// [finish](Self::finish) this.
#[derive(Debug)]
pub struct Extension {
    // The fields are dropped in order, so the lock outlasts the undoing.
    undo: Option<Undo>,
    output: ParityWriter<Tail>,
    options: Options,
    recipe: Recipe,
    readers: Readers,
    /// Absent for a stream.
    held: Option<Held>,
    found: Option<Reopened>,
    /// The length of the archive that it follows.
    start: u64,
    unguarded: Option<io::Error>,
}

/// A file that was opened by its name.
#[derive(Debug)]
struct Held {
    path: PathBuf,
    file: Arc<File>,
    reading: Reading,
    is_new: bool,
}

#[derive(Debug)]
enum Reading {
    /// The file is open for writing only.
    Never,
    Direct,
    /// Some mounts open a file for reading or for writing, but not for both.
    Apart(File),
}

/// The end of a file, where a flush may have to reach the disk.
#[derive(Debug)]
struct Tail {
    file: Arc<File>,
    durability: Durability,
    written: u64,
}

impl ArchiveFile {
    /// Locks the archive, and makes it ready for one more frame. That frame is bound to the one before,
    /// so that readers notice if either is lost.
    ///
    /// It fails, and changes nothing, if the archive has another writer, is damaged near its end, or
    /// holds another kind of content.
    pub fn extend(self, opening: Opening, extending: Extending) -> Result<Extension> {
        let Self {
            mut recipe,
            readers,
            mut durability,
            predecessor,
            ..
        } = self;
        let path = match self.place {
            Place::Named(path) => path,
            Place::Open(file, _) => return Extension::of_stream(file, recipe, durability),
        };
        let is_secret = readers != Readers::EVERYONE || predecessor.is_some();
        let mode = if is_secret { PRIVATE } else { USUAL };
        let (held, unguarded) = Held::open(path, opening, mode)?;
        let (file, path) = (&held.file, &held.path);
        let unopened = FileError::cannot("open");

        let found = match opening {
            Opening::Continued => held.mend(extending, &recipe.options)?,
            Opening::New | Opening::Emptied => None,
        };
        if let Some(predecessor) = predecessor.filter(|_| held.is_new) {
            predecessor.give_to(file)?.map_err(unopened)?;
        }
        let former = file.metadata().map_err(unopened)?;
        readers.confine(file).map_err(FileError::cannot_confine())?;
        if opening != Opening::Continued {
            start_anew(file, path).map_err(unopened)?;
        }
        if durability == Durability::OnDisk {
            calls::sync(file).map_err(unopened)?;
            let synced = calls::sync_entries(directory_of(path));
            synced.map_err(FileError::cannot("sync its directory"))?;
        }
        if extending == Extending::Members {
            durability = Durability::OnDisk;
        }

        let start = found.map_or(0, |_| former.len());
        let tail = Tail::new(Arc::clone(file), durability);
        let beside = |output: ParityWriter<Tail>| output.waiting_beside(path);
        let (output, options) = match &found {
            Some(found) => recipe.follow(held.reader(), found, tail, beside)?,
            None => {
                let (output, options) = recipe.begin(tail);
                (beside(output), options)
            }
        };
        let undo = match extending {
            Extending::Live => None,
            _ if held.is_new => Some(Undo::removing(path, file).map_err(unopened)?),
            _ => Some(Undo::cutting_back(file, start, &former)),
        };
        Ok(Extension {
            undo,
            output,
            options,
            recipe,
            readers,
            held: Some(held),
            found,
            start,
            unguarded,
        })
    }
}

impl Held {
    /// Opens and locks the file that has the name `path`. A new one gets `mode`.
    fn open(path: PathBuf, opening: Opening, mode: u32) -> Result<(Self, Option<io::Error>)> {
        let unopened = |cause: io::Error| match cause.kind() {
            ErrorKind::AlreadyExists => FileError::Exists,
            _ => FileError::cannot("open")(cause),
        };
        for _ in 0..RACES {
            let old = fs::metadata(&path).ok();
            if old.as_ref().is_some_and(|it| !it.is_file()) {
                return Err(FileError::NotRegular.into());
            }
            let (file, reading) = open_to_write(&path, opening, mode).map_err(unopened)?;
            let unguarded = lock(&file)?;
            let own = file.metadata().map_err(unopened)?;
            // Another file may have taken the name before the lock was ours.
            if leads_to(&path, &own) {
                let held = Self {
                    is_new: old.is_none() && own.len() == 0 && is_own(&own) && !path.is_symlink(),
                    path,
                    file: Arc::new(file),
                    reading,
                };
                return Ok((held, unguarded));
            }
        }
        Err(FileError::Locked.into())
    }

    fn reader(&self) -> &File {
        match &self.reading {
            Reading::Apart(reader) => reader,
            Reading::Never | Reading::Direct => &self.file,
        }
    }

    /// Whether the file starts in the middle of a frame. Its length alone does not show that, since
    /// some mounts tell of writes late.
    fn has_lost_its_start(&self) -> Result<bool> {
        let Ok(file) = File::open(&self.path) else {
            return Ok(false);
        };
        Ok(file.metadata().map_err(Error::Read)?.len() > 0 && first_content(file)?.is_none())
    }

    /// Mends what a crash has left, and tells how the archive ends, unless the file is empty.
    fn mend(&self, extending: Extending, options: &Options) -> Result<Option<Reopened>> {
        let require_kind = |content: Option<Content>| match extending {
            Extending::Members if content.is_some_and(Content::has_members) => Ok(()),
            Extending::Members => Err(FileError::NoTree.into()),
            Extending::Live | Extending::Content => refuse_tree(content),
        };
        let mut reader = self.reader();
        if reader.metadata().map_err(Error::Read)?.len() == 0 {
            return require_kind(None).map(|()| None);
        }
        reader.rewind().map_err(Error::Read)?;
        require_kind(first_content(reader)?)?;
        let found = reopen(reader, options)?;
        require_kind(found.content).map(|()| Some(found))
    }
}

/// Closing would leave the lock to any child that has inherited the file.
impl Drop for Held {
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

fn open_to_write(path: &Path, opening: Opening, mode: u32) -> io::Result<(File, Reading)> {
    let mut options = File::options();
    options.write(true).create(true).mode(mode);
    if opening != Opening::Continued {
        let file = options.create_new(opening == Opening::New).open(path)?;
        return Ok((file, Reading::Never));
    }
    match options.append(true).clone().read(true).open(path) {
        Err(cause) if is_refusal(&cause) => {
            let file = options.open(path)?;
            match file.metadata()?.len() {
                0 => Ok((file, Reading::Never)),
                _ => Ok((file, Reading::Apart(File::open(path)?))),
            }
        }
        opened => Ok((opened?, Reading::Direct)),
    }
}

/// Empties `file`, which is at `path`, and makes each write go to its end, should others empty it.
fn start_anew(file: &File, path: &Path) -> io::Result<()> {
    if file.metadata()?.len() > 0 {
        match file.set_len(0) {
            Err(cause) if is_refusal(&cause) => calls::close(File::create(path)?)?,
            emptied => emptied?,
        }
    }
    // rclone shows the old length until the first write, which would then go to the old end.
    if file.metadata()?.len() == 0 {
        fcntl_setfl(file, fcntl_getfl(file)? | OFlags::APPEND)?;
    }
    Ok(())
}

impl Extension {
    fn of_stream(file: File, recipe: Recipe, durability: Durability) -> Result<Self> {
        let kind = file.metadata().map_err(Error::Write)?.file_type();
        let unguarded = if kind.is_file() { lock(&file)? } else { None };
        let durability = match kind.is_file() || kind.is_block_device() {
            true => durability,
            // A pipe has no disk.
            false => Durability::Cached,
        };
        let (output, options) = recipe.begin(Tail::new(Arc::new(file), durability));
        Ok(Self {
            undo: None,
            output,
            options,
            recipe,
            readers: Readers::EVERYONE,
            held: None,
            found: None,
            start: 0,
            unguarded,
        })
    }

    /// The options for the encoder of the new frame.
    pub fn options(&self) -> Options {
        self.options
    }

    /// Whether a crash had cut the archive off.
    pub fn ending(&self) -> Ending {
        self.found.map_or(Ending::Whole, |found| found.ending)
    }

    /// Why nothing keeps a second writer out, on a file system that has no locks.
    pub fn unguarded(&self) -> Option<&io::Error> {
        self.unguarded.as_ref()
    }

    /// Whether the file is a whole archive with all its parity, so that this may simply be dropped.
    pub fn is_needless(&self) -> bool {
        let lacks_parity = self.ending() != Ending::Whole && self.recipe.parity.is_some();
        self.start > 0 && self.output.get_ref().written == 0 && !lacks_parity
    }

    /// The file, from its start. It can be read if it was [continued](Opening::Continued).
    pub fn archive(&self) -> Result<&File> {
        let mut file = (self.held.as_ref()).map_or(&*self.output.get_ref().file, Held::reader);
        file.rewind().map(|()| file).map_err(Error::Read)
    }

    /// A way to keep the file from all but some readers, for content that turns up on the way.
    pub fn confiner(&self) -> impl FnMut(Readers) -> io::Result<()> + Send + Sync + use<> {
        let file = self.held.as_ref().map(|held| Arc::downgrade(&held.file));
        move |readers| match file.as_ref().and_then(|file| file.upgrade()) {
            Some(file) => (readers.confine(&file))
                .map_err(|cause| io::Error::other(Error::File(FileError::cannot_confine()(cause)))),
            None => Ok(()),
        }
    }

    /// What others have done to the file. Nothing is noticed of a stream.
    pub fn fate(&self) -> Result<Fate> {
        let Some(held) = &self.held else {
            return Ok(Fate::Untouched);
        };
        let now = held.file.metadata().map_err(Error::Write)?;
        let end = self.start + self.output.get_ref().written;
        Ok(match now.len() {
            0 if end > 0 => Fate::Emptied,
            _ if !leads_to(&held.path, &now) => Fate::Rotated,
            len if len < end && held.has_lost_its_start()? => Fate::EmptiedMidway,
            _ => Fate::Untouched,
        })
    }

    /// The owner of the next file to have this one's name, unless this is a stream. If it creates
    /// that file, it gives it the mode, the owner and the attributes that this one has now.
    pub fn successor(&self) -> Result<Option<ArchiveFile>> {
        let Some(held) = &self.held else {
            return Ok(None);
        };
        Ok(Some(ArchiveFile {
            place: Place::Named(held.path.clone()),
            recipe: self.recipe,
            readers: self.readers,
            durability: self.output.get_ref().durability,
            predecessor: Some(Box::new(Likeness::of(&held.file, Xattrs::IfPossible)?)),
        }))
    }

    /// Adds the parity, checks the new frame, and gives up the lock. Returns the bytes added.
    ///
    /// Of a [live](Extending::Live) frame, only the last blocks are decoded, so that a writer ends at once.
    pub fn finish(self) -> Result<u64> {
        let (held, undo) = (self.held, self.undo);
        let Tail { file, written, .. } = self.output.finish()?;
        if let Some(Reading::Direct) = held.as_ref().map(|held| &held.reading) {
            let options = &self.recipe.options;
            let checked = match undo {
                Some(_) => check_from(&*file, self.start, self.start + written, options),
                None => require_whole(&*file, options).map(drop),
            };
            checked.map_err(|error| FileError::Unverified(Box::new(error)))?;
        }
        undo.into_iter().for_each(Undo::dismiss);
        drop(held);
        let closed = Arc::into_inner(file).map_or(Ok(()), calls::close);
        closed.map(|()| written).map_err(Error::Write)
    }
}

impl Write for Extension {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

impl Tail {
    fn new(file: Arc<File>, durability: Durability) -> Self {
        Self {
            file,
            durability,
            written: 0,
        }
    }
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = (&*self.file).write(bytes)?;
        self.written += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.durability {
            Durability::Cached => Ok(()),
            Durability::OnDisk => calls::sync_data(&self.file),
        }
    }
}
