//! Numbers among short flags, as in `-19c` and `-T0f`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use clap::{Arg, Command};

use super::values;

/// The short flags whose value ends with its digits, so that more flags can follow.
const COUNTS: &[u8] = b"TeisPp";
/// The same, where a unit may follow the digits.
const SIZES: &[u8] = b"BM";

/// Gives each number among short flags a word of its own, so that `-19T0c` becomes
/// `--level=19 -T=0 -c`. clap knows no flag of several digits, and none after a value.
pub fn spell_out(command: &Command, words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let valued: Vec<&Arg> = (command.get_arguments())
        .filter(|arg| arg.get_value_names().is_some() && !arg.is_require_equals_set())
        .collect();
    let mut spelled = Vec::new();
    let mut words = words.peekable();
    while let Some(word) = words.next_if(|word| word != "--") {
        let value_is_next = match word.as_bytes() {
            [b'-', b'-', long @ ..] => {
                spelled.push(word.clone());
                valued.iter().any(|arg| is_called(arg, long))
            }
            [b'-', flags @ ..] if flags.first().is_some_and(u8::is_ascii_alphanumeric) => {
                split(flags, &valued, &mut spelled)
            }
            _ => {
                spelled.push(word);
                false
            }
        };
        if value_is_next {
            spelled.extend(words.next());
        }
    }
    spelled.extend(words);
    spelled
}

fn is_called(arg: &Arg, long: &[u8]) -> bool {
    let aliases = arg.get_all_aliases().unwrap_or_default();
    (arg.get_long().into_iter().chain(aliases)).any(|name| name.as_bytes() == long)
}

/// Adds the words for one cluster of `flags`. Returns whether its last flag still needs a value.
fn split(flags: &[u8], valued: &[&Arg], spelled: &mut Vec<OsString>) -> bool {
    let mut push = |parts: &[&[u8]]| spelled.push(OsString::from_vec(parts.concat()));
    let (mut rest, mut letters, mut value_is_next) = (flags, Vec::new(), false);
    while let [flag, after @ ..] = rest {
        let number_len = match flag {
            _ if SIZES.contains(flag) => size_len(after),
            _ if COUNTS.contains(flag) => digits_len(after),
            _ => 0,
        };
        if flag.is_ascii_digit() {
            let level;
            (level, rest) = rest.split_at(digits_len(rest));
            push(&[b"--level=", level]);
        } else if number_len > 0 {
            push(&[&[b'-', *flag, b'='], &after[..number_len]]);
            rest = &after[number_len..];
        } else if (valued.iter()).any(|arg| arg.get_short() == Some(char::from(*flag))) {
            // All that follows is the value.
            letters.extend_from_slice(rest);
            (rest, value_is_next) = (&[], after.is_empty());
        } else {
            letters.push(*flag);
            rest = after;
        }
    }
    match letters.first() {
        None => {}
        // What is left must not turn into a long flag. clap refuses the word as it was.
        Some(b'-') => push(&[b"-", flags]),
        Some(_) => push(&[b"-", &letters]),
    }
    value_is_next
}

fn digits_len(text: &[u8]) -> usize {
    text.iter().take_while(|it| it.is_ascii_digit()).count()
}

/// A size that other flags follow has its unit in capitals, because `k` is a flag too.
fn size_len(text: &[u8]) -> usize {
    if (OsStr::from_bytes(text).to_str()).is_some_and(|all| values::size(all).is_ok()) {
        return text.len();
    }
    match (digits_len(text), &text[digits_len(text)..]) {
        (0, _) => 0,
        (digits, [b'K' | b'M' | b'G', b'i', b'B', ..]) => digits + 3,
        (digits, [b'K' | b'M' | b'G', b'i' | b'B', ..]) => digits + 2,
        (digits, [b'K' | b'M' | b'G', ..]) => digits + 1,
        (digits, _) => digits,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::flags::definition::command;

    #[test]
    fn numbers_are_found_among_flags_but_not_in_values() {
        for (given, spelled) in [
            ("-19", "--level=19"),
            ("-c9f -T2", "--level=9 -cf -T=2"),
            ("-3T12k x", "--level=3 -T=12 -k x"),
            ("-1ofile2", "--level=1 -ofile2"),
            ("-T -1 --dim -2 -4", "-T -1 --dim -2 --level=4"),
            ("-cT 2 --memlimit -2", "-cT 2 --memlimit -2"),
            ("-B1MiBM2Kk -M64k", "-B=1MiB -M=2K -k -M=64k"),
            ("-rqi0b1e2", "-i=0 --level=1 -e=2 -rqb"),
            (
                "--long -5 -9e -1",
                "--long --level=5 --level=9 -e --level=1",
            ),
            ("-9-rm", "--level=9 -9-rm"),
            ("- 5 -- -7", "- 5 -- -7"),
        ] {
            let words = spell_out(&command(), given.split(' ').map(OsString::from));
            assert_eq!(words, spelled.split(' ').collect::<Vec<_>>());
        }
    }
}
