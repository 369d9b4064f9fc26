//! `-l`: what an archive is made of, as a table or as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};
use torz::{BlockReport, Content, Inspector, SectionReport};

use super::args::{Args, Verbosity};
use super::failure::{Name, Outcome};
use super::members;
use super::peeked::Peeked;
use super::size::{human, ratio};
use super::source::Source;

/// Lists one archive after another.
pub struct Lister<'a> {
    args: &'a Args,
    has_heading: bool,
}

#[derive(Default)]
struct Totals {
    frames: u64,
    blocks: u64,
    archive: u64,
    content: u64,
}

impl<'a> Lister<'a> {
    pub fn new(args: &'a Args) -> Self {
        Self {
            args,
            has_heading: false,
        }
    }

    pub fn list(&mut self, source: &Source) -> Outcome {
        source.refuse_terminal(self.args.force)?;
        let verbose = self.args.verbosity == Verbosity::Verbose;
        let input =
            Peeked::new(&source.file).map_err(|cause| source.name.cannot("read", &cause))?;
        if input.content == Some(Content::Tree) && !verbose {
            self.has_heading = false;
            return members::list(source, input, self.args);
        }
        let mut inspector = match verbose {
            true => Inspector::with_sections(input, &self.args.options),
            false => Inspector::new(input),
        };
        let mut totals = Totals::default();
        let mut details = Vec::new();
        for block in &mut inspector {
            let block = block.map_err(|error| source.name.explain(error, &source.name))?;
            if verbose && self.args.json {
                details.push(block_json(&block));
            } else if verbose {
                print(&block_text(totals.blocks, &block))?;
                self.has_heading = false;
            }
            totals.blocks += 1;
            totals.content += block.len as u64;
        }
        (totals.frames, totals.archive) = (inspector.frames(), inspector.offset());
        if self.args.json {
            let mut listing = totals_json(source, &totals);
            if verbose {
                listing["blocks"] = details.into();
            }
            return print(&format!("{listing}\n"));
        }
        if !std::mem::replace(&mut self.has_heading, true) {
            print("frames  blocks      archive      content     ratio  name\n")?;
        }
        print(&totals_text(&source.name, &totals))
    }
}

pub fn print(text: &str) -> Outcome {
    let written = io::stdout().write_all(text.as_bytes());
    written.map_err(|cause| Name::of("stdout").cannot("write", &cause))
}

fn totals_text(name: &Name, totals: &Totals) -> String {
    format!(
        "{:6}  {:6}  {:>11}  {:>11}  {:8.3}  {name}\n",
        totals.frames,
        totals.blocks,
        human(totals.archive),
        human(totals.content),
        ratio(totals.content, totals.archive),
    )
}

fn shrinkage(len: usize, coded: usize) -> String {
    let ratio = ratio(len as u64, coded as u64);
    format!("{len} -> {coded} bytes, ratio {ratio:.3}")
}

fn block_text(number: u64, block: &BlockReport) -> String {
    let sizes = shrinkage(block.len, block.coded);
    let stored = if block.coded == block.len {
        ", stored"
    } else {
        ""
    };
    let sections: String = block.sections.iter().map(section_text).collect();
    format!(
        "block {number} at {}: {sizes}{stored}\n{sections}",
        block.position
    )
}

pub fn section_text(section: &SectionReport) -> String {
    let width = section
        .record_width
        .map(|width| format!(", record width {width}"));
    let sizes = shrinkage(section.len, section.coded);
    let mut text = format!(
        "  {}{}: {sizes}\n",
        section.model,
        width.unwrap_or_default()
    );
    let coders: Vec<_> = (section.coders.iter())
        .map(|coder| format!("{} {} -> {}", coder.name, coder.symbols, coder.coded))
        .collect();
    for (label, items) in [
        ("lanes: ", &section.lanes),
        ("steps: ", &section.steps),
        ("coders:", &coders),
    ] {
        if !items.is_empty() {
            text += &format!("    {label} {}\n", items.join("; "));
        }
    }
    text
}

fn totals_json(source: &Source, totals: &Totals) -> Value {
    json!({
        "file": source.path().map_or("-".into(), |path| path.to_string_lossy()),
        "frame_count": totals.frames,
        "block_count": totals.blocks,
        "archive_size": totals.archive,
        "content_size": totals.content,
        "ratio": ratio(totals.content, totals.archive),
    })
}

fn block_json(block: &BlockReport) -> Value {
    json!({
        "offset": block.offset,
        "position": block.position,
        "content_size": block.len,
        "coded_size": block.coded,
        "stored": block.coded == block.len,
        "xxh3": block.checksum.map(|checksum| format!("{checksum:016x}")),
        "sections": block.sections.iter().map(section_json).collect::<Value>(),
    })
}

pub fn section_json(section: &SectionReport) -> Value {
    let coders = section.coders.iter().map(
        |coder| json!({ "name": coder.name, "symbols": coder.symbols, "coded_size": coder.coded }),
    );
    json!({
        "model": section.model,
        "content_size": section.len,
        "coded_size": section.coded,
        "record_width": section.record_width,
        "lanes": section.lanes,
        "steps": section.steps,
        "coders": coders.collect::<Value>(),
    })
}
