//! `--analyze`: one file's structure, entropy and codes, as text, JSON or a picture.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Value, json};
use torz::analysis::{Analysis, Trial, View, analyze};

use crate::cli::flags::command::Analyze;
use crate::cli::io::source::Source;
use crate::cli::report::chart::{self, Axis, Chart, Point, Scale, Series};
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::section::{section_json, section_text};
use crate::cli::report::size::{human, ratio};
use crate::cli::report::stdout::{Format, print};

/// A larger matrix does not fit a screen.
const MOST_LANES_SHOWN: usize = 16;
/// Lists are cut after this many items. JSON has them all.
const MOST_ITEMS_SHOWN: usize = 24;

pub fn run(job: &Analyze, source: &Source) -> Outcome {
    let name = &source.name;
    let analysis = analyze(&source.file, &job.options).map_err(|it| name.explain(it, name))?;
    if analysis.sample_len == 0 {
        return Err(name.failure("is empty; there is nothing to analyze"));
    }
    let report = Report(&analysis);
    print(&match job.format {
        Format::Json => format!("{}\n", report.json(source)),
        Format::Text => report.text(name),
    })?;
    (job.plot.as_ref()).map_or(Ok(()), |path| chart::save(&report.charts(name), path))
}

#[derive(Clone, Copy)]
struct Report<'a>(&'a Analysis);

impl<'a> Report<'a> {
    fn is_sampled(self) -> bool {
        self.0.input_len != Some(self.0.sample_len as u64)
    }

    fn extent(self) -> String {
        let sample = human(self.0.sample_len as u64);
        match self.0.input_len {
            _ if !self.is_sampled() => format!("all {sample}"),
            Some(len) => format!("a sample of {sample}, spread over {}", human(len)),
            None => format!("a sample, the first {sample}"),
        }
    }

    fn bits_per_byte(self, coded: usize) -> f64 {
        8.0 * coded as f64 / self.0.sample_len as f64
    }

    fn excess(self, view: &View, trial: &Trial) -> f64 {
        self.bits_per_byte(trial.coded) - view.entropy
    }

    /// In MB/s.
    fn speed(self, time: Duration) -> f64 {
        1e3 * self.0.sample_len as f64 / time.as_nanos().max(1) as f64
    }

    fn tori(self) -> [(&'static str, &'a [View]); 2] {
        [
            ("byte torus", &self.0.byte_torus),
            ("word torus", &self.0.word_torus),
        ]
    }

    /// The views that the codes were tried on.
    fn tried(self) -> Vec<(String, &'a View)> {
        let smallest = self.tori().into_iter().filter_map(|(name, views)| {
            let view = views.iter().find(|view| !view.codes.is_empty())?;
            Some((format!("{name}, dimension {}", view.dimension), view))
        });
        let plain = ("no transform".to_owned(), &self.0.bytes);
        std::iter::once(plain).chain(smallest).collect()
    }

    fn text(self, name: &Name) -> String {
        let mut text = format!("{name}: all figures are for {}\n", self.extent());
        text += &self.structure_text();
        text += &self.entropy_text();
        for (title, view) in self.tried() {
            text += &format!("\nCodes after {title}: entropy {:.4}\n", view.entropy);
            text += &transform_text(view);
            text += &self.codes_text(view);
        }
        text
    }

    fn structure_text(self) -> String {
        let (len, coded) = (self.0.sample_len, self.0.archive_len);
        let ratio = ratio(len as u64, coded as u64);
        let mut text =
            format!("\nStructure: torz makes {coded} of {len} bytes, ratio {ratio:.3}\n");
        if self.0.sections.is_empty() {
            text += "  none: stored as it is\n";
        }
        for section in &self.0.sections {
            let mut section = section.clone();
            (section.lanes, section.steps) = (abridged(&section.lanes), abridged(&section.steps));
            text += &section_text(&section);
        }
        text
    }

    fn entropy_text(self) -> String {
        let before = self.0.bytes.entropy;
        let cells = |view: Option<&View>| {
            let Some(view) = view else {
                return format!("{:>10}{:21}", "-", "");
            };
            let (entropy, size) = (view.entropy, view.range_coded);
            let change = match before > 0.0 {
                true => format!("{:+.1}%", 100.0 * (entropy / before - 1.0)),
                false => "-".into(),
            };
            format!("{entropy:10.4}{change:>8}{size:13}")
        };
        let mut text = format!(
            "\nOrder-0 entropy in bits a byte: {before:.4} before, range-coded to {} bytes\n",
            self.0.bytes.range_coded
        );
        text += "              byte torus                       word torus\n";
        text += "  dimension   entropy  change  range-coded     entropy  change  range-coded\n";
        let all = self.0.byte_torus.iter().chain(&self.0.word_torus);
        let dimensions: BTreeSet<_> = all.map(|view| view.dimension).collect();
        for dimension in dimensions {
            let [bytes, words] = (self.tori())
                .map(|(_, views)| cells(views.iter().find(|view| view.dimension == dimension)));
            text += &format!("{dimension:11}{bytes}  {}\n", words.trim_end());
        }
        text
    }

    fn codes_text(self, view: &View) -> String {
        let row = |trial: &Trial| {
            format!(
                "  {:<19}{:10}{:11.4}{:+14.4}{:13.1}{:13.1}\n",
                trial.name,
                trial.coded,
                self.bits_per_byte(trial.coded),
                self.excess(view, trial),
                self.speed(trial.encoding),
                self.speed(trial.decoding),
            )
        };
        let heading =
            "  code                    bytes  bits/byte  over entropy  encode MB/s  decode MB/s\n";
        heading.to_owned() + &view.codes.iter().map(row).collect::<String>()
    }

    fn json(self, source: &Source) -> Value {
        let views = |views: &[View]| views.iter().map(|it| self.view_json(it)).collect::<Value>();
        json!({
            "file": source.origin.argument(),
            "content_size": self.0.input_len,
            "sample_size": self.0.sample_len,
            "sampled": self.is_sampled(),
            "archive_size": self.0.archive_len,
            "sections": self.0.sections.iter().map(section_json).collect::<Value>(),
            "bytes": self.view_json(&self.0.bytes),
            "byte_torus": views(&self.0.byte_torus),
            "word_torus": views(&self.0.word_torus),
        })
    }

    fn view_json(self, view: &View) -> Value {
        let code = |trial: &Trial| {
            json!({
                "name": trial.name,
                "coded_size": trial.coded,
                "over_entropy": self.excess(view, trial),
                "encode_mb_per_s": self.speed(trial.encoding),
                "decode_mb_per_s": self.speed(trial.decoding),
            })
        };
        json!({
            "dimension": view.dimension,
            "entropy": view.entropy,
            "range_coded_size": view.range_coded,
            "lanes": view.lanes,
            "steps": view.steps,
            "matrix": view.matrix,
            "codes": view.codes.iter().map(code).collect::<Value>(),
        })
    }

    fn charts(self, name: &Name) -> [Chart; 2] {
        let range_coded = |view: &View| self.bits_per_byte(view.range_coded);
        [
            self.chart(name, "Order-0 entropy", &|view| view.entropy),
            self.chart(name, "Range-coded size with all tables", &range_coded),
        ]
    }

    /// A record wider than the byte torus goes is a level line, so that it does not stretch the axis.
    fn chart(self, name: &Name, title: &str, height: &dyn Fn(&View) -> f64) -> Chart {
        let highest = self.0.byte_torus.len();
        let point = |dimension: usize, view: &View| Point {
            x: dimension as f64,
            y: height(view),
            label: String::new(),
        };
        let line = |name: String, points| Series {
            name,
            joined: true,
            points,
        };
        let level = |name, view| line(name, vec![point(1, view), point(highest, view)]);
        let mut series = vec![level("no transform".into(), &self.0.bytes)];
        for (name, views) in self.tori() {
            let (narrow, wide) =
                views.split_at(views.partition_point(|it| it.dimension <= highest));
            let points = narrow.iter().map(|view| point(view.dimension, view));
            series.push(line(name.into(), points.collect()));
            series.extend((wide.iter()).map(|it| level(format!("{name} at {}", it.dimension), it)));
        }
        let axis = |label| Axis {
            label,
            scale: Scale::Linear,
        };
        Chart {
            title: title.into(),
            subtitle: format!("{name}: {}", self.extent()),
            x: axis("dimension (bytes in a record)"),
            y: axis("bits for each byte"),
            series,
        }
    }
}

fn abridged(items: &[String]) -> Vec<String> {
    let (shown, rest) = items.split_at(items.len().min(MOST_ITEMS_SHOWN));
    let more = (!rest.is_empty()).then(|| format!("and {} more", rest.len()));
    shown.iter().cloned().chain(more).collect()
}

fn transform_text(view: &View) -> String {
    let mut text = String::new();
    for (label, items) in [("lanes:", &view.lanes), ("steps:", &view.steps)] {
        if !items.is_empty() {
            text += &format!("  {label} {}\n", abridged(items).join("; "));
        }
    }
    if view.matrix.len() > MOST_LANES_SHOWN {
        text += &format!("  matrix: {0} by {0}; --json has it\n", view.matrix.len());
    } else if !view.matrix.is_empty() {
        let are_whole = view.matrix.iter().flatten().all(|it| it.fract() == 0.0);
        let (width, places) = if are_whole { (3, 0) } else { (6, 3) };
        text += "  matrix:\n";
        for row in &view.matrix {
            let cell = |entry: &f64| format!(" {entry:width$.places$}");
            text += &format!("   {}\n", row.iter().map(cell).collect::<String>());
        }
    }
    text
}
