//! The body of a deduplicated block.

use crate::container::{Block, Form, Located, MAX_BLOCK};
use crate::error::{Error, Result};
use crate::quota::Lease;
use crate::wire::{Malformed, Reader, ensure, put_count, put_signed, put_varint};

pub const MAX_DONORS: usize = 64;
pub const MAX_REPEATS: usize = 1 << 17;
/// The remainders of a block's donors may be so many times as long as its content, which keeps the
/// time to decode it in proportion.
pub const MAX_DONOR_FACTOR: usize = 256;

/// Some content that is not in its place in the remainder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeat {
    /// Where it lies in the block.
    pub place: usize,
    pub len: usize,
    /// 0 for the block itself, and otherwise the number of a donor, counted from 1.
    pub donor: usize,
    /// Where its bytes start in that remainder.
    pub start: usize,
}

impl Repeat {
    pub fn end(&self) -> usize {
        self.place + self.len
    }
}

/// All of a body but the remainder.
#[derive(Debug, Default)]
pub struct Repeats {
    /// How far the chunk of each donor starts before the block's own.
    pub distances: Vec<u64>,
    /// In the order of their places.
    pub all: Vec<Repeat>,
    lease: Lease,
}

/// A remainder as a block of its own, with its body.
pub type Remainder<'a> = (Located, &'a [u8]);

/// Reads the remainder that `input` starts with, which is the body of `located`. It may be empty.
pub fn read_remainder<'a>(
    located: Located,
    input: &mut Reader<'a>,
) -> Result<Remainder<'a>, Malformed> {
    let mut block = Block {
        len: input.count(located.block.len, "remainder")?,
        form: Form::Plain,
        ..Block::default()
    };
    if block.len > 0 {
        block.size = input.count(block.len, "remainder")?;
        ensure(block.size > 0, "remainder")?;
        block.checksum = u64::from_le_bytes(input.array()?);
    }
    Ok((Located { block, ..located }, input.take(block.size)?))
}

impl Repeats {
    pub fn new(distances: Vec<u64>, all: Vec<Repeat>) -> Self {
        Self {
            distances,
            all,
            lease: Lease::default(),
        }
    }

    /// Appends the whole body, for a `remainder` that has this `body`.
    pub fn write(&self, remainder: Block, body: &[u8], out: &mut Vec<u8>) {
        put_count(out, remainder.len);
        if remainder.len > 0 {
            put_count(out, remainder.size);
            out.extend(remainder.checksum.to_le_bytes());
            out.extend_from_slice(body);
        }
        put_count(out, self.distances.len());
        self.distances.iter().for_each(|&it| put_varint(out, it));
        let (mut done, mut ends) = (0, [0; MAX_DONORS + 1]);
        for repeat in &self.all {
            for count in [repeat.place - done, repeat.len, repeat.donor] {
                put_count(out, count);
            }
            put_signed(out, repeat.start as i64 - ends[repeat.donor] as i64);
            (done, ends[repeat.donor]) = (repeat.end(), repeat.start + repeat.len);
        }
    }

    /// Takes the repeats of the block at `located` from its `body`, and gives its remainder.
    pub fn read<'a>(&mut self, located: Located, body: &'a [u8]) -> Result<Remainder<'a>> {
        (self.parse(located, &mut Reader::new(body)))
            .map_err(|cause| Error::malformed(cause, located.offset))
    }

    fn parse<'a>(
        &mut self,
        located: Located,
        input: &mut Reader<'a>,
    ) -> Result<Remainder<'a>, Malformed> {
        let remainder = read_remainder(located, input)?;
        // A repeat is four numbers, and the list has room to double.
        let most = MAX_REPEATS.min(input.rest().len() / 4);
        self.lease.cover(2 * most * size_of::<Repeat>())?;
        self.distances.clear();
        self.all.clear();
        for _ in 0..input.count(MAX_DONORS, "donor count")? {
            let distance = input.varint()?;
            ensure((1..located.in_frame).contains(&distance), "donor")?;
            self.distances.push(distance);
        }
        let (mut own, mut done, mut ends) = (remainder.0.block.len, 0, [0; MAX_DONORS + 1]);
        let mut repeated = located.block.len - own;
        while !input.rest().is_empty() {
            let gap = input.count(own, "repeat")?;
            let len = input.count(repeated, "repeat")?;
            let donor = input.count(self.distances.len(), "repeat")?;
            let start = input.signed()?.checked_add(ends[donor] as i64);
            let start = start
                .and_then(|it| u32::try_from(it).ok())
                .filter(|&it| it as usize <= MAX_BLOCK);
            let start = start.ok_or(Malformed::Invalid("repeat"))? as usize;
            ensure(len > 0 && self.all.len() < MAX_REPEATS, "repeat")?;
            let place = done + gap;
            self.all.push(Repeat {
                place,
                len,
                donor,
                start,
            });
            (own, repeated, done, ends[donor]) =
                (own - gap, repeated - len, place + len, start + len);
        }
        ensure(repeated == 0, "repeat").map(|()| remainder)
    }
}
