//! Following the headers of content that is a tar stream, to learn where its members lie.

/// A tar stream is made of records of this many bytes.
pub const RECORD: usize = 512;

/// What a header announces.
pub struct Header {
    /// The bytes that follow it, without their padding.
    pub size: u64,
    /// Whether those are pax records about the next member.
    pub is_pax: bool,
}

impl Header {
    /// Nothing, unless `record` is a ustar or GNU header with a true checksum.
    pub fn parse(record: &[u8; RECORD]) -> Option<Self> {
        let sum = |bytes: &[u8]| u64::from(bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>());
        let checksum = &record[148..156];
        if !record[257..].starts_with(b"ustar")
            || number(checksum)? != sum(record) - sum(checksum) + sum(&[b' '; 8])
        {
            return None;
        }
        Some(Self {
            size: number(&record[124..136])?,
            is_pax: record[156] == b'x',
        })
    }
}

/// Octal, or big-endian after a first byte of 0x80.
fn number(field: &[u8]) -> Option<u64> {
    if let [0x80, 0, 0, 0, bytes @ ..] = field {
        return bytes.try_into().ok().map(u64::from_be_bytes);
    }
    let digits = field
        .trim_ascii_start()
        .iter()
        .take_while(|byte| matches!(byte, b'0'..=b'7'));
    Some(digits.fold(0, |sum, digit| sum * 8 + u64::from(digit - b'0')))
}

/// The size that pax `records` give the next member, which its own header may be too small for.
pub fn pax_size(records: &[u8]) -> Option<u64> {
    let size = |record: &[u8]| {
        str::from_utf8(record)
            .ok()?
            .split_once(' ')?
            .1
            .strip_prefix("size=")?
            .parse()
            .ok()
    };
    records.split(|&byte| byte == b'\n').find_map(size)
}
