//! One header: whether a record is one, and what it announces. The `tar` crate knows the layout.

use tar::Header;

use super::pax::decimal;

/// A tar stream is made of records of this many bytes.
pub const RECORD: usize = 512;
const MAGIC_OFFSET: usize = 257;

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

pub fn is_sound(header: &Header) -> bool {
    header.cksum().is_ok_and(|stated| stated == sum(header))
}

/// What the checksum must be. Its own field counts as spaces.
fn sum(header: &Header) -> u32 {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    sum(header.as_bytes()) - sum(&header.as_old().cksum) + sum(&[b' '; 8])
}
