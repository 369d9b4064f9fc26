//! How hard to look for matches.

use super::parse::{Double, Lazy, Optimal, Single, Strategy};

/// The work that an encoder puts into its parse: one step for each level, the fastest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Level 1: one small hash table.
    Fastest,
    /// Level 2: one larger hash table.
    Fast,
    /// Level 3: a hash table for long matches and one for short ones.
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
    /// Level 9: the deepest search, and a second parse with the prices of the first.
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
        let single = |table_bits, gram| Strategy::Single(Single { table_bits, gram });
        let lazy = |row_bits, tries, patience| {
            Strategy::Lazy(Lazy {
                row_bits,
                tries,
                patience,
            })
        };
        let optimal = |tree_bits, depth, enough, passes| {
            Strategy::Optimal(Optimal {
                tree_bits,
                depth,
                enough,
                passes,
            })
        };
        match self {
            Self::Fastest => single(14, 6),
            Self::Fast => single(16, 6),
            Self::Default => Strategy::Double(Double {
                long_bits: 16,
                short_bits: 15,
            }),
            Self::Lazy => lazy(14, 2, 1),
            Self::Lazier => lazy(15, 6, 1),
            Self::Laziest => lazy(16, 16, 2),
            Self::Priced => optimal(22, 8, 48, 1),
            Self::Thorough => optimal(22, 24, 96, 1),
            Self::Smallest => optimal(23, 64, 256, 2),
        }
    }
}
