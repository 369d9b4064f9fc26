//! `-l`: what an archive is made of, as text or as JSON.

mod members;
mod parity;

use std::io::{self, BufWriter, Seek, Write};

use serde_json::{Value, json};
use tempfile::SpooledTempFile;
use torz::parity::Coverage;
use torz::{BlockReport, Content, Error, Inspector};

use self::parity::{coverage_json, coverage_text};
use crate::cli::flags::command::{Detail, List};
use crate::cli::io::peeked::Peeked;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::section::{
    open_list, section_text, shrinkage, write_section, write_with_list,
};
use crate::cli::report::size::{human, ratio};
use crate::cli::report::stdout::{self, Format, print};

/// So much JSON of blocks waits in memory until the listing is known to be whole, and more in a file.
const WAITING_JSON: usize = 1 << 20;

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
        let mut details = BufWriter::new(SpooledTempFile::new(WAITING_JSON));
        let cannot_wait = |cause| source.name.explain(Error::Temporary(cause), &source.name);
        for block in &mut inspector {
            let block = block.map_err(|error| source.name.explain(error, &source.name))?;
            if verbose && is_json {
                write_block(&mut details, totals.blocks, &block).map_err(cannot_wait)?;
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
            let listing = totals_json(source, &totals);
            if !verbose {
                return print(&format!("{listing}\n"));
            }
            details.rewind().map_err(cannot_wait)?;
            print(&open_list(&listing, "blocks"))?;
            io::copy(details.get_mut(), &mut stdout::Writer)
                .map_err(|cause| Name::of("stdout").cannot("write", &cause))?;
            return print("]}\n");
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

fn write_block(out: &mut dyn Write, number: u64, block: &BlockReport) -> io::Result<()> {
    out.write_all(if number > 0 { b"," } else { b"" })?;
    let fields = json!({
        "offset": block.offset,
        "position": block.position,
        "content_size": block.len,
        "coded_size": block.coded,
        "stored": block.coded == block.len,
        "xxh3": block.checksum.map(|checksum| format!("{checksum:016x}")),
    });
    write_with_list(out, &fields, ("sections", &block.sections), write_section)
}
