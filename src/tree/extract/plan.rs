//! Deciding what a member gets on this system, from what its headers say.

use std::mem;

use super::owners::{Class, Owners};
use super::problem::{Omission, Omissions};
use super::xattrs::{self, Xattrs};
use crate::tar::{Entry, Time};

/// The memory of one extended attribute, beside its name and value.
const XATTR_OVERHEAD: usize = 128;

/// Which attributes are restored.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    pub sets_owners: bool,
    pub ignores_owner_names: bool,
    pub sets_xattrs: bool,
}

/// The attributes that something is to get.
#[derive(Default)]
pub struct Wanted {
    pub mode: u32,
    /// The user and the group that the archive names.
    pub owner: [Option<u32>; 2],
    pub sets_owner: bool,
    pub modified: Time,
    pub xattrs: Xattrs,
}

impl Wanted {
    /// The memory that it holds, beside its own.
    pub fn weight(&self) -> usize {
        (self.xattrs.iter()).fold(0, |sum, it| sum + it.0.len() + it.1.len() + XATTR_OVERHEAD)
    }
}

/// A member on its way to the disk.
pub struct Plan {
    pub entry: Entry,
    pub wanted: Wanted,
    /// Whether an earlier member of this extraction has its name, and gives way.
    pub is_successor: bool,
    /// What it will lack even if all goes well.
    pub omitted: Omissions,
}

pub struct Planner {
    policy: Policy,
    owners: Owners,
}

impl Planner {
    pub fn new(policy: Policy) -> Self {
        let owners = Owners::default();
        Self { policy, owners }
    }

    pub fn plan(&mut self, mut entry: Entry) -> Plan {
        let mut omitted = Omissions::default();
        entry
            .unread
            .into_iter()
            .for_each(|it| omitted.add(it.into()));
        let records = mem::take(&mut entry.other_records);
        let mut xattrs = xattrs::read(&records, &mut self.owners, &mut omitted);
        if !self.policy.sets_xattrs {
            (mem::take(&mut xattrs).keys()).for_each(|name| omitted.add(xattrs::omission(name)));
        }
        let mut owner = entry.attributes.owner;
        if self.policy.sets_owners && !self.policy.ignores_owner_names {
            let [user, group] = &entry.owner_names;
            owner[0] = self.owners.id(Class::User, user).or(owner[0]);
            owner[1] = self.owners.id(Class::Group, group).or(owner[1]);
        }
        if self.policy.sets_owners && owner.contains(&None) {
            omitted.add(Omission::Owner);
        }
        let wanted = Wanted {
            mode: entry.attributes.mode,
            owner,
            sets_owner: self.policy.sets_owners,
            modified: entry.attributes.modified,
            xattrs,
        };
        Plan {
            entry,
            wanted,
            is_successor: false,
            omitted,
        }
    }
}
