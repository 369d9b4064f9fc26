//! How hard to look for matches.

use super::parse::{Double, Lazy, Optimal, Single, Strategy};

/// The work that an encoder puts into its parse: one step for each level, the fastest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Level 1: one hash table.
    Fastest,
    /// Level 2: a hash table for long matches and one for short ones.
    Fast,
    /// Level 3: more slots for long matches.
    #[default]
    Default,
    /// Level 4: a few candidates, and a look at the next position.
    Lazy,
    /// Level 5: more candidates.
    Lazier,
    /// Level 6: still more, and a look at two more positions.
    Laziest,
    /// Level 7: an optimal parse over a shallow search.
    Priced,
    /// Level 8: a deeper search.
    Thorough,
    /// Level 9: the deepest search, over the most positions.
    Smallest,
}

impl Effort {
    /// The efforts of levels 1 to 9.
    pub const ALL: [Self; 9] = [
        Self::Fastest,
        Self::Fast,
        Self::Default,
        Self::Lazy,
        Self::Lazier,
        Self::Laziest,
        Self::Priced,
        Self::Thorough,
        Self::Smallest,
    ];

    /// Each level spends more time or memory than the one before. The fields say what on.
    pub(super) fn strategy(self) -> Strategy {
        match self {
            Self::Fastest => Strategy::Single(Single { slot_bits: 15 }),
            Self::Fast => Strategy::Double(Double {
                long_bits: 15,
                short_bits: 14,
            }),
            Self::Default => Strategy::Double(Double {
                long_bits: 17,
                short_bits: 14,
            }),
            Self::Lazy => Strategy::Lazy(Lazy {
                row_bits: 14,
                tries: 2,
                patience: 1,
                entered_ends: 8,
            }),
            Self::Lazier => Strategy::Lazy(Lazy {
                row_bits: 15,
                tries: 6,
                patience: 1,
                entered_ends: 16,
            }),
            Self::Laziest => Strategy::Lazy(Lazy {
                row_bits: 16,
                tries: 16,
                patience: 2,
                entered_ends: 32,
            }),
            Self::Priced => Strategy::Optimal(Optimal {
                tree_bits: 22,
                depth: 8,
                enough: 112,
            }),
            Self::Thorough => Strategy::Optimal(Optimal {
                tree_bits: 22,
                depth: 16,
                enough: 160,
            }),
            Self::Smallest => Strategy::Optimal(Optimal {
                tree_bits: 23,
                depth: 40,
                enough: 256,
            }),
        }
    }
}
