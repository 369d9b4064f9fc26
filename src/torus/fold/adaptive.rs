//! The lanes that are range coded word by word, with contexts.

use crate::buffer::Buffer;
use crate::coding::adaptive::{Channel, Signal, SignalMemory, SignalModel, Symbols, SymbolsModel};
use crate::quota::Lease;
use crate::simd::Isa;
use crate::torus::plan::{Fold, Lane, Plan};
use crate::torus::tile::{LaneId, Tile};
use crate::torus::word::{Word, with_word};
use crate::wire::Malformed;

/// The memory behind [`AdaptiveLanes`].
#[derive(Default)]
pub struct AdaptiveMemory {
    signals: SignalMemory,
    /// What the signal lanes remember.
    histories: Buffer,
    symbols: Buffer,
    words: [Vec<i64>; 3],
    /// For the words, and for the surprises and the weights of the models.
    lease: Lease,
}

impl AdaptiveMemory {
    /// Takes all that [`AdaptiveLanes`] needs for `records` of `plan`.
    pub fn reserve(&mut self, plan: &Plan, records: usize) -> Result<(), Malformed> {
        /// The weights of both models, for as many lanes as have their own.
        const WEIGHTS: usize = 1 << 20;
        let is_symbols = |lane: &&Lane| matches!(lane.fold, Fold::Symbols { .. });
        let (signals, symbols) = (
            plan.signal_lanes(),
            plan.lanes.iter().filter(is_symbols).count(),
        );
        (self.histories).try_room::<f32>(signals * Signal::memory_len(plan.geometry, plan.tile))?;
        if signals > 0 {
            SignalModel::reserve(&mut self.signals, signals * records)?;
        }
        if symbols > 0 {
            SymbolsModel::reserve(&mut self.symbols, symbols * records)?;
        }
        let per_record = self.words.len() * (size_of::<i64>() + size_of::<f32>());
        (self.lease).cover((WEIGHTS + plan.tile * per_record) * usize::from(signals + symbols > 0))
    }
}

enum State<'a> {
    Signal(Box<Signal<'a>>),
    Symbols(Symbols, [Option<LaneId>; 2]),
}

/// The state of a plan's adaptive lanes.
pub struct AdaptiveLanes<'a> {
    lanes: Vec<(LaneId, State<'a>)>,
    signals: Option<SignalModel<'a>>,
    symbols: Option<SymbolsModel<'a>>,
    /// A lane of the tile, and its two guides.
    words: &'a mut [Vec<i64>; 3],
}

impl<'a> AdaptiveLanes<'a> {
    /// Nothing, if `plan` has no such lanes.
    pub fn new(
        isa: Isa,
        plan: &Plan,
        records: usize,
        memory: &'a mut AdaptiveMemory,
    ) -> Option<Self> {
        let history_len = Signal::memory_len(plan.geometry, plan.tile);
        let histories = memory.histories.room(plan.signal_lanes() * history_len);
        let mut histories = histories.chunks_exact_mut(history_len);
        let (mut lanes, mut signals, mut symbols) = (Vec::new(), 0, 0);
        for (index, lane) in plan.lanes.iter().enumerate() {
            let state = match lane.fold {
                Fold::Signal => {
                    signals += 1;
                    let history = histories.next().expect("each signal lane has its history");
                    State::Signal(Box::new(Signal::new(signals - 1, plan.geometry, history)))
                }
                Fold::Symbols { depth, guides } => {
                    symbols += 1;
                    State::Symbols(Symbols::new(symbols - 1, depth), guides)
                }
                _ => continue,
            };
            lanes.push((LaneId(index), state));
        }
        (!lanes.is_empty()).then(|| Self {
            lanes,
            signals: (signals > 0).then(|| {
                SignalModel::new(
                    isa,
                    &mut memory.signals,
                    plan.geometry,
                    signals,
                    signals * records,
                )
            }),
            symbols: (symbols > 0)
                .then(|| SymbolsModel::new(isa, &mut memory.symbols, symbols, symbols * records)),
            words: &mut memory.words,
        })
    }

    /// Codes the adaptive lanes of `tile`, and calls `coded` after each. The others must be there.
    pub fn code<C: Channel>(
        &mut self,
        channel: &mut C,
        tile: &mut Tile,
        mut coded: impl FnMut(LaneId, &C),
    ) {
        let [words, guide, other_guide] = &mut *self.words;
        if let Some(model) = &mut self.signals {
            model.begin_tile(tile.records());
        }
        for (lane, state) in &mut self.lanes {
            widen(tile, Some(*lane), words);
            match (state, &mut self.signals, &mut self.symbols) {
                (State::Signal(signal), Some(model), _) => model.code(channel, signal, words),
                (State::Symbols(symbols, guides), _, Some(model)) => {
                    widen(tile, guides[0], guide);
                    widen(tile, guides[1], other_guide);
                    model.code(channel, symbols, [guide, other_guide], words);
                }
                _ => unreachable!("each kind of lane has its model"),
            }
            let size = tile.size(*lane);
            with_word!(size, W => {
                for (word, &found) in tile.lane_mut::<W>(*lane).iter_mut().zip(&*words) {
                    *word = size.wrap(W::of(found));
                }
            });
            coded(*lane, channel);
        }
    }
}

/// Copies the words of `lane`, or zeros in the place of none.
fn widen(tile: &Tile, lane: Option<LaneId>, words: &mut Vec<i64>) {
    words.clear();
    if let Some(lane) = lane {
        with_word!(tile.size(lane), W => words.extend(tile.lane::<W>(lane).iter().map(|word| word.get())));
    }
    words.resize(tile.records(), 0);
}
