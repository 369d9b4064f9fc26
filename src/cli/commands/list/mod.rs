//! `-l`: what an archive is made of, as text or as JSON.

mod members;
mod parity;

use serde_json::{Value, json};
use torz::parity::Coverage;
use torz::{BlockReport, Content, Inspector};

use self::parity::{coverage_json, coverage_text};
use crate::cli::flags::command::{Detail, List};
use crate::cli::io::peeked::Peeked;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::section::{section_json, section_text, shrinkage};
use crate::cli::report::size::{human, ratio};
use crate::cli::report::stdout::{Format, print};

/// Lists one archive after another.
pub struct Lister<'a> {
    job: &'a List,
    console: &'a Console,
    has_heading: bool,
}

#[derive(Default)]
struct Totals {
    frames: u64,
    blocks: u64,
    archive: u64,
    content: u64,
    parity: Option<Coverage>,
}

impl<'a> Lister<'a> {
    pub fn new(job: &'a List, console: &'a Console) -> Self {
        Self {
            job,
            console,
            has_heading: false,
        }
    }

    pub fn list(&mut self, source: &Source) -> Outcome {
        source.refuse_terminal(self.job.force)?;
        let verbose = self.job.detail == Detail::Blocks;
        let is_json = self.job.format == Format::Json;
        let input =
            Peeked::new(&source.file).map_err(|cause| source.name.cannot("read", &cause))?;
        if self.job.members.is_some() || (input.content == Some(Content::Tree) && !verbose) {
            self.has_heading = false;
            return members::list(self.job, source, input, self.console);
        }
        let mut inspector = match verbose {
            true => Inspector::with_sections(input, &self.job.options),
            false => Inspector::new(input),
        };
        let mut totals = Totals::default();
        let mut details = Vec::new();
        for block in &mut inspector {
            let block = block.map_err(|error| source.name.explain(error, &source.name))?;
            if verbose && is_json {
                details.push(block_json(&block));
            } else if verbose {
                print(&block_text(totals.blocks, &block))?;
                self.has_heading = false;
            }
            totals.blocks += 1;
            totals.content = block.position + block.len as u64;
        }
        (totals.frames, totals.archive) = (inspector.frames(), inspector.offset());
        totals.parity = inspector.coverage();
        if is_json {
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

fn totals_text(name: &Name, totals: &Totals) -> String {
    format!(
        "{:6}  {:6}  {:>11}  {:>11}  {:8.3}  {name}{}\n",
        totals.frames,
        totals.blocks,
        human(totals.archive),
        human(totals.content),
        ratio(totals.content, totals.archive),
        coverage_text(totals.parity),
    )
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

fn totals_json(source: &Source, totals: &Totals) -> Value {
    json!({
        "file": source.origin.argument(),
        "frame_count": totals.frames,
        "block_count": totals.blocks,
        "archive_size": totals.archive,
        "content_size": totals.content,
        "ratio": ratio(totals.content, totals.archive),
        "parity": coverage_json(totals.parity),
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
