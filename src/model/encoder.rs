//! Cutting a block into sections, and choosing the model of each.

use std::mem::{self, Discriminant};
use std::ops::Range;

use super::lines::{self, LinesEncoder, Syntax, Tools};
use super::packing::{Packer, keep_smaller};
use super::records::RecordsEncoder;
use super::section::SectionKind;
use super::text::{is_text, looks_like_text};
use super::utf16::ByteOrder;
use super::{Level, Model, Settings};
use crate::coding::entropy::Cost;
use crate::coding::lz;
use crate::simd::Isa;
use crate::torus::search;

/// Shorter text does not repay the description of columns.
const FEWEST_FOR_LINES: usize = 2 << 10;

/// The kinds of work that each fill scratch memory of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Work {
    Records,
    Lines(Discriminant<Syntax>),
}

/// Codes blocks; owns the scratch memory for it.
pub struct BlockEncoder {
    isa: Isa,
    records: RecordsEncoder,
    lines: LinesEncoder,
    packer: Packer,
    narrowed: Vec<u8>,
    last_work: Option<Work>,
}

impl BlockEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            records: RecordsEncoder::new(isa),
            lines: LinesEncoder::new(isa),
            packer: Packer::new(isa),
            narrowed: Vec::new(),
            last_work: None,
        }
    }

    /// Appends the payload for `block`. It may be longer than the block.
    pub fn encode(&mut self, block: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        self.packer.configure(settings);
        let (units, odd) = block.as_chunks();
        let is_free = settings.model == Model::Auto && settings.dimension.is_none();
        let Some(order) = is_free.then(|| ByteOrder::detect(units)).flatten() else {
            // Its words are a few bytes long, which the quick parsers pass over.
            if settings.level >= Level::DEFAULT && ByteOrder::is_east_asian(units) {
                self.packer.raise_effort(lz::Effort::Lazier);
            }
            return self.sections(block, settings, out);
        };
        let start = out.len();
        for part in units.chunks(lines::MAX_SECTION / 2) {
            self.utf16(part, order, settings, out);
        }
        self.bytes(odd, out);
        // With no line in it, it may as well be 16-bit samples in the range of letters.
        if !self.narrowed.contains(&b'\n') {
            let middle = out.len();
            self.sections(block, settings, out);
            keep_smaller(out, start, middle);
        }
    }

    fn utf16(
        &mut self,
        units: &[[u8; 2]],
        order: ByteOrder,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) {
        let mut text = mem::take(&mut self.narrowed);
        text.clear();
        if order.narrow(units, &mut text).is_some() {
            SectionKind::Utf16.put_header(size_of_val(units), out);
            out.push(order as u8);
            match self.syntax(&text, settings) {
                Some(syntax) => self.lines(&text, syntax, settings, out),
                None => self.bytes(&text, out),
            }
        } else {
            self.bytes(units.as_flattened(), out);
        }
        self.narrowed = text;
    }

    fn sections(&mut self, block: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        // Neighbours without a model go in one section, so that matches reach across them.
        let mut done = 0;
        for (region, is_text) in self.regions(block, settings) {
            let section = &block[region.clone()];
            // A small part could save the block little, and make it several times slower to decode.
            let is_minor = section.len() < block.len() / 16;
            let settings = &if is_minor {
                settings.without_adaptation()
            } else {
                *settings
            };
            if is_text {
                if let Some(syntax) = self.syntax(section, settings) {
                    self.bytes(&block[done..region.start], out);
                    self.lines(section, syntax, settings, out);
                    done = region.end;
                }
            } else if let Some(choice) = self.records.choose(&mut self.packer, section, settings) {
                self.bytes(&block[done..region.start], out);
                self.turn_to(Work::Records);
                SectionKind::Records.put_header(section.len(), out);
                self.records.encode(&mut self.packer, section, &choice, out);
                done = region.end;
            }
        }
        self.bytes(&block[done..], out);
    }

    /// The same for a block whose bytes are all equal. The payload depends on no settings.
    pub fn encode_constant(&mut self, block: &[u8], out: &mut Vec<u8>) {
        self.packer.configure(&Settings::default());
        SectionKind::Bytes.put_header(block.len(), out);
        self.packer.pack_plain(block, out);
    }

    /// The parts of `block` that may have a model, and whether each is text.
    fn regions(&self, block: &[u8], settings: &Settings) -> Vec<(Range<usize>, bool)> {
        let whole = |is_text| vec![(0..block.len(), is_text)];
        let regions = match (settings.model, settings.dimension) {
            (Model::Bytes, _) => Vec::new(),
            (Model::Lines, _) => whole(true),
            (Model::ByteTorus, _) | (_, Some(_)) => whole(false),
            (Model::Auto, _)
                if block
                    .chunks(1 << 14)
                    .all(|part| is_text(&part[..part.len().min(64)]))
                    && looks_like_text(block) =>
            {
                whole(true)
            }
            (model, _) => {
                let mut regions: Vec<(Range<usize>, bool)> = Vec::new();
                for region in search::regions(self.isa, block) {
                    let is_text = model == Model::Auto && looks_like_text(&block[region.clone()]);
                    match regions.last_mut() {
                        Some((before, true)) if is_text => before.end = region.end,
                        _ => regions.push((region, is_text)),
                    }
                }
                regions
            }
        };
        let parts = |(region, is_text): (Range<usize>, bool)| {
            let count = if is_text {
                lines::sections_for(&block[region.clone()])
            } else {
                1
            };
            let edge = move |index: usize| region.start + region.len() * index / count;
            (0..count).map(move |index| (edge(index)..edge(index + 1), is_text))
        };
        regions.into_iter().flat_map(parts).collect()
    }

    /// How to cut `text` into columns, and what LZ would take in their place, unless it is better left as bytes.
    fn syntax(&mut self, text: &[u8], settings: &Settings) -> Option<(Syntax, Cost)> {
        if settings.model == Model::Lines {
            return Some((
                Syntax::detect(self.isa, text).unwrap_or(Syntax::Messages),
                Cost::INFINITE,
            ));
        }
        if !settings.allows_lines() || text.len() < FEWEST_FOR_LINES {
            return None;
        }
        let syntax = Syntax::detect(self.isa, text)?;
        let parsed = self.packer.estimate(text).parsed;
        syntax.repays_time(text, parsed).then_some((syntax, parsed))
    }

    /// Frees what other work has left, or mixed input would hold the scratch memory of all at once.
    fn turn_to(&mut self, work: Work) {
        let last = self.last_work.replace(work);
        if last.is_some_and(|last| last != work) {
            self.lines = LinesEncoder::new(self.isa);
            self.packer.shrink();
            if work != Work::Records {
                self.records = RecordsEncoder::new(self.isa);
            }
        }
    }

    fn bytes(&mut self, section: &[u8], out: &mut Vec<u8>) {
        if !section.is_empty() {
            SectionKind::Bytes.put_header(section.len(), out);
            self.packer.parse(section, out);
        }
    }

    /// Appends `text` as lines, or as bytes if it breaks their limits or is smaller so.
    fn lines(
        &mut self,
        text: &[u8],
        (syntax, parsed): (Syntax, Cost),
        settings: &Settings,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        self.turn_to(Work::Lines(mem::discriminant(&syntax)));
        SectionKind::Lines.put_header(text.len(), out);
        let mut tools = Tools {
            settings,
            packer: &mut self.packer,
            records: &mut self.records,
        };
        if self.lines.encode(&mut tools, text, syntax, out).is_none() {
            out.truncate(start);
            return self.bytes(text, out);
        }
        let middle = out.len();
        // An estimate can be far too high, and a deep parse does far better than a quick one.
        let is_in_reach = |parsed: Cost| Cost::bytes(middle - start) > parsed.scaled(5, 8);
        if is_in_reach(parsed)
            && (settings.level <= Level::DEFAULT
                || is_in_reach(self.packer.quick_size(text).scaled(9, 8)))
        {
            self.bytes(text, out);
            keep_smaller(out, start, middle);
        }
    }
}
