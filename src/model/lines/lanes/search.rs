//! The greedy search for the recipes of lanes that are equally long.

use super::meter::{cost, rough_bits};
use super::recipe::{Recipe, Reference, Residue, Term};
use super::residue::{EXPECTED, KEY_FACTORS, NEW};
use super::{Lane, Meaning};
use crate::coding::entropy::{Cost, Ratio};
use crate::sample::sample;
use crate::simd::{Isa, vectorize};
use crate::work::{Pace, SearchBudget, Work};

/// Lanes are searched in groups of at most this many, so that a set of them is one word.
pub const GROUP: usize = 64;
/// The sample is a few long runs, because a key needs many rows to meet its own again.
const WINDOWS: usize = 4;
/// Fewer rows say too little about the frequencies of tokens.
const FEWEST_SAMPLED: usize = 96;
/// Where a section has many words, it can afford a sample of its short lanes that shows their keys:
/// a row for so many words, up to the size that two keys need.
const WORDS_PER_SAMPLED_ROW: usize = 64;
/// That holds up to so many sampled words in all, since thousands of lanes would each be read whole.
const MOST_SAMPLED_WORDS: usize = 512 << 10;
/// A longer lane is sampled as if it had this many rows, which bounds the time of the search.
const MOST_ROWS: usize = 32 << 10;
/// The median of so many words is near enough to the middle to serve as an origin.
const MEDIAN_WORDS: usize = 16;
/// The sample's rows have 2 to this power times as many slots, or half that, so that keys seldom collide.
const SPARE_SLOT_BITS: u32 = 4;

/// Other lanes are ranked as terms on so many of the sample's last rows, and as keys on so many.
const ROUGH_ROWS: usize = 256;
const ROUGH_KEYED_ROWS: usize = 512;

/// A recipe that is more work to follow must come below this share of a simpler one.
const CLEARLY_SMALLER: Ratio = Ratio(31, 32);
/// It must save this much besides, so that noise does not decide between tiny sizes.
const LEAST_SAVING: Cost = Cost::bits(4);
/// Following keys takes the decoder several times as long as following the row before, so they must
/// save a bit for so many rows. On real tables and logs that toll costs about 0.3% of the size.
const ROWS_PER_BIT_OF_KEY_TOLL: usize = 4;
/// A lane that is its own key is slower still, since each row waits for the one before.
const ROWS_PER_BIT_OF_CHAIN_TOLL: usize = 3;
/// Distances must come below this share of ids, because the sample can only guess the far ones.
const DISTANCES_SMALLER: Ratio = Ratio(15, 16);
/// Fewer ids than this are told apart as well by their numbers, so distances are not tried.
const FEWEST_IDS_FOR_DISTANCES: i64 = 16;

/// A lane that takes no more than this in all, or a bit for so many rows, has too little to gain.
const QUIET_LANE: Cost = Cost::bytes(48);
const QUIET_ROWS_PER_BIT: usize = 8;
/// A key must return to an older word in more rows than this, or it only names the row before.
const RETURNS_OF_A_KEY: Ratio = Ratio(1, 16);
/// Each term is one more pass for the decoder. Three are enough for a sum of three lanes.
const MOST_TERMS: usize = 3;
/// A term must take off one part in this many of the rough size before it is measured properly.
const TERM_SAVES_ONE_IN: u64 = 16;
/// A second key only helps where the first does, so the first must come below this share.
const FIRST_KEY_SMALLER: Ratio = Ratio(7, 8);
/// The first key must also leave something to gain: more than a bit for so many rows.
const KEYED_ROWS_PER_BIT: usize = 2;
/// In a smaller sample a pair of keys seldom meets its own again.
const FEWEST_FOR_TWO_KEYS: usize = 512;

/// The search takes so long for the sampled words of a lane, for each other lane that it is held against.
const PER_PAIRED_WORD: Pace = Pace(100);

/// How far the search goes.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// One row in this many is sampled.
    pub sample_one_in: usize,
    /// A lane may draw on this many to either side.
    pub reach: usize,
    /// Whether a lane may subtract others, or only use them as keys.
    pub shears: bool,
}

/// A recipe, and what the lane may take with it.
#[derive(Clone, Debug)]
pub struct Choice {
    pub recipe: Recipe,
    pub cost: Cost,
}

impl Choice {
    /// `other` is more work to follow, so it must be clearly smaller.
    fn or(self, other: Self) -> Self {
        if other.cost + LEAST_SAVING < self.cost.times(CLEARLY_SMALLER) {
            other
        } else {
            self
        }
    }
}

/// The sample of a lane.
struct Probe {
    words: Vec<i64>,
    /// For ids: how each is named when it is not expected.
    names: Option<(Residue, Vec<i64>)>,
    /// Where the lane is a useful key: for each row, the latest before with its word, or itself.
    earlier: Option<Vec<u32>>,
    /// The best recipe that needs no other lane.
    alone: Choice,
    /// Whether there is enough to gain, or to tell other lanes.
    is_lively: bool,
}

struct Search<'a> {
    isa: Isa,
    effort: Effort,
    fewest_sampled: usize,
    /// The number of each lane in its section.
    numbers: &'a [usize],
    residues: Vec<i64>,
    latest_rows: Vec<u32>,
}

/// The choices for the lanes with these `numbers`. No lane depends on itself through others.
pub fn choose(
    isa: Isa,
    effort: Effort,
    budget: &mut SearchBudget,
    lanes: &[Lane],
    numbers: &[usize],
) -> Vec<Choice> {
    let len = lanes[numbers[0]].words.len();
    let words: usize = lanes.iter().map(|lane| lane.words.len()).sum();
    let mut search = Search {
        isa,
        effort,
        fewest_sampled: (words / WORDS_PER_SAMPLED_ROW)
            .min(MOST_SAMPLED_WORDS / lanes.len())
            .clamp(FEWEST_SAMPLED, FEWEST_FOR_TWO_KEYS),
        numbers,
        residues: Vec::new(),
        latest_rows: Vec::new(),
    };
    let probes: Vec<Probe> = numbers
        .iter()
        .map(|&number| search.probe(lanes[number], number))
        .collect();
    // Each lane must have a recipe, so a small budget only shortens the look at its neighbours.
    let rows = probes[0].words.len();
    let lively = probes.iter().filter(|probe| probe.is_lively).count();
    let work = |reach: usize| {
        let pairs = lively * (2 * reach).min(probes.len() - 1);
        Work::of(pairs * rows.min(ROUGH_KEYED_ROWS), PER_PAIRED_WORD)
    };
    search.effort.reach = (2..=effort.reach)
        .rfind(|&reach| budget.affords(work(reach)))
        .unwrap_or(1);
    budget.spend(work(search.effort.reach));
    let mut choices: Vec<Choice> = (0..probes.len())
        .map(|own| search.best(&probes, own, 0))
        .collect();

    let mut order: Vec<usize> = (0..probes.len()).collect();
    order.sort_by_key(|&own| std::cmp::Reverse(probes[own].alone.cost - choices[own].cost));
    // For each lane, those that it depends on so far.
    let mut needs = vec![0u64; probes.len()];
    for own in order {
        let dependents =
            (0..probes.len()).fold(0, |set, other| set | (needs[other] >> own & 1) << other);
        let sources = |choice: &Choice| {
            let sources = choice
                .recipe
                .sources(numbers[own])
                .filter_map(|source| numbers.binary_search(&source).ok());
            sources.fold(0, |set, source| set | 1 << source | needs[source])
        };
        if sources(&choices[own]) & dependents != 0 {
            choices[own] = search.best(&probes, own, dependents);
        }
        let sources = sources(&choices[own]);
        for other in (0..probes.len()).filter(|&other| other == own || dependents >> other & 1 == 1)
        {
            needs[other] |= sources;
        }
    }
    let sampled = probes[0].words.len().max(1);
    choices
        .iter_mut()
        .for_each(|choice| choice.cost = choice.cost.scaled(len, sampled));
    choices
}

/// About how the sampled `ids` of a lane of `len` are named, from the `earlier` row of each.
fn sampled_names(ids: &[i64], earlier: &[u32], residue: Residue, len: usize) -> Vec<i64> {
    let mut unused = 0;
    let name = |((&id, &earlier), row): ((&i64, &u32), u32)| {
        // What the sample has not seen may be anywhere before it, up to a quarter of the lane away.
        let far =
            (ids.len() + ((usize::from((row as u16).wrapping_mul(0x9E37)) * len) >> 18)) as i64;
        let distance = if earlier == row {
            far
        } else {
            i64::from(row - earlier)
        };
        let known = if residue == Residue::Id {
            NEW + 1 + id
        } else {
            NEW + distance
        };
        let name = if id >= unused { NEW } else { known };
        unused = unused.max(id + 1);
        name
    };
    ids.iter().zip(earlier).zip(0..).map(name).collect()
}

impl Search<'_> {
    fn sample(&self, words: &[i64]) -> Vec<i64> {
        let count = (words.len() / self.effort.sample_one_in)
            .clamp(self.fewest_sampled, MOST_ROWS / self.effort.sample_one_in);
        sample(words, count, count / WINDOWS)
    }

    fn probe(&mut self, lane: Lane, number: usize) -> Probe {
        let words = self.sample(lane.words);
        let mut alone = self.differences(&words, Vec::new());
        let earlier = self.earlier(&[&words]);
        let mut names = None;
        if lane.meaning == Meaning::Ids {
            let mut best: Option<(Choice, Vec<i64>)> = None;
            for residue in [Residue::Id, Residue::Distance] {
                let named = sampled_names(&words, &earlier, residue, lane.words.len());
                let plain = Choice {
                    recipe: Recipe::new(residue, Reference::None),
                    cost: cost(self.isa, &named),
                };
                let before: Vec<u32> = (0..words.len() as u32)
                    .map(|row| row.saturating_sub(1))
                    .collect();
                let choice =
                    plain.or(self.ids(&words, (residue, &named), &before, Reference::Previous));
                if best
                    .as_ref()
                    .is_none_or(|(best, _)| choice.cost < best.cost.times(DISTANCES_SMALLER))
                {
                    best = Some((choice, named));
                }
                if words.iter().all(|&id| id < FEWEST_IDS_FOR_DISTANCES) {
                    break;
                }
            }
            if let Some((choice, named)) = best {
                names = Some((choice.recipe.residue, named));
                alone = alone.or(choice);
            }
        }
        let is_lively = alone.cost.scaled(lane.words.len(), words.len().max(1)) > QUIET_LANE
            && alone.cost > Cost::bits(words.len() / QUIET_ROWS_PER_BIT);
        let repeats = earlier
            .iter()
            .zip(0..)
            .filter(|&(&earlier, row)| earlier + 1 < row)
            .count();
        let earlier = RETURNS_OF_A_KEY
            .is_exceeded(repeats, words.len())
            .then_some(earlier);
        let mut probe = Probe {
            words,
            names,
            earlier,
            alone,
            is_lively,
        };
        if is_lively && probe.earlier.is_some() {
            let before: Vec<i64> = std::iter::once(0)
                .chain(probe.words.iter().copied())
                .take(probe.words.len())
                .collect();
            let earlier = self.earlier(&[&before]);
            let mut own = self.keyed(&probe, &earlier, vec![number]);
            own.cost += Cost::bits(probe.words.len() / ROWS_PER_BIT_OF_CHAIN_TOLL);
            probe.alone = probe.alone.clone().or(own);
        }
        probe
    }

    /// For each row, the latest before it in which `keys` held the same, or else itself.
    fn earlier(&mut self, keys: &[&[i64]]) -> Vec<u32> {
        let (first, last) = (keys[0], keys[keys.len() - 1]);
        let bits = (first.len() | 1).ilog2() + SPARE_SLOT_BITS;
        self.latest_rows.clear();
        self.latest_rows.resize(1 << bits, u32::MAX);
        let factor = if keys.len() > 1 { KEY_FACTORS[1] } else { 0 };
        let visit = |(row, (&first, &last)): (usize, (&i64, &i64))| {
            let hash = (first as u64)
                .wrapping_mul(KEY_FACTORS[0])
                .wrapping_add((last as u64).wrapping_mul(factor));
            std::mem::replace(
                &mut self.latest_rows[(hash >> (64 - bits)) as usize],
                row as u32,
            )
            .min(row as u32)
        };
        first.iter().zip(last).enumerate().map(visit).collect()
    }

    /// The better of `words` around their median and their differences, after `terms` made them.
    fn differences(&mut self, words: &[i64], terms: Vec<Term>) -> Choice {
        let mut few = sample(words, MEDIAN_WORDS, 1);
        few.sort_unstable();
        let origin = few.get(few.len() / 2).copied().unwrap_or(0);
        self.residues.clear();
        self.residues
            .extend(words.iter().map(|word| word.wrapping_sub(origin)));
        let recipe = Recipe {
            terms,
            origin,
            ..Recipe::new(Residue::Difference, Reference::None)
        };
        let level = Choice {
            recipe: recipe.clone(),
            cost: cost(self.isa, &self.residues),
        };
        self.residues.clear();
        self.residues.extend(
            words
                .iter()
                .skip(1)
                .zip(words)
                .map(|(word, before)| word.wrapping_sub(*before)),
        );
        let cost = cost(self.isa, &self.residues);
        if cost < level.cost {
            Choice {
                recipe: Recipe {
                    reference: Reference::Previous,
                    ..recipe
                },
                cost,
            }
        } else {
            level
        }
    }

    fn ids(
        &mut self,
        ids: &[i64],
        (residue, names): (Residue, &[i64]),
        earlier: &[u32],
        reference: Reference,
    ) -> Choice {
        self.residues.clear();
        let rows = ids.iter().zip(names).zip(earlier).zip(0..);
        self.residues
            .extend(rows.map(|(((&id, &name), &earlier), row)| {
                let is_expected = if earlier == row {
                    name == NEW
                } else {
                    ids[earlier as usize] == id
                };
                std::hint::select_unpredictable(is_expected, EXPECTED, name)
            }));
        Choice {
            recipe: Recipe::new(residue, reference),
            cost: cost(self.isa, &self.residues),
        }
    }

    /// The choice with these `keys`. Its cost includes their toll.
    fn keyed(&mut self, probe: &Probe, earlier: &[u32], keys: Vec<usize>) -> Choice {
        let mut choice = self.against_keys(probe, earlier, keys);
        choice.cost += Cost::bits(probe.words.len() / ROWS_PER_BIT_OF_KEY_TOLL);
        choice
    }

    fn against_keys(&mut self, probe: &Probe, earlier: &[u32], keys: Vec<usize>) -> Choice {
        let (words, reference) = (&probe.words, Reference::Keyed(keys));
        if let Some((residue, names)) = &probe.names {
            return self.ids(words, (*residue, names), earlier, reference);
        }
        self.residues.clear();
        let rows = words.iter().zip(earlier).zip(0u32..);
        self.residues.extend(rows.map(|((word, &earlier), row)| {
            word.wrapping_sub(words[earlier.min(row.saturating_sub(1)) as usize])
        }));
        Choice {
            recipe: Recipe::new(Residue::Difference, reference),
            cost: cost(self.isa, &self.residues),
        }
    }

    /// A rough size of `probe` against its `earlier` rows.
    fn rough_keyed(&self, probe: &Probe, earlier: &[u32]) -> u64 {
        let (words, most) = (
            &probe.words[..],
            if probe.names.is_some() { 1 } else { u64::MAX },
        );
        vectorize!(self.isa, || {
            let mut sum = 0;
            let first = words.len().saturating_sub(ROUGH_KEYED_ROWS);
            for (row, (word, &earlier)) in
                (first..).zip(words[first..].iter().zip(&earlier[first..]))
            {
                let other = words[(earlier as usize)
                    .min(row.saturating_sub(1))
                    .min(words.len() - 1)];
                sum += rough_bits(word.wrapping_sub(other)).min(most);
            }
            sum
        },)
    }

    /// A rough size of `words` less `weight` times `others`: as they are or differenced, whichever is less.
    fn rough_sheared(&self, words: &[i64], others: &[i64], weight: i64) -> u64 {
        let rough = words.len().min(ROUGH_ROWS);
        let (words, others) = (
            &words[words.len() - rough..],
            &others[words.len() - rough..],
        );
        vectorize!(self.isa, || {
            let sheared =
                |(word, other): (&i64, &i64)| word.wrapping_sub(other.wrapping_mul(weight));
            let mut few = [1, 3, 5].map(|place| {
                sheared((
                    &words[words.len() * place / 6],
                    &others[words.len() * place / 6],
                ))
            });
            few.sort_unstable();
            let (mut level, mut changes, mut before) = (0, 0, sheared((&words[0], &others[0])));
            for word in words.iter().zip(others).map(sheared) {
                level += rough_bits(word.wrapping_sub(few[1]));
                changes += rough_bits(word.wrapping_sub(before));
                before = word;
            }
            level.min(changes)
        },)
    }

    /// The best recipe for lane `own` that draws on none of the lanes in the set `barred`.
    fn best(&mut self, probes: &[Probe], own: usize, barred: u64) -> Choice {
        let probe = &probes[own];
        let mut best = probe.alone.clone();
        if !probe.is_lively {
            return best;
        }
        let open = |other: &usize| *other != own && barred >> other & 1 == 0;
        let nearest = |is_useful: &dyn Fn(&Probe) -> bool| {
            let useful = |other: &usize| open(other) && is_useful(&probes[*other]);
            let before = (0..own).rev().filter(useful).take(self.effort.reach);
            before
                .chain((own..probes.len()).filter(useful).take(self.effort.reach))
                .collect::<Vec<_>>()
        };
        let alike =
            nearest(&|other| other.is_lively && other.names.is_some() == probe.names.is_some());
        let keys = nearest(&|other| other.earlier.is_some());

        let (mut words, mut terms) = (probe.words.clone(), Vec::<Term>::new());
        let mut rough = self.rough_sheared(&words, &words, 0);
        while self.effort.shears && terms.len() < MOST_TERMS {
            let weights: &[i64] = if terms.is_empty() { &[1] } else { &[1, -1] };
            let tried = alike
                .iter()
                .flat_map(|&other| weights.iter().map(move |&weight| (other, weight)));
            let tried = tried.map(|(other, weight)| {
                (
                    self.rough_sheared(&words, &probes[other].words, weight),
                    other,
                    weight,
                )
            });
            let Some((least, other, weight)) = tried
                .min_by_key(|tried| tried.0)
                .filter(|tried| tried.0 < rough - rough / TERM_SAVES_ONE_IN)
            else {
                break;
            };
            rough = least;
            words
                .iter_mut()
                .zip(&probes[other].words)
                .for_each(|(word, other)| *word = word.wrapping_sub(other.wrapping_mul(weight)));
            terms.push(Term {
                lane: self.numbers[other],
                weight,
            });
            best = best.or(self.differences(&words, terms.clone()));
        }

        let rough_keys = keys
            .iter()
            .filter_map(|&key| Some((key, probes[key].earlier.as_ref()?)));
        if let Some((key, earlier)) =
            rough_keys.min_by_key(|(_, earlier)| self.rough_keyed(probe, earlier))
        {
            let single = self.keyed(probe, earlier, vec![self.numbers[key]]);
            let has_room = single.cost < probe.alone.cost.times(FIRST_KEY_SMALLER)
                && single.cost > Cost::bits(probe.words.len() / KEYED_ROWS_PER_BIT);
            best = best.or(single);
            if has_room && probe.words.len() >= FEWEST_FOR_TWO_KEYS {
                let mut pairs = Vec::new();
                for &second in keys.iter().filter(|&&second| second != key) {
                    let earlier = self.earlier(&[&probes[key].words, &probes[second].words]);
                    pairs.push((self.rough_keyed(probe, &earlier), second, earlier));
                }
                if let Some((_, second, earlier)) = pairs.into_iter().min_by_key(|pair| pair.0) {
                    best = best.or(self.keyed(
                        probe,
                        &earlier,
                        vec![self.numbers[key], self.numbers[second]],
                    ));
                }
            }
        }
        best
    }
}
