//! Reading the flags that choose what goes into an archive.

use torz::tree::XattrPolicy;

use super::raw::Raw;

/// What is taken from the sources, beyond their content.
#[derive(Clone, Copy, Debug)]
pub struct Gathering {
    pub xattrs: XattrPolicy,
    pub follows_links: bool,
    pub stops_at_mounts: bool,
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
