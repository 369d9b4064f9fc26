//! Levels written as short flags, such as `-19`.

use std::ffi::OsString;

use clap::Command;

/// Rewrites the levels among short flags, such as `-19c`, as `--level=19 -c`: clap knows no
/// flag of several digits.
pub fn spell_out_levels(command: &Command, words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let valued = || {
        command
            .get_arguments()
            .filter(|arg| arg.get_value_names().is_some())
    };
    let takes_value = |flag: char| valued().any(|arg| arg.get_short() == Some(flag));
    let is_digit = |flag: char| flag.is_ascii_digit();
    let mut spelled = Vec::new();
    let mut words = words.peekable();
    while let Some(word) = words.next_if(|word| word != "--") {
        let text = word.to_str().unwrap_or_default();
        let long = text.strip_prefix("--");
        let flags = text
            .strip_prefix('-')
            .filter(|_| long.is_none())
            .unwrap_or_default();
        // All that follows a flag which takes a value is that value.
        let (switches, rest) = flags.split_at(flags.find(takes_value).unwrap_or(flags.len()));
        let value_is_next =
            rest.len() == 1 || (long.is_some() && valued().any(|arg| arg.get_long() == long));
        if switches.contains(is_digit) {
            let levels = switches
                .split(|flag| !is_digit(flag))
                .filter(|it| !it.is_empty());
            spelled.extend(levels.map(|level| format!("--level={level}").into()));
            let others = switches.replace(is_digit, "") + rest;
            spelled.extend((!others.is_empty()).then(|| format!("-{others}").into()));
        } else {
            spelled.push(word);
        }
        if value_is_next {
            spelled.extend(words.next());
        }
    }
    spelled.extend(words);
    spelled
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::flags::definition::command;

    #[test]
    fn levels_are_found_among_flags_but_not_in_values() {
        for (given, spelled) in [
            ("-19", "--level=19"),
            ("-c9f -T2", "--level=9 -cf -T2"),
            ("-3T12 x", "--level=3 -T12 x"),
            ("-1ofile2", "--level=1 -ofile2"),
            ("-T -1 --dim -2 -4", "-T -1 --dim -2 --level=4"),
            ("- 5 -- -7", "- 5 -- -7"),
        ] {
            let words = spell_out_levels(&command(), given.split(' ').map(OsString::from));
            assert_eq!(words, spelled.split(' ').collect::<Vec<_>>());
        }
    }
}
