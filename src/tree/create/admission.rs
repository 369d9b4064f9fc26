//! Keeping out of a tree what an extraction would refuse, or would put in the wrong place.

use std::collections::HashMap;

use crate::quota::table_memory;
use crate::tree::identity::Shared;
use crate::tree::key::{Key, map_memory};
use crate::tree::member::{MemberKind, as_path};
use crate::tree::refusal::Refusal;
use crate::tree::root::Rights;
use crate::tree::shape::{Node, Shape};
use crate::tree::walk::TOP;

/// Whether a walk can come to a name that another has stored.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Walks {
    #[default]
    MayMeet,
    /// Only directories need to be remembered then.
    StayApart,
}

/// What an encoder knows of the members that it has stored, and of those that it adds to.
#[derive(Default)]
pub struct Admission {
    pub shape: Shape,
    pub walks: Walks,
    /// The member that holds each file which has several names, and the other way round.
    linked: HashMap<Shared, Box<[u8]>>,
    holders: HashMap<Key, Shared>,
}

impl Admission {
    pub fn memory(&self) -> usize {
        /// A name in `linked` is reckoned at this length, which few paths pass.
        type Name = [u8; 256];
        let linked = table_memory::<(Shared, Name)>(self.linked.len(), self.linked.capacity());
        self.shape.memory() + linked + map_memory(&self.holders)
    }

    /// Lets the next member have `name`.
    pub fn admit(
        &mut self,
        name: &[u8],
        kind: MemberKind,
        link: &[u8],
        rights: Rights,
    ) -> Result<(), Refusal> {
        let (path, is_directory) = (
            if name == TOP { &[] } else { name },
            kind == MemberKind::Directory,
        );
        let replaces = |old| old == Node::Leaf || !is_directory;
        if rights == Rights::AddOnly && self.shape.node(path).is_some_and(replaces) {
            return Err(Refusal::Namesake(as_path(name).to_owned()));
        }
        if self.walks == Walks::StayApart && !is_directory {
            return (self.shape.check(path, kind, link)).map_err(Refusal::Unrestorable);
        }
        (self.shape.admit(path, kind, link)).map_err(Refusal::Unrestorable)?;
        // A hard link to this name would no longer get the file that it held.
        if let Some(file) = self.holders.remove(&Key::of(name)) {
            self.linked.remove(&file);
        }
        Ok(())
    }

    /// The member that holds the data of `file`.
    pub fn holder_of(&self, file: &Shared) -> Option<&[u8]> {
        self.linked.get(file).map(|name| &**name)
    }

    /// Hears that `file` is stored as `name`.
    pub fn note_holder(&mut self, file: Shared, name: Vec<u8>) {
        if !self.linked.contains_key(&file) {
            if self.walks == Walks::MayMeet {
                self.holders.insert(Key::of(&name), file.clone());
            }
            self.linked.insert(file, name.into());
        }
    }
}
