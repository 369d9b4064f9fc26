//! Passing what the search of one block finds on to the blocks after it.
//!
//! Only the lengths of the blocks decide which is a scout and which follow it, so the archive does
//! not depend on the threads. A follower waits for its scout's search, but not for its coding.

#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use super::choose::Decided;
use crate::coding::entropy::Ratio;

/// With many threads, the followers that start during the scout's search stand idle. A large party
/// keeps their share small.
const MOST_FOLLOWERS: usize = 63;
/// A shorter block ends with a member, a flush or the content, so the next has little in common with it.
const FULL_BLOCK: Ratio = Ratio(3, 4);

/// Empty until the scout's search has ended.
pub(super) type Mailbox = Arc<OnceLock<Option<Decided>>>;

/// What a block has to do with the searches of others.
#[derive(Default)]
pub enum Role {
    #[default]
    Alone,
    Scout(Scout),
    Follower(Follower),
}

/// The duty to report. Dropping it reports nothing, so no follower waits for ever.
pub struct Scout(pub(super) Mailbox);

impl Drop for Scout {
    fn drop(&mut self) {
        self.0.get_or_init(|| None);
    }
}

#[derive(Clone)]
pub struct Follower {
    mailbox: Mailbox,
    /// The bytes from the start of the scout's block to that of this one.
    pub(super) distance: u64,
}

impl Follower {
    /// Waits for the scout, which must have been given to a thread before this block.
    pub(super) fn report(&self) -> Option<&Decided> {
        self.mailbox.wait().as_ref()
    }
}

/// Gives the blocks of a frame their roles, in order.
pub struct Parties {
    /// The length of a full block. Without it, every block is alone.
    block_len: Option<usize>,
    /// The next block's place in the open party, and how many more may join that.
    open: Option<(Follower, usize)>,
}

impl Parties {
    pub fn new(block_len: Option<usize>) -> Self {
        Self {
            block_len,
            open: None,
        }
    }

    /// The role of the next block, which has `len` bytes.
    pub fn next(&mut self, len: usize) -> Role {
        let is_full = (self.block_len).is_some_and(|full| FULL_BLOCK.is_reached(len, full));
        let (role, mut next, vacancies) = match self.open.take() {
            Some((place, vacancies)) => (Role::Follower(place.clone()), place, vacancies - 1),
            None if is_full => {
                let (mailbox, distance) = (Mailbox::default(), 0);
                let scout = Role::Scout(Scout(mailbox.clone()));
                (scout, Follower { mailbox, distance }, MOST_FOLLOWERS)
            }
            None => return Role::Alone,
        };
        next.distance += len as u64;
        self.open = (is_full && vacancies > 0).then_some((next, vacancies));
        role
    }

    /// Ends the open party, since something other than a block of bytes comes next.
    pub fn disband(&mut self) {
        self.open = None;
    }
}
