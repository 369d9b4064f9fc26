//! Following the stints of a stream.

use super::CoderUse;
use super::huffman::HuffmanDecoder;
use super::range::RangeDecoder;
use super::sparse::Parts;
use super::stint::{MAX_NESTING, StintKind, read_header};
use crate::buffer::Buffer;
use crate::simd::Isa;
use crate::wire::{Malformed, Reader};

/// Decodes streams; owns the scratch memory for it.
#[derive(Debug)]
pub struct StreamDecoder {
    coders: Coders,
    /// Room for the streams inside a stint, at each depth.
    nested: [Buffer; MAX_NESTING],
    usage: [CoderUse; StintKind::ALL.len()],
}

#[derive(Debug)]
struct Coders {
    isa: Isa,
    huffman: HuffmanDecoder,
    range: RangeDecoder,
}

impl StreamDecoder {
    /// A decoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            coders: Coders {
                isa,
                huffman: HuffmanDecoder::default(),
                range: RangeDecoder::default(),
            },
            nested: Default::default(),
            usage: StintKind::ALL.map(unused),
        }
    }

    /// Fills `symbols` from the stream at the front of `input`.
    pub fn decode(&mut self, input: &mut Reader, mut symbols: &mut [u8]) -> Result<(), Malformed> {
        while !symbols.is_empty() {
            let before = input.rest().len();
            let (kind, len) = self.coders.stint(input, symbols, &mut self.nested)?;
            let usage = &mut self.usage[kind as usize];
            usage.symbols = usage.symbols.saturating_add(len);
            usage.coded = usage.coded.saturating_add(before - input.rest().len());
            symbols = &mut symbols[len..];
        }
        Ok(())
    }

    /// The coders met since the last call. A nested stream counts for the stint that holds it.
    pub fn take_usage(&mut self) -> Vec<CoderUse> {
        let usage = std::mem::replace(&mut self.usage, StintKind::ALL.map(unused));
        usage.into_iter().filter(|used| used.symbols > 0).collect()
    }
}

fn unused(kind: StintKind) -> CoderUse {
    CoderUse {
        name: kind.name(),
        symbols: 0,
        coded: 0,
    }
}

impl Coders {
    /// Decodes one stint to the front of `symbols`, and returns its kind and length.
    fn stint(
        &mut self,
        input: &mut Reader,
        symbols: &mut [u8],
        nested: &mut [Buffer],
    ) -> Result<(StintKind, usize), Malformed> {
        let (kind, len) = read_header(input, symbols.len())?;
        let symbols = &mut symbols[..len];
        match kind {
            StintKind::Stored => symbols.copy_from_slice(input.take(len)?),
            StintKind::Constant => symbols.fill(input.byte()?),
            StintKind::Huffman => self.huffman.decode(self.isa, input, symbols)?,
            StintKind::Range => {
                if let Some(escape) = self.range.decode(self.isa, input, symbols)? {
                    let (scratch, deeper) = descend(nested)?;
                    let rare = scratch.try_room(escape.room())?;
                    self.stream(input, &mut rare[..escape.count], deeper)?;
                    escape.restore(self.isa, rare, symbols)?;
                }
            }
            StintKind::Sparse => {
                let (scratch, deeper) = descend(nested)?;
                let common = input.byte()?;
                let others = input.count(len, "sparse count")?;
                scratch.try_room::<u8>(Parts::memory(len, others))?;
                let mut parts = Parts::new(scratch, len, others);
                self.stream(input, parts.bitmap(), deeper)?;
                self.stream(input, parts.others(), deeper)?;
                parts.join(self.isa, common, symbols)?;
            }
        }
        Ok((kind, len))
    }

    fn stream(
        &mut self,
        input: &mut Reader,
        mut symbols: &mut [u8],
        nested: &mut [Buffer],
    ) -> Result<(), Malformed> {
        while !symbols.is_empty() {
            let (_, len) = self.stint(input, symbols, nested)?;
            symbols = &mut symbols[len..];
        }
        Ok(())
    }
}

fn descend(nested: &mut [Buffer]) -> Result<(&mut Buffer, &mut [Buffer]), Malformed> {
    let levels = nested.split_first_mut();
    levels.ok_or(Malformed::Invalid("nesting of streams"))
}
