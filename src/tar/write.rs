//! Writing headers: ustar, with pax records only for what ustar cannot hold.

use tar::{EntryType, Header};

use super::header::{MemberKind, RECORD};
use super::pax::{Time, put_record};
use super::xattr::NewXattr;

const NAME_LEN: usize = 100;
const PREFIX_LEN: usize = 155;
/// The largest numbers that fields of 8 and of 12 bytes hold in octal.
const MAX_SHORT: u64 = (1 << 21) - 1;
const MAX_LONG: u64 = (1 << 33) - 1;
/// The same for all members, so that it costs nothing.
const PAX_NAME: &[u8] = b"PaxHeader";

/// A member whose headers are to be written.
#[derive(Default)]
pub struct NewEntry<'a> {
    /// With no slash at the end.
    pub path: &'a [u8],
    pub kind: MemberKind,
    pub link: &'a [u8],
    pub size: u64,
    pub mode: u32,
    pub user: u32,
    pub group: u32,
    pub modified: Time,
    /// The major and minor number of a device.
    pub device: [u32; 2],
    pub xattrs: &'a [NewXattr],
}

impl NewEntry<'_> {
    /// Appends the headers to `out`, which must hold whole records.
    pub fn put(&self, out: &mut Vec<u8>) {
        let (mut header, mut records) = (Header::new_ustar(), Vec::new());
        let mut path = self.path.to_vec();
        path.extend((self.kind == MemberKind::Directory).then_some(b'/'));
        let fitting = split(&path);
        let (prefix, name) = fitting.unwrap_or((&[], &path));
        let long_names = [
            fitting.is_none().then_some(("path", &path[..])),
            (self.link.len() > NAME_LEN).then_some(("linkpath", self.link)),
        ];
        // POSIX takes the names in records for UTF-8, unless this record says otherwise.
        if (long_names.iter().flatten()).any(|(_, name)| str::from_utf8(name).is_err()) {
            put_record(&mut records, "hdrcharset", b"BINARY");
        }
        for (key, name) in long_names.into_iter().flatten() {
            put_record(&mut records, key, name);
        }
        let seconds = self.modified.seconds.clamp(0, MAX_LONG as i64);
        if self.modified != (Time { seconds, nanos: 0 }) {
            put_record(&mut records, "mtime", self.modified.to_string().as_bytes());
        }
        for (key, value, max) in [
            ("size", self.size, MAX_LONG),
            ("uid", self.user.into(), MAX_SHORT),
            ("gid", self.group.into(), MAX_SHORT),
        ] {
            if value > max {
                put_record(&mut records, key, value.to_string().as_bytes());
            }
        }
        self.xattrs.iter().for_each(|xattr| xattr.put(&mut records));
        if !records.is_empty() {
            put_pax(out, &records);
        }
        header.set_entry_type(EntryType::new(b'0' + self.kind as u8));
        header.set_mode(self.mode);
        header.set_mtime(seconds as u64);
        // Beyond their octal range these become GNU's binary numbers, for readers that know no pax.
        header.set_size(self.size);
        header.set_uid(self.user.into());
        header.set_gid(self.group.into());
        let fields = header.as_ustar_mut().expect("it was made as ustar");
        fill(&mut fields.prefix, prefix);
        fill(&mut fields.name, name);
        fill(&mut fields.linkname, self.link);
        if matches!(self.kind, MemberKind::CharDevice | MemberKind::BlockDevice) {
            fields.set_device_major(self.device[0]);
            fields.set_device_minor(self.device[1]);
        }
        header.set_cksum();
        out.extend_from_slice(header.as_bytes());
    }
}

fn put_pax(out: &mut Vec<u8>, records: &[u8]) {
    let mut header = Header::new_ustar();
    fill(&mut header.as_old_mut().name, PAX_NAME);
    header.set_entry_type(EntryType::XHeader);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_size(records.len() as u64);
    header.set_cksum();
    out.extend_from_slice(header.as_bytes());
    out.extend_from_slice(records);
    out.resize(out.len().next_multiple_of(RECORD), 0);
}

/// Copies as much as fits.
fn fill(field: &mut [u8], bytes: &[u8]) {
    let len = bytes.len().min(field.len());
    field[..len].copy_from_slice(&bytes[..len]);
}

/// The prefix and name fields that spell `path`, if any do.
fn split(path: &[u8]) -> Option<(&[u8], &[u8])> {
    if path.len() <= NAME_LEN {
        return Some((&[], path));
    }
    // The last slash keeps the prefix the same for all the files of a directory.
    let slash = memchr::memrchr(b'/', &path[..(path.len() - 1).min(PREFIX_LEN + 1)])?;
    let name = &path[slash + 1..];
    (name.len() <= NAME_LEN).then_some((&path[..slash], name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pax_records_appear_only_where_ustar_falls_short() {
        let records = |path: &[u8], change: fn(&mut NewEntry)| {
            let (mut entry, mut out) = (NewEntry::default(), Vec::new());
            entry.path = path;
            change(&mut entry);
            entry.put(&mut out);
            let records = &out[512..(out.len() - 512).max(512)];
            String::from_utf8_lossy(records).replace('\0', "")
        };
        assert_eq!(records(b"", |it| it.size = MAX_LONG), "");
        assert_eq!(records(b"", |it| it.size = 1 << 33), "19 size=8589934592\n");
        assert_eq!(records(b"", |it| it.group = 1 << 21), "15 gid=2097152\n");
        assert_eq!(records(b"", |it| it.modified.seconds = -7), "12 mtime=-7\n");
        let before_1970 = records(b"", |it| it.modified = Time::parse(b"-0.75").unwrap());
        assert_eq!(before_1970, "22 mtime=-0.750000000\n");
        let longest = [&[b'a'; 155][..], &[b'b'; 100]].join(&b'/');
        assert_eq!(records(&longest, |_| ()), "");
        assert!(records(&[b'a'; 101], |_| ()).starts_with("111 path=a"));
        assert_eq!(records(b"\xE9", |_| ()), "");
        assert!(records("é".repeat(51).as_bytes(), |_| ()).starts_with("112 path=é"));
        let binary = "21 hdrcharset=BINARY\n";
        assert!(records(&[0xE9; 101], |_| ()).starts_with(binary));
        assert!(records(b"", |it| it.link = &[0xE9; 101]).starts_with(binary));
    }
}
