//! Extended attributes and POSIX ACLs as the pax records that GNU tar and bsdtar read.

use super::pax::put_record;

/// An extended attribute of a member that is to be written.
#[derive(Debug)]
pub struct NewXattr {
    pub name: Vec<u8>,
    pub value: Vec<u8>,
}

/// The attributes in which Linux shows ACLs.
pub const ACCESS_ACL: &[u8] = b"system.posix_acl_access";
pub const DEFAULT_ACL: &[u8] = b"system.posix_acl_default";
/// Each with the record that holds it as text.
const ACLS: [(&[u8], &str); 2] = [
    (ACCESS_ACL, "SCHILY.acl.access"),
    (DEFAULT_ACL, "SCHILY.acl.default"),
];
/// The first bytes of their values.
pub const ACL_VERSION: [u8; 4] = 2_u32.to_le_bytes();

impl NewXattr {
    /// An ACL is put twice, as GNU tar puts it: `--acls` reads the text, and `--xattrs` the attribute.
    pub(super) fn put(&self, records: &mut Vec<u8>) {
        if let Some((_, key)) = ACLS.iter().find(|(name, _)| *name == self.name)
            && let Some(text) = acl_text(&self.value)
        {
            put_record(records, key, text.as_bytes());
        }
        let mut key = b"SCHILY.xattr.".to_vec();
        for &byte in &self.name {
            // A key ends at its first `=`. These are the only two escapes that GNU tar undoes.
            match byte {
                b'=' => key.extend(b"%3D"),
                b'%' => key.extend(b"%25"),
                _ => key.push(byte),
            }
        }
        put_record(records, key, &self.value);
    }
}

/// Spells the attribute of an ACL: a version, and then a tag, permissions and an id for each entry.
/// Users and groups stay numbers, as the owners do.
fn acl_text(value: &[u8]) -> Option<String> {
    let (entries, rest) = value.strip_prefix(&ACL_VERSION)?.as_chunks::<8>();
    let spell = |&[tag, _, permissions, _, ref id @ ..]: &[u8; 8]| {
        let id = u32::from_le_bytes(*id);
        let holder = match tag {
            0x01 => "user:".to_owned(),
            0x02 => format!("user:{id}"),
            0x04 => "group:".to_owned(),
            0x08 => format!("group:{id}"),
            0x10 => "mask:".to_owned(),
            0x20 => "other:".to_owned(),
            _ => return None,
        };
        let [read, write, execute] = [(4, 'r'), (2, 'w'), (1, 'x')]
            .map(|(bit, letter)| if permissions & bit == 0 { '-' } else { letter });
        Some(format!("{holder}:{read}{write}{execute}"))
    };
    let lines: Vec<_> = entries.iter().map(spell).collect::<Option<_>>()?;
    (rest.is_empty() && !lines.is_empty()).then(|| lines.join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_acl_of_known_entries_is_spelled() {
        let acl = b"\x02\0\0\0\x01\0\x06\0\xFF\xFF\xFF\xFF\x08\0\x05\0\x01\x01\0\0";
        assert_eq!(acl_text(acl).unwrap(), "user::rw-,group:257:r-x");
        let unknown = b"\x02\0\0\0\x40\0\x06\0\0\0\0\0";
        for flawed in [&acl[..4], &acl[..19], &acl[4..], unknown] {
            assert_eq!(acl_text(flawed), None);
        }
    }
}
