//! Choosing the lines model for a text, and writing its section.

use super::Lines;
use super::cut::grain::Grain;
use super::cut::separators::Separators;
use super::cut::shapes::Shapes;
use super::cut::{Cells, Cut, json, whole};
use super::dictionary::Dictionary;
use super::draft::Writer;
use super::lanes::{LaneEncoder, Tools};
use super::limits::{Allowance, MAX_SECTION, MAX_STRUCTURE, most_text};
use super::planner::{Means, Planner};
use super::syntax::{Candidates, Order, Syntax};
use crate::buffer::Buffer;
use crate::coding::entropy::Ratio;
use crate::coding::streams::Depth;
use crate::model::choose::{Promise, Sought, Survey};
use crate::model::interface::{Encode, Proposal, Scope, Scratch, Task};
use crate::model::text::{line_ending, probes, tally};
use crate::model::{BlockEncoder, Model, SectionKind, Settings};
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;
use crate::work::{Pace, Work};

/// Shorter text does not repay the description of columns.
const FEWEST_BYTES: usize = 2 << 10;
/// Each column takes a search and a codebook. Where there are many, they must have this many values on
/// average. With fewer, LZ was smaller and over ten times as fast.
const FEWEST_MEAN_VALUES: usize = 24;
const MANY_COLUMNS: usize = 64;
/// Scratch memory grows with the longest lane, and a lane gains nothing from more rows than this.
const MOST_ROWS: usize = 1 << 18;
/// It grows with the fields too.
const MOST_FIELDS: usize = 1 << 20;
/// Fields that number this share of the bytes are nearly all one byte, and a long row has so many.
const ALL_SINGLE_BYTES: Ratio = Ratio(31, 64);
const LONG_ROW: usize = 256;

/// What columns leave as text is much of their size, but often little of the bytes. Up to this share
/// of them, a still deeper parse of it repays its time. Where time has no limit, that holds for more.
const SHORT_TEXT: Ratio = Ratio(1, 12);
const SHORT_TEXT_AT_LEISURE: Ratio = Ratio(1, 4);

/// Encoding and decoding take so long for the bytes of a text, for its values, and for the bytes that
/// its columns leave as text. Fitted to real files.
const PER_BYTE: Pace = Pace(140);
const PER_VALUE: Pace = Pace(600);
const PER_BYTE_OF_TEXT: Pace = Pace(400);
/// Telling its layout takes this long for any text.
const PROPOSING: Work = Work(30_000);

/// About how many lines a text has, and how many fields that end with a line, a comma or a tab.
struct Counts {
    lines: usize,
    fields: usize,
}

impl Counts {
    fn of(text: &[u8]) -> Self {
        let (mut sampled, mut lines, mut delimiters, ending) = (1, 0, 0, line_ending(text));
        for probe in probes(text) {
            sampled += probe.len();
            lines += tally(probe, |byte| byte == ending);
            delimiters += tally(probe, |byte| (byte == b',') | (byte == b'\t'));
        }
        let in_all = |count: usize| (text.len() as u64 * count as u64 / sampled as u64) as usize;
        Self {
            lines: in_all(lines),
            fields: in_all(lines + delimiters),
        }
    }

    /// Whether a text of `len` bytes has long rows of fields that are one byte each. As records of
    /// two bytes it comes out smaller than as columns, and many times as fast.
    fn is_matrix_of_letters(&self, len: usize) -> bool {
        ALL_SINGLE_BYTES.is_reached(self.fields, len) && self.fields > LONG_ROW * self.lines
    }
}

impl Encode for Lines {
    type Scratch = LinesEncoder;
    type Finding = Syntax;
    type Precedent = Syntax;
    const SCOPES: &'static [Scope] = &[Scope::Text];

    /// The densest text that was measured, JSON arrays of single digits, takes 18 bytes for each of its own.
    fn memory(settings: &Settings, block_size: usize) -> usize {
        let len = block_size.min(MAX_SECTION);
        usize::from(settings.allows_lines()) * (22 * len + (8 << 20).min(1024 * len))
    }

    fn sections_for(text: &[u8]) -> usize {
        let Counts { lines, fields } = Counts::of(text);
        let by_rows = lines.div_ceil(MOST_ROWS).max(fields.div_ceil(MOST_FIELDS));
        text.len().div_ceil(MAX_SECTION).max(by_rows)
    }

    fn propose(
        encoder: &mut BlockEncoder,
        (survey, _): (&Survey, Scope),
        settings: &Settings,
    ) -> Vec<Proposal<Syntax>> {
        let (text, is_forced) = (survey.content, settings.model == Model::Lines);
        let is_worth_a_look = settings.allows_lines()
            && text.len() >= FEWEST_BYTES
            && encoder.budget.left() > Work(0)
            && (settings.ambition().sought == Sought::All
                || survey.order(encoder.isa) == Order::Table);
        if !is_forced && !is_worth_a_look {
            return Vec::new();
        }
        encoder.budget.spend(PROPOSING);
        let mut candidates = Candidates::of(encoder.isa, text);
        if is_forced && candidates.syntaxes.is_empty() {
            (candidates.syntaxes).push(Syntax::Shaped(survey.ending(), Grain::Words));
        }
        let Candidates { syntaxes, is_sure } = candidates;
        if settings.search_pace().is_some()
            && !syntaxes.is_empty()
            && Counts::of(text).is_matrix_of_letters(text.len())
        {
            return Vec::new();
        }
        let proposal = |(index, finding)| Proposal {
            finding,
            promise: match index {
                0 if is_sure || is_forced => Promise::Sure,
                _ => Promise::Unknown,
            },
            is_final: is_sure,
        };
        syntaxes.into_iter().enumerate().map(proposal).collect()
    }

    fn precedent(_: &mut BlockEncoder, _: &[u8], syntax: &Syntax) -> Option<Syntax> {
        Some(syntax.clone())
    }

    fn follow(
        encoder: &mut BlockEncoder,
        survey: &Survey,
        earlier: &Syntax,
        _: u64,
        _: &Settings,
    ) -> Option<Proposal<Syntax>> {
        let text = survey.content;
        let fits = survey.scope == Scope::Text
            && text.len() >= FEWEST_BYTES
            && Candidates::of(encoder.isa, text).syntaxes.contains(earlier);
        fits.then(|| Proposal {
            finding: earlier.clone(),
            promise: Promise::Sure,
            is_final: true,
        })
    }

    fn encode(
        encoder: &mut BlockEncoder,
        text: &[u8],
        syntax: &Syntax,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Option<Work> {
        let task = Task {
            kind: SectionKind::Lines,
            way: syntax.name(),
        };
        encoder.turn_to(task, text.len());
        SectionKind::Lines.put_header(text.len(), out);
        let mut tools = Tools {
            settings,
            streams: &mut encoder.streams,
            records: &mut encoder.scratch.records,
            budget: &mut encoder.budget,
        };
        encoder.scratch.lines.encode(&mut tools, text, syntax, out)
    }

    /// Each syntax fills other parts of the scratch memory, so any change of task frees it.
    fn make_way(scratch: &mut LinesEncoder, _: Task) {
        *scratch = LinesEncoder::new(scratch.isa);
    }
}

/// Codes lines sections; owns the scratch memory for it.
pub struct LinesEncoder {
    isa: Isa,
    cells: Buffer,
    dictionary: Dictionary,
    shapes: Shapes,
    separators: Separators,
    json: json::Memory,
    lanes: LaneEncoder,
}

impl Scratch for LinesEncoder {
    fn new(isa: Isa) -> Self {
        Self {
            isa,
            cells: Buffer::default(),
            dictionary: Dictionary::default(),
            shapes: Shapes::default(),
            separators: Separators::default(),
            json: json::Memory::default(),
            lanes: LaneEncoder::new(isa),
        }
    }
}

impl LinesEncoder {
    /// Appends the body for `text`, unless that breaks a limit, or its columns are too short to pay.
    fn encode(
        &mut self,
        tools: &mut Tools,
        text: &[u8],
        syntax: &Syntax,
        out: &mut Vec<u8>,
    ) -> Option<Work> {
        let (isa, allowance) = (self.isa, Allowance::of(text.len()));
        let terminator = (0..b'\t').find(|&byte| lacks_byte(isa, text, byte))?;
        let mut cells = Cells(self.cells.room(allowance.words));
        let rows = match syntax {
            Syntax::Json => json::cut(isa, text, &mut self.json, &mut cells)?,
            Syntax::Delimited(layout) => layout.cut(isa, text, &mut self.separators, &mut cells)?,
            Syntax::Fixed(places) => places.cut(isa, text, &mut cells)?,
            &Syntax::Shaped(ending, grain) => whole::cut(isa, text, (ending, grain), &mut cells)?,
        };
        let count = match rows.cut.choices.len() {
            0 => rows.cut.columns[0].1.len(),
            count => count,
        };
        if tools.settings.search_pace().is_some() && has_only_short_columns(&rows.cut) {
            return None;
        }
        let mut planner = Planner {
            isa,
            text,
            cells,
            dictionary: &mut self.dictionary,
            shapes: &mut self.shapes,
            terminator,
            joined: 0,
        };
        let root = planner.join(rows.cut, count, Means::ALL);
        if planner.joined + text.len() > allowance.joined {
            return None;
        }

        let mut writer = Writer {
            source: text,
            terminator,
            allowance,
            structure: Vec::new(),
            text: Vec::new(),
            text_columns: Vec::new(),
            lanes: Vec::new(),
        };
        writer.string(rows.head.of(text));
        writer.string(rows.tail.of(text));
        put_count(&mut writer.structure, count);
        writer.column(&root, 0)?;
        let coded_lanes = self
            .lanes
            .encode(tools, &writer.lanes, &mut writer.structure);
        let most = most_text(text.len());
        if writer.text.len() > most || writer.structure.len() > MAX_STRUCTURE.min(most) {
            return None;
        }
        out.push(terminator);
        put_count(out, writer.text.len());
        put_count(out, writer.structure.len());
        let short = match tools.settings.search_pace() {
            Some(_) => SHORT_TEXT,
            None => SHORT_TEXT_AT_LEISURE,
        };
        let depth = match short.is_exceeded(writer.text.len(), text.len())
            || tools.settings.is_brief(text.len())
        {
            true => Depth::Usual,
            false => Depth::OneStepDeeper,
        };
        (tools.streams).parse_parts(&writer.text, &writer.text_columns, depth, out);
        tools.streams.parse(&writer.structure, out);
        out.extend_from_slice(coded_lanes);
        let values = allowance.values - writer.allowance.values;
        Some(
            Work::of(text.len(), PER_BYTE)
                + Work::of(values, PER_VALUE)
                + Work::of(writer.text.len(), PER_BYTE_OF_TEXT),
        )
    }
}

fn has_only_short_columns(cut: &Cut) -> bool {
    let values: usize = cut.columns.iter().map(|(_, values)| values.len()).sum();
    cut.columns.len() >= MANY_COLUMNS && values < FEWEST_MEAN_VALUES * cut.columns.len()
}

fn lacks_byte(isa: Isa, text: &[u8], absent: u8) -> bool {
    /// The loop over so many bytes has no branch, so that it runs in vectors.
    const RUN: usize = 4 << 10;
    vectorize!(isa, || {
        for run in text.chunks(RUN) {
            if run
                .iter()
                .fold(u8::MAX, |least, byte| least.min(byte ^ absent))
                == 0
            {
                return false;
            }
        }
        true
    })
}
