//! POSIX ACLs, from the text in a pax record to the extended attribute that Linux keeps them in.

use super::owners::{Class, Owners};
use crate::tar::{ACL_VERSION, decimal};

const NO_ID: u32 = u32::MAX;
/// No longer text fits the 64 KiB of an extended attribute.
const MAX_TEXT: usize = 1 << 20;
const MAX_NAME: usize = 256;

/// Whom an entry is about, with the numbers of Linux, which wants the entries in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tag {
    Owner = 1,
    User = 2,
    OwningGroup = 4,
    Group = 8,
    Mask = 16,
    Other = 32,
}

/// GNU tar parts the entries by line feeds, and bsdtar by commas.
fn entries(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|&byte| byte == b'\n');
    (lines.filter_map(|line| line.split(|&byte| byte == b'#').next()))
        .flat_map(|line| line.split(|&byte| byte == b',').map(<[u8]>::trim_ascii))
        .filter(|entry| !entry.is_empty())
}

/// Whether an access ACL says no more than a mode does.
pub fn is_plain(text: &[u8]) -> bool {
    let starts = [&b"user::"[..], b"group::", b"other:"];
    entries(text).all(|entry| starts.iter().any(|start| entry.starts_with(start)))
}

/// Nothing, if `text` is malformed or has a name with no id.
pub fn to_xattr(text: &[u8], owners: &mut Owners) -> Option<Vec<u8>> {
    if text.len() > MAX_TEXT {
        return None;
    }
    let mut parsed: Vec<_> = entries(text)
        .map(|it| parse(it, owners))
        .collect::<Option<_>>()?;
    parsed.sort_unstable();
    let mut value = ACL_VERSION.to_vec();
    for (tag, id, permissions) in parsed {
        value.extend((tag as u16).to_le_bytes());
        value.extend(permissions.to_le_bytes());
        value.extend(id.to_le_bytes());
    }
    Some(value)
}

/// `TAG:NAME:PERMISSIONS`, to which bsdtar adds `:ID`.
fn parse(entry: &[u8], owners: &mut Owners) -> Option<(Tag, u32, u16)> {
    let fields: Vec<_> = entry.split(|&byte| byte == b':').collect();
    let (tag, name, letters, id) = match fields[..] {
        [tag, letters] => (tag, &b""[..], letters, None),
        [tag, name, letters] => (tag, name, letters, None),
        [tag, name, letters, id] => (tag, name, letters, decimal(id)),
        _ => return None,
    };
    let mut id_of = |class| {
        decimal(name)
            .or_else(|| owners.id(class, &unescape(name)?))
            .or(id)
    };
    let (tag, id) = match (tag, name) {
        (b"user" | b"u", b"") => (Tag::Owner, NO_ID),
        (b"user" | b"u", _) => (Tag::User, id_of(Class::User)?),
        (b"group" | b"g", b"") => (Tag::OwningGroup, NO_ID),
        (b"group" | b"g", _) => (Tag::Group, id_of(Class::Group)?),
        (b"mask" | b"m", b"") => (Tag::Mask, NO_ID),
        (b"other" | b"o", b"") => (Tag::Other, NO_ID),
        _ => return None,
    };
    let permissions = letters.iter().try_fold(0, |bits, letter| match letter {
        b'r' => Some(bits | 4),
        b'w' => Some(bits | 2),
        b'x' => Some(bits | 1),
        b'-' => Some(bits),
        _ => None,
    })?;
    Some((tag, id, permissions))
}

/// libacl writes a space in a name as `\040`, and a backslash twice.
fn unescape(mut text: &[u8]) -> Option<Vec<u8>> {
    let mut name = Vec::new();
    while name.len() <= MAX_NAME {
        let byte;
        (byte, text) = match text {
            [] => return Some(name),
            [b'\\', b'\\', rest @ ..] => (b'\\', rest),
            [
                b'\\',
                a @ b'0'..=b'3',
                b @ b'0'..=b'7',
                c @ b'0'..=b'7',
                rest @ ..,
            ] => ((a & 7) << 6 | (b & 7) << 3 | c & 7, rest),
            [byte, rest @ ..] => (*byte, rest),
        };
        name.push(byte);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_spellings_give_one_value() {
        let value = |text: &str| to_xattr(text.as_bytes(), &mut Owners::default());
        let gnu = value("user::rw-\nuser:root:r-x\t#effective:r--\nuser:77:r--\nmask::r--\n");
        let bsd = value("user::rw-,mask::r--,user:no such user:r--:77,user:root:r-x:5");
        assert_eq!(gnu.as_ref().map(Vec::len), Some(4 + 4 * 8));
        assert_eq!(gnu, bsd);
        assert_eq!(value("user:no such user:r--"), None);
        assert_eq!(unescape(br"a\\b\040c").unwrap(), br"a\b c");
    }
}
