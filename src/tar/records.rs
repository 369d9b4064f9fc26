//! What the records of one pax header say.

use super::entry::{Flaw, long_name};
use super::pax::{Time, decimal, take_record};
use super::sparse::Map;

/// No system has longer names for its users and groups.
const MAX_OWNER_NAME: usize = 256;

/// The keys that describe the archive, or what a system sets by itself. Nothing is lost with them.
const REMARKS: [&[u8]; 15] = [
    b"atime",
    b"ctime",
    b"charset",
    b"comment",
    b"hdrcharset",
    b"GNU.volume.label",
    b"LIBARCHIVE.creationtime",
    b"LIBARCHIVE.symlinktype",
    b"SCHILY.archtype",
    b"SCHILY.dev",
    b"SCHILY.filetype",
    b"SCHILY.ino",
    b"SCHILY.nlink",
    b"SCHILY.release",
    b"SCHILY.tarfiletype",
];

#[derive(Default)]
pub struct Records {
    pub path: Option<Vec<u8>>,
    /// The true path of a sparse member, whose other one is a stand-in.
    pub sparse_name: Option<Vec<u8>>,
    pub link: Option<Vec<u8>>,
    pub size: Option<u64>,
    pub user: Option<u64>,
    pub group: Option<u64>,
    pub user_name: Option<Vec<u8>>,
    pub group_name: Option<Vec<u8>>,
    pub modified: Option<Time>,
    pub map: Option<Map>,
    /// All the other records, as they were.
    pub others: Vec<u8>,
    pub flaw: Option<Flaw>,
}

impl Records {
    pub fn parse(body: &[u8]) -> Self {
        let mut records = Self::default();
        if records.add_all(body).is_none() {
            records.flaw = Some(Flaw::Invalid("pax record"));
        }
        records
    }

    fn add_all(&mut self, mut body: &[u8]) -> Option<()> {
        // Some programs count the padding into the size.
        while body.first().is_some_and(|&byte| byte != 0) {
            let before = body;
            let (key, value) = take_record(&mut body)?;
            let name = || Some(long_name(value)).filter(|name| !name.is_empty());
            let owner_name = || Some(value[..value.len().min(MAX_OWNER_NAME)].to_vec());
            match key {
                b"path" => self.path = name(),
                b"GNU.sparse.name" => self.sparse_name = name(),
                b"linkpath" => self.link = name(),
                b"uname" => self.user_name = owner_name(),
                b"gname" => self.group_name = owner_name(),
                // An empty value leaves the header's own field in force.
                b"size" | b"uid" | b"gid" | b"mtime" if value.is_empty() => {}
                b"size" => self.size = Some(decimal(value)?),
                b"uid" => self.user = Some(decimal(value)?),
                b"gid" => self.group = Some(decimal(value)?),
                b"mtime" => self.modified = Some(Time::parse(value)?),
                _ if REMARKS.contains(&key) => {}
                _ => match key.strip_prefix(b"GNU.sparse.") {
                    Some(key) => self.map.get_or_insert_default().add_pax(key, value),
                    None => self.others.extend(&before[..before.len() - body.len()]),
                },
            }
        }
        Some(())
    }

    /// Whether [`Self::inherit`] hands on all that these say.
    pub fn can_be_inherited(&self) -> bool {
        self.others.is_empty() && self.map.is_none() && self.flaw.is_none()
    }

    /// Takes from a `global` header what these leave open.
    pub fn inherit(&mut self, global: &Self) {
        fn fill<T: Clone>(own: &mut Option<T>, global: &Option<T>) {
            if own.is_none() {
                own.clone_from(global);
            }
        }
        fill(&mut self.path, &global.path);
        fill(&mut self.link, &global.link);
        fill(&mut self.size, &global.size);
        fill(&mut self.user, &global.user);
        fill(&mut self.group, &global.group);
        fill(&mut self.user_name, &global.user_name);
        fill(&mut self.group_name, &global.group_name);
        fill(&mut self.modified, &global.modified);
    }
}
