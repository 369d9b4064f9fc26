//! The results as text or as JSON.

use serde_json::{Value, json};

use super::codec::Codec;
use super::measure::{Row, Totals};
use super::plot;
use super::setup::Setup;
use crate::cli::flags::command::Bench;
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
    inputs: Vec<(&'a Origin, Totals)>,
    total: Totals,
}

impl<'a> Report<'a> {
    pub fn new(job: &'a Bench, setup: &'a Setup) -> Self {
        Self {
            job,
            setup,
            inputs: Vec::new(),
            total: Totals::new(&setup.codecs),
        }
    }

    pub fn add(&mut self, argument: &'a Origin, totals: Totals) -> Outcome {
        if self.job.format == Format::Text {
            if self.inputs.is_empty() {
                print(&self.heading())?;
            }
            print(&totals_text(&argument.name().to_string(), &totals))?;
        }
        self.total.add(&totals);
        self.inputs.push((argument, totals));
        Ok(())
    }

    pub fn finish(self) -> Outcome {
        match self.inputs.len() {
            0 => return Ok(()),
            _ if self.job.format == Format::Json => print(&format!("{}\n", self.json()))?,
            1 => {}
            _ => print(&totals_text("total", &self.total))?,
        }
        let Some(path) = &self.job.plot else {
            return Ok(());
        };
        let drawn = match self.inputs.len() {
            ..=MOST_DRAWN => (self.inputs.iter())
                .map(|(origin, totals)| (origin.name().to_string(), totals))
                .collect(),
            _ => vec![("total".into(), &self.total)],
        };
        let (threads, isa) = (self.threads(), torz::instruction_set());
        let describe = |totals: &Totals| format!("{}, {threads}, {isa}", extent(totals));
        plot::save(&drawn, describe, path)
    }

    fn threads(&self) -> String {
        counted(self.setup.threads as u64, "thread")
    }

    fn heading(&self) -> String {
        format!(
            "torz {VERSION} ({}) and libzstd {} on {}\nin memory, {}, best of {}\n",
            torz::instruction_set(),
            zstd_safe::version_string(),
            cpu(),
            self.threads(),
            counted(self.setup.runs.into(), "run"),
        )
    }

    fn json(&self) -> Value {
        let inputs = self.inputs.iter().map(|(origin, totals)| {
            let mut input = totals_json(totals);
            input["path"] = json!(origin.argument());
            input
        });
        json!({
            "torz_version": VERSION,
            "zstd_version": zstd_safe::version_string(),
            "cpu": cpu(),
            "instruction_set": torz::instruction_set(),
            "threads": self.setup.threads,
            "runs": self.setup.runs,
            "inputs": inputs.collect::<Value>(),
            "total": totals_json(&self.total),
        })
    }
}

fn totals_json(totals: &Totals) -> Value {
    let results = totals.rows.iter().map(|row| {
        json!({
            "codec": row.codec.name(),
            "level": row.codec.level(),
            "archive_size": row.archive,
            "ratio": totals.ratio(row),
            "compress_mb_per_s": totals.speed(row.compress),
            "decompress_mb_per_s": totals.speed(row.decompress),
        })
    });
    json!({
        "file_count": totals.files,
        "content_size": totals.content,
        "results": results.collect::<Value>(),
    })
}

fn totals_text(title: &str, totals: &Totals) -> String {
    let mut text = format!("\n{title}: {}\n", extent(totals));
    text += "codec                  bytes     ratio  compress MB/s  decompress MB/s\n";
    for row in &totals.rows {
        text += &format!(
            "{:15} {:12} {:9.3} {:14.1} {:16.1}\n",
            row.codec,
            row.archive,
            totals.ratio(row),
            totals.speed(row.compress),
            totals.speed(row.decompress),
        );
    }
    let rows = || totals.rows.iter();
    let ours = rows().filter(|row| matches!(row.codec, Codec::Torz(_)));
    let theirs = rows().filter(|row| matches!(row.codec, Codec::Zstd(_)));
    let last = theirs.clone().next_back().into_iter().cycle();
    text.extend((ours.zip(theirs.chain(last))).map(|(ours, theirs)| verdict(ours, theirs)));
    text
}

fn verdict(ours: &Row, theirs: &Row) -> String {
    let costs = |row: &Row| {
        let [compress, decompress] = [row.compress, row.decompress].map(|it| it.as_nanos() as f64);
        [row.archive as f64, compress, decompress]
    };
    let gain = |at: usize, better: &str, worse: &str| {
        compared(costs(ours)[at], costs(theirs)[at], better, worse)
    };
    format!(
        "{} against {}: {}, {} to compress, {} to decompress\n",
        ours.codec,
        theirs.codec,
        gain(0, "smaller", "larger"),
        gain(1, "faster", "slower"),
        gain(2, "faster", "slower"),
    )
}

/// A loss is put as a factor above 1 too, so that it looks as large as the same gain.
fn compared(ours: f64, theirs: f64, better: &str, worse: &str) -> String {
    let factor = ours.max(theirs) / ours.min(theirs).max(1.0);
    let word = if ours <= theirs { better } else { worse };
    format!("{factor:.2}x {word}")
}

fn extent(totals: &Totals) -> String {
    format!(
        "{} in {}",
        human(totals.content),
        counted(totals.files, "file")
    )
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
        let row = |codec, archive, compress, decompress| Row {
            codec,
            archive,
            compress: Duration::from_millis(compress),
            decompress: Duration::from_millis(decompress),
        };
        let rows = vec![
            row(Codec::Torz(torz::Level::FASTEST), 1000, 4, 4),
            row(Codec::Torz(torz::Level::SMALLEST), 250, 80, 1),
            row(Codec::Zstd(-2), 500, 8, 2),
        ];
        let totals = Totals {
            files: 1,
            content: 4_000_000,
            rows,
        };
        let text = totals_text("a", &totals);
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
