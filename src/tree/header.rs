//! Writing tar headers: ustar, with pax records only for what ustar cannot hold.

use std::io::Write;

use tar::{EntryType, Header};

use super::member::{Member, MemberKind, RECORD};

const NAME_LEN: usize = 100;
const PREFIX_LEN: usize = 155;
/// The largest numbers that fields of 8 and of 12 bytes hold in octal.
const MAX_SHORT: u64 = (1 << 21) - 1;
const MAX_LONG: u64 = (1 << 33) - 1;
const NANOS: u32 = 1_000_000_000;
/// The same for all members, so that it costs nothing.
const PAX_NAME: &[u8] = b"PaxHeader";

/// What only the headers hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Details {
    pub nanos: u32,
    pub uid: u32,
    pub gid: u32,
    /// The major and minor number of a device.
    pub device: [u32; 2],
}

/// Appends the headers of `member` to `out`, which must hold whole records.
pub fn put(out: &mut Vec<u8>, member: &Member, details: &Details) {
    let mut header = Header::new_ustar();
    let mut records = Vec::new();
    let mut path = member.path.clone();
    path.extend((member.kind == MemberKind::Directory).then_some(b'/'));
    let (prefix, name) = split(&path).unwrap_or_else(|| {
        put_record(&mut records, "path", &path);
        (&[], &path)
    });
    if member.link.len() > NAME_LEN {
        put_record(&mut records, "linkpath", &member.link);
    }
    let seconds = member.mtime.clamp(0, MAX_LONG as i64);
    if details.nanos > 0 || seconds != member.mtime {
        let time = decimal_time(member.mtime, details.nanos);
        put_record(&mut records, "mtime", time.as_bytes());
    }
    for (key, value, max) in [
        ("size", member.size, MAX_LONG),
        ("uid", details.uid.into(), MAX_SHORT),
        ("gid", details.gid.into(), MAX_SHORT),
    ] {
        if value > max {
            put_record(&mut records, key, value.to_string().as_bytes());
        }
    }
    if !records.is_empty() {
        put_pax(out, &records);
    }
    header.set_entry_type(EntryType::new(b'0' + member.kind as u8));
    header.set_mode(member.mode);
    header.set_mtime(seconds as u64);
    // Beyond their octal range these become GNU's binary numbers, for readers that know no pax.
    header.set_size(member.size);
    header.set_uid(details.uid.into());
    header.set_gid(details.gid.into());
    let fields = header.as_ustar_mut().expect("it was made as ustar");
    fill(&mut fields.prefix, prefix);
    fill(&mut fields.name, name);
    fill(&mut fields.linkname, &member.link);
    if matches!(
        member.kind,
        MemberKind::CharDevice | MemberKind::BlockDevice
    ) {
        fields.set_device_major(details.device[0]);
        fields.set_device_minor(details.device[1]);
    }
    header.set_cksum();
    out.extend_from_slice(header.as_bytes());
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
    out.resize(out.len().next_multiple_of(RECORD as usize), 0);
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

/// A record starts with its length, whose own digits count.
fn put_record(records: &mut Vec<u8>, key: &str, value: &[u8]) {
    let digits = |number: usize| number.ilog10() as usize + 1;
    let rest = key.len() + value.len() + " =\n".len();
    let len = rest + digits(rest + digits(rest));
    let _ = write!(records, "{len} {key}=");
    records.extend(value.iter().chain(b"\n"));
}

/// `nanos` count forwards from `seconds`, while the fraction of a negative decimal counts back.
fn decimal_time(seconds: i64, nanos: u32) -> String {
    match (seconds, nanos) {
        (_, 0) => seconds.to_string(),
        (0.., _) => format!("{seconds}.{nanos:09}"),
        _ => format!("-{}.{:09}", -(seconds + 1), NANOS - nanos),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_counts_its_own_length() {
        for len in 0..1100 {
            let mut record = Vec::new();
            put_record(&mut record, "k", &vec![b'v'; len]);
            assert!(record.starts_with(format!("{} k=", record.len()).as_bytes()));
        }
    }

    #[test]
    fn pax_records_appear_only_where_ustar_falls_short() {
        let records = |change: fn(&mut Member, &mut Details)| {
            let (mut member, mut details, mut out) = Default::default();
            change(&mut member, &mut details);
            put(&mut out, &member, &details);
            let records = &out[512..(out.len() - 512).max(512)];
            String::from_utf8_lossy(records).replace('\0', "")
        };
        assert_eq!(records(|it, _| it.size = MAX_LONG), "");
        assert_eq!(records(|it, _| it.size = 1 << 33), "19 size=8589934592\n");
        assert_eq!(records(|_, it| it.gid = 1 << 21), "15 gid=2097152\n");
        assert_eq!(records(|it, _| it.mtime = -7), "12 mtime=-7\n");
        let before_1970 = records(|it, details| (it.mtime, details.nanos) = (-1, 250));
        assert_eq!(before_1970, "22 mtime=-0.999999750\n");
        let longest = records(|it, _| it.path = [&[b'a'; 155][..], &[b'b'; 100]].join(&b'/'));
        assert_eq!(longest, "");
        assert!(records(|it, _| it.path = vec![b'a'; 101]).starts_with("111 path=a"));
    }
}
