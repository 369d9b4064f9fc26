//! Archives of directory trees: a pax tar stream as the content, and tables of its members.
//!
//! [`TreeEncoder`] creates one, [`for_each_member`] lists it, and [`Extractor`] restores it or
//! compares it with the disk.
//! They need Unix and the feature `tree`.
//!
//! A *pattern* is a path or a glob, and stands for the members that it names and all under them. It
//! may use `*`, `?`, `[a-z]` and `{a,b}` within a name, and `**` across names. It also matches its
//! own spelling, so a path needs no escapes. One that starts with `/` or `./` matches only from the top.

mod ahead;
mod cause;
mod create;
mod event;
mod extract;
mod fitting;
mod foreign;
mod identity;
mod key;
mod member;
mod pattern;
mod refusal;
mod root;
mod roots;
mod sample;
mod shape;
mod shortcuts;
mod table;
mod walk;
mod xattrs;

pub use cause::Cause;
pub use create::TreeEncoder;
pub use event::{TreeEvent, Trouble};
pub use extract::{
    Claims, Difference, Extracted, Extractor, Omission, Output, Problem, xattr_differences,
};
pub use foreign::holds_tar;
pub use member::{Member, MemberKind};
pub use pattern::Patterns;
pub use refusal::{Refusal, StoreError};
pub use root::member_path;
pub use roots::{Naming, Roots};
pub use table::{Listed, for_each_member};
pub use xattrs::XattrPolicy;

pub use crate::disk::xattrs::has_xattrs;
