//! What the caller may ask of the block encoder.

use super::{BlockEncoder, Layout, lines};
use crate::coding::adaptive::Geometry;
use crate::coding::entropy::{Bias, Coder};
use crate::coding::lz;
use crate::coding::streams::StreamSettings;
use crate::torus::plan::{MAX_PALETTE, MAX_WIDTH};
use crate::torus::search::{Adaptation, Effort, Evidence};

/// The table of a palette with this many entries stays in the L1 cache.
const QUICK_PALETTE: usize = 1 << 10;

/// Up to the default level, shorter sections get a brief search.
const FULL_SEARCH_FROM: usize = 192 << 10;
/// The longest filter in such a section. A longer one takes more records to fit than its sample has.
const BRIEF_FILTER: usize = 8;
/// A glance at a section samples one record in this many.
const GLANCE_ONE_IN: usize = 512;

/// How hard to work: 1 is the fastest, 9 the smallest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u8);

impl Level {
    /// Level 1.
    pub const FASTEST: Self = Self(1);
    /// Level 3.
    pub const DEFAULT: Self = Self(3);
    /// Level 9.
    pub const SMALLEST: Self = Self(9);

    /// The fastest level does not take the time to cut text into columns.
    const FIRST_WITH_LINES: Self = Self(2);
    /// Nor does it sort interleaved messages into groups.
    const FIRST_WITH_MESSAGES: Self = Self(2);
    /// Nor does it look for slices of rows.
    const FIRST_WITH_VOLUMES: Self = Self(2);
    /// Late shears lengthen the search, so the default level does without them.
    const FIRST_WITH_LATE_SHEARS: Self = Self(4);
    /// Coarse grids save a few percent, but take a search of their own and slow the decoder by a third.
    const FIRST_WITH_COARSE_GRIDS: Self = Self(4);
    /// Above this level the search for a plan stays the same, and the coders work harder.
    const LAST_NEW_SEARCH: Self = Self(7);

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

    /// The block size, in bytes, unless the caller chooses one. Larger blocks let matches reach
    /// further, but take more memory and leave fewer blocks for the threads to share.
    pub(crate) const fn block_size(self) -> usize {
        match self.0 {
            ..=3 => 4 << 20,
            4..=6 => 8 << 20,
            7 | 8 => 16 << 20,
            _ => 32 << 20,
        }
    }

    /// Each level has a parser effort of its own.
    pub(super) fn parse_effort(self) -> lz::Effort {
        lz::Effort::ALL[usize::from(self.0 - 1)]
    }

    /// How much size an entropy coder may give up to be quicker.
    fn bias(self) -> Bias {
        match self.0 {
            1 => Bias::Speed,
            2..=5 => Bias::Balanced,
            6 => Bias::Close,
            _ => Bias::Size,
        }
    }

    /// Each level samples more and tries more than the one before, and asks a step to save less for
    /// its time.
    pub(crate) fn search_effort(self) -> Effort {
        let (sample_one_in, widths, shear_terms, filter_reach, step_toll, term_toll) = match self.0
        {
            1 => (64, 1, 2, 0, 32, 14),
            2 => (64, 2, 3, 8, 26, 9),
            3 => (64, 2, 4, 16, 20, 6),
            4 => (24, 2, 6, 24, 12, 4),
            5 => (16, 3, 8, 26, 8, 2),
            6 => (8, 3, 16, 26, 4, 1),
            _ => (8, 3, 16, 26, 2, 0),
        };
        Effort {
            sample_one_in,
            is_brief: false,
            fit_windows: 1 + usize::from(self > Self::DEFAULT),
            widths,
            evidence: Evidence::Any,
            shear_terms,
            filter_reach,
            volumes: self >= Self::FIRST_WITH_VOLUMES,
            late_shears: self >= Self::FIRST_WITH_LATE_SHEARS,
            lagged_shears: true,
            splits: true,
            geometry: None,
            coarse_grids: false,
            arrays: self > Self::FASTEST,
            palette_entries: if self > Self::FASTEST {
                MAX_PALETTE
            } else {
                QUICK_PALETTE
            },
            bricks: self > Self::FASTEST,
            step_toll,
            term_toll,
        }
    }

    /// The time of this search grows with the sample times the reach, so the two rise together.
    fn lanes_effort(self) -> lines::Effort {
        let (sample_one_in, reach) = match self.0 {
            ..=2 => (32, 2),
            3 => (16, 10),
            4..=6 => (8, 16),
            _ => (2, 32),
        };
        lines::Effort {
            sample_one_in,
            reach,
            shears: true,
        }
    }

    /// Adaptive folds decode far more slowly than static codes, so only the top levels have them.
    pub(super) fn adaptation(self) -> Option<Adaptation> {
        match self.0 {
            ..=6 => None,
            7 | 8 => Some(Adaptation::Signals),
            _ => Some(Adaptation::Symbols),
        }
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// How to view a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Choose for each part of each block.
    #[default]
    Auto,
    /// Bytes as they are, with no transform.
    Bytes,
    /// Fixed-width records of words, through the torus transform.
    Records,
    /// Text as columns: delimited text, JSON and logs.
    Lines,
    /// The byte torus as Yui Noma published it.
    ByteTorus,
}

/// The width of a record in bytes, which is the dimension of the byte torus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dimension(u16);

impl Dimension {
    /// The widest record that the format allows: 4,096 bytes.
    pub const MAX: Self = Self(MAX_WIDTH as u16);

    /// The dimension of `width` bytes, if that is from 1 to [`Self::MAX`].
    pub const fn new(width: usize) -> Option<Self> {
        if width >= 1 && width <= Self::MAX.get() {
            Some(Self(width as u16))
        } else {
            None
        }
    }

    /// The width in bytes.
    pub const fn get(self) -> usize {
        self.0 as usize
    }
}

/// Everything, besides its bytes, that decides how a block is coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The effort.
    pub level: Level,
    /// The model, or the freedom to choose one.
    pub model: Model,
    /// The record width; found from the data when absent.
    pub dimension: Option<Dimension>,
    /// The fields and the shape, for the block at hand; found from the data when absent.
    pub layout: Option<Layout>,
    /// The entropy coder, or the freedom to choose one.
    pub coder: Coder,
    /// Whether the records are one of many small groups, so that only their words and differences are sought.
    pub is_minor: bool,
    /// Set only to measure what the part saves.
    pub omitted: Option<Part>,
}

/// A part of the codec that the encoder can do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The torus on words as a whole, for records and for the lanes of lines.
    Torus,
    /// Predictions from the rows and slices before.
    LaggedShears,
    /// Predictions from other lanes of the same record or line.
    LaneShears,
    /// The bricks fold. A picture keeps the scaled fold.
    Bricks,
    /// The lines model.
    Columns,
    /// The interleaved model, for binary content and for text.
    Interleaved,
    /// Matches, in every stream.
    Lz,
}

impl Settings {
    /// The same, but at no level that has adaptive folds.
    pub(super) fn without_adaptation(mut self) -> Self {
        while self.level.adaptation().is_some() {
            self.level.0 -= 1;
        }
        self
    }

    pub(super) fn uses(&self, part: Part) -> bool {
        self.omitted != Some(part)
    }

    pub(super) fn allows_lines(&self) -> bool {
        let by_level = self.level >= Level::FIRST_WITH_LINES && self.uses(Part::Columns);
        self.model == Model::Lines || (self.model == Model::Auto && by_level)
    }

    pub(super) fn allows_messages(&self) -> bool {
        self.is_free() && self.level >= Level::FIRST_WITH_MESSAGES && self.uses(Part::Interleaved)
    }

    /// Whether the caller has said nothing about the content.
    pub(super) fn is_free(&self) -> bool {
        self.model == Model::Auto && self.width().is_none()
    }

    /// The width of a record, if it is given.
    pub(super) fn width(&self) -> Option<usize> {
        (self.layout.as_ref().map(Layout::width)).or(self.dimension.map(Dimension::get))
    }

    /// Whether a block of `len` bytes takes part in scouting. Above the default level each gets its
    /// own search, and a brief search takes no longer than checking a precedent.
    pub(super) fn allows_scouts(&self, len: usize) -> bool {
        self.is_hurried() && !self.is_brief(len)
    }

    /// Whether a block that looks like noise is stored with no search. The top levels look closer.
    pub(super) fn skips_noise(&self) -> bool {
        self.is_free() && self.coder == Coder::Auto && self.level.adaptation().is_none()
    }

    /// The same for the block of `len` bytes at `position` in the content.
    pub(crate) fn for_block(mut self, position: u64, len: usize) -> Self {
        self.layout = self
            .layout
            .map(|layout| layout.after(position).for_len(len));
        self
    }

    pub(super) fn for_streams(&self) -> StreamSettings {
        StreamSettings {
            coder: self.coder,
            bias: self.level.bias(),
            effort: self.level.parse_effort(),
            finds_matches: self.uses(Part::Lz),
        }
    }

    /// Whether a model is left out where it would take long to save little.
    pub(super) fn is_hurried(&self) -> bool {
        self.model == Model::Auto && self.level <= Level::DEFAULT
    }

    /// Whether `len` bytes get only a brief search, since a full one would take longer than coding them.
    pub(super) fn is_brief(&self, len: usize) -> bool {
        self.level <= Level::DEFAULT && len < FULL_SEARCH_FROM
    }

    /// What records must show in content that LZ shrinks well.
    pub(super) fn evidence_against_lz(&self) -> Evidence {
        match self.level {
            Level::FASTEST => Evidence::Ample,
            level if level <= Level::DEFAULT => Evidence::Plain,
            _ => Evidence::Any,
        }
    }

    /// The effort for a section of `len` bytes.
    pub(super) fn search_effort(&self, len: usize) -> Effort {
        let mut effort = self.level.search_effort();
        if self.is_brief(len) {
            effort.is_brief = true;
            effort.filter_reach = effort.filter_reach.min(BRIEF_FILTER);
        }
        if self.is_minor {
            effort = Effort {
                is_brief: true,
                geometry: Some(Geometry::default()),
                splits: false,
                palette_entries: 0,
                shear_terms: 0,
                ..effort
            };
        }
        effort.geometry = effort.geometry.or(self.layout.and_then(|it| it.geometry()));
        effort.bricks &= self.uses(Part::Bricks);
        effort.lagged_shears &= self.uses(Part::LaggedShears);
        effort.shear_terms *= usize::from(self.uses(Part::LaneShears));
        effort
    }

    /// The least effort that still finds differences, grids and palettes.
    pub(super) fn glance_effort(&self) -> Effort {
        Effort {
            sample_one_in: GLANCE_ONE_IN,
            is_brief: true,
            geometry: Some(Geometry::default()),
            shear_terms: 0,
            filter_reach: 0,
            ..self.level.search_effort()
        }
    }

    /// Those of the levels from the default up to this one. A greedy search that tries more can
    /// still end worse, so the plans of all are compared.
    pub(super) fn search_efforts(self, len: usize) -> impl Iterator<Item = Effort> {
        let [first, last] = [Level::DEFAULT, Level::LAST_NEW_SEARCH].map(|it| it.min(self.level).0);
        let effort = move |level| Self { level, ..self }.search_effort(len);
        let coarse = (self.level >= Level::FIRST_WITH_COARSE_GRIDS).then(|| Effort {
            coarse_grids: true,
            ..effort(Level::FIRST_WITH_COARSE_GRIDS)
        });
        (first..=last).map(Level).map(effort).chain(coarse)
    }

    pub(super) fn lanes_effort(&self) -> lines::Effort {
        lines::Effort {
            shears: self.uses(Part::LaneShears),
            ..self.level.lanes_effort()
        }
    }

    /// The most scratch memory that one encoder holds for blocks of `block_size` bytes.
    pub(crate) fn encoder_memory(&self, block_size: usize) -> usize {
        BlockEncoder::memory(self, block_size)
    }
}
