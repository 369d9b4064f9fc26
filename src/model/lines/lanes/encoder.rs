//! Choosing how each lane is coded, and writing them in an order that a decoder can follow.

use std::collections::BTreeMap;

use super::recipe::{Residue, put_lane};
use super::residue::Follower;
use super::search::{self, Choice, GROUP};
use super::{Coding, Lane, Meaning, signals};
use crate::buffer::Buffer;
use crate::coding::entropy::Cost;
use crate::coding::streams::{StreamKind, StreamWriter};
use crate::model::Settings;
use crate::model::lines::limits::MAX_SIGNALS;
use crate::model::records::RecordsEncoder;
use crate::model::tokens::Alphabet;
use crate::simd::Isa;
use crate::wire::{put_count, put_signed};
use crate::work::SearchBudget;

/// The scratch for each word: its residue, its token and its number of raw bits.
const SCRATCH_PER_WORD: usize = size_of::<i64>() + 2;

// All lanes of a group may be signals.
const _: () = assert!(GROUP <= MAX_SIGNALS);

/// What the lines model borrows from the block encoder.
pub struct Tools<'a> {
    pub settings: &'a Settings,
    pub streams: &'a mut StreamWriter,
    pub records: &'a mut RecordsEncoder,
    pub budget: &'a mut SearchBudget,
}

/// Codes lanes; owns the scratch memory for it.
pub struct LaneEncoder {
    isa: Isa,
    follower: Follower,
    scratch: Buffer,
    raw: Vec<u8>,
    out: Vec<u8>,
    /// The lane that was written last.
    last: usize,
}

impl LaneEncoder {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            follower: Follower::new(isa),
            scratch: Buffer::default(),
            raw: Vec::new(),
            out: Vec::new(),
            last: 0,
        }
    }

    /// Appends the descriptions of `lanes` to `structure`, and returns their data.
    pub fn encode(&mut self, tools: &mut Tools, lanes: &[Lane], structure: &mut Vec<u8>) -> &[u8] {
        self.out.clear();
        self.last = 0;
        let mut by_length: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (number, lane) in lanes.iter().enumerate() {
            by_length.entry(lane.words.len()).or_default().push(number);
        }
        let longest = by_length.keys().last().copied().unwrap_or(0);
        self.scratch.room::<u8>(SCRATCH_PER_WORD * longest);
        let mut groups: Vec<&[usize]> = by_length
            .values()
            .flat_map(|numbers| numbers.chunks(GROUP))
            .collect();
        groups.sort_unstable();
        let mut words: usize = lanes.iter().map(|lane| lane.words.len()).sum();
        for numbers in groups {
            let own = numbers.len() * lanes[numbers[0]].words.len();
            let (reserve, effort) = (
                tools.budget.reserve(own, words),
                tools.settings.lanes_effort(),
            );
            let choices = search::choose(self.isa, effort, tools.budget, lanes, numbers);
            let mut waiting: Vec<(usize, Choice)> = numbers.iter().copied().zip(choices).collect();
            self.signals(tools, lanes, &mut waiting, structure);
            tools.budget.restore(reserve);
            words -= own;
            while let Some(ready) = waiting.iter().position(|(own, choice)| {
                choice
                    .recipe
                    .sources(*own)
                    .all(|source| waiting.iter().all(|(other, _)| *other != source))
            }) {
                let (own, choice) = waiting.remove(ready);
                self.tokens(tools.streams, lanes, own, choice, structure);
            }
        }
        &self.out
    }

    fn name(&mut self, lane: usize, structure: &mut Vec<u8>) {
        put_lane(structure, std::mem::replace(&mut self.last, lane), lane);
    }

    /// Takes the signals out of `waiting` and writes them, if the torus does better than their recipes.
    fn signals(
        &mut self,
        tools: &mut Tools,
        lanes: &[Lane],
        waiting: &mut Vec<(usize, Choice)>,
        structure: &mut Vec<u8>,
    ) {
        let found = waiting
            .iter()
            .filter(|(own, choice)| signals::is_signal(lanes[*own], choice));
        let (numbers, costs): (Vec<usize>, Vec<Cost>) =
            found.map(|(own, choice)| (*own, choice.cost)).unzip();
        let Some(&first) = numbers.first() else {
            return;
        };
        let records = self
            .scratch
            .room(lanes[first].words.len() * numbers.len() * signals::WORD);
        for (index, &own) in numbers.iter().enumerate() {
            signals::put(
                lanes[own].words,
                lanes[own].words[0],
                records,
                (index, numbers.len()),
            );
        }
        let (fields, to_beat) = (signals::fields(numbers.len()), costs.into_iter().sum());
        let Some(choice) = tools.records.choose_for_fields(
            (tools.streams, tools.budget),
            records,
            &fields,
            tools.settings,
            to_beat,
        ) else {
            return;
        };
        tools
            .records
            .encode(tools.streams, records, &choice, &mut self.out);
        structure.push(Coding::Torus as u8);
        put_count(structure, numbers.len());
        for &own in &numbers {
            self.name(own, structure);
            put_signed(structure, lanes[own].words[0]);
        }
        waiting.retain(|(own, _)| !numbers.contains(own));
    }

    fn tokens(
        &mut self,
        streams: &mut StreamWriter,
        lanes: &[Lane],
        own: usize,
        Choice { mut recipe, .. }: Choice,
        structure: &mut Vec<u8>,
    ) {
        structure.push(Coding::Tokens as u8);
        self.name(own, structure);
        let len = lanes[own].words.len();
        let (residues, bytes) = self
            .scratch
            .room::<u8>(SCRATCH_PER_WORD * len)
            .split_at_mut(8 * len);
        let (residues, (tokens, widths)) =
            (bytemuck::cast_slice_mut(residues), bytes.split_at_mut(len));
        self.follower
            .apply(&mut recipe, own, &|lane| lanes[lane].words, residues);
        let are_ids = lanes[own].meaning == Meaning::Ids && recipe.residue != Residue::Distance;
        let alphabet = Alphabet::choose(self.isa, residues, are_ids);
        alphabet.split(self.isa, residues, [tokens, widths], &mut self.raw);
        recipe.write(own, structure);
        alphabet.write(structure);
        streams.write(tokens, StreamKind::Ordered, &mut self.out);
        self.out.extend_from_slice(&self.raw);
    }
}
