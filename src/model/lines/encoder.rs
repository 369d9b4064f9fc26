//! Writing the body of a lines section.

use super::cut::delimited::Layout;
use super::cut::{Cells, Role, json};
use super::dictionary::Dictionary;
use super::draft::Writer;
use super::lanes::{LaneEncoder, Tools};
use super::limits::{Allowance, MAX_SECTION, MAX_STRUCTURE, most_text};
use super::planner::{Means, Planner};
use super::span::Span;
use super::syntax::Syntax;
use crate::buffer::Buffer;
use crate::model::text::probes;
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;

/// How many sections to cut `text` into. Scratch memory grows with the longest lane, and a lane
/// gains nothing from more rows than a quarter of a million.
pub fn sections_for(text: &[u8]) -> usize {
    const MOST_ROWS: usize = 1 << 18;
    let (mut sampled, mut lines) = (1, 0);
    for probe in probes(text) {
        sampled += probe.len();
        lines += probe.iter().filter(|&&byte| byte == b'\n').count();
    }
    let rows = (text.len() as u64 * lines as u64 / sampled as u64) as usize;
    text.len()
        .div_ceil(MAX_SECTION)
        .max(rows.div_ceil(MOST_ROWS))
}

/// Codes lines sections; owns the scratch memory for it.
pub struct LinesEncoder {
    isa: Isa,
    cells: Buffer,
    dictionary: Dictionary,
    variables: Vec<Span>,
    lanes: LaneEncoder,
}

impl LinesEncoder {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            cells: Buffer::default(),
            dictionary: Dictionary::default(),
            variables: Vec::new(),
            lanes: LaneEncoder::new(isa),
        }
    }

    /// The most scratch memory that an encoder holds for blocks of `block_size` bytes.
    pub fn memory(block_size: usize) -> usize {
        let len = block_size.min(MAX_SECTION);
        28 * len + (8 << 20).min(1024 * len)
    }

    /// Appends the body for `text`, or returns nothing and appends nothing if it breaks a limit.
    pub fn encode(
        &mut self,
        tools: &mut Tools,
        text: &[u8],
        syntax: Syntax,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let (isa, allowance) = (self.isa, Allowance::of(text.len()));
        let lacks = |absent: u8| {
            text.chunks(1 << 12).all(|part| {
                part.iter()
                    .fold(u8::MAX, |least, byte| least.min(byte ^ absent))
                    > 0
            })
        };
        let terminator = (0..b'\t').find(|&byte| vectorize!(isa, || lacks(byte),))?;
        // Only what is filled becomes resident, whereas growing would leave copies behind.
        self.variables.clear();
        self.variables
            .reserve(text.len().next_power_of_two() / 8 + 1);
        let mut cells = Cells(self.cells.room(allowance.words));
        let mut rows = match syntax {
            Syntax::Json => json::cut(isa, text, &mut self.variables, &mut cells)?,
            Syntax::Delimited(layout) => layout.cut(isa, text, &mut cells)?,
            Syntax::Messages => Layout {
                delimiter: b'\n',
                fields: 1,
                anchor: None,
            }
            .cut(isa, text, &mut cells)?,
        };
        if syntax == Syntax::Messages {
            rows.cut.columns[0].0 = Role::Message;
        }
        let count = match rows.cut.choices.len() {
            0 => rows.cut.columns[0].1.len(),
            count => count,
        };
        let mut planner = Planner {
            isa,
            text,
            cells,
            dictionary: &mut self.dictionary,
            variables: &mut self.variables,
            marks: Default::default(),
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
            lanes: Vec::new(),
        };
        writer.piece(rows.head.of(text));
        writer.piece(rows.tail.of(text));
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
        tools.packer.parse(&writer.text, out);
        tools.packer.parse(&writer.structure, out);
        out.extend_from_slice(coded_lanes);
        Some(())
    }
}
