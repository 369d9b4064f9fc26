//! Writing a tree into an archive.

mod admission;
mod audience;
#[cfg(test)]
mod tests;
mod whole;

use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{fmt, mem};

use rustix::fs::{Dev, FileType, RawMode, major, minor};

use super::ahead::{self, BATCH, BATCH_BYTES, Batch, Body, Found, Scout};
use super::event::{TreeEvent, Trouble};
use super::identity::{Identity, Shared};
use super::member::{Member, MemberKind, RECORD};
use super::pattern::Patterns;
use super::root::{Rights, member_path};
use super::table::TableWriter;
use super::walk::{Entry, Reach, Walk};
use super::xattrs::{self, XattrPolicy};
use crate::container::Content;
use crate::disk::Readers;
use crate::disk::xattrs::{Links, Names};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::stream::{Budget, Encoder, Pool};
use crate::tar::{NewEntry, NewXattr, Time};
use admission::Admission;
use audience::{Audience, may_have_acl};

/// A member whose headers are not written yet.
#[derive(Default)]
struct Draft {
    member: Member,
    xattrs: Vec<NewXattr>,
    may_have_acl: bool,
}

/// Creates an archive of files and directories: a pax tar stream, with tables of the members.
///
/// The archive depends only on the tree and the options, not on the threads or on the order in
/// which the system lists a directory.
///
/// ```
/// let directory = tempfile::tempdir()?;
/// std::fs::write(directory.path().join("a.csv"), "time,volts\n")?;
/// let options = torz::Options::new();
/// let mut encoder = torz::tree::TreeEncoder::new(Vec::new(), &options);
/// encoder.add(directory.path(), "data", |event| println!("{event:?}"))?;
/// let archive = std::io::Cursor::new(encoder.finish()?);
///
/// let mut paths = Vec::new();
/// torz::tree::for_each_member(&mut torz::SeekDecoder::new(archive, &options)?, |member| {
///     paths.push(member.path.clone());
///     Ok::<(), torz::Error>(())
/// })?;
/// assert_eq!(paths, [&b"data"[..], b"data/a.csv"]);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct TreeEncoder<W: Write> {
    encoder: Encoder<W>,
    scouts: Pool<Scout>,
    spare: Vec<Batch>,
    reach: Reach,
    xattr_policy: XattrPolicy,
    audience: Option<Audience>,
    omitted: Vec<(Identity, Option<OsString>)>,
    admission: Admission,
    table: TableWriter,
    headers: Vec<u8>,
    position: u64,
}

impl<W: Write> TreeEncoder<W> {
    /// An encoder that writes to `output`, which needs no buffering.
    pub fn new(output: W, options: &Options) -> Self {
        Self::with_content(output, options, Content::Tree)
    }

    /// An encoder whose members are added to the tree that `output` stands at the end of.
    ///
    /// [`reopen`](crate::reopen) makes a file ready for that, and tells whether it ends in a tree.
    /// On extraction, a later member replaces an earlier one of its name. The encoder learns of the
    /// tree's members from [`Roots::for_addition`](super::Roots::for_addition).
    pub fn appending(output: W, options: &Options) -> Self {
        Self::with_content(output, options, Content::Addition)
    }

    fn with_content(output: W, options: &Options, content: Content) -> Self {
        // A memory limit is left to the blocks, and files are then read on the calling thread.
        let readers = options.memory_limit.map_or(*options, |_| Options::new());
        Self {
            encoder: Encoder::with_content(output, options, content),
            scouts: Pool::new((), Budget::new(&readers)),
            spare: Vec::new(),
            reach: Reach::default(),
            xattr_policy: XattrPolicy::default(),
            audience: None,
            omitted: Vec::new(),
            admission: Admission::default(),
            table: TableWriter::default(),
            headers: Vec::new(),
            position: 0,
        }
    }

    /// Leaves out what these [patterns](crate::tree) match at any depth, and enters no such directory.
    pub fn exclude(&mut self, patterns: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.reach.excluded = Patterns::anywhere(patterns);
    }

    /// Stores what each symbolic link leads to, under the link's name. A link that leads nowhere, or
    /// back to a directory above it, stays a link and is told as [`Trouble`].
    pub fn dereference(&mut self, follows_links: bool) {
        self.reach.links = Links::followed_if(follows_links);
    }

    /// Enters no directory that is on another file system than the path given to [`Self::add`]. It
    /// is stored without its entries, and told as [`Trouble::MountPoint`].
    pub fn one_file_system(&mut self, stops_at_mounts: bool) {
        self.reach.stops_at_mounts = stops_at_mounts;
    }

    /// Chooses what becomes of extended attributes and ACLs.
    pub fn xattrs(&mut self, policy: XattrPolicy) {
        self.xattr_policy = policy;
    }

    /// Leaves out the file of `metadata` wherever it is met, or only where it is called
    /// `file_name`. This keeps an archive out of itself.
    pub fn omit(&mut self, metadata: &Metadata, file_name: Option<&OsStr>) {
        let name = file_name.map(OsStr::to_owned);
        (self.omitted).extend(Identity::of(metadata).map(|file| (file, name)));
    }

    /// Calls `listener` whenever fewer may read all that is stored from now on, which starts as
    /// [`Readers::EVERYONE`]. It is called before any byte or name of the member that is the cause
    /// is written, so it can close the archive to the others. Its error ends the work.
    pub fn on_narrowing(
        &mut self,
        listener: impl FnMut(Readers) -> io::Result<()> + Send + Sync + 'static,
    ) {
        self.audience = Some(Audience::new(Box::new(listener)));
    }

    /// Adds what is at `path`, and all under it, as the [`member_path`] of `name`.
    ///
    /// By default symbolic links are stored as links. Nothing but regular files and directories is opened.
    /// Fails only if the archive cannot be written: trouble with an entry goes to `tell`. That
    /// includes a name which an extraction would refuse after the members so far.
    pub fn add(
        &mut self,
        path: impl AsRef<Path>,
        name: impl AsRef<Path>,
        mut tell: impl FnMut(TreeEvent),
    ) -> Result<()> {
        let (name, reach) = (member_path(name), self.reach.clone());
        let walk = Walk::new(path.as_ref(), name.as_os_str().as_bytes(), &reach);
        self.put_entries(walk, Rights::Replace, &mut tell, tolerate)
    }

    /// `judge` gives back the trouble that does not end the work.
    fn put_entries<E: From<Error>>(
        &mut self,
        entries: impl Iterator<Item = Entry>,
        rights: Rights,
        tell: &mut impl FnMut(TreeEvent),
        judge: impl Fn(&Path, Trouble) -> Result<Trouble, E>,
    ) -> Result<(), E> {
        let mut walk = entries.peekable();
        self.scouts.admit(BATCH_BYTES)?;
        loop {
            while !self.scouts.is_full() && walk.peek().is_some() {
                let mut batch = self.spare.pop().unwrap_or_default();
                batch.lists_xattrs =
                    self.xattr_policy != XattrPolicy::Ignore || self.audience.is_some();
                batch.entries.extend(walk.by_ref().take(BATCH));
                self.scouts.submit(batch);
            }
            let Some(mut batch) = self.scouts.next() else {
                return Ok(());
            };
            let listings = batch.entries.iter().map(|it| it.listings).max();
            self.encoder
                .leave(listings.unwrap_or(0) + self.admission.memory())?;
            for (mut entry, found) in batch.entries.drain(..).zip(batch.found.drain(..)) {
                let trouble = match found {
                    Ok(found) => self.store(&mut entry, found, &batch.data, rights, tell)?,
                    Err(cause) => Some(Trouble::Unreadable(cause)),
                };
                if let Some(trouble) = trouble.or(entry.trouble) {
                    tell(TreeEvent::Trouble(
                        &entry.path,
                        judge(&entry.path, trouble)?,
                    ));
                }
            }
            self.spare.push(batch);
        }
    }

    /// Completes the archive, flushes the writer, and returns it.
    pub fn finish(mut self) -> Result<W> {
        self.encoder.write_zeros(2 * RECORD)?;
        self.put_table()?;
        self.encoder.finish()
    }

    fn store(
        &mut self,
        entry: &mut Entry,
        found: Found,
        batch: &[u8],
        rights: Rights,
        tell: &mut impl FnMut(TreeEvent),
    ) -> Result<Option<Trouble>> {
        let metadata = found.metadata;
        if self.is_omitted(entry, &metadata) {
            return Ok(None);
        }
        let Some(kind) = kind_of(&metadata) else {
            return Ok(Some(Trouble::Socket));
        };
        let link = match &found.body {
            Body::Target(target) => &target[..],
            _ => &[],
        };
        if let Err(refusal) = self.admission.admit(&entry.name, kind, link, rights) {
            return Ok(Some(Trouble::Refused(refusal)));
        }
        if metadata.is_dir() && !entry.kind.is_some_and(|kind| kind.is_dir()) {
            let cause = io::Error::other("it was no directory when it was first seen");
            entry.trouble = Some(Trouble::Unlisted(cause));
        }
        if let (Some(audience), Links::Followed) = (&mut self.audience, entry.links) {
            audience.follow(&entry.path)?;
        }
        let mut draft = Draft {
            may_have_acl: may_have_acl(&found.xattrs),
            ..Draft::default()
        };
        (draft.member.path, draft.member.kind) = (mem::take(&mut entry.name), kind);
        if let Some(first) = Shared::of(&metadata).and_then(|it| self.admission.holder_of(&it)) {
            (draft.member.kind, draft.member.link) = (MemberKind::HardLink, first.to_vec());
            return self.put_whole(draft, &metadata, &[], tell).map(|()| None);
        }
        draft.xattrs = self.gather_xattrs(entry, found.xattrs, tell);
        let (data, has_changed) = match found.body {
            Body::Unread => return self.store_unread(entry, draft, tell),
            Body::Read { data, has_changed } => (&batch[data], has_changed),
            Body::Target(target) => {
                draft.member.link = target;
                (&[][..], false)
            }
            Body::None => (&[][..], false),
        };
        self.put_whole(draft, &metadata, data, tell)?;
        Ok(has_changed.then_some(Trouble::Changed))
    }

    fn is_omitted(&self, entry: &Entry, metadata: &Metadata) -> bool {
        self.omitted.iter().any(|(file, name)| {
            Some(*file) == Identity::of(metadata)
                && (name.is_none() || name.as_deref() == entry.path.file_name())
        })
    }

    /// The attributes to store, of those that have these `names`. Tells of the others.
    fn gather_xattrs(
        &self,
        entry: &Entry,
        names: io::Result<Names>,
        tell: &mut impl FnMut(TreeEvent),
    ) -> Vec<NewXattr> {
        if self.xattr_policy != XattrPolicy::Store {
            if self.xattr_policy == XattrPolicy::Report && names.is_ok_and(|it| it.has_deliberate())
            {
                tell(TreeEvent::XattrsLeftOut(&entry.path));
            }
            return Vec::new();
        }
        let (xattrs, failure) = match names {
            Ok(names) => xattrs::read(&names, &entry.path, entry.links),
            Err(cause) => (Vec::new(), Some(cause)),
        };
        if let Some(cause) = failure {
            tell(TreeEvent::Trouble(
                &entry.path,
                Trouble::XattrsMissing(cause),
            ));
        }
        xattrs
    }

    fn store_unread(
        &mut self,
        entry: &Entry,
        draft: Draft,
        tell: &mut impl FnMut(TreeEvent),
    ) -> Result<Option<Trouble>> {
        let opened = ahead::open(entry)
            .and_then(|(file, metadata)| Ok((ahead::read_late(&file, &metadata)?, file, metadata)));
        match opened {
            Ok((Some((data, has_changed)), _, metadata)) => {
                self.put_whole(draft, &metadata, &data, tell)?;
                Ok(has_changed.then_some(Trouble::Changed))
            }
            Ok((None, file, metadata)) => self.put_large(draft, &metadata, &file, tell),
            Err(cause) => Ok(Some(Trouble::Unreadable(cause))),
        }
    }

    fn put_whole(
        &mut self,
        mut draft: Draft,
        metadata: &Metadata,
        data: &[u8],
        tell: &mut impl FnMut(TreeEvent),
    ) -> Result<()> {
        draft.member.size = data.len() as u64;
        let member = self.begin(draft, metadata)?;
        self.encoder.read_from(data)?;
        self.end(member, metadata, data.len() as u64, 0, tell)
    }

    fn put_large(
        &mut self,
        mut draft: Draft,
        metadata: &Metadata,
        file: &File,
        tell: &mut impl FnMut(TreeEvent),
    ) -> Result<Option<Trouble>> {
        draft.member.size = metadata.len();
        let member = self.begin(draft, metadata)?;
        let mut stored = 0;
        let read = self.encoder.read_file(file, member.size, |len| {
            stored += len;
            tell(TreeEvent::Progress(len));
        });
        let trouble = match read {
            Ok(len) => (len < member.size || ahead::has_changed(file, metadata))
                .then_some(Trouble::Changed),
            Err(Error::Read(cause)) => {
                self.encoder.resume_after_failed_read();
                Some(Trouble::Incomplete(cause))
            }
            Err(error) => return Err(error),
        };
        self.end(member, metadata, stored, stored, tell)?;
        Ok(trouble)
    }

    /// Completes the member from `metadata`, and writes its headers.
    fn begin(&mut self, draft: Draft, metadata: &Metadata) -> Result<Member> {
        if let Some(audience) = &mut self.audience {
            audience.narrow(metadata, draft.may_have_acl)?;
        }
        let mut member = draft.member;
        (member.mode, member.mtime) = (metadata.mode() & 0o7777, metadata.mtime());
        let (seconds, nanos) = (member.mtime, metadata.mtime_nsec() as u32);
        let entry = NewEntry {
            path: &member.path,
            kind: member.kind,
            link: &member.link,
            size: member.size,
            mode: member.mode,
            user: metadata.uid(),
            group: metadata.gid(),
            modified: Time { seconds, nanos },
            device: [major, minor].map(|part| part(metadata.rdev() as Dev)),
            xattrs: &draft.xattrs,
        };
        self.headers.clear();
        entry.put(&mut self.headers);
        let len = self.headers.len() as u64 + member.size.next_multiple_of(RECORD);
        member.range = self.position..self.position + len;
        self.encoder.read_from(&self.headers[..]).map(|_| member)
    }

    /// Fills up `member`, of whose data `stored` bytes are written and `told` are reported.
    fn end(
        &mut self,
        member: Member,
        metadata: &Metadata,
        stored: u64,
        told: u64,
        tell: &mut impl FnMut(TreeEvent),
    ) -> Result<()> {
        (self.encoder).write_zeros(member.range.end - member.data().start - stored)?;
        tell(TreeEvent::Progress(member.range.end - self.position - told));
        self.position = member.range.end;
        self.table.push(&member);
        if let Some(file) = Shared::of(metadata) {
            self.admission.note_holder(file, member.path);
        }
        if self.table.is_full() {
            self.put_table()?;
        }
        Ok(())
    }

    fn put_table(&mut self) -> Result<()> {
        (self.table.take()).map_or(Ok(()), |table| self.encoder.put_table(&table))
    }
}

impl<W: Write> fmt::Debug for TreeEncoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("TreeEncoder");
        fields
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}

fn tolerate(_: &Path, trouble: Trouble) -> Result<Trouble> {
    Ok(trouble)
}

/// What a tar stream calls it, unless it cannot hold it.
pub(super) fn kind_of(metadata: &Metadata) -> Option<MemberKind> {
    match FileType::from_raw_mode(metadata.mode() as RawMode) {
        FileType::RegularFile => Some(MemberKind::File),
        FileType::Directory => Some(MemberKind::Directory),
        FileType::Symlink => Some(MemberKind::Symlink),
        FileType::Fifo => Some(MemberKind::Fifo),
        FileType::CharacterDevice => Some(MemberKind::CharDevice),
        FileType::BlockDevice => Some(MemberKind::BlockDevice),
        FileType::Socket | FileType::Unknown => None,
    }
}
