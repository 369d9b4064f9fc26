//! What is known of some content before it is coded. Each probe is made once, when it is first needed.

use std::cell::OnceCell;

use super::price::{EXCERPT_MAY_REACH, Outlay};
use crate::coding::entropy::{Cost, Ratio};
use crate::coding::lz::Estimate;
use crate::coding::streams::StreamWriter;
use crate::model::excerpts::excerpt;
use crate::model::interface::Scope;
use crate::model::lines::Order;
use crate::model::text::line_ending;
use crate::simd::Isa;
use crate::work::{Pace, Work};

/// The default parse and its decoder take so long for the bytes of the content, for those of the
/// code, and for as many more of those as matches save. Fitted to real files.
const LZ_PER_BYTE: Pace = Pace(30);
const LZ_PER_CODED_BYTE: Pace = Pace(100);
const LZ_PER_MATCHED_BYTE: Pace = Pace(1200);

/// On real blocks, LZ hardly ever comes below this share of its estimate.
const LZ_MAY_REACH: Ratio = Ratio(3, 8);
/// Content has few matches if they leave more than this share of it.
const FEW_MATCHES: Ratio = Ratio(7, 8);

/// Some content, and what has been found out about it.
pub struct Survey<'a> {
    pub content: &'a [u8],
    pub scope: Scope,
    estimate: OnceCell<Estimate>,
    excerpt: OnceCell<Vec<u8>>,
    /// What LZ makes of the excerpt.
    parsed_excerpt: OnceCell<Cost>,
    /// What the default parse makes of all, and what that of the level does.
    quickly_parsed: OnceCell<Cost>,
    parsed: OnceCell<Cost>,
    ending: OnceCell<u8>,
    order: OnceCell<Order>,
}

impl<'a> Survey<'a> {
    pub fn new(content: &'a [u8], scope: Scope) -> Self {
        Self {
            content,
            scope,
            estimate: OnceCell::new(),
            excerpt: OnceCell::new(),
            parsed_excerpt: OnceCell::new(),
            quickly_parsed: OnceCell::new(),
            parsed: OnceCell::new(),
            ending: OnceCell::new(),
            order: OnceCell::new(),
        }
    }

    /// What the content takes with matches and without. The first is exact once LZ has coded it.
    pub fn estimate(&self, streams: &mut StreamWriter) -> Estimate {
        let estimate = *self.estimate.get_or_init(|| streams.estimate(self.content));
        self.parsed.get().map_or(estimate, |&parsed| Estimate {
            parsed,
            plain: estimate.plain.max(parsed),
            ..estimate
        })
    }

    /// The likely outlay of LZ.
    pub fn lz(&self, streams: &mut StreamWriter) -> Outlay {
        let Estimate { plain, parsed, .. } = self.estimate(streams);
        let bytes = |cost: Cost| cost.whole_bits() / 8;
        let work = Work::of(self.content.len(), LZ_PER_BYTE)
            + Work::of(bytes(parsed), LZ_PER_CODED_BYTE)
            + Work::of(bytes(parsed.min(plain - parsed)), LZ_PER_MATCHED_BYTE);
        Outlay { size: parsed, work }
    }

    /// The least that LZ may take, by the estimate alone. Matches hardly save more than twice as much
    /// as that says.
    pub(super) fn least_of_lz(&self, streams: &mut StreamWriter) -> Cost {
        let Estimate { plain, parsed, .. } = self.estimate(streams);
        parsed - (plain - parsed).min(parsed - parsed.times(LZ_MAY_REACH))
    }

    /// The same after a parse of the excerpt. That would miss the few matches of content that has no more.
    pub(super) fn least_of_lz_by_parse(&self, streams: &mut StreamWriter) -> Cost {
        let estimate = self.estimate(streams);
        if estimate.parsed > estimate.plain.times(FEW_MATCHES) {
            return self.least_of_lz(streams);
        }
        let sampled =
            (self.parsed_excerpt(streams)).scaled(self.content.len(), self.excerpt().len());
        // The excerpt knows the short matches better, and the estimate those from afar.
        let by_excerpt = estimate.with_long_matches(sampled);
        let likely = by_excerpt.min((by_excerpt + estimate.parsed).scaled(1, 2));
        likely.times(EXCERPT_MAY_REACH)
    }

    /// What the default parse makes of all.
    pub(super) fn quick_size(&self, streams: &mut StreamWriter) -> Cost {
        *(self.quickly_parsed).get_or_init(|| streams.quick_size(self.content))
    }

    pub(super) fn note_lz(&self, size: Cost) {
        self.parsed.get_or_init(|| size);
    }

    /// The byte that ends its lines.
    pub fn ending(&self) -> u8 {
        *self.ending.get_or_init(|| line_ending(self.content))
    }

    /// How its lines are laid out.
    pub fn order(&self, isa: Isa) -> Order {
        *(self.order).get_or_init(|| Order::of(isa, self.content, self.ending()))
    }

    /// A sample that is worth coding. Of text, it is whole lines.
    pub fn excerpt(&self) -> &[u8] {
        let ending = (self.scope == Scope::Text).then(|| self.ending());
        self.excerpt.get_or_init(|| excerpt(self.content, ending))
    }

    /// What a code of all may take that makes `size` of the excerpt. Matches from afar are taken to save it
    /// the same share as LZ.
    pub fn by_excerpt(&self, streams: &mut StreamWriter, size: Cost) -> Cost {
        let parsed = self.parsed_excerpt(streams);
        self.estimate(streams).parsed.following(parsed, size)
    }

    fn parsed_excerpt(&self, streams: &mut StreamWriter) -> Cost {
        *(self.parsed_excerpt).get_or_init(|| streams.quick_size(self.excerpt()))
    }
}
