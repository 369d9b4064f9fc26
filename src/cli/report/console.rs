//! What goes to standard error: failures, warnings, progress and summaries.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::failure::{Failure, Name};
use super::size;

/// Work that is over sooner than this shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(200);
/// The time between two lines of progress where there is no terminal to redraw.
const LINE_INTERVAL: Duration = Duration::from_secs(1);

/// How much to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// When progress is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShowProgress {
    /// On a terminal, unless the command is quiet.
    Auto,
    Always,
    Never,
}

/// Decides what is said.
#[derive(Clone, Copy)]
pub struct Console {
    verbosity: Verbosity,
    summarizes: bool,
    progress: Option<Style>,
}

#[derive(Clone, Copy)]
enum Style {
    Bar,
    Lines,
}

impl Console {
    pub fn new(verbosity: Verbosity, progress: ShowProgress) -> Self {
        let is_terminal = io::stderr().is_terminal();
        let is_watched = is_terminal && verbosity != Verbosity::Quiet;
        let style = if is_terminal {
            Style::Bar
        } else {
            Style::Lines
        };
        Self {
            verbosity,
            summarizes: is_watched || verbosity == Verbosity::Verbose,
            progress: match progress {
                ShowProgress::Auto => is_watched.then_some(style),
                ShowProgress::Always => Some(style),
                ShowProgress::Never => None,
            },
        }
    }

    pub fn fail(&self, failure: &Failure) {
        say(format_args!("torz: {failure}"));
    }

    pub fn warn(&self, warning: &str) {
        if self.verbosity != Verbosity::Quiet {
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

    /// The console for work that writes to `output`, whose text must not mix with ours on a screen.
    pub fn beside(&self, output: &impl IsTerminal) -> Self {
        if !output.is_terminal() {
            return *self;
        }
        Self {
            verbosity: self.verbosity,
            summarizes: self.verbosity == Verbosity::Verbose,
            progress: None,
        }
    }

    /// The progress through the input `name`, which claims to have `len` bytes.
    pub fn progress<'a>(&self, name: &'a Name, len: Option<u64>) -> Progress<'a> {
        let due = |style| match style {
            Style::Bar => (style, Instant::now() + BAR_DELAY),
            Style::Lines => (style, Instant::now()),
        };
        Progress {
            name,
            len,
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
    name: &'a Name,
    len: Option<u64>,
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
                let total = self.len.map(|len| format!(" of {}", size::human(len)));
                let (name, done) = (self.name, size::human(self.done));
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
        let template = match self.len {
            Some(_) => "{msg} [{wide_bar}] {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
            None => "{msg} {bytes}, {bytes_per_sec}",
        };
        let style = ProgressStyle::with_template(template).expect("both templates are valid");
        ProgressBar::with_draw_target(self.len, ProgressDrawTarget::stderr())
            .with_style(style.progress_chars("=> "))
            .with_message(self.name.to_string())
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
