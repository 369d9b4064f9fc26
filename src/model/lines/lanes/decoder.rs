//! Reading lanes in the order in which they were written.

use std::ops::Range;

use super::recipe::{Recipe, read_lane};
use super::residue::Follower;
use super::search::GROUP;
use super::tokens::Alphabet;
use super::{Coding, signals};
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::records;
use crate::simd::Isa;
use crate::torus::Transform;
use crate::wire::{IdKind, Malformed, Reader, ensure};

/// Decodes lanes; owns the scratch memory for it.
pub struct LaneDecoder {
    isa: Isa,
    follower: Follower,
    scratch: Buffer,
}

/// The lanes of a section while they are decoded.
struct Lanes<'a> {
    waiting: Vec<Option<&'a mut [i64]>>,
    done: Vec<Option<&'a [i64]>>,
    left: usize,
    /// The lane that was named last.
    last: usize,
}

impl<'a> Lanes<'a> {
    /// The lane that `structure` names next, which must be waiting.
    fn take(&mut self, structure: &mut Reader) -> Result<(usize, &'a mut [i64]), Malformed> {
        self.last = read_lane(structure, self.last)?;
        let words = self
            .waiting
            .get_mut(self.last)
            .and_then(Option::take)
            .ok_or(Malformed::Invalid("lane number"))?;
        self.left -= 1;
        Ok((self.last, words))
    }

    fn get(&self, lane: usize) -> Option<&'a [i64]> {
        self.done.get(lane).copied().flatten()
    }
}

impl LaneDecoder {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            follower: Follower::new(isa),
            scratch: Buffer::default(),
        }
    }

    /// Fills `words`, which the lanes at `places` make up, and describes each step in `steps`.
    #[expect(clippy::too_many_arguments)]
    pub fn decode(
        &mut self,
        transform: &mut Transform,
        streams: &mut StreamReader,
        structure: &mut Reader,
        input: &mut Reader,
        places: &[Range<usize>],
        mut words: &mut [i64],
        mut steps: Option<&mut Vec<String>>,
    ) -> Result<(), Malformed> {
        self.scratch
            .try_room::<u8>(places.iter().map(Range::len).max().unwrap_or(0))?;
        let waiting = places
            .iter()
            .map(|place| words.split_off_mut(..place.len()))
            .collect();
        let mut lanes = Lanes {
            waiting,
            done: vec![None; places.len()],
            left: places.len(),
            last: 0,
        };
        while lanes.left > 0 {
            let before = input.rest().len();
            match structure.id(&[Coding::Tokens, Coding::Torus], IdKind::LaneCoding)? {
                Coding::Tokens => {
                    let (own, words) = lanes.take(structure)?;
                    let recipe = Recipe::read(own, structure)?;
                    let is_ready = |source| {
                        lanes
                            .get(source)
                            .is_some_and(|source| source.len() == words.len())
                    };
                    ensure(recipe.sources(own).all(is_ready), "source of a lane")?;
                    let tokens = self.scratch.room(words.len());
                    streams.read(input, StreamKind::Ordered, tokens)?;
                    Alphabet::read(structure)?.join(self.isa, tokens, input, words)?;
                    self.follower.undo(
                        &recipe,
                        own,
                        &|lane| lanes.get(lane).unwrap_or_default(),
                        words,
                    );
                    if let Some(steps) = &mut steps {
                        steps.push(format!(
                            "x{own}: {recipe}, {} words in {} bytes",
                            words.len(),
                            before - input.rest().len()
                        ));
                    }
                    lanes.done[own] = Some(words);
                }
                Coding::Torus => {
                    let count = structure.count(GROUP, "number of signals")?;
                    let signal = |_| Ok((lanes.take(structure)?, structure.signed()?));
                    let signals: Vec<_> =
                        (0..count).map(signal).collect::<Result<_, Malformed>>()?;
                    let len = signals.first().map_or(0, |((_, words), _)| words.len());
                    ensure(
                        len > 0 && signals.iter().all(|((_, words), _)| words.len() == len),
                        "length of a signal",
                    )?;
                    let records = self.scratch.try_room(len * count * signals::WORD)?;
                    let plan = records::decode(transform, streams, input, records)?;
                    if let Some(steps) = &mut steps {
                        let names: Vec<_> = signals
                            .iter()
                            .map(|((own, _), _)| format!("x{own}"))
                            .collect();
                        let plan: Vec<_> = plan.steps.iter().map(ToString::to_string).collect();
                        let coded = before - input.rest().len();
                        steps.push(format!(
                            "{}: torus [{}], {len} records in {coded} bytes",
                            names.join(" "),
                            plan.join("; ")
                        ));
                    }
                    for (index, ((own, words), origin)) in signals.into_iter().enumerate() {
                        signals::get(words, origin, records, (index, count));
                        lanes.done[own] = Some(words);
                    }
                }
            }
        }
        Ok(())
    }
}
