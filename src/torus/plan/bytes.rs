//! A plan as it is stored, and every rule that a stored plan must keep.

use std::mem::discriminant;
use std::sync::Arc;

use super::*;
use crate::quota::Lease;
use crate::torus::fold::bricks::OCTET;
use crate::torus::word::{Wide, Word};
use crate::wire::{IdKind, Malformed, Reader, ensure, put_count, put_signed, put_varint};

const ORDERS: [Option<ByteOrder>; 3] = [Some(ByteOrder::Little), Some(ByteOrder::Big), None];
/// The fields of a fold are stored after its lane's byte.
const FOLDS: [Fold; 7] = [
    Fold::Planes,
    Fold::Zigzag,
    Fold::Scaled,
    Fold::Row,
    Fold::Signal,
    Fold::Symbols {
        depth: Depth(0),
        guides: [None; 2],
    },
    Fold::Bricks { row: 0 },
];

/// The most memory for a lane, with its shuffles and its adaptive state.
const LANE_MEMORY: usize = 1 << 10;
/// The same for a step and its runner, with room to double.
const STEP_MEMORY: usize = 256;
/// An entry of a palette can take one byte in an archive, and a term two. Lists have room to double.
const MEMORY_PER_STORED_BYTE: usize = size_of::<Term>();

#[derive(Clone, Copy)]
enum StepId {
    Embed,
    Offset,
    Delta,
    Shear,
    Lagged,
    Filter,
    Divide,
    Grid,
    Gaps,
}

impl StepId {
    const ALL: [Self; 9] = [
        Self::Embed,
        Self::Offset,
        Self::Delta,
        Self::Shear,
        Self::Lagged,
        Self::Filter,
        Self::Divide,
        Self::Grid,
        Self::Gaps,
    ];

    fn of(action: &Action) -> Self {
        match action {
            Action::Embed(_) => Self::Embed,
            Action::Offset(_) => Self::Offset,
            Action::Delta => Self::Delta,
            Action::Shear(_) => Self::Shear,
            Action::Lagged(_) => Self::Lagged,
            Action::Filter(_) => Self::Filter,
            Action::Split(Split::Divide(_), _) => Self::Divide,
            Action::Split(Split::Grid(_), _) => Self::Grid,
            Action::Split(Split::Gaps(_), _) => Self::Gaps,
        }
    }
}

impl Plan {
    pub fn write(&self, out: &mut Vec<u8>) {
        put_count(out, self.lanes.len());
        self.lanes.iter().for_each(|lane| lane.write(out));
        out.push((self.tile / TILE_UNIT).ilog2() as u8);
        if self.signal_lanes() > 0 {
            put_count(out, self.geometry.row);
            put_count(out, self.geometry.slice);
        }
        put_count(out, self.steps.len());
        let mut last_palette = None;
        for step in &self.steps {
            step.write(&mut last_palette, out);
        }
    }

    /// Reads the plan of a section of `len` bytes.
    pub fn read(input: &mut Reader, len: usize) -> Result<Self, Malformed> {
        Self::read_counting(input, len, &mut Lease::default())
    }

    /// The same, with a `lease` that grows to the memory of the plan and of running it.
    pub fn read_counting(
        input: &mut Reader,
        len: usize,
        lease: &mut Lease,
    ) -> Result<Self, Malformed> {
        let count = input.count(MAX_WIDTH, "lane count")?;
        lease.add(count * LANE_MEMORY)?;
        let lanes = (0..count).map(|index| Lane::read(input, index));
        let mut plan = Self {
            lanes: lanes.collect::<Result<_, _>>()?,
            ..Self::default()
        };

        let width = plan.width();
        ensure((1..=MAX_WIDTH.min(len)).contains(&width), "record width")?;
        let spare = &plan.lanes[plan.fields().count()..];
        let spare_bytes: usize = spare.iter().map(|lane| lane.size.bytes()).sum();
        ensure(
            spare.iter().all(|lane| lane.order.is_none()),
            "order of lanes",
        )?;
        ensure(spare_bytes <= 2 * width, "size of spare lanes")?;

        let records = len / width;
        plan.tile =
            TILE_UNIT << input.count((MAX_TILE / TILE_UNIT).ilog2() as usize, "tile size")?;
        ensure(
            plan.tile <= largest_tile(records) && plan.tile * count <= MAX_TILE_WORDS,
            "tile size",
        )?;

        if plan.signal_lanes() > 0 {
            let mut length = || {
                let length = input.count(MAX_HISTORY_WORDS.min(records), "length of a row")?;
                ensure(length == 0 || length >= Geometry::LEAST, "length of a row").map(|()| length)
            };
            plan.geometry = Geometry {
                row: length()?,
                slice: length()?,
            };
            ensure(
                plan.geometry.reach() <= MAX_HISTORY_WORDS / plan.signal_lanes(),
                "length of a row",
            )?;
        }

        let mut last_palette = None;
        for _ in 0..input.count(MAX_STEPS_PER_LANE * count, "step count")? {
            let before = input.rest().len();
            let step = Step::read(input, &mut last_palette)?;
            lease.add(STEP_MEMORY + MEMORY_PER_STORED_BYTE * (before - input.rest().len()))?;
            plan.check(&step, records)?;
            plan.steps.push(step);
        }
        ensure(plan.history_words() <= MAX_HISTORY_WORDS, "sum of lags")?;
        Ok(plan)
    }

    fn check(&self, step: &Step, records: usize) -> Result<(), Malformed> {
        let size = self
            .lanes
            .get(step.lane.0)
            .ok_or(Malformed::Invalid("lane number"))?
            .size;
        let other = |lane: usize| self.lanes.get(lane).filter(|_| lane != step.lane.0);
        let check_terms = |prediction: &Prediction, allowed: &dyn Fn(usize) -> bool| {
            ensure(
                prediction.terms.iter().all(|term| allowed(term.source)),
                "source of a term",
            )
        };
        match &step.action {
            Action::Embed(_) | Action::Offset(_) | Action::Delta => Ok(()),
            Action::Shear(prediction) => check_terms(prediction, &|source| {
                other(source).is_some_and(|lane| lane.size.is_wide() == size.is_wide())
            }),
            Action::Lagged(prediction) => {
                check_terms(prediction, &|lag| (MIN_LAG..records).contains(&lag))
            }
            Action::Filter(prediction) => {
                check_terms(prediction, &|lag| (1..=MAX_TERMS).contains(&lag))
            }
            Action::Split(split, spare) => {
                let fits = |lane: &Lane| lane.order.is_none() && lane.size == size;
                ensure(other(spare.0).is_some_and(fits), "spare lane")?;
                let Split::Grid(grid) = split else {
                    return Ok(());
                };
                // With these the grid holds no NaN, whose bits would differ between machines.
                let finite = [grid.numerator, grid.denominator, grid.origin].map(f64::is_finite);
                ensure(
                    size.fits_float() && finite == [true; 3] && grid.denominator != 0.0,
                    "grid",
                )
            }
        }
    }
}

impl Lane {
    fn write(self, out: &mut Vec<u8>) {
        let size = WordSize::ALL
            .iter()
            .take_while(|&&size| size != self.size)
            .count();
        let order = ORDERS
            .iter()
            .take_while(|&&order| order != self.order)
            .count();
        let fold = FOLDS
            .iter()
            .take_while(|&fold| discriminant(fold) != discriminant(&self.fold))
            .count();
        out.push((size | order << 3 | fold << 5) as u8);
        if let Fold::Bricks { row } = self.fold {
            put_count(out, row);
        }
        if let Fold::Symbols { depth, guides } = self.fold {
            out.push(depth.0);
            for guide in guides {
                put_count(out, guide.map_or(0, |lane| lane.0 + 1));
            }
        }
    }

    /// Reads the lane that has `earlier` ones before it.
    fn read(input: &mut Reader, earlier: usize) -> Result<Self, Malformed> {
        let byte = input.byte()?;
        let size = IdKind::WordSize.pick(&WordSize::ALL, byte & 7)?;
        let mut fold = IdKind::Fold.pick(&FOLDS, byte >> 5)?;
        if let Fold::Bricks { row } = &mut fold {
            *row = input.count(MAX_TILE, "length of a row")?;
            ensure(*row >= OCTET, "length of a row")?;
        }
        if let Fold::Symbols { depth, guides } = &mut fold {
            *depth = Depth(input.count(Depth::full(size.bytes()).0.into(), "depth")? as u8);
            for guide in guides {
                *guide = input.count(earlier, "guide")?.checked_sub(1).map(LaneId);
            }
        }
        Ok(Self {
            size,
            order: IdKind::LaneOrder.pick(&ORDERS, byte >> 3 & 3)?,
            fold,
        })
    }
}

impl Step {
    fn write<'a>(&'a self, last_palette: &mut Option<&'a [i64]>, out: &mut Vec<u8>) {
        out.push(StepId::of(&self.action) as u8);
        put_count(out, self.lane.0);
        match &self.action {
            Action::Embed(palette) if *last_palette == Some(palette) => put_count(out, 0),
            Action::Embed(palette) => {
                put_count(out, palette.len());
                let mut before = 0;
                for &entry in palette.iter() {
                    put_signed(out, entry.wrapping_sub(before));
                    before = entry;
                }
                *last_palette = Some(palette);
            }
            Action::Offset(offset) => put_signed(out, *offset),
            Action::Delta => {}
            Action::Shear(prediction) | Action::Lagged(prediction) | Action::Filter(prediction) => {
                put_count(out, prediction.shift);
                put_count(out, prediction.terms.len());
                for term in &prediction.terms {
                    put_count(out, term.source);
                    put_signed(out, term.weight.into());
                }
            }
            Action::Split(split, spare) => {
                put_count(out, spare.0);
                match *split {
                    Split::Divide(number) | Split::Gaps(number) => put_signed(out, number),
                    Split::Grid(grid) => {
                        // Round numbers end in zero bits, which reversal makes free.
                        for number in [grid.numerator, grid.denominator, grid.origin] {
                            put_varint(out, number.to_bits().reverse_bits());
                        }
                    }
                }
            }
        }
    }

    fn read(input: &mut Reader, last_palette: &mut Option<Arc<[i64]>>) -> Result<Self, Malformed> {
        let id = input.id(&StepId::ALL, IdKind::Step)?;
        let lane = read_lane(input)?;
        let action = match id {
            StepId::Embed => {
                let len = input.count(MAX_PALETTE, "table length")?;
                if len > 0 {
                    *last_palette = Some(read_palette(input, len)?);
                }
                Action::Embed(
                    last_palette
                        .clone()
                        .ok_or(Malformed::Invalid("table length"))?,
                )
            }
            StepId::Offset => Action::Offset(input.signed()?),
            StepId::Delta => Action::Delta,
            StepId::Shear => Action::Shear(read_prediction(input)?),
            StepId::Lagged => Action::Lagged(read_prediction(input)?),
            StepId::Filter => Action::Filter(read_prediction(input)?),
            StepId::Divide => read_split(input, |input| input.signed().map(Split::Divide))?,
            StepId::Gaps => read_split(input, |input| input.signed().map(Split::Gaps))?,
            StepId::Grid => read_split(input, |input| {
                let mut number = || {
                    input
                        .varint()
                        .map(|bits| f64::from_bits(bits.reverse_bits()))
                };
                Ok(Split::Grid(Grid {
                    numerator: number()?,
                    denominator: number()?,
                    origin: number()?,
                }))
            })?,
        };
        Ok(Self { lane, action })
    }

    /// How many bytes the step takes in a stored plan.
    pub fn stored_len(&self) -> usize {
        let mut bytes = Vec::new();
        self.write(&mut None, &mut bytes);
        bytes.len()
    }
}

fn read_palette(input: &mut Reader, len: usize) -> Result<Arc<[i64]>, Malformed> {
    let (mut palette, mut entry) = (Vec::with_capacity(len), 0i64);
    for _ in 0..len {
        let difference = match short_signed(input.rest()) {
            Some((difference, used)) => input.take(used).map(|_| difference),
            None => input.signed(),
        };
        entry = entry.wrapping_add(difference?);
        palette.push(entry);
    }
    Ok(palette.into())
}

/// The signed number in the first eight of `bytes`, and its length. It takes no branch on that
/// length, which in a palette cannot be foreseen.
#[inline]
fn short_signed(bytes: &[u8]) -> Option<(i64, usize)> {
    let word = u64::from_le_bytes(*bytes.first_chunk()?);
    let last_bytes = !word & 0x8080_8080_8080_8080;
    let own = word & (last_bytes ^ last_bytes.checked_sub(1)?);
    let pairs = own & 0x007F_007F_007F_007F | (own & 0x7F00_7F00_7F00_7F00) >> 1;
    let fours = pairs & 0x0000_3FFF_0000_3FFF | (pairs & 0x3FFF_0000_3FFF_0000) >> 2;
    let zigzag = fours & 0x0FFF_FFFF | fours >> 32 << 28;
    let len = last_bytes.trailing_zeros() as usize / 8 + 1;
    Some((Wide::of(zigzag as i64).unzigzag().get(), len))
}

fn read_split(
    input: &mut Reader,
    read: impl FnOnce(&mut Reader) -> Result<Split, Malformed>,
) -> Result<Action, Malformed> {
    let spare = read_lane(input)?;
    Ok(Action::Split(read(input)?, spare))
}

fn read_prediction(input: &mut Reader) -> Result<Prediction, Malformed> {
    let shift = input.count(31, "shift")?;
    let count = input.count(MAX_TERMS, "term count")?;
    ensure(count > 0, "term count")?;
    let terms = (0..count).map(|_| {
        let source = input.count(MAX_HISTORY_WORDS, "source of a term")?;
        let weight = i32::try_from(input.signed()?).map_err(|_| Malformed::Invalid("weight"))?;
        Ok(Term { source, weight })
    });
    Ok(Prediction {
        terms: terms.collect::<Result<_, _>>()?,
        shift,
    })
}

fn read_lane(input: &mut Reader) -> Result<LaneId, Malformed> {
    input.count(MAX_WIDTH, "lane number").map(LaneId)
}
