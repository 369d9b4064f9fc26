//! Extracting trees.

mod acl;
mod attributes;
mod claims;
mod compare;
mod cursor;
mod difference;
mod disk;
mod draft;
mod listing;
mod overwriting;
mod owners;
mod place;
mod plan;
mod problem;
mod select;
mod share;
mod sink;
mod source;
#[cfg(test)]
mod tests;
mod writers;
mod xattrs;

use std::collections::HashMap;
use std::fs::Metadata;
use std::io::{self, Read, Seek, Write};
use std::num::NonZero;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fmt, thread};

pub use claims::Claims;
use compare::Comparison;
use cursor::Cursor;
pub use difference::{Difference, xattr_differences};
use disk::Disk;
use listing::Listing;
use overwriting::Overwriting;
use place::Placer;
use plan::Policy;
pub use problem::{Omission, Problem};
use select::{Choice, Selection};
use share::Shares;
use sink::{Joined, Sink, Tally};
use source::{Damaged, Indexed, Source, Stored, Stream};

use super::key::{Key, map_memory};
use super::pattern::Patterns;
use super::shape::Shape;
use super::{Member, for_each_member};
use crate::disk::xattrs::Links;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::stream::Decoder;
use crate::tar::tidy;

/// More threads than this only wait for the file system's locks.
const MAX_WRITERS: usize = 16;
/// The share of a memory limit that allows one writer. Its batches take a sixteenth of that.
const WRITER_MEMORY: u64 = 64 << 20;

/// Where an extraction puts the members.
#[non_exhaustive]
pub enum Output<'a> {
    /// Under this directory, which is made if it is missing, and never left.
    Directory(&'a Path),
    /// Only the data of the files, one after the other. [`Extractor::extract`] and
    /// [`Extractor::salvage`] leave out those that an addition has replaced.
    Data(&'a mut dyn Write),
    /// Nowhere, which tests the archive: a member fails if no empty directory could take it. The holes
    /// of sparse members take no time.
    Nowhere,
    /// Nowhere, but each is compared with what is under this directory, and so are the entries of
    /// each directory. Every [`Difference`] is reported as a problem, once all are known.
    Compared(&'a Path),
}

/// The totals of an extraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extracted {
    /// The members that were restored.
    pub members: u64,
    /// The bytes of their data.
    pub bytes: u64,
    /// How many problems were reported, other than omissions. The extraction is complete only if
    /// there were none.
    pub problems: u64,
    /// How often [`Problem::Omitted`] was reported. If ever, the archive holds more than the tree.
    pub omissions: u64,
}

/// Restores the members of the archive of a tree, or of any archive whose content is a tar stream.
///
/// A member that cannot be restored is reported as a [`Problem`], and the others go on. Only a
/// fault of the archive or of the whole output is an error, and the members before it are kept.
///
/// ```no_run
/// use torz::Options;
/// use torz::tree::{Extractor, Output};
///
/// let archive = std::fs::File::open("data.torz")?;
/// let extractor = Extractor::new(&Options::new().threads(0)).only(["*.csv"]);
/// let output = Output::Directory("out".as_ref());
/// let done = extractor.extract(archive, output, |problem| eprintln!("{problem:?}"))?;
/// assert_eq!(done.problems, 0);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Extractor {
    options: Options,
    only: Patterns,
    /// The patterns of `only`, as they were given.
    spellings: Vec<PathBuf>,
    exclude: Patterns,
    overwrites: bool,
    leaves_holes: bool,
    protected: Option<Metadata>,
    claims: Option<Claims>,
    ignores_xattrs: bool,
    policy: Policy,
    links: Links,
}

impl Extractor {
    /// Takes every member and replaces nothing, with the threads and memory limit of `options`.
    pub fn new(options: &Options) -> Self {
        Self {
            options: *options,
            only: Patterns::default(),
            spellings: Vec::new(),
            exclude: Patterns::default(),
            overwrites: false,
            leaves_holes: true,
            protected: None,
            claims: None,
            ignores_xattrs: false,
            links: Links::Kept,
            policy: Policy {
                sets_owners: rustix::process::geteuid().is_root(),
                ignores_owner_names: false,
                sets_xattrs: false,
            },
        }
    }

    /// Takes only what these [patterns](crate::tree) match, unless there are none. They count from
    /// the top, but a glob with no slash matches at any depth.
    pub fn only(mut self, patterns: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.spellings = patterns
            .into_iter()
            .map(|it| it.as_ref().to_owned())
            .collect();
        self.only = Patterns::selecting(&self.spellings);
        self
    }

    /// Leaves out what these [patterns](crate::tree) match at any depth.
    pub fn exclude(mut self, patterns: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.exclude = Patterns::anywhere(patterns);
        self
    }

    /// Replaces files and links that exist, and gives existing directories the archive's attributes.
    pub fn overwrite(mut self, overwrites: bool) -> Self {
        self.overwrites = overwrites;
        self
    }

    /// Overwrites nothing that is among `claims`, and adds to them what it writes while it may
    /// overwrite. So extractions that share them never replace each other's members.
    pub fn claims(mut self, claims: &Claims) -> Self {
        self.claims = Some(claims.clone());
        self
    }

    /// Gives the members the archive's users and groups, or compares those. By default only root does.
    pub fn same_owner(mut self, sets_owners: bool) -> Self {
        self.policy.sets_owners = sets_owners;
        self
    }

    /// Takes owners by their numbers. By default a name that this system knows comes first.
    pub fn numeric_owner(mut self, ignores_names: bool) -> Self {
        self.policy.ignores_owner_names = ignores_names;
        self
    }

    /// Restores extended attributes and POSIX ACLs. By default they are reported as omitted.
    pub fn xattrs(mut self, sets_xattrs: bool) -> Self {
        self.policy.sets_xattrs = sets_xattrs;
        self
    }

    /// Keeps a comparison from naming the extended attributes and ACLs that the archive lacks.
    pub fn ignore_xattrs(mut self, ignores_xattrs: bool) -> Self {
        self.ignores_xattrs = ignores_xattrs;
        self
    }

    /// Leaves holes for long runs of zeros, which is the default. Without them, a sparse member
    /// takes all the room that it claims.
    pub fn sparse(mut self, leaves_holes: bool) -> Self {
        self.leaves_holes = leaves_holes;
        self
    }

    /// Compares members with what symbolic links lead to, for a tree that was
    /// [stored so](super::TreeEncoder::dereference).
    pub fn dereference(mut self, follows_links: bool) -> Self {
        self.links = Links::followed_if(follows_links);
        self
    }

    /// Never replaces or misses the file that has this metadata: the archive's own.
    pub fn protect(mut self, archive: &Metadata) -> Self {
        self.protected = Some(archive.clone());
        self
    }

    /// Extracts from where `archive` stands. With [`Self::only`], just the blocks needed are decoded.
    pub fn extract(
        &self,
        archive: impl Read + Seek,
        output: Output,
        report: impl FnMut(Problem),
    ) -> Result<Extracted> {
        let mut stored = Stored::new(archive, Shares::of(&self.options))?;
        let added = last_added(&mut stored, &output)?;
        let whole_first = self.spellings.is_empty();
        self.run(
            Indexed {
                stored,
                whole_first,
            },
            added,
            output,
            report,
        )
    }

    /// Extracts in one pass. A hard link whose target was left out fails with
    /// [`Cause::NoTarget`](super::Cause::NoTarget).
    pub fn extract_stream(
        &self,
        archive: impl Read,
        output: Output,
        report: impl FnMut(Problem),
    ) -> Result<Extracted> {
        let Shares {
            decoding, headers, ..
        } = Shares::of(&self.options);
        let stream = Stream(Decoder::with_options(archive, &decoding), headers);
        self.run(stream, HashMap::new(), output, report)
    }

    /// Extracts the members that damage has left whole, and reports the others.
    pub fn salvage(
        &self,
        archive: impl Read + Seek,
        output: Output,
        report: impl FnMut(Problem),
    ) -> Result<Extracted> {
        let mut stored = Stored::new(archive, Shares::of(&self.options))?;
        let added = last_added(&mut stored, &output)?;
        self.run(Damaged(stored), added, output, report)
    }

    /// Gives `take` each chosen member in order, and restores none.
    ///
    /// Unlike [`for_each_member`], it decodes the content where no tables list it, as in a `.tar.torz`.
    pub fn list(
        &self,
        archive: impl Read + Seek,
        mut take: impl FnMut(&Member) -> Result<()>,
        mut report: impl FnMut(Problem),
    ) -> Result<Extracted> {
        let mut stored = Stored::new(archive, Shares::of(&self.options))?;
        let mut listing = Listing {
            choice: Choice::new(self),
            tally: Tally::new(&mut report),
            take: &mut take,
        };
        if stored.list(|_, _| Ok(()))? {
            for_each_member(&mut stored.seeker()?, |member| {
                match listing.choice.takes(&tidy(&member.path)) {
                    true => listing.show(member),
                    false => Ok(()),
                }
            })?;
        } else {
            stored.stream()?.read(&mut listing)?;
        }
        listing.choice.report_unmatched(&mut listing.tally);
        Ok(listing.tally.totals)
    }

    fn run(
        &self,
        mut source: impl Source,
        added: HashMap<Key, u64>,
        output: Output,
        mut report: impl FnMut(Problem),
    ) -> Result<Extracted> {
        // Data needs no names.
        let shape = (!matches!(output, Output::Data(_))).then(Shape::default);
        let mut sink: Box<dyn Sink> = match output {
            Output::Directory(path) => {
                let cursor = Cursor::new(path).map_err(Error::Write)?;
                let placer = self.placer(path).map_err(Error::Write)?;
                Box::new(Disk::new(cursor, placer, self.policy, self.writers()))
            }
            Output::Data(output) => Box::new(Joined::new(Some(output))),
            Output::Nowhere => Box::new(Joined::<io::Sink>::new(None)),
            Output::Compared(path) => Box::new(Comparison::new(path, self)),
        };
        Selection::new(self, added, shape, &mut *sink, Tally::new(&mut report)).run(&mut source)
    }

    fn placer(&self, destination: &Path) -> io::Result<Placer> {
        let protected = self.protected.as_ref().map(|it| (it.dev(), it.ino()));
        // Even one tree can have two names that the destination takes for one.
        let claims = self.claims.clone().unwrap_or_default();
        let overwriting = self
            .overwrites
            .then(|| Overwriting::new(destination, claims));
        let mut placer = Placer::new(overwriting.transpose()?, protected);
        placer.leaves_holes = self.leaves_holes;
        Ok(placer)
    }

    /// The threads that write files, the calling one included.
    fn writers(&self) -> usize {
        let wanted = match self.options.threads {
            0 => thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads,
        };
        let fitting = self.options.memory_limit.unwrap_or(u64::MAX) / WRITER_MEMORY;
        wanted.min(fitting.clamp(1, MAX_WRITERS as u64) as usize)
    }
}

/// By its path, the start of the last added member, if `output` cannot take back an earlier one.
fn last_added(stored: &mut Stored<impl Read + Seek>, output: &Output) -> Result<HashMap<Key, u64>> {
    let mut added = HashMap::new();
    if let Output::Data(_) = output {
        let room = stored.shares.members;
        stored.list(|path, member| {
            added.extend(member.is_added.then(|| (Key::of(path), member.range.start)));
            room.check(map_memory(&added))
        })?;
    }
    Ok(added)
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Directory(path) => formatter.debug_tuple("Directory").field(path).finish(),
            Self::Data(_) => formatter.debug_tuple("Data").finish_non_exhaustive(),
            Self::Compared(path) => formatter.debug_tuple("Compared").field(path).finish(),
            Self::Nowhere => formatter.write_str("Nowhere"),
        }
    }
}
