//! Checked reading, and writing, of the integers that the format is made of.

#[cfg(all(test, unix, feature = "tree"))]
pub mod census;
mod id;

pub use id::IdKind;

/// Why some bytes are not a valid part of an archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    /// A structure runs past the bytes that should hold it.
    #[error("a structure runs past its end")]
    Overrun,
    /// An id that this version does not know; a later one may.
    #[error("unknown {} id {id}", .what.name())]
    UnknownId {
        /// The kind of thing the id names.
        what: IdKind,
        /// The id as stored.
        id: u8,
    },
    /// The named field breaks a rule or a limit of the format.
    #[error("invalid {0}")]
    Invalid(&'static str),
    /// The bytes may be valid, but the system refused so many bytes of memory for them.
    #[error("cannot get {0} bytes of memory")]
    NoRoom(usize),
    /// The bytes may be valid, but they take more memory than the caller allows.
    #[error("at least {needed} bytes of memory are needed, over the limit of {limit}")]
    OverLimit {
        /// The least limit that would have allowed the next step.
        needed: u64,
        /// The caller's limit.
        limit: u64,
    },
}

/// Makes room in `items` for a number more that an archive has declared.
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), Malformed> {
    (items.try_reserve(more)).map_err(|_| Malformed::NoRoom((items.len() + more) * size_of::<T>()))
}

/// Fails with [`Malformed::Invalid`] unless the rule about `field` holds.
#[inline]
pub fn ensure(holds: bool, field: &'static str) -> Result<(), Malformed> {
    if holds {
        Ok(())
    } else {
        Err(Malformed::Invalid(field))
    }
}

/// The place of `value` in the order 0, -1, 1, -2 and so on.
#[inline]
pub fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

/// Undoes [`zigzag`].
#[inline]
pub fn unzigzag(bits: u64) -> i64 {
    (bits >> 1) as i64 ^ -((bits & 1) as i64)
}

/// A cursor over untrusted bytes.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Starts at the first of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    /// The bytes not read yet.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The next `len` bytes.
    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Malformed> {
        self.rest.split_off(..len).ok_or(Malformed::Overrun)
    }

    /// The next `N` bytes.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (head, rest) = self.rest.split_first_chunk().ok_or(Malformed::Overrun)?;
        self.rest = rest;
        Ok(*head)
    }

    /// The next byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8, Malformed> {
        self.array().map(|[byte]| byte)
    }

    /// The one of `known` that the next byte numbers.
    pub fn id<T: Copy>(&mut self, known: &[T], what: IdKind) -> Result<T, Malformed> {
        what.pick(known, self.byte()?)
    }

    /// An unsigned LEB128 number that fits 64 bits.
    pub fn varint(&mut self) -> Result<u64, Malformed> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            let bits = u64::from(byte & 0x7F);
            ensure(bits << shift >> shift == bits, "varint")?;
            value |= bits << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Malformed::Invalid("varint"))
    }

    /// A zigzagged varint.
    pub fn signed(&mut self) -> Result<i64, Malformed> {
        self.varint().map(unzigzag)
    }

    /// A varint that may not exceed `limit`.
    pub fn count(&mut self, limit: usize, field: &'static str) -> Result<usize, Malformed> {
        let value = self.varint()?;
        ensure(value <= limit as u64, field)?;
        Ok(value as usize)
    }
}

/// Appends `value` as unsigned LEB128.
pub fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends `value` as a zigzagged varint.
pub fn put_signed(out: &mut Vec<u8>, value: i64) {
    put_varint(out, zigzag(value));
}

/// Appends a length or an index as a varint.
pub fn put_count(out: &mut Vec<u8>, count: usize) {
    put_varint(out, count as u64);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_round_trip_at_every_length() {
        for value in (0..64).flat_map(|bit| [1 << bit, u64::MAX >> bit]) {
            let mut bytes = Vec::new();
            put_varint(&mut bytes, value);
            let mut reader = Reader::new(&bytes);
            assert_eq!(reader.varint(), Ok(value));
            assert!(reader.rest().is_empty());
        }
    }

    #[test]
    fn bad_varints_are_refused() {
        let too_wide = [[0xFF; 9].as_slice(), &[2]].concat();
        assert_eq!(
            Reader::new(&too_wide).varint(),
            Err(Malformed::Invalid("varint"))
        );
        assert_eq!(
            Reader::new(&[0x80; 11]).varint(),
            Err(Malformed::Invalid("varint"))
        );
        assert_eq!(Reader::new(&[0x80]).varint(), Err(Malformed::Overrun));
        assert_eq!(
            Reader::new(&[5]).count(4, "lanes"),
            Err(Malformed::Invalid("lanes"))
        );
    }
}
