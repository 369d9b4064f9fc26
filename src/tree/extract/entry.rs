//! What the tar headers of one member say.

use tar::{EntryType, Header};

use super::problem::Cause;
use crate::tree::member::MemberKind;

/// The longest path or link that is accepted.
const MAX_NAME: usize = 16 << 10;
const NANOS: u32 = 1_000_000_000;

/// A time since 1970. The nanoseconds count forwards, also before then.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Time {
    pub seconds: i64,
    pub nanos: u32,
}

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

impl From<Flaw> for Cause {
    fn from(flaw: Flaw) -> Self {
        match flaw {
            Flaw::Invalid(field) => Self::Invalid(field),
            Flaw::Unsupported(what) => Self::Unsupported(what),
            Flaw::Lost => Self::Lost,
        }
    }
}

/// What pax and GNU extended headers put in the place of a header's fields.
#[derive(Default)]
pub struct Overrides {
    path: Option<Vec<u8>>,
    link: Option<Vec<u8>>,
    size: Option<u64>,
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

    /// The `tar` crate splits records at line ends, which a name may hold, so they are read here.
    fn add_records(&mut self, mut body: &[u8]) -> Option<()> {
        while !body.is_empty() {
            let space = memchr::memchr(b' ', body)?;
            let (record, rest) = body.split_at_checked(number(&body[..space])?)?;
            let record = record.get(space + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', record)?;
            let value = &record[equals + 1..];
            match &record[..equals] {
                b"path" | b"GNU.sparse.name" => self.path = Some(value.to_vec()),
                b"linkpath" => self.link = Some(value.to_vec()),
                b"size" => self.size = Some(number(value)?),
                b"uid" => self.user = Some(number(value)?),
                b"gid" => self.group = Some(number(value)?),
                b"mtime" => self.modified = Some(time(value)?),
                key if key.starts_with(b"GNU.sparse.") => self.flaw = Some(GNU_SPARSE),
                _ => {}
            }
            body = rest;
        }
        Some(())
    }

    /// The member that `header` completes; none if even its length is unknown.
    pub fn complete(self, header: &Header, start: u64) -> Option<Entry> {
        let mut path = (self.path).unwrap_or_else(|| header.path_bytes().into_owned());
        let mut link = (self.link)
            .unwrap_or_else(|| header.link_name_bytes().unwrap_or_default().into_owned());
        let mut kind = match header.entry_type() {
            EntryType::Regular if path.ends_with(b"/") => Ok(MemberKind::Directory),
            EntryType::Regular | EntryType::Continuous => Ok(MemberKind::File),
            EntryType::Link => Ok(MemberKind::HardLink),
            EntryType::Symlink => Ok(MemberKind::Symlink),
            EntryType::Char => Ok(MemberKind::CharDevice),
            EntryType::Block => Ok(MemberKind::BlockDevice),
            EntryType::Directory => Ok(MemberKind::Directory),
            EntryType::Fifo => Ok(MemberKind::Fifo),
            EntryType::GNUSparse => Err(GNU_SPARSE),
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
        Some(Entry {
            start,
            path: tidy(&path),
            kind: self.flaw.map_or(mode.and(kind), Err),
            link,
            size: self.size.or_else(|| header.entry_size().ok())?,
            attributes: Attributes {
                mode: mode.unwrap_or(0) & 0o7777,
                owner: user.zip(group),
                modified: self.modified.unwrap_or(Time { seconds, nanos: 0 }),
            },
        })
    }
}

const GNU_SPARSE: Flaw = Flaw::Unsupported("a sparse file in GNU tar's own format");

/// The names that `path` is made of.
pub fn names(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    (path.split(|&byte| byte == b'/')).filter(|name| !matches!(*name, b"" | b"."))
}

/// The one spelling of `path`: relative, with single slashes and no `.`. The top is empty.
pub fn tidy(path: &[u8]) -> Vec<u8> {
    names(path).collect::<Vec<_>>().join(&b'/')
}

fn number<T: std::str::FromStr>(digits: &[u8]) -> Option<T> {
    str::from_utf8(digits).ok()?.parse().ok()
}

fn time(text: &[u8]) -> Option<Time> {
    let mut parts = text.splitn(2, |&byte| byte == b'.');
    let seconds: i64 = number(parts.next()?)?;
    let fraction = parts.next().unwrap_or_default().iter().chain(&[b'0'; 9]);
    let nanos = (fraction.take(9)).try_fold(0, |sum, &digit| {
        Some(sum * 10 + char::from(digit).to_digit(10)?)
    })?;
    Some(match text.starts_with(b"-") && nanos > 0 {
        true => Time {
            seconds: seconds.checked_sub(1)?,
            nanos: NANOS - nanos,
        },
        false => Time { seconds, nanos },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_their_fractions_on_both_sides_of_1970() {
        let read = |text: &str| time(text.as_bytes()).map(|it| (it.seconds, it.nanos));
        assert_eq!(read("7"), Some((7, 0)));
        assert_eq!(read("7.25"), Some((7, 250_000_000)));
        assert_eq!(read("7.1234567899"), Some((7, 123_456_789)));
        assert_eq!(read("-0.25"), Some((-1, 750_000_000)));
        assert_eq!(read("-9223372036854775808.5"), None);
        assert_eq!(read("7.x"), None);
    }
}
