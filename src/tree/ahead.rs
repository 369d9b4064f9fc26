//! Looking at entries, and reading the small files among them, ahead of their turn.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{Mode, OFlags};
use rustix::io::{Errno, retry_on_intr};

use super::walk::Entry;
use crate::block::Footprint;
use crate::disk::xattrs::{Links, Names};
use crate::stream::Worker;

/// The entries that a thread takes at once.
pub const BATCH: usize = 64;
/// Only shorter files are read ahead.
const SMALL: usize = 512 << 10;
/// The most data that a batch holds. Files that find no room are read in their turn.
pub const BATCH_BYTES: usize = 4 * SMALL;

/// What an entry turned out to be.
pub struct Found {
    pub metadata: Metadata,
    pub body: Body,
    /// Their values are read in the entry's turn, so that waiting batches stay small.
    pub xattrs: io::Result<Names>,
}

pub enum Body {
    None,
    /// A symbolic link's target.
    Target(Vec<u8>),
    /// A file whose data is in the batch.
    Read {
        data: Range<usize>,
        has_changed: bool,
    },
    /// A file that is still to be opened, so that waiting batches hold no descriptors.
    Unread,
}

#[derive(Default)]
pub struct Batch {
    pub entries: Vec<Entry>,
    pub lists_xattrs: bool,
    /// One for each entry, once the batch has run.
    pub found: Vec<io::Result<Found>>,
    pub data: Vec<u8>,
}

pub struct Scout;

impl Worker for Scout {
    type Job = Batch;
    type Setup = ();

    fn new((): ()) -> Self {
        Self
    }

    fn footprint((): &(), len: usize) -> Footprint {
        Footprint {
            worker: 0,
            job: len,
        }
    }

    fn run(&mut self, batch: &mut Batch) {
        if batch.data.is_empty() {
            batch.data = vec![0; BATCH_BYTES];
        }
        let (mut used, lists_xattrs) = (0, batch.lists_xattrs);
        // Only what its directory calls a regular file is ever opened.
        let look = |entry: &Entry| match entry.kind.is_some_and(|kind| kind.is_file()) {
            true => look_at_file(entry, lists_xattrs, &mut batch.data, &mut used),
            false => look_at_other(entry, lists_xattrs),
        };
        batch.found.extend(batch.entries.iter().map(look));
    }
}

fn look_at_other(entry: &Entry, lists_xattrs: bool) -> io::Result<Found> {
    let path = &entry.path;
    let metadata = entry.links.metadata(path)?;
    let body = if metadata.is_symlink() {
        Body::Target(fs::read_link(path)?.into_os_string().into_vec())
    } else if metadata.is_file() {
        Body::Unread
    } else {
        Body::None
    };
    let xattrs = match lists_xattrs {
        false => Ok(Names::default()),
        true => Names::at(path, entry.links),
    };
    Ok(Found {
        metadata,
        body,
        xattrs,
    })
}

fn look_at_file(
    entry: &Entry,
    lists_xattrs: bool,
    data: &mut [u8],
    used: &mut usize,
) -> io::Result<Found> {
    let (file, metadata) = open(entry)?;
    let body = match data.get_mut(*used..*used + SMALL) {
        Some(room) if metadata.len() < SMALL as u64 => {
            let (len, has_changed) = read_small(&file, &metadata, room)?;
            *used += len;
            let data = *used - len..*used;
            Body::Read { data, has_changed }
        }
        _ => Body::Unread,
    };
    let xattrs = match lists_xattrs {
        false => Ok(Names::default()),
        true => Names::of_file(&file),
    };
    Ok(Found {
        metadata,
        body,
        xattrs,
    })
}

/// Reads a file in its turn exactly as it would have been read ahead, if it is small.
pub fn read_late(file: &File, metadata: &Metadata) -> io::Result<Option<(Vec<u8>, bool)>> {
    if metadata.len() >= SMALL as u64 {
        return Ok(None);
    }
    let mut data = Vec::with_capacity(metadata.len() as usize);
    let len = file.take(SMALL as u64).read_to_end(&mut data)?;
    Ok(Some((data, len == SMALL || has_changed(file, metadata))))
}

/// Returns the length read, and whether the file changed or has more. The length that it claims is
/// only a hint.
fn read_small(mut file: &File, metadata: &Metadata, room: &mut [u8]) -> io::Result<(usize, bool)> {
    let mut len = 0;
    while len < room.len() {
        match file.read(&mut room[len..]) {
            Ok(0) => break,
            Ok(more) => len += more,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(cause),
        }
        // There was room for more, so another read would only find the end.
        if len as u64 == metadata.len() {
            break;
        }
    }
    Ok((len, len == room.len() || has_changed(file, metadata)))
}

/// Opens a regular file. If something else has taken its place, that is neither followed nor
/// waited for.
pub fn open(entry: &Entry) -> io::Result<(File, Metadata)> {
    let mut flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::CLOEXEC;
    flags.set(OFlags::NOFOLLOW, entry.links == Links::Kept);
    let open = |flags| retry_on_intr(|| rustix::fs::open(&entry.path, flags, Mode::empty()));
    let file = File::from(match open(flags | OFlags::NONBLOCK) {
        // A file server holds a lease on the file, and has now been asked to give it up.
        Err(Errno::AGAIN) => open(flags),
        opened => opened,
    }?);
    let metadata = file.metadata()?;
    match metadata.is_file() {
        true => Ok((file, metadata)),
        false => Err(io::Error::other("it is no longer a regular file")),
    }
}

pub fn has_changed(file: &File, before: &Metadata) -> bool {
    let state = |of: &Metadata| (of.len(), of.modified().ok(), of.ctime(), of.ctime_nsec());
    !file
        .metadata()
        .is_ok_and(|now| state(&now) == state(before))
}
