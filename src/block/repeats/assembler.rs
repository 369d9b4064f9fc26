//! Putting the content of a deduplicated block together.

use std::collections::VecDeque;

use super::body::{MAX_DONOR_FACTOR, Repeats, read_remainder};
use super::recall::Recall;
use crate::block::{Restorer, is_refused, room};
use crate::buffer::Buffer;
use crate::container::{Chunk, Form, Located, MAX_HEADER_LEN, Role, require, unless_unreadable};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::wire::{Malformed, Reader};

/// The most bytes of remainders that are held for later blocks, and their most share of a memory limit.
const MOST_HELD: usize = 48 << 20;
const HELD_ONE_IN: u64 = 8;
/// So many are held at most, which keeps the search among them short.
const MOST_HELD_DONORS: usize = 256;
/// What a block is said to have wrong if a donor of it is damaged.
const DONOR: &str = "repeat of an earlier block";

/// Assembles blocks, and holds the remainders of the latest donors.
pub struct Assembler {
    /// Made when the first donor is met.
    restorer: Option<Box<Restorer>>,
    body: Buffer,
    /// The last was used last.
    held: VecDeque<Held>,
    most_held: usize,
}

/// The remainder of a donor.
struct Held {
    /// Where its chunk starts in the archive.
    offset: u64,
    bytes: Buffer,
    len: usize,
}

impl Assembler {
    pub fn new(options: &Options) -> Self {
        let share = options
            .limit()
            .map_or(u64::MAX, |it| it.left() / HELD_ONE_IN);
        Self {
            restorer: None,
            body: Buffer::default(),
            held: VecDeque::new(),
            most_held: share.min(MOST_HELD as u64) as usize,
        }
    }

    /// Prepares for another archive.
    pub fn forget(&mut self) {
        self.held.clear();
    }

    /// Frees all its memory. The remainders go with the scratch memory that restored them, so that
    /// holding one never lets a block fit a quota that it would not fit otherwise.
    pub fn shed(&mut self) {
        (self.restorer, self.body, self.held) = Default::default();
    }

    /// Fills and checks `content`, which has the length of the block at `located`.
    pub fn assemble(
        &mut self,
        located: Located,
        (repeats, remainder): (&Repeats, &[u8]),
        archive: &mut impl Recall,
        content: &mut [u8],
    ) -> Result<()> {
        let (mut done, mut rest) = (0, remainder);
        for repeat in &repeats.all {
            let own;
            (own, rest) = rest.split_at(repeat.place - done);
            content[done..repeat.place].copy_from_slice(own);
            done = repeat.end();
        }
        content[done..].copy_from_slice(rest);

        let mut allowance = MAX_DONOR_FACTOR.saturating_mul(content.len());
        let mut copy_from = |donor: usize, bytes: &[u8]| {
            for repeat in repeats.all.iter().filter(|it| it.donor == donor) {
                let copied = bytes.get(repeat.start..repeat.start + repeat.len);
                let copied = copied.ok_or(Error::malformed(
                    Malformed::Invalid("repeat"),
                    located.offset,
                ))?;
                content[repeat.place..repeat.end()].copy_from_slice(copied);
            }
            Ok::<_, Error>(())
        };
        copy_from(0, remainder)?;
        for (&distance, donor) in repeats.distances.iter().zip(1..) {
            let fetched = unless_unreadable(self.fetch(located, distance, allowance, archive))?;
            let bytes =
                fetched.map_err(|_| Error::malformed(Malformed::Invalid(DONOR), located.offset))?;
            allowance -= bytes.len();
            copy_from(donor, bytes)?;
        }
        Restorer::check(located, content)
    }

    /// The remainder, of at most `allowance` bytes, of the block `distance` before `taker`.
    fn fetch(
        &mut self,
        taker: Located,
        distance: u64,
        allowance: usize,
        archive: &mut impl Recall,
    ) -> Result<&[u8]> {
        let offset = taker.offset.checked_sub(distance).ok_or(Error::Truncated)?;
        let known = self.held.iter().position(|it| it.offset == offset);
        let entry = match known.and_then(|place| self.held.remove(place)) {
            Some(entry) => entry,
            None => {
                let donor = locate(offset, archive)?;
                let is_in_place = donor.in_frame == taker.in_frame - distance
                    && donor.body + donor.block.size as u64 <= taker.offset;
                require(is_in_place, DONOR, offset)?;
                let mut restored = self.restore(donor, allowance, archive);
                if is_refused(&restored) {
                    self.shed();
                    restored = self.restore(donor, allowance, archive);
                }
                restored?
            }
        };
        require(entry.len <= allowance, DONOR, offset)?;
        self.held.push_back(entry);
        let last = &self.held[self.held.len() - 1];
        Ok(last.bytes.bytes(last.len))
    }

    fn restore(
        &mut self,
        donor: Located,
        allowance: usize,
        archive: &mut impl Recall,
    ) -> Result<Held> {
        let malformed = |cause| Error::malformed(cause, donor.offset);
        let body = room(&mut self.body, donor.block.size, donor)?;
        require(
            archive.recall(donor.body, body)? == body.len(),
            DONOR,
            donor.offset,
        )?;
        let (remainder, body) = read_remainder(donor, &mut Reader::new(body)).map_err(malformed)?;
        let len = remainder.block.len;
        require((1..=allowance).contains(&len), DONOR, donor.offset)?;

        let (most_held, mut bytes) = (self.most_held.saturating_sub(len), Buffer::default());
        while self.held.len() >= MOST_HELD_DONORS
            || self
                .held
                .iter()
                .map(|it| it.bytes.capacity())
                .sum::<usize>()
                > most_held
        {
            bytes = self.held.pop_front().map(|it| it.bytes).unwrap_or_default();
        }
        // A buffer of about this length has its pages already.
        bytes.free_above(2 * len);
        let restorer = self.restorer.get_or_insert_default();
        restorer.restore(remainder, body, room(&mut bytes, len, donor)?)?;
        let offset = donor.offset;
        Ok(Held { offset, bytes, len })
    }
}

/// The deduplicated block whose chunk starts at `offset`.
fn locate(offset: u64, archive: &mut impl Recall) -> Result<Located> {
    let mut header = [0; MAX_HEADER_LEN];
    let len = archive.recall(offset, &mut header)?;
    let chunk = Chunk::read(&mut Reader::new(&header[..len]), offset);
    match chunk
        .map_err(|cause| Error::malformed(cause, offset))?
        .role()?
    {
        Role::Block(located) if located.block.form == Form::Deduplicated => Ok(located),
        _ => Err(Error::malformed(Malformed::Invalid(DONOR), offset)),
    }
}
