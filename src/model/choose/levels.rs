//! All that a level means, in one table.

use crate::coding::entropy::{Bias, Ratio};
use crate::coding::lz::Effort as Parse;
use crate::model::lines;
use crate::model::stencils::Bundling;
use crate::torus::plan::MAX_PALETTE;
use crate::torus::search::{self, Adaptation, Evidence};
use crate::work::Pace;

/// The table of a palette with this many entries stays in the L1 cache.
const QUICK_PALETTE: usize = 1 << 10;

/// How hard to work: 1 is the fastest, 9 the smallest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u8);

/// The structure that a level looks for, beyond records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sought {
    Nothing,
    /// What pays with no trial: stencils, and the columns of a plain table.
    Cheap,
    All,
}

/// What a level spends, and on what.
#[derive(Clone, Copy, Debug)]
pub struct Ambition {
    /// Larger blocks let matches reach further, but take more memory and leave fewer for the threads.
    pub block_size: usize,
    /// A code may take so many times the work of LZ for each whole size of LZ that it saves.
    pub patience: usize,
    /// What the searches of a block may spend on the bytes that LZ would leave of it. Without a limit,
    /// each block has searches of its own, and no scout.
    pub search_pace: Option<Pace>,
    pub parse: Parse,
    /// The share of what the default parse leaves that this one may come down to.
    pub parse_reach: Ratio,
    /// How much size an entropy coder may give up to be quicker.
    pub bias: Bias,
    pub sought: Sought,
    pub torus: search::Effort,
    /// The levels whose searches of the torus are run too, since a greedy search that tries more can end worse.
    pub earlier_searches: &'static [Level],
    /// Coarse grids save a few percent, but take a search of their own and slow the decoder by a third.
    pub coarse_grids: bool,
    pub lanes: lines::Effort,
    pub bundling: Bundling,
    /// Adaptive folds decode far more slowly than static codes.
    pub adaptation: Option<Adaptation>,
}

const L1: Ambition = Ambition {
    block_size: 4 << 20,
    patience: 16,
    search_pace: Some(Pace(200)),
    parse: Parse::Fastest,
    parse_reach: Ratio(1, 1),
    bias: Bias::Speed,
    sought: Sought::Nothing,
    torus: search::Effort {
        sample_one_in: 64,
        fit_windows: 1,
        is_brief: false,
        widths: 1,
        evidence: Evidence::Ample,
        shear_terms: 2,
        filter_reach: 0,
        volumes: false,
        late_shears: false,
        lagged_shears: true,
        geometry: None,
        arrays: false,
        palette_entries: QUICK_PALETTE,
        splits: true,
        bricks: false,
        coarse_grids: false,
        step_toll: 32,
        term_toll: 14,
    },
    earlier_searches: &[],
    coarse_grids: false,
    lanes: lanes(32, 2),
    bundling: Bundling {
        fewest: 2000,
        has_matches: false,
    },
    adaptation: None,
};
const L2: Ambition = Ambition {
    search_pace: Some(Pace(240)),
    parse: Parse::Fast,
    bias: Bias::Balanced,
    sought: Sought::Cheap,
    torus: search::Effort {
        evidence: Evidence::Plain,
        volumes: true,
        arrays: true,
        palette_entries: MAX_PALETTE,
        bricks: true,
        ..torus(L1.torus, [64, 2, 3, 8, 26, 9])
    },
    ..L1
};
const L3: Ambition = Ambition {
    parse: Parse::Default,
    sought: Sought::All,
    torus: torus(L2.torus, [64, 2, 4, 16, 20, 6]),
    lanes: lanes(16, 10),
    bundling: Bundling {
        fewest: 600,
        has_matches: true,
    },
    search_pace: Some(Pace(400)),
    ..L2
};
const L4: Ambition = Ambition {
    block_size: 8 << 20,
    patience: 300,
    search_pace: None,
    parse: Parse::Lazy,
    parse_reach: Ratio(7, 8),
    torus: search::Effort {
        fit_windows: 2,
        evidence: Evidence::Any,
        late_shears: true,
        ..torus(L3.torus, [24, 2, 6, 24, 12, 4])
    },
    earlier_searches: &[Level(3)],
    coarse_grids: true,
    lanes: lanes(8, 16),
    bundling: Bundling {
        fewest: 200,
        has_matches: true,
    },
    ..L3
};
const L5: Ambition = Ambition {
    parse: Parse::Lazier,
    torus: torus(L4.torus, [16, 3, 8, 26, 8, 2]),
    earlier_searches: &[Level(3), Level(4)],
    ..L4
};
const L6: Ambition = Ambition {
    parse: Parse::Laziest,
    bias: Bias::Close,
    torus: torus(L5.torus, [8, 3, 16, 26, 4, 1]),
    earlier_searches: &[Level(3), Level(4), Level(5)],
    ..L5
};
const L7: Ambition = Ambition {
    block_size: 16 << 20,
    patience: 3000,
    parse: Parse::Priced,
    parse_reach: Ratio(3, 4),
    bias: Bias::Size,
    torus: torus(L6.torus, [8, 3, 16, 26, 2, 0]),
    earlier_searches: &[Level(3), Level(4), Level(5), Level(6)],
    lanes: lanes(2, 32),
    adaptation: Some(Adaptation::Signals),
    ..L6
};
const L8: Ambition = Ambition {
    parse: Parse::Thorough,
    ..L7
};
const L9: Ambition = Ambition {
    block_size: 32 << 20,
    parse: Parse::Smallest,
    adaptation: Some(Adaptation::Symbols),
    ..L8
};

static LEVELS: [Ambition; 9] = [L1, L2, L3, L4, L5, L6, L7, L8, L9];

/// Each level samples more and tries more than the one before, and asks a step to save less.
const fn torus(before: search::Effort, row: [usize; 6]) -> search::Effort {
    let [
        sample_one_in,
        widths,
        shear_terms,
        filter_reach,
        step_toll,
        term_toll,
    ] = row;
    search::Effort {
        sample_one_in,
        widths,
        shear_terms,
        filter_reach,
        step_toll,
        term_toll,
        ..before
    }
}

/// The time of this search grows with the sample times the reach, so the two rise together.
const fn lanes(sample_one_in: usize, reach: usize) -> lines::Effort {
    lines::Effort {
        sample_one_in,
        reach,
        shears: true,
    }
}

impl Level {
    /// Level 1.
    pub const FASTEST: Self = Self(1);
    /// Level 3.
    pub const DEFAULT: Self = Self(3);
    /// Level 9.
    pub const SMALLEST: Self = Self(9);

    /// The level with this number, if it is from 1 to 9.
    pub const fn new(number: u8) -> Option<Self> {
        if number >= Self::FASTEST.0 && number <= Self::SMALLEST.0 {
            Some(Self(number))
        } else {
            None
        }
    }

    /// The level's number.
    pub const fn get(self) -> u8 {
        self.0
    }

    pub(crate) const fn ambition(self) -> &'static Ambition {
        &LEVELS[self.0 as usize - 1]
    }

    /// The highest level up to this one that has no adaptive folds.
    pub(crate) fn without_adaptation(self) -> Self {
        let mut lower = (1..=self.0).rev().map(Self);
        (lower.find(|level| level.ambition().adaptation.is_none())).unwrap_or(Self::FASTEST)
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}
