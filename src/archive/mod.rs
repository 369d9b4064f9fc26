//! Archives of directory trees: a pax tar stream as the content, and tables of its members.

mod ahead;
mod create;
mod extract;
mod header;
mod member;
mod pattern;
mod table;
mod walk;

pub use create::{TreeEncoder, TreeEvent, Trouble, member_path};
pub use extract::{Cause, Extracted, Extractor, Output, Problem};
pub use member::{Member, MemberKind};
pub use table::{Listed, for_each_member};
