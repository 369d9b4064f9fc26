//! Finding the lanes of a record: a shortest path over its bytes.

use std::hint::select_unpredictable;

use super::Effort;
use super::prices::{KINDS, Kind, Price, prices};
use crate::coding::entropy::{Cost, Ratio};
use crate::sample::spread;
use crate::simd::Isa;
use crate::torus::word::{ByteOrder, Field, Wide, Word, WordSize};
use crate::work::{Pace, Work};

/// Records are sampled in runs: one for so many records, within bounds.
const RECORDS_PER_PLACE: usize = 512;
const FEWEST_PLACES: usize = 24;
const FEWEST_BRIEF_PLACES: usize = 16;
const MOST_PLACES: usize = 64;
/// Pricing takes so long for the bytes of the sampled records.
const PER_PRICED_BYTE: Pace = Pace(800);
/// The paths through the prices take so long for the bytes of a record.
const PER_BYTE_OF_WIDTH: Pace = Pace(100_000);
/// What a lane takes in a plan and in codebooks, roughly.
const LANE_OVERHEAD: Cost = Cost::bytes(24);
/// Records up to this width are also tried as words that are all alike.
const SHORT_RECORD: usize = 16;

/// Records wider than this have so many lanes that some are mistaken by chance.
const LONG_RECORD: usize = 4 * SHORT_RECORD;
/// A run covers about this many bytes, so that narrow records give more samples from a cache line.
const RUN_BYTES: usize = 32;
/// The bounds on the records of a run. Pricing takes time for each of them at each offset.
const SHORTEST_RUN: usize = 2;
const LONGEST_RUN: usize = 8;

/// Noisy bytes fit either order, but few records mix the two, so a mixed layout counts this much more.
const MIXED_ORDER_TOLL: Ratio = Ratio(17, 16);
/// A kind of word dominates a long record if it fills more than this share. Mistaken lanes may well
/// take half of it.
const DOMINANT_SHARE: Ratio = Ratio(2, 5);
/// Lanes all of that kind are taken below this share of the cheapest, since lanes that differ from
/// the many alike are mostly mistakes.
const ALIKE_WINS: Ratio = Ratio(5, 4);
/// Whole words that are all alike get a plan below this share of the cheapest lanes. The prices know
/// nothing of maps, shears and filters, which all want whole words.
const UNIFORM_WORTH_A_PLAN: Ratio = Ratio(7, 4);
const UNIFORM_WORTH_A_BRIEF_PLAN: Ratio = Ratio(5, 4);
/// A layout clearly beats another below this share. A multiple of the true width costs about the same.
const CLEARLY_BETTER: Ratio = Ratio(31, 32);
/// The same for records over twice as wide: the best of many estimates from few records is too low.
const MUCH_WIDER_CLEARLY_BETTER: Ratio = Ratio(15, 16);

/// The start of a record is looked for among up to this many lanes. In a longer record, a wrong
/// start parts only a small share of the neighbours.
const MOST_ROTATED_LANES: usize = 16;
/// Lanes up to this far apart are compared, which spans a group such as x, y and z.
const BOUNDARY_REACH: usize = 3;
/// Another start is taken if it parts less than this many quarters of what the block's own does,
/// since many blocks do begin with a record.
const BOUNDARY_WINS: i32 = 3;

/// The lanes of the records that begin `lead` bytes into a section.
#[derive(Clone, Debug)]
pub struct Layout {
    pub lead: usize,
    pub fields: Vec<Field>,
    /// The estimated size of the section with no step but differences.
    pub cost: Cost,
}

struct Path {
    price: Price,
    fields: Vec<Field>,
}

impl Layout {
    /// One that needs no search, unless `data` has no whole record. Its cost is unknown, and given as zero.
    pub fn known(data: &[u8], lead: usize, fields: Vec<Field>) -> Option<Self> {
        let layout = Self {
            lead,
            fields,
            cost: Cost(0),
        };
        (lead + layout.width() <= data.len()).then_some(layout)
    }

    /// The work of [`Self::find`] on `len` bytes.
    pub fn work(len: usize, width: usize, effort: &Effort) -> Work {
        let records = runs(len, width, effort).map_or(0, |(run, places, _)| run * places);
        Work::of(records * width, PER_PRICED_BYTE) + Work::of(width, PER_BYTE_OF_WIDTH)
    }

    /// The cheapest lanes and then, in a short record, the cheapest that are all alike.
    pub(super) fn find(isa: Isa, data: &[u8], width: usize, effort: &Effort) -> Vec<Self> {
        let is_brief = effort.is_brief;
        let Some((run, places, last)) = runs(data.len(), width, effort) else {
            return Vec::new();
        };
        let runs = spread(places, last);
        let records: Vec<usize> = runs
            .flat_map(|first| (1..=run).map(move |step| (first + step) * width))
            .collect();
        let prices = prices(isa, data, width, &records, effort.splits);

        let cheapest = |allowed: &dyn Fn(Kind) -> bool| {
            let paths =
                (0..width.min(8)).filter_map(|phase| shortest_path(&prices, phase, allowed));
            paths.min_by_key(|path| path.price.weighted)
        };
        let in_order = |wanted| cheapest(&|(size, order)| order == wanted || size == WordSize::One);
        let mixed = cheapest(&|_| true).map(|path| Path {
            price: Price {
                weighted: path.price.weighted.times(MIXED_ORDER_TOLL),
                ..path.price
            },
            ..path
        });
        let free = [in_order(ByteOrder::Little), in_order(ByteOrder::Big), mixed];
        let Some(free) = free
            .into_iter()
            .flatten()
            .min_by_key(|path| path.price.weighted)
        else {
            return Vec::new();
        };
        let alike =
            dominant_kind(&free.fields, width).and_then(|wanted| cheapest(&|kind| kind == wanted));
        let free = alike
            .filter(|alike| alike.price.bits < free.price.bits.times(ALIKE_WINS))
            .unwrap_or(free);
        let words = KINDS
            .into_iter()
            .filter(|(size, _)| width <= SHORT_RECORD && size.bytes() > 1);
        let is_worth_a_plan = |path: &Path| {
            path.fields.len() < free.fields.len()
                && path.price.bits
                    < free.price.bits.times(if is_brief {
                        UNIFORM_WORTH_A_BRIEF_PLAN
                    } else {
                        UNIFORM_WORTH_A_PLAN
                    })
        };
        let uniform = words
            .filter_map(|wanted| cheapest(&|kind| kind == wanted))
            .filter(is_worth_a_plan);
        let uniform = uniform.min_by_key(|path| path.price.weighted);
        [Some(free), uniform]
            .into_iter()
            .flatten()
            .map(|path| Self::along(path, data, width, &records))
            .collect()
    }

    fn along(
        Path { price, mut fields }: Path,
        data: &[u8],
        width: usize,
        records: &[usize],
    ) -> Self {
        let first = first_field(data, width, records, &fields);
        fields.rotate_left(first);
        let lead = fields[0].offset % width;
        let mut offset = 0;
        for field in &mut fields {
            (field.offset, offset) = (offset, offset + field.size.bytes());
        }
        let cost = price.bits.scaled(data.len(), width) + LANE_OVERHEAD.scaled(fields.len(), 1);
        Self { lead, fields, cost }
    }

    /// The record's width in bytes.
    pub fn width(&self) -> usize {
        self.fields.iter().map(|field| field.size.bytes()).sum()
    }

    pub(super) fn clearly_beats(&self, other: &Self) -> bool {
        let share = if self.width() > 2 * other.width() {
            MUCH_WIDER_CLEARLY_BETTER
        } else {
            CLEARLY_BETTER
        };
        self.cost < other.cost.times(share)
    }
}

/// The records of a run, the number of runs, and the last record at which one can start.
fn runs(len: usize, width: usize, effort: &Effort) -> Option<(usize, usize, usize)> {
    let run = (RUN_BYTES / width).clamp(SHORTEST_RUN, LONGEST_RUN);
    // A record to look back on, and room for words that reach into the records after.
    let last = len.checked_sub((run + 3) * width + 8)? / width;
    let fewest = if effort.is_brief {
        FEWEST_BRIEF_PLACES
    } else {
        FEWEST_PLACES
    };
    let places = (last / RECORDS_PER_PLACE).clamp(fewest, MOST_PLACES);
    Some((run, places.min(last / run + 1), last))
}

/// The kind of word that fills much of a long record.
fn dominant_kind(fields: &[Field], width: usize) -> Option<Kind> {
    let fills = |&(size, order): &Kind| {
        let count = fields
            .iter()
            .filter(|field| (field.size, field.order) == (size, order))
            .count();
        size.bytes() > 1 && DOMINANT_SHARE.is_exceeded(count * size.bytes(), width)
    };
    KINDS
        .into_iter()
        .find(fills)
        .filter(|_| width > LONG_RECORD)
}

/// The cheapest `allowed` words that fill one record from offset `phase` on.
fn shortest_path(
    prices: &[[Price; KINDS.len()]],
    phase: usize,
    allowed: &dyn Fn(Kind) -> bool,
) -> Option<Path> {
    let width = prices.len();
    let (mut kinds, mut count) = ([0; KINDS.len()], 0);
    for (index, kind) in KINDS.into_iter().enumerate() {
        kinds[count] = index;
        count += usize::from(allowed(kind));
    }
    let no_path = Price {
        bits: Cost::INFINITE,
        weighted: Cost::INFINITE,
    };
    // The price from each place on, and the kind of its first word. No word may reach past the end.
    let mut best = vec![(no_path, 0); width + WordSize::Eight.bytes()];
    best[width].0 = Price::default();
    let mut offset = phase;
    for start in (0..width).rev() {
        offset = offset.checked_sub(1).unwrap_or(width - 1);
        let mut least = (no_path, 0);
        for &kind in &kinds[..count] {
            let (own, (rest, _)) = (prices[offset][kind], best[start + KINDS[kind].0.bytes()]);
            let price = Price {
                bits: own.bits + rest.bits,
                weighted: own.weighted + rest.weighted,
            };
            least = select_unpredictable(price.weighted < least.0.weighted, (price, kind), least);
        }
        best[start] = least;
    }
    if best[0].0.weighted >= no_path.weighted {
        return None;
    }
    let (mut fields, mut start) = (Vec::new(), 0);
    while start < width {
        let (size, order) = KINDS[best[start].1];
        fields.push(Field {
            offset: phase + start,
            size,
            order,
        });
        start += size.bytes();
    }
    Some(Path {
        price: best[0].0,
        fields,
    })
}

/// The field that begins a record: shears only join words of one record, and blocks begin anywhere.
///
/// A boundary is taken to lie where the words on its two sides least move together.
fn first_field(data: &[u8], width: usize, records: &[usize], fields: &[Field]) -> usize {
    let lanes = fields.len();
    if !(2..=MOST_ROTATED_LANES).contains(&lanes) {
        return 0;
    }
    let reach = BOUNDARY_REACH.min(lanes - 1);
    let moves: Vec<Vec<i8>> = (0..lanes + reach)
        .map(|lane| {
            let (field, ahead) = (fields[lane % lanes], lane / lanes * width);
            let change = |record: usize| {
                Wide::of(field.read(data, record)) - Wide::of(field.read(data, record - width))
            };
            records
                .iter()
                .map(|record| field.size.wrap(change(record + ahead)).get().signum() as i8)
                .collect()
        })
        .collect();
    let mut parted = vec![0; lanes];
    for (lane, apart) in (0..lanes).flat_map(|lane| (1..=reach).map(move |apart| (lane, apart))) {
        let agreement: i32 = moves[lane]
            .iter()
            .zip(&moves[lane + apart])
            .map(|(&a, &b)| i32::from(a * b))
            .sum();
        (1..=apart).for_each(|step| parted[(lane + step) % lanes] += agreement * agreement);
    }
    let least = (0..lanes).min_by_key(|&lane| parted[lane]).unwrap_or(0);
    if 4 * parted[least] < BOUNDARY_WINS * parted[0] {
        least
    } else {
        0
    }
}
