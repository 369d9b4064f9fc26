//! Inputs whose names differ only in their format, such as `a.gz` and `a.torz`, and which would
//! therefore have the same output.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::cli::io::force::Force;
use crate::cli::io::names::{archive_name, content_name, is_archive_name};
use crate::cli::io::output::Output;
use crate::cli::io::source::Source;
use crate::cli::io::walk::Inputs;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};

/// Keeps one of them from replacing the output of another, whose source `--rm` may have removed.
pub struct Rivals<'a> {
    inputs: &'a Inputs,
    output: &'a Output,
    /// The input that was done for each name of content.
    done: HashMap<PathBuf, PathBuf>,
}

impl<'a> Rivals<'a> {
    pub fn new(inputs: &'a Inputs, output: &'a Output) -> Self {
        Self {
            inputs,
            output,
            done: HashMap::new(),
        }
    }

    /// Does `work` on `source`, unless that must give way.
    pub fn run(
        &mut self,
        source: &Source,
        console: &Console,
        work: impl FnOnce() -> Outcome,
    ) -> Outcome {
        let path = (source.path()).filter(|_| self.output.destination.is_named_after_source());
        let Some((path, Ok(content))) = path.map(|path| (path, content_name(path))) else {
            return work();
        };
        let (name, archive) = (&source.name, archive_name(&content));
        let earlier = self.done.get(&content).filter(|&it| it != path);
        let has_archive = match earlier {
            Some(earlier) => is_archive_name(earlier),
            None => !is_archive_name(path) && is_regular_file(&archive),
        };
        if has_archive && self.was_found(source) {
            let archive = Name::of(archive);
            console.warn(&format!(
                "{name}: skipped in favour of {archive}; name it to use it"
            ));
            return Ok(());
        }
        if let (Some(earlier), Force::On) = (earlier, self.output.force) {
            return Err(name.failure(format_args!(
                "skipped, because it has the same output as {}; name another with -o",
                Name::of(earlier)
            )));
        }
        work()?;
        self.done.insert(content, path.to_owned());
        Ok(())
    }

    /// Whether `-r` came across `source`, which the user did not name.
    fn was_found(&self, source: &Source) -> bool {
        self.inputs.recursion.is_some() && !self.inputs.origins.contains(&source.origin)
    }
}

fn is_regular_file(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|it| it.is_file())
}
