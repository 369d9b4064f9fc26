//! What goes to standard error: failures, warnings, progress and summaries.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::{Args, Verbosity};
use super::failure::{Failure, Name};
use super::size;
use super::source::Source;

/// Work that is over sooner than this shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(200);
/// The time between two lines of progress where there is no terminal to redraw.
const LINE_INTERVAL: Duration = Duration::from_secs(1);

/// Decides what is said.
pub struct Console {
    warns: bool,
    summarizes: bool,
    progress: Option<Style>,
}

#[derive(Clone, Copy)]
enum Style {
    Bar,
    Lines,
}

impl Console {
    pub fn new(args: &Args) -> Self {
        let warns = args.verbosity != Verbosity::Quiet;
        let is_terminal = io::stderr().is_terminal();
        let style = if is_terminal {
            Style::Bar
        } else {
            Style::Lines
        };
        Self {
            warns,
            summarizes: args.verbosity == Verbosity::Verbose || (warns && is_terminal),
            progress: args
                .progress
                .unwrap_or(warns && is_terminal)
                .then_some(style),
        }
    }

    pub fn fail(&self, failure: &Failure) {
        say(format_args!("torz: {failure}"));
    }

    pub fn warn(&self, warning: &str) {
        if self.warns {
            say(format_args!("torz: {warning}"));
        }
    }

    pub fn summarize(&self, summary: impl Display) {
        if self.summarizes {
            say(summary);
        }
    }

    /// Sums up the compression of `content` bytes into `archive` bytes.
    pub fn summarize_archive(&self, input: &Name, content: u64, archive: u64, output: &Name) {
        let ratio = size::ratio(content, archive);
        let (content, archive) = (size::human(content), size::human(archive));
        self.summarize(format_args!(
            "{input}: {content} -> {archive}, ratio {ratio:.2}, {output}"
        ));
    }

    /// The console for work whose output shares the screen, and must not be mixed with ours.
    pub fn hushed(args: &Args) -> Self {
        Self {
            warns: args.verbosity != Verbosity::Quiet,
            summarizes: args.verbosity == Verbosity::Verbose,
            progress: None,
        }
    }

    pub fn progress<'a>(&self, source: &'a Source) -> Progress<'a> {
        let due = |style| match style {
            Style::Bar => (style, Instant::now() + BAR_DELAY),
            Style::Lines => (style, Instant::now()),
        };
        Progress {
            source,
            done: 0,
            due: self.progress.map(due),
            bar: None,
        }
    }
}

/// Shows a usage error. It quotes arguments, which may be names that a glob found.
pub fn complain(error: &str) {
    error.lines().map(Name::of).for_each(say);
}

/// One write, so that the lines of parallel commands do not mix. A failure has nowhere to go.
fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// How much of one input has been read.
pub struct Progress<'a> {
    source: &'a Source,
    done: u64,
    /// What to start showing, and when.
    due: Option<(Style, Instant)>,
    bar: Option<ProgressBar>,
}

impl Progress<'_> {
    pub fn done(&self) -> u64 {
        self.done
    }

    pub fn advance(&mut self, bytes: u64) {
        self.done += bytes;
        match self.due.filter(|&(_, when)| Instant::now() >= when) {
            Some((Style::Bar, _)) => (self.bar, self.due) = (Some(self.new_bar()), None),
            Some((Style::Lines, _)) => {
                let total = self
                    .source
                    .len_hint()
                    .map(|len| format!(" of {}", size::human(len)));
                let (name, done) = (&self.source.name, size::human(self.done));
                say(format_args!(
                    "{name}: read {done}{}",
                    total.unwrap_or_default()
                ));
                self.due = Some((Style::Lines, Instant::now() + LINE_INTERVAL));
            }
            None => {}
        }
        if let Some(bar) = &self.bar {
            bar.set_position(self.done);
        }
    }

    fn new_bar(&self) -> ProgressBar {
        let len = self.source.len_hint();
        let template = match len {
            Some(_) => "{msg} [{wide_bar}] {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
            None => "{msg} {bytes}, {bytes_per_sec}",
        };
        let style = ProgressStyle::with_template(template).expect("both templates are valid");
        ProgressBar::with_draw_target(len, ProgressDrawTarget::stderr())
            .with_style(style.progress_chars("=> "))
            .with_message(self.source.name.to_string())
            .with_elapsed(BAR_DELAY)
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
