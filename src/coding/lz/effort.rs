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

    pub(super) fn strategy(self) -> Strategy {
        let double = |long_bits, short_bits| {
            Strategy::Double(Double {
                long_bits,
                short_bits,
            })
        };
        let lazy = |row_bits, tries, patience, entered_ends| {
            Strategy::Lazy(Lazy {
                row_bits,
                tries,
                patience,
                entered_ends,
            })
        };
        let optimal = |tree_bits, depth, enough| {
            Strategy::Optimal(Optimal {
                tree_bits,
                depth,
                enough,
            })
        };
        match self {
            Self::Fastest => Strategy::Single(Single { slot_bits: 15 }),
            Self::Fast => double(15, 14),
            Self::Default => double(17, 14),
            Self::Lazy => lazy(14, 2, 1, 8),
            Self::Lazier => lazy(15, 6, 1, 16),
            Self::Laziest => lazy(16, 16, 2, 32),
            Self::Priced => optimal(22, 8, 112),
            Self::Thorough => optimal(22, 16, 160),
            Self::Smallest => optimal(23, 40, 256),
        }
    }
}
