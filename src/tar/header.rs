//! One header: whether a record is one, and what it announces. The `tar` crate knows the layout.

use std::ops::Range;

use tar::Header;

use super::pax::decimal;

/// A tar stream is made of records of this many bytes.
pub const RECORD: usize = 512;
pub const MAGIC_OFFSET: usize = 257;
// The crate offers these only under a magic with the right version, which GNU tar does not ask for.
const OWNER_NAMES: [Range<usize>; 2] = [265..297, 297..329];
const DEVICE: [Range<usize>; 2] = [329..337, 337..345];
const PREFIX: Range<usize> = 345..500;

/// What a member is. Each is numbered by the digit of its tar type flag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemberKind {
    /// A regular file.
    #[default]
    File,
    /// Another name of an earlier member.
    HardLink,
    /// A symbolic link.
    Symlink,
    /// A character device.
    CharDevice,
    /// A block device.
    BlockDevice,
    /// A directory.
    Directory,
    /// A named pipe.
    Fifo,
}

impl MemberKind {
    pub(crate) const ALL: [Self; 7] = [
        Self::File,
        Self::HardLink,
        Self::Symlink,
        Self::CharDevice,
        Self::BlockDevice,
        Self::Directory,
        Self::Fifo,
    ];

    pub(crate) fn is_link(self) -> bool {
        matches!(self, Self::HardLink | Self::Symlink)
    }
}

/// The little of a header that decides where blocks end.
///
/// Archives depend on how it is read, so that stays as it is, whatever extraction comes to accept.
pub struct Outline {
    /// The bytes that follow the header, without their padding.
    pub size: u64,
    /// Whether those are pax records about the next member.
    pub is_pax: bool,
}

impl Outline {
    /// Nothing, unless `record` is a ustar or GNU header with a true checksum.
    pub fn of(record: &[u8; RECORD]) -> Option<Self> {
        let header = with_magic(record)?;
        let fields = header.as_old();
        let size = match fields.size {
            [0x80, 0, 0, 0, binary @ ..] => u64::from_be_bytes(binary),
            _ => leading_octal(&fields.size),
        };
        let is_pax = header.entry_type().is_pax_local_extensions();
        (leading_octal(&fields.cksum) == sum(header).into()).then_some(Self { size, is_pax })
    }
}

fn leading_octal(field: &[u8]) -> u64 {
    let digits = (field.trim_ascii_start().iter()).map_while(|&it| char::from(it).to_digit(8));
    digits.fold(0, |sum, digit| sum * 8 + u64::from(digit))
}

/// For an outline: the first size in the lines of pax `records`, which a block's end may cut short.
pub fn pax_size(records: &[u8]) -> Option<u64> {
    records.split(|&byte| byte == b'\n').find_map(|line| {
        let (_, record) = str::from_utf8(line).ok()?.split_once(' ')?;
        decimal(record.strip_prefix("size=")?.as_bytes())
    })
}

/// `record` as a header, if it has the letters that the magics of POSIX and GNU share.
pub fn with_magic(record: &[u8; RECORD]) -> Option<&Header> {
    (record[MAGIC_OFFSET..].starts_with(b"ustar")).then(|| Header::from_byte_slice(record))
}

/// Whether `content` starts with a header of any format.
pub fn starts_with_header(content: &[u8]) -> bool {
    (content.get(..RECORD)).is_some_and(|record| is_sound(Header::from_byte_slice(record)))
}

/// Whether the checksum is true. Some old programs summed the bytes as signed.
pub fn is_sound(header: &Header) -> bool {
    let field = &header.as_old().cksum;
    let (stated, sum) = (number::<i64>(field), i64::from(sum(header)));
    let high_bytes = || header.as_bytes().iter().filter(|it| !it.is_ascii()).count() as i64;
    field.iter().any(u8::is_ascii_digit)
        && stated.is_some_and(|stated| stated == sum || stated == sum - 256 * high_bytes())
}

/// A numeric field: octal, or GNU's base 256 in two's complement. A blank one is 0.
pub fn number<T: TryFrom<i128>>(field: &[u8]) -> Option<T> {
    let binary = |top, bytes: &[u8]| (bytes.iter()).fold(top, |sum, &it| sum << 8 | i128::from(it));
    let value = match field {
        [0x80, rest @ ..] => binary(0, rest),
        [0xFF, rest @ ..] => binary(-1, rest),
        _ => {
            // Some old programs let the end of the field before spill into this one.
            let text = field.strip_prefix(b"\0").unwrap_or(field);
            let mut words = until_nul(text).trim_ascii_start().split(|&it| it == b' ');
            let append = |sum, &it| Some(sum * 8 + i128::from(char::from(it).to_digit(8)?));
            words.next()?.iter().try_fold(0, append)?
        }
    };
    value.try_into().ok()
}

pub fn until_nul(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// The path in `header` itself. GNU's headers keep other things where POSIX has the prefix.
pub fn path(header: &Header) -> Vec<u8> {
    let (bytes, name) = (header.as_bytes(), until_nul(&header.as_old().name));
    match until_nul(&bytes[PREFIX]) {
        prefix @ [_, ..] if bytes[MAGIC_OFFSET..].starts_with(b"ustar\0") => {
            [prefix, name].join(&b'/')
        }
        _ => name.to_vec(),
    }
}

/// The names of the user and the group, which are empty in a v7 header.
pub fn owner_names(header: &Header) -> [&[u8]; 2] {
    let bytes = header.as_bytes();
    OWNER_NAMES.map(|field| with_magic(bytes).map_or(&[][..], |_| until_nul(&bytes[field])))
}

/// The major and minor number of a device.
pub fn device(header: &Header) -> Option<[u32; 2]> {
    let [major, minor] = DEVICE.map(|field| number(&header.as_bytes()[field]));
    Some([major?, minor?])
}

/// What the checksum must be. Its own field counts as spaces.
fn sum(header: &Header) -> u32 {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    sum(header.as_bytes()) - sum(&header.as_old().cksum) + sum(&[b' '; 8])
}
