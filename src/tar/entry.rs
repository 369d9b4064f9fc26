//! What the tar headers of one member say.

use tar::Header;

use super::header::{self, MemberKind, number, until_nul};
use super::pax::Time;
use super::records::Records;

/// The longest path or link that is accepted.
pub const MAX_NAME: usize = 16 << 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct Attributes {
    pub mode: u32,
    /// The user and the group, each if it is an id that a system can have.
    pub owner: [Option<u32>; 2],
    pub modified: Time,
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// Where its first header lies in the content.
    pub start: u64,
    /// Where the padding of its data ends.
    pub end: u64,
    /// As [`tidy`] leaves it.
    pub path: Vec<u8>,
    /// Or why it cannot be restored.
    pub kind: Result<MemberKind, Flaw>,
    pub link: Vec<u8>,
    /// The length of a file, with its holes.
    pub size: u64,
    pub is_sparse: bool,
    /// The major and minor number of a device.
    pub device: [u32; 2],
    pub attributes: Attributes,
    /// Those of the user and the group, or empty.
    pub owner_names: [Vec<u8>; 2],
    /// The pax records that no field here stands for, such as extended attributes.
    pub other_records: Vec<u8>,
    pub unread: Option<Unread>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Invalid(&'static str),
    Unsupported(&'static str),
    Lost,
}

/// What a tar stream holds, and the parser passes over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unread {
    /// The meaning of an unknown type flag. POSIX has such a member read as a file.
    Type,
    /// The names that a directory had at an incremental dump.
    DumpListing,
    GlobalRecords,
    TrailingData,
}

/// What the extended headers before a member put in the place of its header's fields.
#[derive(Default)]
pub struct Overrides {
    pub long_name: Option<Vec<u8>>,
    pub long_link: Option<Vec<u8>>,
    pub records: Records,
    pub flaw: Option<Flaw>,
}

impl Overrides {
    /// The member that `header` completes. Its end and its size are still to be found.
    pub fn complete(self, header: &Header, start: u64) -> Entry {
        let (records, fields) = (self.records, header.as_old());
        let mut path = (records.sparse_name.or(records.path).or(self.long_name))
            .unwrap_or_else(|| header::path(header));
        let mut link =
            (records.link.or(self.long_link)).unwrap_or_else(|| until_nul(&fields.linkname).into());
        let (mut kind, unread) = match fields.linkflag[0] {
            // v7 had no type for directories.
            0 | b'0' | b'7' if path.ends_with(b"/") => (Ok(MemberKind::Directory), None),
            // The second is contiguous, which no system of today tells apart, and the third sparse.
            0 | b'7' | b'S' => (Ok(MemberKind::File), None),
            digit @ b'0'..=b'6' => (Ok(MemberKind::ALL[usize::from(digit - b'0')]), None),
            b'D' => (Ok(MemberKind::Directory), Some(Unread::DumpListing)),
            b'M' => (
                Err(Flaw::Unsupported("the rest of a file from another volume")),
                None,
            ),
            _ => (Ok(MemberKind::File), Some(Unread::Type)),
        };
        let mut device = [0; 2];
        match kind {
            Ok(MemberKind::HardLink | MemberKind::Symlink) => {}
            Ok(MemberKind::CharDevice | MemberKind::BlockDevice) => match header::device(header) {
                Some(numbers) => (device, link) = (numbers, Vec::new()),
                None => kind = Err(Flaw::Invalid("device number")),
            },
            _ => link.clear(),
        }
        let mode = number::<u32>(&fields.mode);
        let is_too_long = path.len().max(link.len()) > MAX_NAME;
        path.truncate(MAX_NAME);
        let flaw = (self.flaw.or(records.flaw))
            .or(is_too_long.then_some(Flaw::Invalid("length of a name")))
            .or(mode.is_none().then_some(Flaw::Invalid("mode")));
        if kind == Ok(MemberKind::HardLink) {
            link = tidy(&link);
        }
        // All ones would tell the system to leave the owner as it is.
        let id = |wide: Option<u64>, field: &[u8]| {
            let wide = wide.or_else(|| number(field))?;
            u32::try_from(wide).ok().filter(|&id| id != u32::MAX)
        };
        let [user_name, group_name] = header::owner_names(header);
        let seconds = number(&fields.mtime).unwrap_or(0);
        Entry {
            start,
            end: start,
            path: tidy(&path),
            kind: flaw.map_or(kind, Err),
            link,
            size: 0,
            is_sparse: false,
            device,
            attributes: Attributes {
                mode: mode.unwrap_or(0) & 0o7777,
                owner: [
                    id(records.user, &fields.uid),
                    id(records.group, &fields.gid),
                ],
                modified: records.modified.unwrap_or(Time { seconds, nanos: 0 }),
            },
            owner_names: [
                records.user_name.unwrap_or_else(|| user_name.into()),
                records.group_name.unwrap_or_else(|| group_name.into()),
            ],
            other_records: records.others,
            unread,
        }
    }
}

/// The name in an extended header. Of one that is too long, enough is kept to see that it is.
pub fn long_name(bytes: &[u8]) -> Vec<u8> {
    until_nul(&bytes[..bytes.len().min(MAX_NAME + 1)]).to_vec()
}

/// The names that `path` is made of.
pub fn names(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    (path.split(|&byte| byte == b'/')).filter(|name| !matches!(*name, b"" | b"."))
}

/// The one spelling of `path`: relative, with single slashes and no `.`. The top is empty.
pub fn tidy(path: &[u8]) -> Vec<u8> {
    names(path).collect::<Vec<_>>().join(&b'/')
}
