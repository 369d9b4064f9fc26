//! Telling whether a text has stencils, and writing its section.

use super::Stencils;
use super::census::{StripCensus, Strips};
use super::limits::{MAX_SECTION, most_items};
use super::planner::StencilPlanner;
use super::sequence::SequenceWriter;
use super::sorter::Sorter;
use crate::coding::entropy::Ratio;
use crate::model::choose::{Promise, Sought, Survey};
use crate::model::interface::{Encode, Proposal, Scope, Scratch, Task};
use crate::model::{BlockEncoder, Model, SectionKind, Settings};
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;
use crate::work::{Pace, Work};

/// Stencils pay if this share of a text repeats one, which prose and code stay well below.
const LEAST_REPEATED: Ratio = Ratio(1, 3);
/// Below this share, columns do far better, if the level looks for them.
const LEAST_REPEATED_BESIDE_COLUMNS: Ratio = Ratio(1, 2);
/// This share must repeat one with other digits, since LZ does as well on the rest.
const LEAST_CHANGED: Ratio = Ratio(1, 12);
/// A line that recurs whole takes a distance in each of its strips, and LZ only one. So LZ may win if
/// distances are more than this share of the code.
const MOST_DISTANCES: Ratio = Ratio(1, 3);

/// Encoding and decoding take so long for the bytes of a text, for its residues, and for the bytes that
/// stay text. Fitted to real files.
const PER_BYTE: Pace = Pace(55);
const PER_RESIDUE: Pace = Pace(700);
const PER_BYTE_OF_TEXT: Pace = Pace(300);

const TASK: Task = Task {
    kind: SectionKind::Stencils,
    way: "strips",
};

/// The byte that ends the lines of a text.
pub struct Ending(u8);

impl Encode for Stencils {
    type Scratch = StencilsEncoder;
    type Finding = Ending;
    type Precedent = ();
    const SCOPES: &'static [Scope] = &[Scope::Unread];

    /// That of the densest text. The lines model states more, and each makes way for the other.
    fn memory(settings: &Settings, block_size: usize) -> usize {
        let len = block_size.min(MAX_SECTION);
        usize::from(settings.allows_stencils() && !settings.allows_lines())
            * (14 * len + (10 << 20).min(16 * len))
    }

    fn sections_for(text: &[u8]) -> usize {
        text.len().div_ceil(MAX_SECTION)
    }

    fn propose(
        encoder: &mut BlockEncoder,
        (survey, _): (&Survey, Scope),
        settings: &Settings,
    ) -> Vec<Proposal<Ending>> {
        // The excerpt of a short log has too few lines to tell, and its census takes little time.
        let is_short_log =
            || settings.is_brief(survey.content.len()) && survey.order(encoder.isa).is_log();
        let pays = settings.model == Model::Stencils
            || settings.allows_stencils()
                && (is_short_log() || excerpt_has_rows(encoder, survey, settings));
        pays.then(|| proposal(survey)).into_iter().collect()
    }

    fn precedent(_: &mut BlockEncoder, _: &[u8], _: &Ending) -> Option<()> {
        Some(())
    }

    fn follow(
        encoder: &mut BlockEncoder,
        survey: &Survey,
        _: &(),
        _: u64,
        settings: &Settings,
    ) -> Option<Proposal<Ending>> {
        (survey.scope == Scope::Text && excerpt_has_rows(encoder, survey, settings))
            .then(|| proposal(survey))
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        &Ending(ending): &Ending,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Option<Work> {
        encoder.turn_to(TASK, content.len());
        let (isa, streams) = (encoder.isa, &mut encoder.streams);
        let StencilsEncoder {
            census,
            sorter,
            sequence,
            planner,
            lanes,
            leans_on_repeats,
        } = &mut encoder.scratch.stencils;
        let strips = census.take(isa, content, ending)?;
        if settings.model == Model::Auto
            && !encoder.is_rehearsing
            && !has_rows(isa, &strips, content.len(), LEAST_REPEATED)
        {
            return None;
        }
        let sorted = sorter.sort(isa, content, &strips);
        planner.begin(sorted.most_listed);
        vectorize!(isa, || {
            for (number, starts) in sorted.stencils(&strips) {
                planner.add(
                    content,
                    (&strips.bounds[number], strips.usages[number]),
                    starts,
                )?;
            }
            Some(())
        })?;
        if planner.bundler.len() > most_items(content.len())
            || planner.cutouts.len() > content.len()
        {
            return None;
        }
        lanes.clear();
        (planner.bundler).write(
            isa,
            streams,
            settings.ambition().bundling,
            &mut planner.cutouts,
            lanes,
        );

        let start = out.len();
        SectionKind::Stencils.put_header(content.len(), out);
        for count in [sorted.counts[0], sorted.labels.len(), planner.cutouts.len()] {
            put_count(out, count);
        }
        streams.write_plain(bytemuck::cast_slice(sorted.labels), out);
        sequence.write(isa, streams, sorted.numbers, sorted.counts, out);
        streams.parse(sorted.text, out);
        streams.parse(&planner.cutouts, out);
        out.extend_from_slice(lanes);
        *leans_on_repeats =
            MOST_DISTANCES.is_exceeded(planner.distance_bits / 8, out.len() - start);
        Some(
            Work::of(content.len(), PER_BYTE)
                + Work::of(planner.bundler.len(), PER_RESIDUE)
                + Work::of(sorted.text.len(), PER_BYTE_OF_TEXT),
        )
    }

    fn may_lose_to_lz(scratch: &StencilsEncoder) -> bool {
        scratch.leans_on_repeats
    }

    fn make_way(scratch: &mut StencilsEncoder, next: Task) {
        if next != TASK {
            *scratch = StencilsEncoder::default();
        }
    }
}

fn proposal(survey: &Survey) -> Proposal<Ending> {
    Proposal {
        finding: Ending(survey.ending()),
        promise: Promise::Quick,
        is_final: true,
    }
}

fn excerpt_has_rows(encoder: &mut BlockEncoder, survey: &Survey, settings: &Settings) -> bool {
    let least = match settings.ambition().sought {
        Sought::All if settings.search_pace().is_some() => LEAST_REPEATED_BESIDE_COLUMNS,
        _ => LEAST_REPEATED,
    };
    let (isa, excerpt) = (encoder.isa, survey.excerpt());
    let strips = (encoder.scratch.stencils.census).take(isa, excerpt, survey.ending());
    strips.is_some_and(|strips| has_rows(isa, &strips, excerpt.len(), least))
}

/// Whether at `least` this share of `len` bytes repeats a stencil, and enough of that has other digits.
fn has_rows(isa: Isa, strips: &Strips, len: usize, least: Ratio) -> bool {
    let (mut repeated, mut changed) = (0, 0);
    vectorize!(isa, || {
        for (bounds, &usage) in strips.bounds.iter().zip(strips.usages).skip(1) {
            let len = (usage.strips - 1) as usize * usage.len as usize;
            repeated += len;
            changed += len * usize::from(bounds.changes(usage) != 0);
        }
    });
    least.is_reached(repeated, len) && LEAST_CHANGED.is_reached(changed, len)
}

/// The scratch memory for writing.
#[derive(Default)]
pub struct StencilsEncoder {
    census: StripCensus,
    sorter: Sorter,
    sequence: SequenceWriter,
    planner: StencilPlanner,
    /// They are coded before the cutouts, which name their bundles, but come after them.
    lanes: Vec<u8>,
    /// Whether the last section did.
    leans_on_repeats: bool,
}

impl Scratch for StencilsEncoder {
    fn new(_: Isa) -> Self {
        Self::default()
    }
}
