//! The one pass over the text: cutting it into strips, and telling which have the same stencil.

use bytemuck::{Pod, Zeroable};

use super::cut::{MARGIN, StripCutter};
use super::digits::is_blanked;
use super::joints::TILE;
use super::limits::{MAX_STENCILS, STRIP, most_written};
use super::strip::{Strip, first_places, strip_at};
use crate::buffer::Buffer;
use crate::simd::{Isa, packed, vectorize};

/// A text has room for a stencil in so many bytes, and for a bucket in so many. Later strips get no stencil.
const BYTES_PER_STENCIL: usize = 16;
const BYTES_PER_BUCKET: usize = 128;
/// A slot holds a stencil's number, and above that its length and this much of its hash.
const NUMBER_BITS: u32 = u16::BITS;
const HASH_BITS: u32 = u64::BITS - NUMBER_BITS - STRIP.ilog2();
/// The number for strips that have no stencil.
pub const NO_STENCIL: u16 = 0;

/// The least and the greatest byte in each place of a stencil's strips. Places past its end mean nothing.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Bounds {
    pub least: Strip,
    pub most: Strip,
}

/// How many strips a stencil has, and how long they are.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Usage {
    pub strips: u32,
    pub len: u32,
}

/// The strips of a text. Stencils are numbered from 1, in the order in which they are met.
///
/// They are told apart by a hash alone. Where two collide, their bounds show that.
pub struct Strips<'a> {
    /// The length and the stencil of each strip.
    pub lens: &'a [u8],
    pub stencils: &'a [u16],
    /// Those of each stencil, after some for [`NO_STENCIL`].
    pub bounds: &'a [Bounds],
    pub usages: &'a [Usage],
}

/// The memory behind [`Strips`].
#[derive(Default)]
pub struct StripCensus {
    cutter: Option<Box<StripCutter>>,
    buckets: Buffer,
    hashes: Buffer,
    lens: Buffer,
    stencils: Buffer,
    bounds: Buffer,
    usages: Buffer,
}

/// The stencils that have been met.
struct Known<'a> {
    /// The two latest for each hash. An older one is forgotten, so no input makes a look-up slow.
    buckets: &'a mut [[u64; 2]],
    bounds: &'a mut [Bounds],
    usages: &'a mut [Usage],
    count: usize,
}

impl StripCensus {
    /// Nothing, if the strips are too many. Those that start near the end have no stencil.
    pub fn take(&mut self, isa: Isa, text: &[u8], ending: u8) -> Option<Strips<'_>> {
        let most = MAX_STENCILS.min(text.len() / BYTES_PER_STENCIL) + 1;
        let buckets = (text.len() / BYTES_PER_BUCKET)
            .min(MAX_STENCILS / 2)
            .next_power_of_two();
        let mut known = Known {
            buckets: self.buckets.room(buckets),
            bounds: self.bounds.room(most),
            usages: self.usages.room(most),
            count: 1,
        };
        known.buckets.fill([0; 2]);
        (known.bounds[0], known.usages[0]) = Zeroable::zeroed();
        let (tile, room) = (TILE.min(text.len()), most_written(text.len()));
        let (hashes, cutter) = (self.hashes.room(tile), self.cutter.get_or_insert_default());
        let (lens, stencils) = (self.lens.room(room + tile), self.stencils.room(room + tile));
        let (mut rest, mut count) = (text, 0);
        while rest.len() > MARGIN && count <= room {
            let own = count..count + cutter.cut(isa, rest, ending, &mut lens[count..]);
            count = own.end;
            rest = known.add(isa, rest, &lens[own.clone()], hashes, &mut stencils[own]);
        }
        if count + rest.len().div_ceil(STRIP) > room {
            return None;
        }
        for last in rest.chunks(STRIP) {
            (lens[count], stencils[count], count) = (last.len() as u8, NO_STENCIL, count + 1);
        }
        Some(Strips {
            lens: &lens[..count],
            stencils: &stencils[..count],
            bounds: &known.bounds[..known.count],
            usages: &known.usages[..known.count],
        })
    }
}

impl Known<'_> {
    /// Fills `stencils` for the first strips of `text`, which have these `lens`, and returns the text after them.
    fn add<'t>(
        &mut self,
        isa: Isa,
        text: &'t [u8],
        lens: &[u8],
        hashes: &mut [u64],
        stencils: &mut [u16],
    ) -> &'t [u8] {
        let (buckets, bounds, usages) = (&mut *self.buckets, &mut *self.bounds, &mut *self.usages);
        let mut count = self.count;
        let done = vectorize!(isa, || {
            // All hashes come first, so that a mispredicted look-up holds none of them up.
            let mut at = 0;
            for (own, &len) in hashes.iter_mut().zip(lens) {
                (*own, at) = (hash(strip_at(text, at), len.into()), at + usize::from(len));
            }
            at = 0;
            for ((&hash, &len), stencil) in hashes.iter().zip(lens).zip(stencils) {
                let hash = (hash.wrapping_add(len.into())).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                let bucket = &mut buckets
                    [(hash >> (u64::BITS - NUMBER_BITS)) as usize & (buckets.len() - 1)];
                let tag = (hash & !0 << (u64::BITS - HASH_BITS))
                    | ((u64::from(len) % STRIP as u64) << NUMBER_BITS);
                let (mut number, strip) =
                    ((bucket[0] ^ tag).min(bucket[1] ^ tag), strip_at(text, at));
                if number >> NUMBER_BITS != 0 {
                    number = NO_STENCIL.into();
                    if count < bounds.len() {
                        bounds[count] = Bounds {
                            least: *strip,
                            most: *strip,
                        };
                        usages[count] = Usage {
                            strips: 0,
                            len: len.into(),
                        };
                        (number, count) = (count as u64, count + 1);
                        *bucket = [tag | number, bucket[0]];
                    }
                }
                bounds[number as usize].widen(strip);
                usages[number as usize].strips += 1;
                (*stencil, at) = (number as u16, at + usize::from(len));
            }
            at
        });
        self.count = count;
        &text[done..]
    }
}

impl Bounds {
    #[inline(always)]
    fn widen(&mut self, strip: &Strip) {
        let (
            strip,
            Self {
                mut least,
                mut most,
            },
        ) = (*strip, *self);
        for place in 0..STRIP {
            least[place] = least[place].min(strip[place]);
            most[place] = most[place].max(strip[place]);
        }
        *self = Self { least, most };
    }

    /// A bit for each place in which the strips of a stencil with this `usage` differ.
    #[inline(always)]
    pub fn changes(&self, usage: Usage) -> u64 {
        if usage.strips < 2 {
            return 0;
        }
        let (mut flags, within) = ([0u8; STRIP], first_places(usage.len as usize));
        for place in 0..STRIP {
            flags[place] = u8::from(self.least[place] != self.most[place]) & within[place];
        }
        packed(flags)
    }
}

/// A hash of the stencil of the first `len` bytes. It is the NH of Black, Halevi, Krawczyk, Krovetz and
/// Rogaway, whose products vectors can make.
#[inline(always)]
pub fn hash(strip: &Strip, len: usize) -> u64 {
    let (mut stencil, within) = (*strip, first_places(len));
    for place in 0..STRIP {
        stencil[place] = if is_blanked(stencil[place]) {
            b'0'
        } else {
            stencil[place]
        } & within[place];
    }
    let (words, mut sum): ([u64; SALTS.len()], u64) = (bytemuck::cast(stencil), 0);
    for index in 0..words.len() {
        let word = u64::from_le(words[index]) ^ SALTS[index];
        sum = sum.wrapping_add((word & 0xFFFF_FFFF) * (word >> 32));
    }
    sum
}

/// Bytes with no pattern, which keep the factors of the hash from being small.
pub const SALTS: [u64; STRIP / 8] = {
    let (mut salts, mut index) = ([0; STRIP / 8], 0);
    while index < salts.len() {
        salts[index] = xxhash_rust::const_xxh3::xxh3_64(&[index as u8]);
        index += 1;
    }
    salts
};
