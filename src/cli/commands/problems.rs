//! Telling what became of the members of one archive: each failure, and each kind of omission once.

use std::io;
use std::path::{Path, PathBuf};

use torz::archive::FileError;
use torz::tree::{Cause, Difference, Omission, Problem};

use super::salvage;
use crate::cli::flags::extracting::{Attributes, Wish};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Failure, Name, Outcome, cause_text};
use crate::cli::report::stdout;

/// All the omissions of one kind, told by the first.
struct Group {
    what: Omission,
    path: Option<PathBuf>,
    error: Option<io::Error>,
    others: u64,
}

pub struct Problems<'a> {
    archive: &'a Name,
    console: &'a Console,
    groups: Vec<Group>,
}

impl<'a> Problems<'a> {
    pub fn new(archive: &'a Name, console: &'a Console) -> Self {
        let groups = Vec::new();
        Self {
            archive,
            console,
            groups,
        }
    }

    /// Tells of a failure at once, and holds an omission back.
    pub fn note(&mut self, problem: Problem) {
        let (path, what, error) = match problem {
            Problem::Omitted { path, what, error } => (path, what, error),
            Problem::Differs { path, difference } => {
                return tell_difference(&path, &difference)
                    .unwrap_or_else(|it| self.console.fail(&it));
            }
            _ => return self.console.fail(&describe(problem, self.archive)),
        };
        match self.groups.iter_mut().find(|group| group.what == what) {
            Some(group) => group.others += 1,
            None => self.groups.push(Group {
                what,
                path,
                error,
                others: 0,
            }),
        }
    }

    /// Drops the omissions that the user has asked for.
    pub fn excuse(&mut self, attributes: &Attributes) {
        let is_xattr = |what| {
            matches!(
                what,
                Omission::Xattrs | Omission::Acl | Omission::ForeignAcl
            )
        };
        (self.groups).retain(|group| !(attributes.xattrs == Wish::Drop && is_xattr(group.what)));
    }

    /// Warns of the omissions, and tells whether there were any. In a tree, a member that replaces
    /// another is what `--append` is for.
    pub fn warn(self, is_tree: bool) -> bool {
        for group in
            (self.groups.iter()).filter(|it| !(is_tree && it.what == Omission::EarlierVersion))
        {
            self.console.warn(&group.describe(self.archive));
        }
        !self.groups.is_empty()
    }
}

impl Group {
    fn describe(&self, archive: &Name) -> String {
        let name = self.path.as_ref().map_or(archive.clone(), Name::of);
        let name = match self.others {
            0 => name.to_string(),
            others => format!("{name} and {others} more"),
        };
        let reason =
            (self.error.as_ref()).map_or(String::new(), |it| format!(" ({})", cause_text(it)));
        let way_out = match (self.what, &self.error) {
            (Omission::Owner, _) => "; --no-same-owner does without",
            (Omission::Xattrs | Omission::Acl, None) => "; use --xattrs or --no-xattrs",
            (Omission::Xattrs | Omission::Acl, _) => "; --no-xattrs does without",
            (Omission::TrailingData, _) => "; plain -dc writes it all",
            _ => "",
        };
        format!("{name}: not restored: {}{reason}{way_out}", self.what)
    }
}

/// Differences are the result, so they go to standard output.
pub fn tell_difference(path: &Path, difference: &Difference) -> Outcome {
    let way_out = match difference {
        Difference::Xattr(_) => "; --no-xattrs overlooks that",
        Difference::Owner => "; --no-same-owner overlooks that",
        _ => "",
    };
    stdout::print(&format!("{}: {difference}{way_out}\n", Name::of(path)))
}

fn describe(problem: Problem, archive: &Name) -> Failure {
    match problem {
        Problem::Member { path, cause } => match (Name::of(path), cause) {
            (name, Cause::Exists) => name.refuse(FileError::Exists),
            (name, cause @ Cause::Claimed) => {
                name.failure(format_args!("{cause}; extract each archive on its own"))
            }
            (name, Cause::System { action, error }) => name.cannot(action, &error),
            (name, cause) => name.failure(cause),
        },
        Problem::Unmatched(pattern) => archive.failure(format_args!(
            "no member matches {}; -l lists them",
            Name::of(pattern)
        )),
        Problem::Damage(loss) => archive.failure(salvage::describe(&loss)),
        _ => archive
            .failure("the table of members is lost too, so not all that is missing can be named"),
    }
}
