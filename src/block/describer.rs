//! Decoding blocks to tell what they are made of.

use super::live::PieceRestorer;
use super::memory::{room, within};
use super::repeats::Repeats;
use super::restorer::Restorer;
use crate::buffer::Buffer;
use crate::container::{Form, Located, LocatedPiece, Source};
use crate::error::Result;
use crate::model::SectionReport;
use crate::options::Options;
use crate::quota::Quota;

/// Describes blocks, and keeps the scratch memory for it.
#[derive(Default)]
pub struct Describer {
    restorer: Restorer,
    pieces: PieceRestorer,
    body: Buffer,
    content: Buffer,
    quota: Quota,
}

impl Describer {
    pub fn new(options: &Options) -> Self {
        Self {
            quota: Quota::new(options.limit()),
            ..Self::default()
        }
    }

    /// Restores and checks the next piece of a live block.
    pub fn check_piece(&mut self, located: LocatedPiece, archive: &mut impl Source) -> Result<()> {
        within(
            (&self.quota.clone(), located.in_block + located.piece.len),
            self,
            |this| this.pieces.admit(located),
            |this| (this.restorer, this.body, this.content) = Default::default(),
        )?;
        let code = archive.exactly(located.code, located.piece.size)?;
        self.pieces.restore(located, code).map(drop)
    }

    /// The sections of the block at `located`, whose body `read` fetches once.
    pub fn describe(
        &mut self,
        located: Located,
        read: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<Vec<SectionReport>> {
        let (quota, block) = (self.quota.clone(), located.block);
        let shed =
            |this: &mut Self| (this.restorer, this.pieces, this.content) = Default::default();
        let make_room = |this: &mut Self| {
            this.body.free_above(block.size);
            room(&mut this.body, block.size, located).map(drop)
        };
        within((&quota, block.len), self, make_room, shed)?;
        read(self.body.room(block.size))?;
        within((&quota, block.len), self, |it| it.sections(located), shed)
    }

    fn sections(&mut self, located: Located) -> Result<Vec<SectionReport>> {
        let (block, body) = (located.block, self.body.bytes(located.block.size));
        let (own, own_body) = match block.form {
            Form::Deduplicated => Repeats::default().read(located, body)?,
            Form::Plain | Form::Floating => (located, body),
        };
        let mut sections = match room(&mut self.content, own.block.len, located)? {
            [] => Vec::new(),
            content => self.restorer.describe(own, own_body, content)?,
        };
        sections.extend((own.block.len < block.len).then(|| SectionReport {
            model: "repeats",
            len: block.len - own.block.len,
            coded: block.size - own.block.size,
            ..SectionReport::default()
        }));
        Ok(sections)
    }
}
