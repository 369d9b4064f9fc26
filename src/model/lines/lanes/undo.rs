//! Following a recipe backwards: from tokens to words, with all steps on one tile at a time.
//!
//! A lane is tried in 32-bit words first, counted from its origin. While residues, words and terms
//! each stay below [`NARROW`], no sum of two overflows, so the result is that of 64-bit arithmetic.

use std::hint::select_unpredictable;

use bytemuck::cast_slice_mut;

use super::recipe::{MAX_KEYS, Recipe, Reference, Residue};
use super::residue::{EXPECTED, KEY_FACTORS, MOST_HASH_BITS, NEW, hash_bits};
use super::restored::{Bounds, Restored};
use crate::model::tokens::Alphabet;
use crate::model::tokens::{Expander, TILE};
use crate::simd::{Isa, vectorize};
use crate::torus::word::{Narrow, Wide, Word, WordSize};
use crate::torus::{SUM_BATCH, running_sum};
use crate::wire::{Malformed, Reader};

const NARROW: u64 = 1 << 30;

/// Restores lanes from their tokens; owns the scratch memory for it.
pub struct Undoer {
    isa: Isa,
    expander: Expander,
    hashes: [u64; TILE],
    narrow: Recall<i32>,
    wide: Recall<i64>,
}

/// For each hash, the lane that met it last and the word that it had there. Naming the lane saves
/// clearing the slots for each one.
#[derive(Default)]
struct Recall<T> {
    slots: Vec<[T; 2]>,
    lane: i32,
}

/// A lane that is to be restored.
pub struct Coded<'a, 'lanes> {
    pub own: usize,
    pub recipe: &'a Recipe,
    pub alphabet: &'a Alphabet,
    pub tokens: &'a [u8],
    /// The lanes by number. Those that the recipe names are there, and are as long as this one.
    pub lanes: &'a [Option<Restored<'lanes>>],
}

/// What is carried from row to row.
#[derive(Clone, Copy)]
struct Carry<W> {
    before: W,
    /// The next new id.
    unused: W,
}

/// How the rows of a lane are hashed.
struct Keys<'a> {
    others: [Option<(Restored<'a>, u64)>; MAX_KEYS],
    /// The factor of the lane's own word before.
    own_factor: u64,
}

/// The slots of a [`Recall`], as one lane uses them.
struct Slots<'a, W> {
    slots: &'a mut [[W; 2]; 1 << MOST_HASH_BITS],
    lane: W,
    shift: u32,
}

impl Undoer {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            expander: Expander::new(isa),
            hashes: [0; TILE],
            narrow: Recall::default(),
            wide: Recall::default(),
        }
    }

    /// Restores a lane whose raw bits are at the front of `input`, and takes its memory from the
    /// front of `room`, which has a wide word for each token. Any tokens give some words.
    pub fn undo<'a>(
        &mut self,
        coded: &Coded,
        input: &mut Reader,
        room: &mut &'a mut [Wide],
    ) -> Result<Restored<'a>, Malformed> {
        let (isa, len, bits) = (self.isa, coded.tokens.len(), input.rest());
        if len == 0 {
            return Ok(Restored::EMPTY);
        }
        let is_keyed = !coded.recipe.keys().is_empty();
        let bound = self.expander.begin(coded.alphabet, coded.tokens);
        if let Some(base) = coded.narrow_base(bound) {
            let slots = is_keyed.then(|| self.narrow.slots(len));
            let offsets = &mut cast_slice_mut::<_, Narrow>(room)[..len];
            let found = vectorize!(isa, || coded.restore(
                isa,
                &mut self.expander,
                &mut self.hashes,
                slots,
                bits,
                offsets
            ));
            if let Some((bounds, place)) = found {
                input.take(place.div_ceil(8))?;
                return Ok(Restored::Narrow {
                    base,
                    offsets: take_narrow(room, len),
                    bounds,
                });
            }
        }
        let (slots, words) = (is_keyed.then(|| self.wide.slots(len)), &mut room[..len]);
        let found = vectorize!(isa, || coded.restore(
            isa,
            &mut self.expander,
            &mut self.hashes,
            slots,
            bits,
            words
        ));
        let (bounds, place) = found.expect("wide words hold any lane");
        input.take(place.div_ceil(8))?;
        if bounds.reach() >= 2 * NARROW {
            return Ok(Restored::Wide(
                room.split_off_mut(..len).expect("the words lie there"),
            ));
        }
        let (base, mut tile) = (bounds.least, [Narrow::ZERO; 64]);
        vectorize!(isa, || for start in (0..len).step_by(tile.len()) {
            let rows = start..len.min(start + tile.len());
            for (offset, word) in tile.iter_mut().zip(&room[rows.clone()]) {
                *offset = Narrow::of(word.get().wrapping_sub(base));
            }
            cast_slice_mut(room)[rows.clone()].copy_from_slice(&tile[..rows.len()]);
        });
        let bounds = Bounds {
            least: 0,
            most: bounds.reach() as i64,
        };
        Ok(Restored::Narrow {
            base,
            offsets: take_narrow(room, len),
            bounds,
        })
    }
}

/// Takes `len` narrow words off the front of `room`.
pub fn take_narrow<'a>(room: &mut &'a mut [Wide], len: usize) -> &'a mut [Narrow] {
    let words = room
        .split_off_mut(..len.div_ceil(2))
        .expect("there is room for wide words");
    &mut cast_slice_mut(words)[..len]
}

impl<T: bytemuck::Pod> Recall<T> {
    /// Empty slots for a lane of `len` words.
    fn slots<W: Word>(&mut self, len: usize) -> Slots<'_, W> {
        if self.slots.is_empty() || self.lane == i32::MAX {
            (self.slots, self.lane) = (vec![[T::zeroed(); 2]; 1 << MOST_HASH_BITS], 0);
        }
        self.lane += 1;
        let slots = cast_slice_mut(&mut self.slots)
            .try_into()
            .expect("a slot for each hash");
        Slots {
            slots,
            lane: W::of(self.lane.into()),
            shift: u64::BITS - hash_bits(len),
        }
    }
}

impl<'lanes> Coded<'_, 'lanes> {
    fn source(&self, lane: usize) -> Restored<'lanes> {
        self.lanes[lane].expect("the sources were checked")
    }

    /// What narrow words would count from, unless the terms or residues of up to `bound` are too large.
    fn narrow_base(&self, bound: u64) -> Option<i64> {
        let (mut base, mut added) = (self.recipe.origin, 0_u64);
        for term in &self.recipe.terms {
            let Restored::Narrow {
                base: other,
                bounds,
                ..
            } = self.source(term.lane)
            else {
                return None;
            };
            base = base.wrapping_add(other.wrapping_mul(term.weight));
            added = added.saturating_add(
                bounds
                    .magnitude()
                    .saturating_mul(term.weight.unsigned_abs()),
            );
        }
        (bound
            .saturating_mul(self.recipe.divisor.unsigned_abs())
            .max(added)
            < NARROW)
            .then_some(base)
    }

    /// Fills `words`. Gives their bounds and the raw bits taken, unless narrow words overflow.
    /// Narrow words lack their base.
    #[inline(always)]
    fn restore<W: Word>(
        &self,
        isa: Isa,
        expander: &mut Expander,
        hashes: &mut [u64; TILE],
        mut slots: Option<Slots<W>>,
        bits: &[u8],
        words: &mut [W],
    ) -> Option<(Bounds, usize)> {
        let (recipe, keys, is_wide) = (
            self.recipe,
            self.keys(),
            size_of::<W>() == size_of::<Wide>(),
        );
        let (mut bounds, mut place) = (Bounds::NONE, 0);
        let mut carry = Carry {
            before: W::ZERO,
            unused: W::ZERO,
        };
        for (tokens, first) in self.tokens.chunks(TILE).zip((0..).step_by(TILE)) {
            let words = &mut words[..first + tokens.len()];
            expander.expand(tokens, bits, &mut place, &mut words[first..]);
            if recipe.divisor != 1 {
                words[first..]
                    .iter_mut()
                    .for_each(|word| *word = *word * W::of(recipe.divisor));
            }
            match (&mut slots, recipe.residue) {
                (Some(slots), _) => keys.follow(recipe, slots, hashes, &mut carry, words, first),
                (None, Residue::Difference) if recipe.reference == Reference::None => {}
                (None, Residue::Difference) => {
                    accumulate(isa, &mut carry.before, &mut words[first..])
                }
                (None, Residue::Id) => carry.follow(words, first, Carry::id),
                (None, Residue::Distance) => carry.follow(words, first, Carry::distant_id),
            }

            let tile = &mut words[first..];
            if is_wide && recipe.origin != 0 {
                tile.iter_mut()
                    .for_each(|word| *word = *word + W::of(recipe.origin));
            }
            let mut found = Bounds::NONE.with(tile);
            if !is_wide && found.magnitude() >= NARROW {
                return None;
            }
            for term in &recipe.terms {
                let (weight, mut source) = (W::of(term.weight), self.source(term.lane));
                if let (Restored::Narrow { base, .. }, false) = (&mut source, is_wide) {
                    *base = 0;
                }
                source.zip(
                    first,
                    tile,
                    #[inline(always)]
                    |word, other| *word = *word + W::of(other) * weight,
                );
            }
            if !recipe.terms.is_empty() {
                found = Bounds::NONE.with(tile);
            }
            bounds = bounds.with(&[Wide::of(found.least), Wide::of(found.most)]);
        }
        Some((bounds, place))
    }

    fn keys(&self) -> Keys<'lanes> {
        let mut keys = Keys {
            others: [None; MAX_KEYS],
            own_factor: 0,
        };
        let mut others = keys.others.iter_mut();
        for (&key, factor) in self.recipe.keys().iter().zip(KEY_FACTORS) {
            if key == self.own {
                keys.own_factor = keys.own_factor.wrapping_add(factor);
            } else if let Some(other) = others.next() {
                *other = Some((self.source(key), factor));
            }
        }
        keys
    }
}

/// Makes each of `words` the sum of `before` and all up to it.
#[inline(always)]
fn accumulate<W: Word>(isa: Isa, before: &mut W, words: &mut [W]) {
    let (batches, rest) = words.split_at_mut(words.len() / SUM_BATCH * SUM_BATCH);
    let size = if size_of::<W>() == size_of::<Wide>() {
        WordSize::Eight
    } else {
        WordSize::Four
    };
    running_sum(isa, batches, *before, size);
    *before = batches.last().copied().unwrap_or(*before);
    for word in rest {
        *before = *before + *word;
        *word = *before;
    }
}

impl Keys<'_> {
    /// Turns the residues from `first` on into words, each by the latest row with the same hash.
    #[inline(always)]
    fn follow<W: Word>(
        &self,
        recipe: &Recipe,
        slots: &mut Slots<W>,
        hashes: &mut [u64; TILE],
        carry: &mut Carry<W>,
        words: &mut [W],
        first: usize,
    ) {
        let times = |word: i64, factor: u64| (word as u64).wrapping_mul(factor);
        let (own_factor, rows) = (self.own_factor, first..words.len());
        let start = times(recipe.origin, own_factor);
        if let ([Some((Restored::Narrow { base, offsets, .. }, factor)), None], 0) =
            (self.others, own_factor)
        {
            let hash = |key: &Narrow, _| times(base.wrapping_add(key.get()), factor);
            return slots.follow(recipe.residue, &offsets[rows], hash, carry, words);
        }
        let hashes = &mut hashes[..rows.len()];
        hashes.fill(start);
        for (key, factor) in self.others.into_iter().flatten() {
            key.zip(
                first,
                hashes,
                #[inline(always)]
                |hash, word| *hash = hash.wrapping_add(times(word, factor)),
            );
        }
        if own_factor == 0 {
            slots.follow(
                recipe.residue,
                hashes,
                #[inline(always)]
                |&hash, _| hash,
                carry,
                words,
            );
        } else {
            let hash = |&hash: &u64, before: W| hash.wrapping_add(times(before.get(), own_factor));
            slots.follow(recipe.residue, hashes, hash, carry, words);
        }
    }
}

impl<W: Word> Slots<'_, W> {
    /// Restores one of the last `words` for each of `keys`.
    #[inline(always)]
    fn follow<K>(
        &mut self,
        residue: Residue,
        keys: &[K],
        hash: impl Fn(&K, W) -> u64,
        carry: &mut Carry<W>,
        words: &mut [W],
    ) {
        match residue {
            Residue::Difference => self.follow_by(keys, hash, carry, words, Carry::number),
            Residue::Id => self.follow_by(keys, hash, carry, words, Carry::id),
            Residue::Distance => self.follow_by(keys, hash, carry, words, Carry::distant_id),
        }
    }

    #[inline(always)]
    fn follow_by<K>(
        &mut self,
        keys: &[K],
        hash: impl Fn(&K, W) -> u64,
        kept: &mut Carry<W>,
        words: &mut [W],
        step: impl Step<W>,
    ) {
        let (mut carry, lane, shift) = (*kept, self.lane, self.shift);
        for (row, key) in (words.len() - keys.len()..words.len()).zip(keys) {
            let slot = &mut self.slots[usize::from((hash(key, carry.before) >> shift) as u16)];
            carry.before = step(&mut carry, words, row, slot[0] == lane, slot[1]);
            (words[row], *slot) = (carry.before, [lane, carry.before]);
        }
        *kept = carry;
    }
}

/// Gives the word of a row from the words before it and its residue, whether it has a reference,
/// and the word of that.
trait Step<W>: Fn(&mut Carry<W>, &[W], usize, bool, W) -> W {}

impl<W, F: Fn(&mut Carry<W>, &[W], usize, bool, W) -> W> Step<W> for F {}

impl<W: Word> Carry<W> {
    /// Restores the `words` from `first` on, each by the row before.
    #[inline(always)]
    fn follow(&mut self, words: &mut [W], first: usize, step: impl Step<W>) {
        let mut carry = *self;
        if first == 0 {
            carry.before = step(&mut carry, words, 0, false, W::ZERO);
            words[0] = carry.before;
        }
        for row in first.max(1)..words.len() {
            let before = carry.before;
            carry.before = step(&mut carry, words, row, true, before);
            words[row] = carry.before;
        }
        *self = carry;
    }

    #[inline(always)]
    fn number(&mut self, words: &[W], row: usize, has_reference: bool, reference: W) -> W {
        select_unpredictable(has_reference, reference, self.before) + words[row]
    }

    #[inline(always)]
    fn id(&mut self, words: &[W], row: usize, has_reference: bool, reference: W) -> W {
        self.choose(
            words[row],
            words[row] - W::of(NEW + 1),
            has_reference,
            reference,
        )
    }

    #[inline(always)]
    fn distant_id(&mut self, words: &[W], row: usize, has_reference: bool, reference: W) -> W {
        let distance = (words[row].get().wrapping_sub(NEW) as u64).min(row as u64) as usize;
        self.choose(words[row], words[row - distance], has_reference, reference)
    }

    /// The reference comes in last, because only it may depend on the row before.
    #[inline(always)]
    fn choose(&mut self, residue: W, named: W, has_reference: bool, reference: W) -> W {
        let is_expected = residue == W::of(EXPECTED);
        let is_new = (residue == W::of(NEW)) | is_expected & !has_reference;
        let other = select_unpredictable(is_new, self.unused, named);
        self.unused = self.unused + W::of(is_new.into());
        select_unpredictable(is_expected & has_reference, reference, other)
    }
}
