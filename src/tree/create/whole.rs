//! Storing all the roots of a tree, or of an addition, at once.

use std::io::Write;
use std::iter;
use std::path::Path;

use super::admission::Walks;
use super::{TreeEncoder, tolerate};
use crate::tree::cause::Cause;
use crate::tree::event::{TreeEvent, Trouble};
use crate::tree::member::as_path;
use crate::tree::refusal::{Refusal, StoreError};
use crate::tree::root::{Rights, Root, look};
use crate::tree::roots::{Roots, are_nested, distinct};
use crate::tree::shape::{Node, parents};
use crate::tree::walk::{Entry, Walk};

impl<W: Write> TreeEncoder<W> {
    /// Adds all `roots`, each file once, and [finishes](Self::finish).
    ///
    /// Two roots that would share a name are refused. An addition is also refused if one of its
    /// members could not be restored, if it would replace a member that may have come from
    /// elsewhere, if a root cannot be read, or if a file can be read only in part.
    pub fn finish_with(
        mut self,
        roots: Roots,
        mut tell: impl FnMut(TreeEvent),
    ) -> Result<W, StoreError> {
        let (list, reach) = (distinct(&roots.list, &self.reach)?, self.reach.clone());
        if self.position == 0 && !are_nested(&list) {
            self.admission.walks = Walks::StayApart;
        }
        let is_addition = roots.shape.is_some();
        if let Some(shape) = roots.shape {
            self.admission.shape = shape;
        }
        for root in &list {
            let walk = Walk::new(&root.path, root.name_bytes(), &reach);
            if !is_addition {
                self.put_entries(walk, Rights::Replace, &mut tell, tolerate)?;
                continue;
            }
            let mut walk = walk.peekable();
            if walk.peek().is_some() {
                self.put_parents(root, &mut tell)?;
            }
            self.put_entries(walk, root.rights, &mut tell, |path, it| {
                judge(root, path, it)
            })?;
        }
        Ok(self.finish()?)
    }

    /// Stores the directories between the tree and `root`, where the tree has something else or
    /// nothing. Otherwise they would be restored with no mode, or `root` would follow an old link.
    fn put_parents(
        &mut self,
        root: &Root,
        tell: &mut impl FnMut(TreeEvent),
    ) -> Result<(), StoreError> {
        let mut is_in_tree = self.admission.shape.node(b"").is_some();
        for name in parents(root.name_bytes()).rev() {
            let (path, node) = (
                root.base.join(as_path(name)),
                self.admission.shape.node(name),
            );
            if node == Some(Node::Leaf)
                && !look(&path, self.reach.links).is_ok_and(|it| it.is_dir())
            {
                return Err(Refusal::Unrestorable(Cause::Obstructed).of(&root.path));
            }
            is_in_tree |= node.is_some_and(|it| it != Node::ImpliedDirectory);
            if is_in_tree && !node.is_some_and(Node::is_stored_directory) {
                let entry = iter::once(Entry::of_directory(path, name));
                self.put_entries(entry, root.rights, tell, |path, it| judge(root, path, it))?;
            } else if let (true, Some(audience)) = (is_in_tree, &mut self.audience) {
                audience.pass(&path)?;
            }
        }
        Ok(())
    }
}

/// Fails for the `trouble` at `path` that rules out the addition of `root`.
fn judge(root: &Root, path: &Path, trouble: Trouble) -> Result<Trouble, StoreError> {
    match trouble {
        Trouble::Refused(refusal) => Err(refusal.of(path)),
        // Its zeros would replace a sound member.
        Trouble::Incomplete(cause) => Err(Refusal::Unreadable(cause).of(path)),
        Trouble::Unreadable(cause) if path == root.path => Err(Refusal::Unreadable(cause).of(path)),
        trouble => Ok(trouble),
    }
}
