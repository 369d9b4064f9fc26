//! Finding the repeats of each block of a frame, in bounded memory.
//!
//! The method is Lillibridge's sparse indexing. The snippets of each remainder are listed in a spool.
//! Memory holds only a sample of them, the *hooks*, which tell whose list is worth reading.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use sha2::{Digest, Sha256};

use super::body::{MAX_DONOR_FACTOR, MAX_DONORS, MAX_REPEATS, Repeat, Repeats};
use super::snippets;
use crate::container::{Block, Form, FrameWriter, checksum};
use crate::error::{Error, Result};
use crate::model::looks_like_text;
use crate::quota::table_memory;
use crate::simd::Isa;
use crate::spool::Spool;
use crate::torus::search::Search;

/// At this many hooks, half of them are dropped. Their table then takes about 34 MiB.
const MOST_HOOKS: usize = 7 << 18;
/// A repeat and its donor take up to about 20 bytes to state, which this many repay even if they compress well.
const SHORTEST: usize = 64;
/// A repeat parts the bytes around it from each other, so unless it ends a file or touches another, it must be this long.
const SHORTEST_INNER: usize = 512;
/// Within one block, LZ finds shorter repeats than this more exactly.
const SHORTEST_OWN: usize = 32 << 10;
/// Records keep their places in the remainder if repeats are multiples of their width, up to this one.
const WIDEST_RECORD: usize = 1 << 10;

/// Snippets with equal fingerprints are taken for equal, so these are 160 bits of SHA-256.
type Fingerprint = [u8; 20];

/// A snippet in a remainder.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Listed {
    fingerprint: Fingerprint,
    start: u32,
}

/// A block that was thinned before.
struct Earlier {
    /// Where the spool lists its snippets.
    list: Range<u64>,
    remainder_len: usize,
}

/// A snippet of the block at hand.
struct Snippet {
    range: Range<usize>,
    fingerprint: Fingerprint,
    /// The number of the first snippet of the block that is equal to it.
    first: usize,
    /// For such a first one: the donor that has it, and where.
    found: Option<(usize, usize)>,
}

/// What was taken out of a block.
pub struct Thinned {
    len: usize,
    checksum: u64,
    /// The number of each donor among the thinned blocks.
    donors: Vec<usize>,
    repeats: Vec<Repeat>,
    pub remainder_len: usize,
}

/// Takes the repeats out of blocks, and writes those blocks, both in order.
pub struct Finder {
    isa: Isa,
    /// By the first bytes of a fingerprint, the latest block that has the snippet.
    hooks: HashMap<u64, usize>,
    most_hooks: usize,
    /// A hook has so many low bits that are zero.
    hook_bits: u32,
    lists: Spool,
    earlier: Vec<Earlier>,
    last_donors: Vec<usize>,
    /// Where the blocks that were written start in the frame.
    offsets: Vec<u64>,
    body: Vec<u8>,
}

impl Finder {
    /// A finder that keeps its `lists` in this empty spool.
    pub fn new(lists: Spool) -> Self {
        Self {
            isa: Isa::detect(),
            hooks: HashMap::new(),
            most_hooks: MOST_HOOKS,
            hook_bits: 0,
            lists,
            earlier: Vec::new(),
            last_donors: Vec::new(),
            offsets: Vec::new(),
            body: Vec::new(),
        }
    }

    /// The most memory that it holds while it takes `more` bytes, in blocks of up to `len`, but for its spool.
    pub fn memory_for(&self, more: usize, len: usize) -> usize {
        /// A snippet, its entry in a table, its place in two lists and its repeat, with room to double.
        const PER_SNIPPET: usize = 512;
        /// Counting so many from the start takes 1 MiB, and lets one figure do for 64 GiB of content.
        const FEWEST_BLOCKS: usize = 1 << 14;
        let hooks = self.hooks.len() + snippets::most_in(more);
        let hooks = hooks.max(self.hooks.capacity()).min(self.most_hooks);
        let blocks = (self.earlier.len() + 1)
            .max(FEWEST_BLOCKS)
            .next_power_of_two();
        // Dropping half of the hooks takes as much as growing does, so the table always counts as new.
        table_memory::<(u64, usize)>(hooks, 0)
            + blocks * 2 * (size_of::<Earlier>() + size_of::<u64>())
            + snippets::most_in(len) * PER_SNIPPET
            + len
    }

    /// Moves the remainder of `block` to its front.
    pub fn thin(&mut self, block: &mut [u8]) -> Result<Thinned> {
        let (mut snippets, mut firsts) = (Vec::new(), HashMap::new());
        for range in snippets::of(block) {
            let digest = Sha256::digest(&block[range.clone()]);
            let fingerprint: Fingerprint = std::array::from_fn(|index| digest[index]);
            let first = *firsts.entry(fingerprint).or_insert(snippets.len());
            snippets.push(Snippet {
                range,
                fingerprint,
                first,
                found: None,
            });
        }
        let donors = self.choose_donors(&mut snippets, &firsts)?;
        let mut repeats = repeats(&snippets);
        if !repeats.is_empty() && !looks_like_text(block) {
            keep_records_in_place(&mut repeats, &snippets, self.record_width(block));
        }
        let mut thinned = Thinned {
            len: block.len(),
            checksum: checksum(self.isa, block),
            remainder_len: close_gaps(block, &mut repeats),
            donors,
            repeats,
        };
        thinned.drop_idle_donors();
        self.remember(&snippets, &thinned)?;
        Ok(thinned)
    }

    /// Writes the oldest thinned block that is not written yet. Its `remainder` has this `body`.
    pub fn write(
        &mut self,
        thinned: Thinned,
        remainder: Block,
        body: &[u8],
        frame: &mut FrameWriter<impl Write>,
    ) -> Result<()> {
        let offset = frame.next_offset();
        let distances = thinned.donors.iter().map(|&it| offset - self.offsets[it]);
        let repeats = Repeats::new(distances.collect(), thinned.repeats);
        self.offsets.push(offset);
        self.body.clear();
        repeats.write(remainder, body, &mut self.body);
        let block = Block {
            form: Form::Deduplicated,
            len: thinned.len,
            size: self.body.len(),
            checksum: thinned.checksum,
        };
        frame.block(block, &self.body).map_err(Error::Write)
    }

    /// The blocks that repay their decoding. Notes in `snippets` what each has of them.
    fn choose_donors(
        &mut self,
        snippets: &mut [Snippet],
        firsts: &HashMap<Fingerprint, usize>,
    ) -> Result<Vec<usize>> {
        // A repeat tends to go on where the last one ended, which a sample of hooks may not show.
        let sequels = self.last_donors.iter().flat_map(|&it| [it, it + 1]);
        let mut votes: BTreeMap<usize, usize> = sequels
            .filter(|&it| it < self.earlier.len())
            .map(|it| (it, 0))
            .collect();
        let mut bytes = vec![0; snippets.len()];
        for snippet in &*snippets {
            bytes[snippet.first] += snippet.range.len();
            if let Some(&block) = self.hooks.get(&hook(&snippet.fingerprint)) {
                *votes.entry(block).or_default() += snippet.range.len();
            }
        }
        let mut candidates: Vec<(usize, usize)> = votes.into_iter().collect();
        candidates.sort_by_key(|&(_, votes)| Reverse(votes));
        let (mut donors, mut list) = (Vec::new(), Vec::new());
        for (block, _) in candidates.into_iter().take(MAX_DONORS) {
            let earlier = &self.earlier[block];
            list.resize(
                (earlier.list.end - earlier.list.start) as usize / size_of::<Listed>(),
                Listed::zeroed(),
            );
            self.lists
                .read_at(earlier.list.start, bytemuck::cast_slice_mut(&mut list))?;
            let mut gained = Vec::new();
            for listed in &list {
                if let Some(&first) = firsts.get(&listed.fingerprint)
                    && snippets[first].found.is_none()
                {
                    snippets[first].found = Some((donors.len() + 1, listed.start as usize));
                    gained.push(first);
                }
            }
            let gain: usize = gained.iter().map(|&first| bytes[first]).sum();
            if gain > earlier.remainder_len / MAX_DONOR_FACTOR {
                donors.push(block);
            } else {
                gained
                    .iter()
                    .for_each(|&first| snippets[first].found = None);
            }
        }
        Ok(donors)
    }

    /// A multiple of each width that the records of `block` are likely to have.
    fn record_width(&self, block: &[u8]) -> usize {
        let widths = Search::new(self.isa).likely_widths(block).into_iter();
        widths.fold(1, |common, width| {
            let mut multiples = (common..=WIDEST_RECORD).step_by(common);
            multiples
                .find(|it| it.is_multiple_of(width))
                .unwrap_or(common)
        })
    }

    /// Lists the snippets that lie whole in the remainder, for later blocks.
    fn remember(&mut self, snippets: &[Snippet], thinned: &Thinned) -> Result<()> {
        let (mut list, mut repeats, mut removed) = (Vec::new(), &thinned.repeats[..], 0);
        for Snippet {
            range, fingerprint, ..
        } in snippets
        {
            while let [first, rest @ ..] = repeats
                && first.end() <= range.start
            {
                (repeats, removed) = (rest, removed + first.len);
            }
            if repeats.first().is_some_and(|next| next.place < range.end) {
                continue;
            }
            let (fingerprint, start) = (*fingerprint, (range.start - removed) as u32);
            list.push(Listed { fingerprint, start });
            if self.hooks.len() >= self.most_hooks {
                self.hook_bits += 1;
                // Removing them in place would leave marks, for which the table would double.
                let is_kept = |&(hook, _): &(u64, usize)| hook.trailing_zeros() >= self.hook_bits;
                let kept: Vec<_> = self.hooks.drain().filter(is_kept).collect();
                self.hooks.extend(kept);
            }
            if hook(&fingerprint).trailing_zeros() >= self.hook_bits {
                self.hooks.insert(hook(&fingerprint), self.earlier.len());
            }
        }
        let start = self.lists.len();
        self.lists.push(bytemuck::cast_slice(&list))?;
        self.earlier.push(Earlier {
            list: start..self.lists.len(),
            remainder_len: thinned.remainder_len,
        });
        self.last_donors.clone_from(&thinned.donors);
        Ok(())
    }
}

impl Thinned {
    fn drop_idle_donors(&mut self) {
        let (all, mut numbers) = (std::mem::take(&mut self.donors), [0; MAX_DONORS + 1]);
        for repeat in self.repeats.iter_mut().filter(|it| it.donor > 0) {
            if numbers[repeat.donor] == 0 {
                self.donors.push(all[repeat.donor - 1]);
                numbers[repeat.donor] = self.donors.len();
            }
            repeat.donor = numbers[repeat.donor];
        }
    }
}

fn hook(fingerprint: &Fingerprint) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|index| fingerprint[index]))
}

/// Whether a tar header or the block's end follows the snippet that ends at `end`.
fn ends_a_file(snippets: &[Snippet], end: usize) -> bool {
    snippets
        .binary_search_by_key(&end, |it| it.range.start)
        .is_err()
}

/// The runs of found `snippets` that are long enough. One within the block still has its start in the block.
fn repeats(snippets: &[Snippet]) -> Vec<Repeat> {
    let mut repeats = Vec::<Repeat>::new();
    for (number, Snippet { range, first, .. }) in snippets.iter().enumerate() {
        let own = (*first < number).then(|| (0, snippets[*first].range.start));
        let Some((donor, start)) = snippets[*first].found.or(own) else {
            continue;
        };
        let (place, len) = (range.start, range.len());
        match repeats.last_mut() {
            Some(last)
                if (last.end(), last.donor, last.start + last.len) == (place, donor, start) =>
            {
                last.len += len
            }
            _ => repeats.push(Repeat {
                place,
                len,
                donor,
                start,
            }),
        }
    }
    let is_long = |number: usize| {
        let repeat = repeats[number];
        let has_neighbour = repeats
            .get(number + 1)
            .is_some_and(|next| next.place == repeat.end())
            || number > 0 && repeats[number - 1].end() == repeat.place;
        repeat.len
            >= match repeat.donor {
                0 => SHORTEST_OWN,
                _ if has_neighbour || ends_a_file(snippets, repeat.end()) => SHORTEST,
                _ => SHORTEST_INNER,
            }
    };
    (0..repeats.len())
        .filter(|&it| is_long(it))
        .take(MAX_REPEATS)
        .map(|it| repeats[it])
        .collect()
}

/// Shortens each run of `repeats` to a multiple of `width`.
fn keep_records_in_place(repeats: &mut [Repeat], snippets: &[Snippet], width: usize) {
    for run in repeats.chunk_by_mut(|one, next| one.end() == next.place) {
        let (place, last) = (run[0].place, &mut run[run.len() - 1]);
        let excess = (last.end() - place) % width;
        if place > 0 && last.len >= SHORTEST + excess && !ends_a_file(snippets, last.end()) {
            last.len -= excess;
        }
    }
}

/// Moves what `repeats` leave of `block` together, and returns its length. Those within the block
/// get their starts in that remainder.
fn close_gaps(block: &mut [u8], repeats: &mut [Repeat]) -> usize {
    // For each repeat, its end and the bytes that are removed up to there.
    let mut removed = vec![(0, 0)];
    for repeat in repeats {
        let (done, so_far) = removed[removed.len() - 1];
        block.copy_within(done..repeat.place, done - so_far);
        if repeat.donor == 0 {
            repeat.start -= removed[removed.partition_point(|&(end, _)| end <= repeat.start) - 1].1;
        }
        removed.push((repeat.end(), so_far + repeat.len));
    }
    let (done, so_far) = removed[removed.len() - 1];
    if so_far > 0 {
        block.copy_within(done.., done - so_far);
    }
    block.len() - so_far
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn few_hooks_and_lists_in_a_file_still_find_long_repeats() {
        let mut finder = Finder {
            most_hooks: 200,
            ..Finder::new(Spool::with_memory(0))
        };
        let content = Random(1).bytes(2 << 20);
        let mut remainders = [0; 2];
        for sum in &mut remainders {
            for block in content.chunks(128 << 10) {
                *sum += finder.thin(&mut block.to_vec()).unwrap().remainder_len;
            }
        }
        assert!(finder.hook_bits >= 3 && finder.hooks.len() <= 200);
        assert_eq!(remainders, [content.len(), 0]);
    }
}
