//! What the caller may ask of the block encoder.

use super::choose::{Ambition, Level, Sought};
use super::{BlockEncoder, Layout, lines};
use crate::coding::entropy::Coder;
use crate::coding::streams::StreamSettings;
use crate::torus::plan::MAX_WIDTH;
use crate::torus::search::Effort;
use crate::work::Pace;

/// Where searches have a budget, shorter sections get a brief one.
const FULL_SEARCH_FROM: usize = 192 << 10;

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
    /// Text as pieces that differ only in their digits. It is quicker than [`Self::Lines`].
    Stencils,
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
    /// The stencils model.
    Stencils,
    /// The interleaved model, for binary content and for text.
    Interleaved,
    /// Matches, in every stream.
    Lz,
}

impl Settings {
    pub(crate) fn ambition(&self) -> &'static Ambition {
        self.level.ambition()
    }

    /// The same, but at no level that has adaptive folds.
    pub(super) fn without_adaptation(mut self) -> Self {
        self.level = self.level.without_adaptation();
        self
    }

    pub(super) fn uses(&self, part: Part) -> bool {
        self.omitted != Some(part)
    }

    pub(super) fn allows_lines(&self) -> bool {
        self.allows_text(Model::Lines, Part::Columns)
    }

    pub(super) fn allows_stencils(&self) -> bool {
        self.allows_text(Model::Stencils, Part::Stencils)
    }

    fn allows_text(&self, model: Model, part: Part) -> bool {
        let by_level = self.ambition().sought > Sought::Nothing && self.uses(part);
        self.model == model || (self.model == Model::Auto && by_level)
    }

    pub(super) fn allows_messages(&self) -> bool {
        self.is_free() && self.ambition().sought == Sought::All && self.uses(Part::Interleaved)
    }

    /// Whether the caller has said nothing about the content.
    pub(super) fn is_free(&self) -> bool {
        self.model == Model::Auto && self.width().is_none()
    }

    /// The width of a record, if it is given.
    pub(super) fn width(&self) -> Option<usize> {
        (self.layout.as_ref().map(Layout::width)).or(self.dimension.map(Dimension::get))
    }

    /// Whether a block of `len` bytes takes part in scouting. A brief search takes no longer than
    /// checking a precedent.
    pub(super) fn allows_scouts(&self, len: usize) -> bool {
        self.search_pace().is_some() && !self.is_brief(len)
    }

    /// Whether a block that looks like noise is stored with no search. The top levels look closer.
    pub(super) fn skips_noise(&self) -> bool {
        self.is_free() && self.coder == Coder::Auto && self.ambition().adaptation.is_none()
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
            bias: self.ambition().bias,
            effort: self.ambition().parse,
            finds_matches: self.uses(Part::Lz),
        }
    }

    /// What the searches may spend, unless they have no limit. A forced model has none.
    pub(super) fn search_pace(&self) -> Option<Pace> {
        (self.ambition().search_pace).filter(|_| self.model == Model::Auto)
    }

    /// Whether `len` bytes get only a brief search, since a full one would take longer than coding them.
    pub(super) fn is_brief(&self, len: usize) -> bool {
        self.ambition().search_pace.is_some() && len < FULL_SEARCH_FROM
    }

    /// The effort of the torus for a section of `len` bytes.
    pub(super) fn search_effort(&self, len: usize) -> Effort {
        let mut effort = self.ambition().torus;
        if self.is_brief(len) {
            effort = effort.brief();
        }
        effort.geometry = self.layout.and_then(|it| it.geometry());
        effort.bricks &= self.uses(Part::Bricks);
        effort.lagged_shears &= self.uses(Part::LaggedShears);
        effort.shear_terms *= usize::from(self.uses(Part::LaneShears));
        effort
    }

    /// Those of all the searches that the level runs.
    pub(super) fn search_efforts(self, len: usize) -> impl Iterator<Item = Effort> {
        let (ambition, effort) = (self.ambition(), move |level| {
            Self { level, ..self }.search_effort(len)
        });
        let levels = (ambition.earlier_searches.iter().copied()).chain([self.level]);
        // The cheapest search that has them is enough.
        let coarse =
            (levels.clone().find(|level| level.ambition().coarse_grids)).map(|level| Effort {
                coarse_grids: true,
                ..effort(level)
            });
        levels.map(effort).chain(coarse)
    }

    pub(super) fn lanes_effort(&self) -> lines::Effort {
        lines::Effort {
            shears: self.uses(Part::LaneShears),
            ..self.ambition().lanes
        }
    }

    /// The most scratch memory that one encoder holds for blocks of `block_size` bytes.
    pub(crate) fn encoder_memory(&self, block_size: usize) -> usize {
        BlockEncoder::memory(self, block_size)
    }
}
