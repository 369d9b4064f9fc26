//! Tar streams, over slices: v7 and ustar headers, and the pax and GNU headers that extend them.

// Without trees, only the outline has a caller.
#![cfg_attr(not(all(unix, feature = "tree")), allow(dead_code, unused_imports))]

mod entry;
mod header;
mod parse;
mod pax;
mod records;
mod sparse;
mod write;
mod xattr;

pub use entry::{Entry, Flaw, MAX_NAME, Unread, names, tidy};
pub use header::{MAGIC_OFFSET, MemberKind, Outline, RECORD, pax_size, starts_with_header};
pub use parse::{Parser, Visitor};
pub use pax::{Time, decimal, take_record};
pub use write::NewEntry;
pub use xattr::{ACCESS_ACL, ACL_VERSION, DEFAULT_ACL, NewXattr};
