//! The results as text or as JSON.

use std::ops::Range;
use std::slice;

use serde_json::{Value, json};

use super::codec::Codec;
use super::plot::{self, Subject};
use super::setup::Setup;
use super::totals::{self, Measured, Row};
use crate::cli::flags::command::{Average, Bench};
use crate::cli::io::source::Origin;
use crate::cli::report::failure::Outcome;
use crate::cli::report::size::human;
use crate::cli::report::stdout::{Format, print};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Of more arguments than this, only the total is drawn.
const MOST_DRAWN: usize = 8;

/// Prints the results of each argument as soon as they are known.
pub struct Report<'a> {
    job: &'a Bench,
    setup: &'a Setup,
    files: Vec<Measured>,
    /// Each argument, and where its files lie.
    inputs: Vec<(&'a Origin, Range<usize>)>,
}

impl<'a> Report<'a> {
    pub fn new(job: &'a Bench, setup: &'a Setup) -> Self {
        Self {
            job,
            setup,
            files: Vec::new(),
            inputs: Vec::new(),
        }
    }

    pub fn add(&mut self, argument: &'a Origin, files: Vec<Measured>) -> Outcome {
        if self.job.format == Format::Text {
            if self.inputs.is_empty() {
                print(&self.heading())?;
            }
            print(&self.text(&argument.name().to_string(), &files))?;
        }
        let start = self.files.len();
        self.files.extend(files);
        self.inputs.push((argument, start..self.files.len()));
        Ok(())
    }

    pub fn finish(self) -> Outcome {
        match self.inputs.len() {
            0 => return Ok(()),
            _ if self.job.format == Format::Json => print(&format!("{}\n", self.json()))?,
            1 => {}
            _ => print(&self.text("total", &self.files))?,
        }
        let Some(path) = &self.job.plot else {
            return Ok(());
        };
        let (threads, isa) = (self.threads(), torz::instruction_set());
        let subject = |title, files: &[Measured]| Subject {
            title,
            subtitle: format!("{}, {threads}, {isa}", extent(files)),
            rows: self.rows(files),
        };
        let drawn = match self.inputs.len() {
            ..=MOST_DRAWN => (self.arguments())
                .map(|(origin, files)| subject(origin.name().to_string(), files))
                .collect(),
            _ => vec![subject("total".into(), &self.files)],
        };
        plot::save(&drawn, path)
    }

    fn arguments(&self) -> impl Iterator<Item = (&Origin, &[Measured])> {
        (self.inputs.iter()).map(|(origin, range)| (*origin, &self.files[range.clone()]))
    }

    fn rows(&self, files: &[Measured]) -> Vec<Row> {
        totals::rows(files, &self.setup.codecs, self.job.average)
    }

    fn threads(&self) -> String {
        counted(self.setup.threads as u64, "thread")
    }

    fn heading(&self) -> String {
        let mut method = vec!["in memory".into(), self.threads()];
        method.extend(
            (self.setup.chunk_len).map(|len| format!("chunks of {}", human(len.get() as u64))),
        );
        method.push(format!(
            "best of {}",
            counted(self.setup.runs.into(), "run")
        ));
        if self.job.average == Average::OverFiles {
            method.push("geometric means over the files".into());
        }
        format!(
            "torz {VERSION} ({}) and libzstd {} on {}\n{}\n",
            torz::instruction_set(),
            zstd_safe::version_string(),
            cpu(),
            method.join(", "),
        )
    }

    fn text(&self, title: &str, files: &[Measured]) -> String {
        format!("\n{title}: {}\n{}", extent(files), table(&self.rows(files)))
    }

    fn json(&self) -> Value {
        let one = |file: &Measured| {
            let rows = totals::rows(
                slice::from_ref(file),
                &self.setup.codecs,
                Average::OverBytes,
            );
            json!({"path": file.path, "content_size": file.content, "results": results_json(&rows)})
        };
        let all = |files: &[Measured]| {
            json!({
                "file_count": files.len(),
                "content_size": totals::content(files),
                "results": results_json(&self.rows(files)),
            })
        };
        let inputs = self.arguments().map(|(origin, files)| {
            let mut input = all(files);
            input["path"] = json!(origin.argument());
            input["files"] = files.iter().map(one).collect();
            input
        });
        json!({
            "torz_version": VERSION,
            "zstd_version": zstd_safe::version_string(),
            "cpu": cpu(),
            "instruction_set": torz::instruction_set(),
            "threads": self.setup.threads,
            "runs": self.setup.runs,
            "chunk_size": self.setup.chunk_len,
            "geomean": self.job.average == Average::OverFiles,
            "inputs": inputs.collect::<Value>(),
            "total": all(&self.files),
        })
    }
}

fn results_json(rows: &[Row]) -> Value {
    let results = rows.iter().map(|row| {
        json!({
            "codec": row.codec.name(),
            "level": row.codec.level(),
            "archive_size": row.archive,
            "ratio": row.ratio,
            "compress_mb_per_s": row.compress,
            "decompress_mb_per_s": row.decompress,
        })
    });
    results.collect()
}

fn table(rows: &[Row]) -> String {
    let mut text =
        String::from("codec                  bytes     ratio  compress MB/s  decompress MB/s\n");
    for row in rows {
        text += &format!(
            "{:15} {:12} {:9.3} {:14.1} {:16.1}\n",
            row.codec, row.archive, row.ratio, row.compress, row.decompress,
        );
    }
    let ours = rows
        .iter()
        .filter(|row| matches!(row.codec, Codec::Torz(_)));
    let theirs = rows
        .iter()
        .filter(|row| matches!(row.codec, Codec::Zstd(_)));
    let last = theirs.clone().next_back().into_iter().cycle();
    text.extend((ours.zip(theirs.chain(last))).map(|(ours, theirs)| verdict(ours, theirs)));
    text
}

fn verdict(ours: &Row, theirs: &Row) -> String {
    format!(
        "{} against {}: {}, {} to compress, {} to decompress\n",
        ours.codec,
        theirs.codec,
        compared(ours.ratio / theirs.ratio, "smaller", "larger"),
        compared(ours.compress / theirs.compress, "faster", "slower"),
        compared(ours.decompress / theirs.decompress, "faster", "slower"),
    )
}

/// A loss is put as a factor above 1 too, so that it looks as large as the same gain.
fn compared(gain: f64, better: &str, worse: &str) -> String {
    match gain >= 1.0 {
        true => format!("{gain:.2}x {better}"),
        false => format!("{:.2}x {worse}", gain.recip()),
    }
}

fn extent(files: &[Measured]) -> String {
    let count = counted(files.len() as u64, "file");
    format!("{} in {count}", human(totals::content(files)))
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The processor's name, or its architecture where the system gives none.
fn cpu() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = (info.lines()).find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    model
        .map_or(std::env::consts::ARCH, |(_, name)| name.trim())
        .into()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn losses_are_told_like_gains() {
        let cost = |archive, compress, decompress| totals::Cost {
            archive,
            compress: Duration::from_millis(compress),
            decompress: Duration::from_millis(decompress),
        };
        let file = Measured {
            path: String::new(),
            content: 4_000_000,
            costs: vec![cost(1000, 4, 4), cost(250, 80, 1), cost(500, 8, 2)],
        };
        let codecs = [
            Codec::Torz(torz::Level::FASTEST),
            Codec::Torz(torz::Level::SMALLEST),
            Codec::Zstd(-2),
        ];
        let text = table(&totals::rows(&[file], &codecs, Average::OverBytes));
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
        for expected in [
            "zstd --fast=2 500 8000.000 500.0 2000.0",
            "-1 against zstd --fast=2: 2.00x larger, 2.00x faster to compress, 2.00x slower to",
            "-9 against zstd --fast=2: 2.00x smaller, 10.00x slower to compress, 2.00x faster to",
        ] {
            assert!(words.contains(expected), "{text}");
        }
    }
}
