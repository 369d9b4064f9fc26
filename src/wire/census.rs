//! Which ids the calling thread has looked up.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::IdKind;

thread_local! {
    /// For each id of each kind, whether it was met. Absent unless a census is being taken.
    static MET: RefCell<Option<BTreeMap<IdKind, Vec<bool>>>> = const { RefCell::new(None) };
}

pub fn note(kind: IdKind, known: usize, index: u8) {
    MET.with_borrow_mut(|met| {
        let ids = (met.as_mut()).map(|met| met.entry(kind).or_insert_with(|| vec![false; known]));
        if let Some(is_met) = ids.and_then(|ids| ids.get_mut(usize::from(index))) {
            *is_met = true;
        }
    });
}

/// The ids that `decode` never meets. Of a kind that it does not meet at all, only the first.
pub fn unmet_by(decode: impl FnOnce()) -> Vec<(IdKind, u8)> {
    MET.set(Some(BTreeMap::new()));
    decode();
    let mut met = MET.take().unwrap_or_default();
    let of_kind = |&kind: &IdKind| {
        let ids = (kind.first()..).zip(met.remove(&kind).unwrap_or(vec![false]));
        ids.filter_map(move |(id, is_met)| (!is_met).then_some((kind, id)))
    };
    IdKind::ALL.iter().flat_map(of_kind).collect()
}
