//! Reading lanes in the order in which they were written.

use super::Coding;
use super::recipe::{Recipe, read_lane};
use super::residue::MOST_HASH_BITS;
use super::restored::{Bounds, Restored};
use super::undo::{Coded, Undoer, take_narrow};
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::lines::limits::MAX_SIGNALS;
use crate::model::records;
use crate::model::tokens::Alphabet;
use crate::simd::{Isa, vectorize};
use crate::torus::Transform;
use crate::torus::word::{Narrow, Wide};
use crate::wire::{IdKind, Malformed, Reader, ensure};

/// Decodes lanes; owns the scratch memory for it.
pub struct LaneDecoder {
    isa: Isa,
    undoer: Box<Undoer>,
    scratch: Buffer,
    words: Buffer,
}

/// The lanes of a section while they are decoded.
struct Lanes<'a, 'lens> {
    lens: &'lens [usize],
    done: Vec<Option<Restored<'a>>>,
    left: usize,
    /// The lane that was named last.
    last: usize,
    /// The memory that no lane has taken yet.
    room: &'a mut [Wide],
}

impl Lanes<'_, '_> {
    /// The number and the length of the lane that `structure` names next, which must be waiting.
    fn next(&mut self, structure: &mut Reader) -> Result<(usize, usize), Malformed> {
        self.last = read_lane(structure, self.last)?;
        ensure(
            matches!(self.done.get(self.last), Some(None)),
            "lane number",
        )?;
        self.left -= 1;
        Ok((self.last, self.lens[self.last]))
    }
}

impl LaneDecoder {
    /// The most memory besides its buffers: two narrow and two wide words for each hash of a key.
    pub const TABLES: usize =
        size_of::<Undoer>() + ((2 * (size_of::<Narrow>() + size_of::<Wide>())) << MOST_HASH_BITS);

    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            undoer: Box::new(Undoer::new(isa)),
            scratch: Buffer::default(),
            words: Buffer::default(),
        }
    }

    /// Restores lanes of the lengths `lens`, and describes each coding in `steps`.
    pub fn decode(
        &mut self,
        transform: &mut Transform,
        streams: &mut StreamReader,
        structure: &mut Reader,
        input: &mut Reader,
        lens: &[usize],
        mut steps: Option<&mut Vec<String>>,
    ) -> Result<Vec<Restored<'_>>, Malformed> {
        self.scratch
            .try_room::<u8>(lens.iter().copied().max().unwrap_or(0))?;
        let room = self.words.try_room(lens.iter().sum())?;
        let mut lanes = Lanes {
            lens,
            done: vec![None; lens.len()],
            left: lens.len(),
            last: 0,
            room,
        };
        while lanes.left > 0 {
            let before = input.rest().len();
            match structure.id(&[Coding::Tokens, Coding::Torus], IdKind::LaneCoding)? {
                Coding::Tokens => {
                    let (own, len) = lanes.next(structure)?;
                    let recipe = &Recipe::read(own, structure)?;
                    let is_ready = |source: usize| matches!(lanes.done.get(source), Some(Some(source)) if source.len() == len);
                    ensure(recipe.sources(own).all(is_ready), "source of a lane")?;
                    let tokens = self.scratch.room(len);
                    streams.read(input, StreamKind::Ordered, tokens)?;
                    let alphabet = &Alphabet::read(structure)?;
                    let coded = Coded {
                        own,
                        recipe,
                        alphabet,
                        tokens,
                        lanes: &lanes.done,
                    };
                    lanes.done[own] = Some(self.undoer.undo(&coded, input, &mut lanes.room)?);
                    if let Some(steps) = &mut steps {
                        let coded = before - input.rest().len();
                        steps.push(format!("x{own}: {recipe}, {len} words in {coded} bytes"));
                    }
                }
                Coding::Torus => {
                    let count = structure.count(MAX_SIGNALS, "number of signals")?;
                    let mut signals = Vec::with_capacity(count);
                    for _ in 0..count {
                        let (own, _) = lanes.next(structure)?;
                        // So that it cannot be named again.
                        lanes.done[own] = Some(Restored::EMPTY);
                        signals.push((own, structure.signed()?));
                    }
                    let len = signals.first().map_or(0, |&(own, _)| lens[own]);
                    ensure(
                        len > 0 && signals.iter().all(|&(own, _)| lens[own] == len),
                        "length of a signal",
                    )?;
                    let records = self.scratch.try_room::<Narrow>(len * count)?;
                    let plan = records::decode(
                        transform,
                        streams,
                        input,
                        bytemuck::cast_slice_mut(records),
                    )?;
                    if let Some(steps) = &mut steps {
                        let names: Vec<_> =
                            signals.iter().map(|(own, _)| format!("x{own}")).collect();
                        let plan: Vec<_> = plan.steps.iter().map(ToString::to_string).collect();
                        let (names, plan, coded) = (
                            names.join(" "),
                            plan.join("; "),
                            before - input.rest().len(),
                        );
                        steps.push(format!(
                            "{names}: torus [{plan}], {len} records in {coded} bytes"
                        ));
                    }
                    for (index, (own, base)) in signals.into_iter().enumerate() {
                        let offsets = take_narrow(&mut lanes.room, len);
                        let bounds = take_signal(self.isa, records, (index, count), offsets);
                        lanes.done[own] = Some(Restored::Narrow {
                            base,
                            offsets,
                            bounds,
                        });
                    }
                }
            }
        }
        Ok(lanes.done.into_iter().flatten().collect())
    }
}

/// Fills `offsets` with the lane that has this `index` in `records` of `lanes` words.
fn take_signal(
    isa: Isa,
    records: &[Narrow],
    (index, lanes): (usize, usize),
    offsets: &mut [Narrow],
) -> Bounds {
    vectorize!(isa, || {
        let little = |word: Narrow| std::num::Wrapping(i32::from_le(word.0));
        if lanes == 1 {
            offsets
                .iter_mut()
                .zip(records)
                .for_each(|(offset, &word)| *offset = little(word));
        } else {
            let records = records.chunks_exact(lanes);
            offsets
                .iter_mut()
                .zip(records)
                .for_each(|(offset, record)| *offset = little(record[index]));
        }
        Bounds::NONE.with(offsets)
    })
}
