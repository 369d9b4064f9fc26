//! Showing the chosen members of a tar stream, from their headers.

use super::problem::Problem;
use super::select::Choice;
use super::sink::Tally;
use super::source::Pass;
use crate::error::Result;
use crate::tar::{Entry, Unread, Visitor};
use crate::tree::Member;

pub struct Listing<'a> {
    pub choice: Choice<'a>,
    pub tally: Tally<'a>,
    pub take: &'a mut dyn FnMut(&Member) -> Result<()>,
}

impl Listing<'_> {
    pub fn show(&mut self, member: &Member) -> Result<()> {
        self.tally.count(member.size);
        (self.take)(member)
    }
}

impl Pass for Listing<'_> {
    fn wants(&mut self, path: &[u8], _: u64) -> bool {
        self.choice.takes(path)
    }
}

impl Visitor for Listing<'_> {
    fn begin(&mut self, entry: Entry) -> Result<()> {
        match entry.kind {
            _ if !self.choice.takes(&entry.path) => Ok(()),
            Ok(kind) => self.show(&Member {
                path: if entry.path.is_empty() {
                    b".".into()
                } else {
                    entry.path
                },
                kind,
                size: entry.size,
                is_sparse: entry.is_sparse,
                is_added: false,
                mode: entry.attributes.mode,
                mtime: entry.attributes.modified.seconds,
                link: entry.link,
                range: entry.start..entry.end,
            }),
            Err(flaw) => {
                self.tally.report(Problem::member(&entry.path, flaw.into()));
                Ok(())
            }
        }
    }

    fn pass_over(&mut self, unread: Unread) {
        if unread == Unread::TrailingData {
            self.tally.pass_over(unread);
        }
    }
}
