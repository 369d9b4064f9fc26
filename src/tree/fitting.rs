//! Finding the name that an added path has in a tree.
//!
//! An archive does not say where its members came from, since it depends only on them. So each
//! directory above the path is tried as the *base*, from which the names of the members lead to their
//! files. The first name after a base is a *top*. A tree that has the member `.` has the empty top.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::{Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::member::{MemberKind, as_path};
use super::refusal::{Refusal, StoreError};
use super::root::{Rights, Root, leads_down, member_path, real_path, spell_out};
use super::sample::Sample;
use super::shape::{Node, Shape};
use super::table::for_each_member;
use crate::stream::SeekDecoder;
use crate::tar::{names, tidy};

/// What speaks for a directory as the base of one top.
#[derive(Clone, Copy)]
struct Evidence {
    has_witness: bool,
    percent_present: usize,
    is_current: bool,
    holds_archive: bool,
    /// Whether `torz TOP` would have written the archive from here.
    gives_archive_name: bool,
    /// Whether another directory has the top too: the current one, or that of the archive.
    has_rival: bool,
}

impl Evidence {
    /// Whether the user works from this base, which makes the name plain.
    fn is_home(self) -> bool {
        self.is_current || self.gives_archive_name || (self.holds_archive && !self.has_rival)
    }

    fn rank(self) -> impl Ord {
        (
            self.has_witness,
            self.gives_archive_name && self.percent_present > 0,
            self.percent_present,
            self.gives_archive_name,
        )
    }
}

pub struct Fitter<'a, R> {
    tree: &'a mut SeekDecoder<R>,
    pub shape: Shape,
    /// The first member, if that is a directory with a name.
    first: Option<PathBuf>,
    /// Of what lies under each top that a path has among its names.
    samples: HashMap<Vec<u8>, Sample>,
    /// The real paths of the current directory and of the archive.
    current: PathBuf,
    archive: PathBuf,
    weighed: HashMap<(PathBuf, Vec<u8>), Evidence>,
}

impl<'a, R: Read + Seek> Fitter<'a, R> {
    /// Reads the tables of `tree`, which lies at `location`, for the sake of `paths`.
    pub fn new(
        tree: &'a mut SeekDecoder<R>,
        location: &Path,
        paths: &[&Path],
    ) -> Result<Self, StoreError> {
        let mut samples = HashMap::from([(Vec::new(), Sample::default())]);
        for route in paths.iter().flat_map(|path| routes(path)) {
            samples.extend(
                route
                    .iter()
                    .map(|it| (it.as_bytes().to_vec(), Sample::default())),
            );
        }
        let (mut shape, mut first) = (Shape::default(), None);
        let listed = for_each_member(tree, |member| {
            let path = tidy(&member.path);
            let path = shape.resolve(&path).unwrap_or(path);
            let is_named_directory = member.kind == MemberKind::Directory && !path.is_empty();
            first.get_or_insert_with(|| is_named_directory.then(|| as_path(&path).to_owned()));
            // What an extraction refuses has no say in where later members go.
            if shape.admit(&path, member.kind, &member.link).is_ok() {
                for top in [&b""[..]].into_iter().chain(names(&path).next()) {
                    if let Some(sample) = samples.get_mut(top).filter(|_| top != path) {
                        sample.offer(&path, member);
                    }
                }
            }
            Ok::<(), StoreError>(())
        })?;
        if !listed.is_complete {
            return Err(StoreError::Unlisted);
        }
        Ok(Self {
            tree,
            shape,
            first: first.flatten(),
            samples,
            current: env::current_dir().unwrap_or_default(),
            archive: real_path(location).unwrap_or_default(),
            weighed: HashMap::new(),
        })
    }

    /// Nothing, if `path` lies in no directory of the tree.
    pub fn fit(&mut self, path: &Path) -> Result<Option<Root>, StoreError> {
        let spelled = member_path(spell_out(path)?);
        for route in routes(path).chain(self.route_through_link(path)) {
            let mut found: Vec<_> = (route.ancestors())
                .filter_map(|base| {
                    self.try_base(path, &spelled, base, route.strip_prefix(base).ok()?)
                })
                .collect();
            found.sort_by_key(|(_, evidence)| Reverse((evidence.rank(), evidence.is_current)));
            let Some(((best, evidence), others)) = found.split_first() else {
                continue;
            };
            let is_member = |root: &Root| self.shape.node(root.name_bytes()).is_some();
            let is_settled =
                evidence.has_witness || (evidence.gives_archive_name && is_member(best));
            let casts_doubt = |(other, its): &&(Root, Evidence)| {
                let fits_as_well = its.percent_present >= evidence.percent_present;
                // A path that is spelled as its name wins a tie.
                (its.rank() == evidence.rank() && !evidence.is_current)
                    || its.gives_archive_name
                    || (is_member(other) && fits_as_well && !is_settled)
            };
            return match others.iter().find(casts_doubt) {
                Some((other, _)) => {
                    Err(Refusal::Ambiguous(best.name.clone(), other.name.clone()).of(path))
                }
                // `torz DIR` follows a link that is given as the directory.
                None if self.is_first_directory(best) && path.is_dir() => {
                    Ok(Some(best.clone().entered()))
                }
                None => Ok(Some(best.clone())),
            };
        }
        Ok(None)
    }

    /// The way to `path` through a link beside the archive, of which `torz LINK` has made the tree.
    fn route_through_link(&self, path: &Path) -> Option<PathBuf> {
        let link = self.archive.parent()?.join(self.first.as_ref()?);
        let (target, real) = (fs::canonicalize(&link).ok()?, real_path(path)?);
        Some(link.iter().chain(real.strip_prefix(target).ok()?).collect())
    }

    fn is_first_directory(&self, root: &Root) -> bool {
        Some(&root.name) == self.first.as_ref()
            && self.shape.node(root.name_bytes()) == Some(Node::FilledDirectory)
    }

    /// `path` as `name`, if enough speaks for `base`. The user has `spelled` the end of the path.
    fn try_base(
        &mut self,
        path: &Path,
        spelled: &Path,
        base: &Path,
        name: &Path,
    ) -> Option<(Root, Evidence)> {
        let has_empty_top = self.shape.node(b"").is_some();
        let top = match has_empty_top {
            true => &[],
            false => name.iter().next()?.as_bytes(),
        };
        self.shape.node(top)?;
        let evidence = self.weigh(base, top)?;
        let has_members = evidence.percent_present > 0;
        let is_home = evidence.is_home() && (has_members || !has_empty_top);
        let is_in_first = self.first.as_ref().is_some_and(|it| name.starts_with(it));
        let is_likely = if spelled.ends_with(name) {
            // A path that leads down from here is a good name as it is.
            is_in_first || (has_members && !leads_down(path))
        } else {
            let parent = name
                .parent()
                .and_then(|it| self.shape.node(it.as_os_str().as_bytes()));
            let is_in_directory = is_in_first && parent.is_some_and(Node::is_stored_directory);
            (has_members || is_in_directory) && !evidence.has_rival
        };
        let is_certain = is_home || evidence.has_witness;
        let is_trusted = is_certain || ((is_in_first || has_empty_top) && !evidence.has_rival);
        let root = Root {
            path: path.to_owned(),
            name: name.to_owned(),
            base: base.to_owned(),
            rights: if is_trusted {
                Rights::Replace
            } else {
                Rights::AddOnly
            },
        };
        (is_certain || is_likely).then_some((root, evidence))
    }

    fn weigh(&mut self, base: &Path, top: &[u8]) -> Option<Evidence> {
        let key = (base.to_owned(), top.to_vec());
        if let Some(evidence) = self.weighed.get(&key) {
            return Some(*evidence);
        }
        let real = fs::canonicalize(base).ok()?;
        let sample = self.samples.entry(top.to_vec()).or_default();
        let beside = self.archive.parent().unwrap_or(&self.archive);
        let real_top = fs::canonicalize(base.join(as_path(top))).ok();
        let is_rival = |other: &Path| {
            fs::canonicalize(other.join(as_path(top))).is_ok_and(|it| Some(it) != real_top)
                && (sample.is_empty() || sample.percent_present(other) > 0)
        };
        let evidence = Evidence {
            has_witness: sample.has_witness(base, self.tree),
            percent_present: sample.percent_present(base),
            is_current: real == self.current,
            holds_archive: real == beside,
            gives_archive_name: real == beside
                && self.archive.file_stem() == Some(OsStr::from_bytes(top)),
            has_rival: is_rival(&self.current) || is_rival(beside),
        };
        self.weighed.insert(key, evidence);
        Some(evidence)
    }
}

/// The ways from the root to `path`: by the names that it has, and then past any links among them.
fn routes(path: &Path) -> impl Iterator<Item = PathBuf> {
    let Root { base, name, .. } = Root::as_given(path);
    let named = fs::canonicalize(base.join(".")).map(|base| base.iter().chain(&name).collect());
    named.into_iter().chain(real_path(path))
}
