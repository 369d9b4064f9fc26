//! Who may read all that a tree holds so far.

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use crate::disk::Readers;
use crate::disk::xattrs::{Links, Names};
use crate::error::{Error, Result};

pub type Listener = Box<dyn FnMut(Readers) -> io::Result<()> + Send + Sync>;

/// Tells its listener whenever the readers become fewer.
pub struct Audience {
    readers: Readers,
    listener: Listener,
}

impl Audience {
    pub fn new(listener: Listener) -> Self {
        let readers = Readers::EVERYONE;
        Self { readers, listener }
    }

    /// Leaves only those who may also read what has this `metadata`.
    pub fn narrow(&mut self, metadata: &Metadata, may_have_acl: bool) -> Result<()> {
        let readers = self.readers.and(Readers::of(metadata, may_have_acl));
        if readers != self.readers {
            (self.listener)(readers).map_err(Error::Write)?;
            self.readers = readers;
        }
        Ok(())
    }

    /// The same for a `directory` that is passed on the way to a member.
    pub fn pass(&mut self, directory: &Path) -> Result<()> {
        let may_have_acl = may_have_acl(&Names::at(directory, Links::Followed));
        fs::metadata(directory).map_or(Ok(()), |it| self.narrow(&it, may_have_acl))
    }

    /// Passes the directories that lie above the target of `link`, but not above the link itself.
    pub fn follow(&mut self, link: &Path) -> Result<()> {
        let own = fs::canonicalize(link.with_file_name(".")).unwrap_or_default();
        let target = fs::canonicalize(link).unwrap_or_default();
        (target.ancestors().skip(1))
            .take_while(|above| !own.starts_with(above))
            .try_for_each(|above| self.pass(above))
    }
}

pub fn may_have_acl(names: &io::Result<Names>) -> bool {
    names.as_ref().map_or(true, Names::has_acl)
}
