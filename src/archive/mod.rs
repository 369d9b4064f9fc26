//! Archives of directory trees: a pax tar stream as the content, and tables of its members.

mod member;
mod pattern;
mod table;

pub use member::{Member, MemberKind};
pub use pattern::Patterns;
pub use table::for_each_member;
