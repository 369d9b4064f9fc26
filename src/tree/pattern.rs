//! Choosing members by path or glob.

use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use globset::{GlobBuilder, GlobSet};

use super::member::as_path;

/// Paths and globs, each of which stands for the members that it names and all under them.
#[derive(Clone, Debug, Default)]
pub struct Patterns(Vec<Pattern>);

#[derive(Clone, Debug)]
struct Pattern {
    literal: PathBuf,
    glob: Option<GlobSet>,
    is_at_any_depth: bool,
}

impl Patterns {
    /// [Patterns](crate::tree) that match at any depth, as those of
    /// [`TreeEncoder::exclude`](super::TreeEncoder::exclude) do.
    pub fn anywhere(patterns: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let compile = |text: &Path| Pattern::new(text, true);
        Self(
            patterns
                .into_iter()
                .map(|it| compile(it.as_ref()))
                .collect(),
        )
    }

    /// Patterns that match from the top, as those of `--only` do. A glob with no slash matches at
    /// any depth.
    pub(super) fn selecting(patterns: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let compile = |text: &Path| Pattern::new(text, is_glob(text) && text.iter().count() == 1);
        Self(
            patterns
                .into_iter()
                .map(|it| compile(it.as_ref()))
                .collect(),
        )
    }

    /// Whether any pattern stands for the member at `path`.
    pub fn matches(&self, path: &[u8]) -> bool {
        self.matching(path).next().is_some()
    }

    /// The numbers of the patterns that stand for the member at `path`, counted from 0.
    pub fn matching(&self, path: &[u8]) -> impl Iterator<Item = usize> {
        let path = as_path(path);
        let path = path.strip_prefix(".").unwrap_or(path);
        (0..self.0.len()).filter(move |&number| self.0[number].matches(path))
    }
}

fn is_glob(text: &Path) -> bool {
    (text.as_os_str().as_bytes().iter()).any(|byte| b"*?[{\\".contains(byte))
}

impl Pattern {
    fn new(text: &Path, may_float: bool) -> Self {
        let is_top = |part: &Component| matches!(part, Component::RootDir | Component::CurDir);
        let is_at_any_depth = may_float && !text.components().any(|part| is_top(&part));
        let literal: PathBuf = text.components().filter(|part| !is_top(part)).collect();
        let compile = |text: &str| {
            let depth = if is_at_any_depth { "**/" } else { "" };
            let text = format!("{depth}{text}");
            GlobSet::new([GlobBuilder::new(&text)
                .literal_separator(true)
                .build()
                .ok()?])
            .ok()
        };
        Self {
            glob: literal.to_str().filter(|_| is_glob(text)).and_then(compile),
            literal,
            is_at_any_depth,
        }
    }

    fn matches(&self, path: &Path) -> bool {
        // An empty pattern names nothing, while `.` names the top.
        let spells = |path: &Path| match self.is_at_any_depth {
            true => path.ends_with(&self.literal) && self.literal != Path::new(""),
            false => path == self.literal,
        };
        (path.ancestors())
            .any(|path| spells(path) || self.glob.as_ref().is_some_and(|glob| glob.is_match(path)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_take_whole_names_and_what_is_under_them() {
        for (pattern, path, selected, excluded) in [
            ("a/b", "a/b/c", true, true),
            ("a/b/", "a/b", true, true),
            ("a/b", "a/bc", false, false),
            ("b", "a/b/c", false, true),
            ("./b", "a/b", false, false),
            ("/a", "a/b", true, true),
            (".", "a/b", true, true),
            ("*.o", "a/b.o/c", true, true),
            ("./*.o", "a/b.o", false, false),
            ("a/*.o", "a/b/c.o", false, false),
            ("a/**/*.o", "a/b/c.o", true, true),
            ("b/*.{o,a}", "a/b/c.a", false, true),
            ("a/[1].txt", "a/[1].txt", true, true),
            ("a/[", "a/[", true, true),
        ] {
            let verdicts = [
                Patterns::selecting([pattern]),
                Patterns::anywhere([pattern]),
            ]
            .map(|patterns| patterns.matches(path.as_bytes()));
            assert_eq!(verdicts, [selected, excluded], "{pattern} on {path}");
        }
        assert!(!Patterns::anywhere([""]).matches(b"a"));
        let patterns = Patterns::selecting([&b"x"[..], b"\xFF", b"*"].map(as_path));
        assert!(patterns.matching(b"\xFF/b").eq([1, 2]));
    }
}
