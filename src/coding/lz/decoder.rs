//! Following the chunks of an LZ stream.

use super::copy::{Copier, SLACK};
use super::format::{MATCH, MAX_LITERALS, MAX_SEQUENCES, RUN, Recent, SEGMENT, Source, calls_mark};
use super::lengths::{Lengths, TILE};
use super::{calls, offsets, recents};
use crate::buffer::Buffer;
use crate::coding::entropy::StreamDecoder;
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure};

/// Decodes LZ streams; owns the scratch memory for it.
#[derive(Debug)]
pub struct LzDecoder {
    isa: Isa,
    scratch: Buffer,
    lengths: Option<Box<Lengths>>,
}

/// How far a segment is decoded.
struct Progress {
    done: usize,
    recent: Recent,
}

impl LzDecoder {
    /// A decoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            scratch: Buffer::default(),
            lengths: None,
        }
    }

    /// Fills `out`, whatever it holds, from the LZ stream at the front of `input`.
    pub fn decode(
        &mut self,
        input: &mut Reader,
        streams: &mut StreamDecoder,
        out: &mut [u8],
    ) -> Result<(), Malformed> {
        for segment in out.chunks_mut(SEGMENT) {
            let mut progress = Progress {
                done: 0,
                recent: Recent::FIRST,
            };
            let mut has_calls = false;
            while progress.done < segment.len() {
                let left = segment.len() - progress.done;
                let header = input.count(2 * SEGMENT, "chunk header")?;
                if header == calls_mark(segment.len()) && progress.done == 0 && !has_calls {
                    has_calls = true;
                } else if header % 2 == 0 {
                    ensure(header / 2 < left, "plain chunk length")?;
                    let end = segment.len() - header / 2;
                    streams.decode(input, &mut segment[progress.done..end])?;
                    progress.done = end;
                } else {
                    let count = header / 2 + 1;
                    ensure(count <= left.min(MAX_SEQUENCES), "number of sequences")?;
                    vectorize!(self.isa, || self.chunk(
                        input,
                        streams,
                        count,
                        segment,
                        &mut progress
                    ))?;
                }
            }
            if has_calls {
                calls::restore(self.isa, segment);
            }
        }
        Ok(())
    }

    /// Decodes a chunk of `count` sequences.
    #[inline(always)]
    fn chunk(
        &mut self,
        input: &mut Reader,
        streams: &mut StreamDecoder,
        count: usize,
        out: &mut [u8],
        progress: &mut Progress,
    ) -> Result<(), Malformed> {
        let left = out.len() - progress.done;
        let literal_count = input.count(left.min(MAX_LITERALS), "number of literals")?;
        // Sized by the segment and not the chunk, so that it grows once.
        let (most, most_literals) = (out.len().min(MAX_SEQUENCES), out.len().min(MAX_LITERALS));
        let room = self
            .scratch
            .try_room::<u32>(2 * (most + TILE) + (most_literals + SLACK).div_ceil(4))?;
        let (new_offsets, room) = room.split_at_mut(count + TILE);
        let (literals, room) = bytemuck::cast_slice_mut(room).split_at_mut(literal_count + SLACK);
        let (tokens, room) = room.split_at_mut(count);
        streams.decode(input, &mut literals[..literal_count])?;
        streams.decode(input, tokens)?;

        let (run_extras, room) = room.split_at_mut(count + TILE);
        let (match_extras, classes) = room.split_at_mut(count + TILE);
        let classes = &mut classes[..tally(tokens, |token| Source::of(token) == Source::NEW)];
        streams.decode(
            input,
            &mut run_extras[..tally(tokens, |token| RUN.is_full(token))],
        )?;
        streams.decode(
            input,
            &mut match_extras[..tally(tokens, |token| MATCH.is_full(token))],
        )?;
        streams.decode(input, classes)?;
        offsets::decode(self.isa, classes, input, &mut new_offsets[..classes.len()])?;

        let mut copier = Copier {
            out,
            done: progress.done,
            literals,
        };
        let lengths = self.lengths.get_or_insert_default();
        let mut extras = [&*run_extras, &*match_extras];
        let mut new_offsets = &*new_offsets;
        for tokens in tokens.chunks(TILE) {
            lengths.expand(self.isa, tokens, &mut extras, input)?;
            let offsets = &mut lengths.offsets[..tokens.len()];
            let taken =
                recents::resolve(self.isa, tokens, new_offsets, &mut progress.recent, offsets);
            new_offsets = &new_offsets[taken..];
            copier.tile(self.isa, &lengths.runs, &lengths.matches, offsets)?;
        }
        copier.finish()?;
        progress.done = copier.done;
        Ok(())
    }
}

/// How many of `tokens` pass `test`. Narrow sums let a vector hold more of them.
#[inline(always)]
fn tally(tokens: &[u8], test: impl Fn(u8) -> bool) -> usize {
    let mut total = 0;
    for part in tokens.chunks(1 << 15) {
        let passes = part.iter().map(|&token| u16::from(test(token)));
        total += usize::from(passes.sum::<u16>());
    }
    total
}
