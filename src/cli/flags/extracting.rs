//! Reading the flags that choose what members get back, and which are listed.

use super::command::Selection;
use super::raw::Raw;

/// What the user has said about one kind of attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wish {
    Unspoken,
    Restore,
    /// It is then no loss, so it is not reported and does not keep `--rm` from deleting.
    Drop,
}

/// The attributes that are not always restored.
#[derive(Clone, Copy, Debug)]
pub struct Attributes {
    pub owners: Wish,
    pub are_owners_numeric: bool,
    pub xattrs: Wish,
}

pub fn attributes(raw: &Raw) -> Attributes {
    let wish = |yes, no| match (raw.given(yes), raw.given(no)) {
        (true, _) => Wish::Restore,
        (_, true) => Wish::Drop,
        _ => Wish::Unspoken,
    };
    Attributes {
        owners: wish("same-owner", "no-same-owner"),
        are_owners_numeric: raw.given("numeric-owner"),
        xattrs: wish("xattrs", "no-xattrs"),
    }
}

/// The members that `-l` is asked for, whatever the archive holds.
pub fn listed(raw: &Raw) -> Option<Selection> {
    Some(raw.selection()).filter(|it| it.has_patterns() || raw.given("members"))
}
