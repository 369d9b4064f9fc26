//! The flags that choose what goes into an archive, and how it is checked.

use std::path::PathBuf;

use clap::{Arg, ArgAction, value_parser};
use torz::tree::XattrPolicy;

use super::raw::Raw;

/// What is taken from the sources, beyond their content.
#[derive(Clone, Copy, Debug)]
pub struct Gathering {
    pub xattrs: XattrPolicy,
    pub follows_links: bool,
    pub stops_at_mounts: bool,
}

#[rustfmt::skip]
pub fn flags() -> impl IntoIterator<Item = Arg> {
    let switch = |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help).action(ArgAction::SetTrue);
    [
        Arg::new("filelist").long("filelist").alias("files-from").value_name("LIST").action(ArgAction::Append)
            .value_parser(value_parser!(PathBuf)).help("Also work on the paths in LIST, one on each line; - is standard input"),
        switch("null", "The paths in LIST end in NULs [default: if it has any]").requires("filelist"),
        switch("dereference", "In a tree, store what symbolic links lead to").conflicts_with("recursive"),
        switch("one-file-system", "In a tree or with -r, enter no other file system"),
        switch("xattrs", "Store or restore extended attributes and ACLs").alias("acls").overrides_with("no-xattrs"),
        switch("no-xattrs", "Drop them, without a warning").alias("no-acls"),
        switch("verify", "Decode and compare each block before it is written"),
    ]
}

pub fn gathering(raw: &Raw) -> Gathering {
    Gathering {
        xattrs: match (raw.given("xattrs"), raw.given("no-xattrs")) {
            (true, _) => XattrPolicy::Store,
            (_, true) => XattrPolicy::Ignore,
            _ => XattrPolicy::Report,
        },
        follows_links: raw.given("dereference"),
        stops_at_mounts: raw.given("one-file-system"),
    }
}
