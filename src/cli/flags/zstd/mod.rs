//! The flags of zstd and gzip that the help leaves out. Each is mapped, ignored or refused.

mod ignored;
pub mod mapped;
mod refused;

use clap::{Arg, ArgAction};

pub use ignored::warnings;
pub use refused::refusal;

pub fn args() -> impl Iterator<Item = Arg> {
    (mapped::args().into_iter())
        .chain(ignored::args())
        .chain(refused::args())
        .map(|arg| arg.hide(true))
}

/// A flag is called by its one letter, or else by its long name.
fn named(name: &'static str) -> Arg {
    match name.as_bytes() {
        &[letter] => Arg::new(name).short(char::from(letter)),
        _ => Arg::new(name).long(name),
    }
}

fn switch(name: &'static str) -> Arg {
    named(name).action(ArgAction::SetTrue)
}

fn valued(name: &'static str) -> Arg {
    named(name).value_name("VALUE")
}

/// A flag whose value, if it has one, is in the same word.
fn optional(name: &'static str) -> Arg {
    valued(name).num_args(0..=1).require_equals(true)
}
