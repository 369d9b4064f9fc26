//! Putting the content of a deduplicated block together.

use std::collections::VecDeque;

use super::body::{MAX_DONOR_FACTOR, Repeats, read_remainder};
use super::recall::Recall;
use crate::block::{Restorer, room};
use crate::buffer::Buffer;
use crate::container::{Chunk, Form, Located, MAX_HEADER_LEN, Role, require, unless_unreadable};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::wire::{Malformed, Reader, reserve};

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
    /// Each with the offset of its chunk in the archive. The last was used last.
    held: VecDeque<(u64, Vec<u8>)>,
    memory_limit: Option<u64>,
}

impl Assembler {
    pub fn new(options: &Options) -> Self {
        Self {
            restorer: None,
            body: Buffer::default(),
            held: VecDeque::new(),
            memory_limit: options.memory_limit,
        }
    }

    /// Prepares for another archive.
    pub fn forget(&mut self) {
        self.held.clear();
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
        let known = self.held.iter().position(|(own, _)| *own == offset);
        let entry = match known.and_then(|place| self.held.remove(place)) {
            Some(entry) => entry,
            None => {
                let donor = locate(offset, archive)?;
                let is_in_place = donor.in_frame == taker.in_frame - distance
                    && donor.body + donor.block.size as u64 <= taker.offset;
                require(is_in_place, DONOR, offset)?;
                (offset, self.restore(donor, allowance, archive)?)
            }
        };
        require(entry.1.len() <= allowance, DONOR, offset)?;
        self.held.push_back(entry);
        Ok(&self.held[self.held.len() - 1].1)
    }

    fn restore(
        &mut self,
        donor: Located,
        allowance: usize,
        archive: &mut impl Recall,
    ) -> Result<Vec<u8>> {
        let malformed = |cause| Error::malformed(cause, donor.offset);
        Restorer::footprint(donor.block.len).check(self.memory_limit)?;
        let body = room(&mut self.body, donor.block.size, donor)?;
        require(
            archive.recall(donor.body, body)? == body.len(),
            DONOR,
            donor.offset,
        )?;
        let (remainder, body) = read_remainder(donor, &mut Reader::new(body)).map_err(malformed)?;
        let len = remainder.block.len;
        require((1..=allowance).contains(&len), DONOR, donor.offset)?;

        let share = (self.memory_limit).map_or(u64::MAX, |limit| limit / HELD_ONE_IN);
        let most_held = (share.min(MOST_HELD as u64) as usize).saturating_sub(len);
        let mut bytes = Vec::new();
        while self.held.len() >= MOST_HELD_DONORS
            || self.held.iter().map(|(_, it)| it.capacity()).sum::<usize>() > most_held
        {
            bytes = self.held.pop_front().unwrap_or_default().1;
        }
        // A buffer of about this length has its pages already.
        if !(len..=2 * len).contains(&bytes.capacity()) {
            bytes = Vec::new();
            reserve(&mut bytes, len).map_err(malformed)?;
        }
        bytes.resize(len, 0);
        let restorer = self.restorer.get_or_insert_default();
        restorer
            .restore(remainder, body, &mut bytes)
            .map(|()| bytes)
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
