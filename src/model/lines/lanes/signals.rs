//! Handing lanes that are signals to the torus, as the words of records.

use super::recipe::{Reference, Residue};
use super::search::Choice;
use super::{Lane, Meaning};
use crate::coding::entropy::{Cost, Ratio};
use crate::sample::sample;
use crate::torus::word::{ByteOrder, Field, WordSize};

/// The bytes of a word in a record: the low ones of its difference from the lane's origin.
pub const WORD: usize = 4;
/// A search of the torus does not pay on fewer rows.
const FEWEST_ROWS: usize = 4096;
/// A lane that takes no more bits than this for each row has steps too small for a filter to shrink.
const QUIET_BITS: usize = 3;
/// So many words, in runs of so many, are enough to count those that repeat.
const SAMPLED: usize = 256;
const RUN: usize = 16;
/// A lane that holds its value this often is no signal: a filter would turn its zeros into noise.
const HELD: Ratio = Ratio(1, 4);

/// Whether `lane` moves in steps of many sizes, where filters and local magnitudes help.
pub fn is_signal(lane: Lane, choice: &Choice) -> bool {
    let (recipe, len) = (&choice.recipe, lane.words.len());
    let is_smooth = lane.meaning == Meaning::Numbers
        && (recipe.residue, &recipe.reference) == (Residue::Difference, &Reference::Previous)
        && len >= FEWEST_ROWS
        && choice.cost > Cost::bits(QUIET_BITS * len);
    is_smooth && {
        let sample = sample(lane.words, SAMPLED, RUN);
        let repeats = sample.windows(2).filter(|pair| pair[0] == pair[1]).count();
        let origin = lane.words[0];
        let outside = lane.words.iter().fold(0, |outside, word| {
            outside | word.wrapping_sub(origin).wrapping_add(1 << 31)
        });
        HELD.is_missed(repeats, sample.len()) && outside >> 32 == 0
    }
}

/// The fields of a record of `lanes` words.
pub fn fields(lanes: usize) -> Vec<Field> {
    (0..lanes)
        .map(|lane| Field {
            offset: WORD * lane,
            size: WordSize::Four,
            order: ByteOrder::Little,
        })
        .collect()
}

/// Makes `words` the lane with this `index` in `records` of `lanes` words.
pub fn put(words: &[i64], origin: i64, records: &mut [u8], (index, lanes): (usize, usize)) {
    for (record, word) in records
        .as_chunks_mut::<WORD>()
        .0
        .chunks_exact_mut(lanes)
        .zip(words)
    {
        record[index] = (word.wrapping_sub(origin) as i32).to_le_bytes();
    }
}
