//! The flags that choose what goes into an archive, and how it is checked.

use clap::{Arg, ArgAction};

#[rustfmt::skip]
pub fn flags() -> impl IntoIterator<Item = Arg> {
    let switch = |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help).action(ArgAction::SetTrue);
    [
        switch("xattrs", "Store or restore extended attributes and ACLs").alias("acls").overrides_with("no-xattrs"),
        switch("no-xattrs", "Drop them, without a warning").alias("no-acls"),
        switch("verify", "Decode and compare each block before it is written"),
    ]
}
