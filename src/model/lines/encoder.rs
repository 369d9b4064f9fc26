//! Choosing the lines model for a text, and writing its section.

use std::ops::Range;

use super::Lines;
use super::cut::grain::Grain;
use super::cut::shapes::Shapes;
use super::cut::{Cells, Cut, json, whole};
use super::dictionary::Dictionary;
use super::draft::Writer;
use super::lanes::{LaneEncoder, Tools};
use super::limits::{Allowance, MAX_SECTION, MAX_STRUCTURE, most_text};
use super::planner::{Means, Planner};
use super::syntax::{Candidates, Syntax};
use super::trial;
use crate::buffer::Buffer;
use crate::coding::entropy::{Cost, Ratio};
use crate::coding::lz::Estimate;
use crate::coding::streams::Depth;
use crate::model::encoder::keep_cheaper;
use crate::model::interface::{Encode, Scope, Scratch, Work};
use crate::model::rival::Rival;
use crate::model::text::{line_ending, probes, tally};
use crate::model::{BlockEncoder, Model, SectionKind, Settings, bytes};
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;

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
/// Where LZ spends less than a bit on so many fields, it is many times as fast as columns. So up to
/// the default level they are not tried.
const FIELDS_PER_BIT_OF_SPARSE_TEXT: usize = 2;
/// Fields that number this share of the bytes are nearly all one byte, and a long row has so many.
const ALL_SINGLE_BYTES: Ratio = Ratio(31, 64);
const LONG_ROW: usize = 256;
/// In a brief search, no sample shows how alike so few lines are, since it holds hardly two of them.
const FEW_LINES: Range<usize> = 2..64;
/// LZ is coded too unless lines come below this share of its estimate, which can be far too high.
const OUT_OF_REACH: Ratio = Ratio(5, 8);
/// And then only if they exceed this share of what a sample promises, which lacks short matches from afar.
const SAMPLE_WIN: Ratio = Ratio(7, 8);

/// What columns leave as text is much of their size, but often little of the bytes. Up to this share
/// of them, a still deeper parse of it takes little time.
const SHORT_TEXT: Ratio = Ratio(1, 4);

/// Each value takes the decoder time, even if it takes no bits, whereas LZ copies text that repeats
/// at the speed of memory. So lines must save a byte for this many values.
const VALUES_PER_BYTE_OF_TOLL: usize = 128;
/// On such text the estimate of LZ may be this many times too high. Past that, as for a column of
/// counters, trying LZ would only take time.
const MOST_OVERESTIMATE: usize = 16;

/// A text is like an earlier one if LZ would leave between these shares of what it would leave of that.
const LEAST_OF_EARLIER: Ratio = Ratio(3, 4);
const MOST_OF_EARLIER: Ratio = Ratio(4, 3);

/// How to cut a text into columns, and what LZ would take in their place.
pub struct Prospect {
    syntax: Syntax,
    /// Absent if the model is forced.
    estimate: Option<Estimate>,
}

/// The syntax that won for an earlier text of `len` bytes, and what LZ would have taken.
pub struct Precedent {
    syntax: Syntax,
    len: usize,
    parsed: Cost,
}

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
    type Finding = Prospect;
    type Precedent = Precedent;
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

    fn detect(encoder: &mut BlockEncoder, text: &[u8], settings: &Settings) -> Option<Prospect> {
        if settings.model == Model::Lines {
            let candidates = Candidates {
                is_sure: true,
                ..Candidates::of(encoder.isa, text)
            };
            let syntax = trial::choose(encoder, text, candidates, settings);
            return Some(Prospect {
                syntax: syntax.unwrap_or(Syntax::Shaped(line_ending(text), Grain::Words)),
                estimate: None,
            });
        }
        if !settings.allows_lines() || text.len() < FEWEST_BYTES {
            return None;
        }
        let mut candidates = Candidates::of(encoder.isa, text);
        if candidates.syntaxes.is_empty() {
            return None;
        }
        let estimate = encoder.streams.estimate(text);
        let counts = Counts::of(text);
        let is_sparse = estimate.parsed < Cost::bits(counts.fields / FIELDS_PER_BIT_OF_SPARSE_TEXT);
        if settings.is_hurried() && (is_sparse || counts.is_matrix_of_letters(text.len())) {
            return None;
        }
        candidates.drop_slow(text, estimate.parsed);
        let syntax = trial::choose(encoder, text, candidates, settings)?;
        Some(Prospect {
            syntax,
            estimate: Some(estimate),
        })
    }

    fn precedent(_: &mut BlockEncoder, text: &[u8], prospect: &Prospect) -> Option<Precedent> {
        prospect.estimate.map(|estimate| Precedent {
            syntax: prospect.syntax.clone(),
            len: text.len(),
            parsed: estimate.parsed,
        })
    }

    fn follow(
        encoder: &mut BlockEncoder,
        text: &[u8],
        earlier: &Precedent,
        _: u64,
        _: &Settings,
    ) -> Option<Prospect> {
        let syntax = (Candidates::of(encoder.isa, text).syntaxes.into_iter())
            .find(|syntax| text.len() >= FEWEST_BYTES && *syntax == earlier.syntax)?;
        let estimate = encoder.streams.estimate(text);
        let expected = earlier.parsed.scaled(text.len(), earlier.len);
        (expected.times(LEAST_OF_EARLIER)..=expected.times(MOST_OF_EARLIER))
            .contains(&estimate.parsed)
            .then_some(Prospect {
                syntax,
                estimate: Some(estimate),
            })
    }

    /// Appends `text` as lines, or as bytes if it breaks their limits or is smaller so.
    fn encode(
        encoder: &mut BlockEncoder,
        text: &[u8],
        Prospect { syntax, estimate }: Prospect,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        let work = Work {
            kind: SectionKind::Lines,
            way: syntax.name(),
        };
        encoder.turn_to(work, text.len());
        SectionKind::Lines.put_header(text.len(), out);
        let Some(values) = write_body(encoder, text, &syntax, settings, out) else {
            out.truncate(start);
            return bytes::encode(encoder, text, out);
        };
        let (middle, toll) = (out.len(), toll(values));
        let (coded, Some(estimate)) = (middle - start + toll, estimate) else {
            return;
        };
        // The estimate is furthest off where text repeats so much that the toll is most of the cost.
        let may_repeat =
            toll > middle - start && estimate.parsed < Cost::bytes(MOST_OVERESTIMATE * toll);
        let rival = Rival {
            estimate,
            reach: SAMPLE_WIN,
        };
        let is_unsampled = settings.is_brief(text.len())
            && FEW_LINES.contains(&memchr::memchr_iter(b'\n', text).count());
        if may_repeat
            || is_unsampled
            || Cost::bytes(coded) > estimate.parsed.times(OUT_OF_REACH)
                && rival.may_win(&mut encoder.streams, text, coded, settings.level)
        {
            bytes::encode(encoder, text, out);
            keep_cheaper(out, start, middle, toll);
        }
    }

    /// Each syntax fills other parts of the scratch memory, so any change of work frees it.
    fn make_way(scratch: &mut LinesEncoder, _: Work) {
        *scratch = LinesEncoder::new(scratch.isa);
    }
}

/// The bytes that lines must save for the time that so many `values` take.
pub(super) fn toll(values: usize) -> usize {
    values / VALUES_PER_BYTE_OF_TOLL
}

/// Appends the body for `text`, and returns how many values its columns have. Returns nothing and
/// appends nothing if it breaks a limit, or if its columns are too short to pay.
pub(super) fn write_body(
    encoder: &mut BlockEncoder,
    text: &[u8],
    syntax: &Syntax,
    settings: &Settings,
    out: &mut Vec<u8>,
) -> Option<usize> {
    let mut tools = Tools {
        settings,
        streams: &mut encoder.streams,
        records: &mut encoder.scratch.records,
    };
    encoder.scratch.lines.encode(&mut tools, text, syntax, out)
}

/// Codes lines sections; owns the scratch memory for it.
pub struct LinesEncoder {
    isa: Isa,
    cells: Buffer,
    dictionary: Dictionary,
    shapes: Shapes,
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
            json: json::Memory::default(),
            lanes: LaneEncoder::new(isa),
        }
    }
}

impl LinesEncoder {
    fn encode(
        &mut self,
        tools: &mut Tools,
        text: &[u8],
        syntax: &Syntax,
        out: &mut Vec<u8>,
    ) -> Option<usize> {
        let (isa, allowance) = (self.isa, Allowance::of(text.len()));
        let terminator = (0..b'\t').find(|&byte| lacks_byte(isa, text, byte))?;
        let mut cells = Cells(self.cells.room(allowance.words));
        let rows = match syntax {
            Syntax::Json => json::cut(isa, text, &mut self.json, &mut cells)?,
            Syntax::Delimited(layout) => layout.cut(isa, text, &mut cells)?,
            Syntax::Fixed(places) => places.cut(isa, text, &mut cells)?,
            &Syntax::Shaped(ending, grain) => whole::cut(isa, text, (ending, grain), &mut cells)?,
        };
        let count = match rows.cut.choices.len() {
            0 => rows.cut.columns[0].1.len(),
            count => count,
        };
        if tools.settings.is_hurried() && has_only_short_columns(&rows.cut) {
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
        let depth = match SHORT_TEXT.is_exceeded(writer.text.len(), text.len()) {
            true => Depth::Usual,
            false => Depth::OneStepDeeper,
        };
        (tools.streams).parse_parts(&writer.text, &writer.text_columns, depth, out);
        tools.streams.parse(&writer.structure, out);
        out.extend_from_slice(coded_lanes);
        Some(allowance.values - writer.allowance.values)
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
