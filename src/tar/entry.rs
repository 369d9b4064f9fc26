//! What the tar headers of one member say.

use tar::{EntryType, Header};

use super::header::MemberKind;
use super::pax::{Time, decimal, take_record};

/// The longest path or link that is accepted.
const MAX_NAME: usize = 16 << 10;
const GNU_SPARSE: Flaw = Flaw::Unsupported("a sparse file in GNU tar's own format");

#[derive(Clone, Copy, Debug, Default)]
pub struct Attributes {
    pub mode: u32,
    /// The user and the group, if both are ids that a system can have.
    pub owner: Option<(u32, u32)>,
    pub modified: Time,
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// Where its first header lies in the content.
    pub start: u64,
    /// As [`tidy`] leaves it.
    pub path: Vec<u8>,
    /// Or why it cannot be restored.
    pub kind: Result<MemberKind, Flaw>,
    pub link: Vec<u8>,
    pub size: u64,
    pub attributes: Attributes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Invalid(&'static str),
    Unsupported(&'static str),
    Lost,
}

/// What pax and GNU extended headers put in the place of a header's fields.
#[derive(Default)]
pub struct Overrides {
    path: Option<Vec<u8>>,
    link: Option<Vec<u8>>,
    pub size: Option<u64>,
    user: Option<u64>,
    group: Option<u64>,
    modified: Option<Time>,
    pub flaw: Option<Flaw>,
}

impl Overrides {
    /// Takes in the `body` of an extended header.
    pub fn add(&mut self, kind: EntryType, body: &[u8]) {
        let name = || body.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
        match kind {
            EntryType::GNULongName => self.path = name(),
            EntryType::GNULongLink => self.link = name(),
            _ if self.add_records(body).is_none() => self.flaw = Some(Flaw::Invalid("pax record")),
            _ => {}
        }
    }

    fn add_records(&mut self, mut records: &[u8]) -> Option<()> {
        while !records.is_empty() {
            let (key, value) = take_record(&mut records)?;
            match key {
                b"path" | b"GNU.sparse.name" => self.path = Some(value.to_vec()),
                b"linkpath" => self.link = Some(value.to_vec()),
                b"size" => self.size = Some(decimal(value)?),
                b"uid" => self.user = Some(decimal(value)?),
                b"gid" => self.group = Some(decimal(value)?),
                b"mtime" => self.modified = Some(Time::parse(value)?),
                _ if key.starts_with(b"GNU.sparse.") => self.flaw = Some(GNU_SPARSE),
                _ => {}
            }
        }
        Some(())
    }

    /// The member that `header` completes, which has `size` bytes of data.
    pub fn complete(self, header: &Header, start: u64, size: u64) -> Entry {
        let mut path = self.path.unwrap_or_else(|| header.path_bytes().into());
        let mut link =
            (self.link).unwrap_or_else(|| header.link_name_bytes().unwrap_or_default().into());
        let mut kind = match header.entry_type().as_byte() {
            b'0' if path.ends_with(b"/") => Ok(MemberKind::Directory),
            digit @ b'0'..=b'6' => Ok(MemberKind::ALL[usize::from(digit - b'0')]),
            // Contiguous, which no system of today tells apart.
            b'7' => Ok(MemberKind::File),
            b'S' => Err(GNU_SPARSE),
            _ => Err(Flaw::Unsupported("a member of an unknown type")),
        };
        if path.len().max(link.len()) > MAX_NAME {
            kind = Err(Flaw::Invalid("length of a name"));
            path.truncate(MAX_NAME);
        }
        if kind == Ok(MemberKind::HardLink) {
            link = tidy(&link);
        }
        let mode = header.mode().map_err(|_| Flaw::Invalid("mode"));
        // All ones would tell the system to leave the owner as it is.
        let id = |wide: Option<u64>| u32::try_from(wide?).ok().filter(|&id| id != u32::MAX);
        let user = id(self.user.or_else(|| header.uid().ok()));
        let group = id(self.group.or_else(|| header.gid().ok()));
        // GNU tar stores times before 1970 in two's complement.
        let seconds = header.mtime().unwrap_or(0).cast_signed();
        Entry {
            start,
            path: tidy(&path),
            kind: self.flaw.map_or(mode.and(kind), Err),
            link,
            size,
            attributes: Attributes {
                mode: mode.unwrap_or(0) & 0o7777,
                owner: user.zip(group),
                modified: self.modified.unwrap_or(Time { seconds, nanos: 0 }),
            },
        }
    }
}

/// The names that `path` is made of.
pub fn names(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    (path.split(|&byte| byte == b'/')).filter(|name| !matches!(*name, b"" | b"."))
}

/// The one spelling of `path`: relative, with single slashes and no `.`. The top is empty.
pub fn tidy(path: &[u8]) -> Vec<u8> {
    names(path).collect::<Vec<_>>().join(&b'/')
}
