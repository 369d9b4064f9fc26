//! Telling the sound shards of a segment from the damaged ones, wherever they have moved.
//!
//! The *origin* of a shard is where its span would start if no bytes had come or gone before it.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::geometry::{Check, Segment};
use super::medium::{Medium, read_padded};
use super::payload::check_of;
use super::site::{Site, View};
use crate::error::Result;

/// A check has 32 bits, so among this many pairs of a place and a shard, one search in 4,096 finds
/// a false one. Among more, a neighbour must be sound too.
const FEW_PAIRS: u128 = 1 << 20;
/// Looking a check up takes about as long as hashing so many bytes.
const LOOKUP_COST: usize = 1 << 10;
/// Shards are sought so far beyond their likely places, or else as far as their span is long.
const LEAST_REACH: u64 = 1 << 20;

/// The bytes that searches may still hash. It keeps their time in proportion to the archive.
pub struct Effort(u64);

impl Effort {
    /// Enough for 64 probes among the longest shards, which is a fraction of a second.
    const FIRST: u64 = 4 << 30;
    /// Enough for a probe in every 512 KiB of a long span.
    const FOR_EACH_BYTE: u64 = 128;

    pub fn new() -> Self {
        Self(Self::FIRST)
    }

    pub fn grant(&mut self, span_len: u64) {
        self.0 = self
            .0
            .saturating_add(span_len.saturating_mul(Self::FOR_EACH_BYTE));
    }

    /// Whether that many `shards` of `len` bytes could be afforded.
    fn spend(&mut self, shards: usize, len: usize) -> bool {
        let rest = self
            .0
            .checked_sub(shards as u64 * (len + LOOKUP_COST) as u64);
        self.0 = rest.unwrap_or(0);
        rest.is_some()
    }
}

/// Bytes of a span that are sound, and have the same origin.
#[derive(Clone, Debug)]
pub struct Run {
    pub bytes: Range<u64>,
    pub origin: i128,
}

impl Run {
    /// Where it starts in the archive.
    pub fn start(&self) -> u64 {
        (self.origin + i128::from(self.bytes.start)) as u64
    }
}

/// Where the sound shards of a segment are to be had.
pub struct Placement {
    pub runs: Vec<Run>,
    /// The numbers of sound parity shards, one for each lost data shard. Absent if there are too few.
    pub parity: Option<Vec<(usize, View)>>,
}

/// Fills `buffer` from the `offset` of the span on, which is sought from `origin`.
pub fn read_data(
    medium: &mut Medium,
    site: &Site,
    origin: i128,
    offset: u64,
    buffer: &mut [u8],
) -> Result<()> {
    let len = site
        .geometry
        .len
        .saturating_sub(offset)
        .min(buffer.len() as u64) as usize;
    buffer[len..].fill(0);
    read_padded(medium, origin + i128::from(offset), &mut buffer[..len])
}

/// The search for the shards of one segment.
pub struct Search<'a, 'b> {
    medium: &'a mut Medium<'b>,
    site: &'a Site,
    segment: Segment,
    /// The part of the archive that the span lies in.
    bounds: Range<u64>,
    /// A shard is sound if any list says so.
    lists: Vec<Vec<Check>>,
    /// For each data shard that is found.
    origins: Vec<Option<i128>>,
    lost: usize,
    shard: Vec<u8>,
}

impl<'a, 'b> Search<'a, 'b> {
    pub fn new(
        medium: &'a mut Medium<'b>,
        site: &'a Site,
        segment: Segment,
        bounds: Range<u64>,
    ) -> Result<Self> {
        let mut lists = Vec::new();
        for &view in site.views() {
            for start in segment.lists() {
                let mut list = vec![Check::default(); segment.shards()];
                site.read_payload(medium, view, (start, 0), list.as_flattened_mut())?;
                lists.extend(Some(list).filter(|list| !lists.contains(list)));
            }
        }
        Ok(Self {
            medium,
            site,
            segment,
            bounds,
            lists,
            origins: vec![None; segment.data_shards],
            lost: segment.data_shards,
            shard: vec![0; segment.shard_len],
        })
    }

    /// Tries the `likely` origins in turn, and then others, until the parity can do the rest.
    pub fn run(mut self, likely: &[i128], effort: &mut Effort) -> Result<Placement> {
        let all = 0..self.segment.data_shards;
        self.try_origin(all.clone(), likely[0])?;
        let mut parity = self.sound_parity()?;
        for &origin in &likely[1..] {
            if self.lost > parity.len() {
                self.try_origin(all.clone(), origin)?;
            }
        }
        if self.lost > parity.len() {
            self.explore(likely[0], parity.len(), effort)?;
        }
        let mut runs: Vec<Run> = Vec::new();
        for (number, origin) in all.filter_map(|it| Some((it, self.origins[it]?))) {
            let bytes = self.bytes_of(number..number + 1);
            match runs.last_mut() {
                Some(run) if (run.bytes.end, run.origin) == (bytes.start, origin) => {
                    run.bytes.end = bytes.end;
                }
                _ => runs.push(Run { bytes, origin }),
            }
        }
        parity.truncate(self.lost);
        let parity = Some(parity).filter(|it| it.len() == self.lost);
        Ok(Placement { runs, parity })
    }

    /// What some data shards hold of the span.
    fn bytes_of(&self, numbers: Range<usize>) -> Range<u64> {
        let offset = |number| self.segment.data_shard(number).min(self.site.geometry.len);
        offset(numbers.start)..offset(numbers.end)
    }

    fn is_sound(&self, number: usize) -> bool {
        let check = check_of(&self.shard);
        self.lists.iter().any(|list| list[number] == check)
    }

    /// No more than there are lost data shards.
    fn sound_parity(&mut self) -> Result<Vec<(usize, View)>> {
        let mut sound = Vec::new();
        for number in 0..self.segment.parity_shards {
            if sound.len() == self.lost {
                break;
            }
            for &view in self.site.views() {
                let start = self.segment.parity_shard(number);
                (self.site).read_payload(self.medium, view, (start, 0), &mut self.shard)?;
                if self.is_sound(self.segment.data_shards + number) {
                    sound.push((number, view));
                    break;
                }
            }
        }
        Ok(sound)
    }

    fn lies_at(&mut self, number: usize, origin: i128) -> Result<bool> {
        let bytes = self.bytes_of(number..number + 1);
        if bytes.is_empty()
            || origin + i128::from(bytes.start) < self.bounds.start.into()
            || origin + i128::from(bytes.end) > self.bounds.end.into()
        {
            return Ok(false);
        }
        read_data(self.medium, self.site, origin, bytes.start, &mut self.shard)?;
        Ok(number < self.segment.data_shards && self.is_sound(number))
    }

    fn try_origin(&mut self, numbers: Range<usize>, origin: i128) -> Result<()> {
        for number in numbers {
            if self.origins[number].is_none() && self.lies_at(number, origin)? {
                (self.origins[number], self.lost) = (Some(origin), self.lost - 1);
            }
        }
        Ok(())
    }

    /// The stretches of lost shards among `numbers`, each before its first round.
    fn gaps(&self, numbers: Range<usize>) -> impl Iterator<Item = Gap> {
        let mut end = numbers.start;
        let stretches = self.origins[numbers].chunk_by(|a, b| a.is_none() == b.is_none());
        stretches.filter_map(move |stretch| {
            end += stretch.len();
            stretch[0].is_none().then_some(Gap {
                promise: stretch.len(),
                start: end - stretch.len(),
                end,
                round: 0,
            })
        })
    }

    /// Seeks new origins, until no more shards are lost than `spare` or the `effort` is spent.
    ///
    /// A check cannot be rolled along, so a *probe* hashes each of a shard's length of places, one
    /// of which starts a shard if the bytes there are sound. Each round doubles the probes of a gap.
    fn explore(&mut self, likely: i128, spare: usize, effort: &mut Effort) -> Result<()> {
        let (count, shard_len) = (self.segment.data_shards, self.segment.shard_len);
        let lists = self.lists.iter();
        let mut checks: Vec<_> = lists
            .flat_map(|it| it.iter().copied().zip(0..count))
            .collect();
        checks.sort_unstable();
        let mut gaps: BinaryHeap<_> = self.gaps(0..count).collect();
        'gaps: while self.lost > spare
            && let Some(gap) = gaps.pop()
        {
            let (room, may_grow) = self.room_of(&gap, likely);
            let width = room.end.saturating_sub(room.start);
            let step = (width.unbounded_shr(gap.round)).max(shard_len as u64);
            let needs_neighbour = u128::from(width) * gap.numbers().len() as u128 > FEW_PAIRS;
            for place in
                (room.start + (step - shard_len as u64) / 2..room.end).step_by(step as usize)
            {
                if !effort.spend(shard_len, shard_len) {
                    return Ok(());
                }
                if let Some(origin) = self.probe(place, &gap, &checks, needs_neighbour)? {
                    effort.spend(gap.numbers().len(), shard_len);
                    self.try_origin(gap.numbers(), origin)?;
                    gaps.extend(self.gaps(gap.numbers()));
                    continue 'gaps;
                }
            }
            if may_grow || step > shard_len as u64 {
                gaps.push(Gap {
                    promise: gap.promise / 2,
                    round: gap.round + 1,
                    ..gap
                });
            }
        }
        Ok(())
    }

    /// The places at which shards of `gap` may start, and whether a later round has more.
    fn room_of(&self, gap: &Gap, likely: i128) -> (Range<u64>, bool) {
        let before = gap.start.checked_sub(1).and_then(|it| self.origins[it]);
        let after = self.origins.get(gap.end).copied().flatten();
        let bytes = self.bytes_of(gap.numbers());
        let last = i128::from(self.segment.data_shard(gap.end - 1));
        let (front, back) = (before.or(after).unwrap_or(likely), after.unwrap_or(likely));
        // Its neighbours may have been found among equal bytes elsewhere, so it grows past them too.
        let room = |slack: u64| {
            let start = front.min(back) - i128::from(slack);
            let end = front.max(back) + i128::from(slack);
            let [start, end] = [start + i128::from(bytes.start), end + last + 1]
                .map(|it| it.clamp(self.bounds.start.into(), self.bounds.end.into()) as u64);
            start..end
        };
        let reach = self.site.geometry.len.max(LEAST_REACH);
        let slack =
            (bytes.end - bytes.start).saturating_mul(2_u64.saturating_pow(gap.round / 2) - 1);
        (
            room(slack.min(reach)),
            room(slack.min(reach)) != room(reach),
        )
    }

    /// The origin of a shard of `gap` that starts within a shard's length from `place`.
    fn probe(
        &mut self,
        place: u64,
        gap: &Gap,
        checks: &[(Check, usize)],
        needs_neighbour: bool,
    ) -> Result<Option<i128>> {
        let shard_len = self.segment.shard_len;
        let mut bytes = vec![0; 2 * shard_len - 1];
        read_padded(self.medium, place.into(), &mut bytes)?;
        for (shard, offset) in bytes.windows(shard_len).zip(place..) {
            let check = check_of(shard);
            let first = checks.get(checks.partition_point(|&it| it < (check, gap.start)));
            let Some(&(_, number)) = first.filter(|it| it.0 == check && it.1 < gap.end) else {
                continue;
            };
            let origin = i128::from(offset) - i128::from(self.segment.data_shard(number));
            if self.lies_at(number, origin)?
                && (!needs_neighbour
                    || self.lies_at(number + 1, origin)?
                    || (number > 0 && self.lies_at(number - 1, origin)?))
            {
                return Ok(Some(origin));
            }
        }
        Ok(None)
    }
}

/// Neighbouring data shards that are lost.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Gap {
    /// The shards that a probe of the next round can hope to find. The greatest comes first.
    promise: usize,
    start: usize,
    end: usize,
    round: u32,
}

impl Gap {
    fn numbers(&self) -> Range<usize> {
        self.start..self.end
    }
}
