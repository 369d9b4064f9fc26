//! The ids that the names of users and groups have on this system.

use std::collections::HashMap;

use nix::unistd::{Group, User};

/// The most names that are remembered.
const MAX_KNOWN: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Class {
    User,
    Group,
}

/// Asks the system once for each name, since that may take a call over the network.
#[derive(Default)]
pub struct Owners(HashMap<(Class, String), Option<u32>>);

impl Owners {
    pub fn id(&mut self, class: Class, name: &[u8]) -> Option<u32> {
        let name = str::from_utf8(name).ok().filter(|name| !name.is_empty())?;
        if self.0.len() == MAX_KNOWN {
            self.0.clear();
        }
        let ask = || match class {
            Class::User => Some(User::from_name(name).ok()??.uid.as_raw()),
            Class::Group => Some(Group::from_name(name).ok()??.gid.as_raw()),
        };
        *self.0.entry((class, name.into())).or_insert_with(ask)
    }
}
