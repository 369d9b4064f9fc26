//! Reading the lanes of a section: from a bundle, or from tokens of their own.

use super::limits::{MAX_BUNDLES, most_items};
use super::numeral::Coding;
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::tokens::{Alphabet, Expander, TILE};
use crate::simd::{Isa, vectorize};
use crate::torus::word::Narrow;
use crate::wire::{Malformed, Reader, ensure};

/// The memory behind [`Residues`].
pub struct ResidueMemory {
    isa: Isa,
    expander: Box<Expander>,
    tokens: Buffer,
    bundles: Buffer,
}

impl ResidueMemory {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            expander: Box::new(Expander::new(isa)),
            tokens: Buffer::default(),
            bundles: Buffer::default(),
        }
    }
}

/// The residues of a section that have not been taken yet. A negative one has wrapped.
pub struct Residues<'a, 'input> {
    isa: Isa,
    expander: &'a mut Expander,
    tokens: &'a mut Buffer,
    streams: &'a mut StreamReader,
    input: &'a mut Reader<'input>,
    bundles: [&'a [u32]; MAX_BUNDLES],
}

impl<'a, 'input> Residues<'a, 'input> {
    /// Reads the bundles of a section of `len` bytes.
    pub fn read(
        memory: &'a mut ResidueMemory,
        streams: &'a mut StreamReader,
        input: &'a mut Reader<'input>,
        len: usize,
    ) -> Result<Self, Malformed> {
        let (mut lens, mut total) = ([0; MAX_BUNDLES], 0);
        let lens = &mut lens[..input.count(MAX_BUNDLES, "number of bundles")?];
        for own in &mut *lens {
            *own = input.count(most_items(len) - total, "length of a bundle")?;
            total += *own;
        }
        let mut rest = memory.bundles.try_room(total)?;
        let mut residues = Self {
            isa: memory.isa,
            expander: &mut memory.expander,
            tokens: &mut memory.tokens,
            streams,
            input,
            bundles: [&[]; MAX_BUNDLES],
        };
        for (index, &len) in lens.iter().enumerate() {
            let bundle;
            (bundle, rest) = rest.split_at_mut(len);
            residues.expand(bundle)?;
            residues.bundles[index] = bundle;
        }
        Ok(residues)
    }

    /// Fills `lane` from where the `byte` of a cutout says.
    #[inline(always)]
    pub fn take(&mut self, byte: u8, lane: &mut [u32]) -> Result<(), Malformed> {
        let Some(bundle) = usize::from(byte >> Coding::BITS).checked_sub(1) else {
            return self.expand(lane);
        };
        let taken = self.bundles[bundle].split_off(..lane.len());
        lane.copy_from_slice(taken.ok_or(Malformed::Invalid("length of a bundle"))?);
        Ok(())
    }

    pub fn finish(self) -> Result<(), Malformed> {
        ensure(
            self.bundles.iter().all(|bundle| bundle.is_empty()),
            "length of a bundle",
        )
    }

    fn expand(&mut self, residues: &mut [u32]) -> Result<(), Malformed> {
        let (alphabet, tokens) = (
            Alphabet::read(self.input)?,
            self.tokens.try_room(residues.len())?,
        );
        self.streams.read(self.input, StreamKind::Ordered, tokens)?;
        self.expander.begin(&alphabet, tokens);
        let (bits, mut place) = (self.input.rest(), 0);
        let residues: &mut [Narrow] = bytemuck::cast_slice_mut(residues);
        vectorize!(self.isa, || {
            for (tokens, residues) in tokens.chunks(TILE).zip(residues.chunks_mut(TILE)) {
                self.expander.expand(tokens, bits, &mut place, residues);
            }
        });
        self.input.take(place.div_ceil(8)).map(drop)
    }
}
