//! What new frames keep of the archive that they continue or replace.

use std::io::{Read, Seek, Write};

use crate::container::{Bond, Content, Form, Parity, from_indexes, unless_unreadable};
use crate::error::{Error, FileError, Result};
use crate::options::Options;
use crate::parity::ParityWriter;
use crate::stream::{Reopened, Window, require_whole};

/// How frames are made.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recipe {
    pub options: Options,
    pub parity: Option<Parity>,
}

impl Recipe {
    /// With the parity of `archive`, unless this has its own, and with its kinds of block.
    /// It runs from where it stands. Whatever is wrong with it shows when it is decoded.
    pub fn keeping(mut self, archive: impl Read + Seek) -> Result<Self> {
        let mut archive = Window::anywhere(archive)?;
        let end = archive.input.len;
        if self.parity.is_none() {
            let last = unless_unreadable(Parity::last(&mut archive, end))?;
            self.parity = last.ok().and_then(|(parity, _)| parity);
        }
        for extent in unless_unreadable(from_indexes(&mut archive, end))?.unwrap_or_default() {
            self.options.deduplicates |= extent.form == Form::Deduplicated;
            self.options.is_rsyncable |= extent.form == Form::Floating;
        }
        Ok(self)
    }

    /// The way into `output`, and the options for the frames that take it.
    pub fn begin<W: Write>(self, output: W) -> (ParityWriter<W>, Options) {
        ParityWriter::sharing(output, self.parity, &self.options)
    }

    /// The same for a frame that follows the whole `archive`, whose end is as `found`.
    pub fn follow<W: Write>(
        &mut self,
        mut archive: impl Read + Seek,
        found: &Reopened,
        output: W,
        prepare: impl FnOnce(ParityWriter<W>) -> ParityWriter<W>,
    ) -> Result<(ParityWriter<W>, Options)> {
        self.parity = self.parity.or(found.parity);
        archive.rewind().map_err(Error::Read)?;
        *self = self.keeping(&mut archive)?;
        let (output, mut options) = self.begin(output);
        archive.rewind().map_err(Error::Read)?;
        let mut whole = Window::anywhere(&mut archive)?;
        let end = whole.input.len;
        options.bond = Bond::after(&mut whole, end)?;
        archive.rewind().map_err(Error::Read)?;
        Ok((prepare(output).continuing(archive)?, options))
    }
}

/// Keeps plain content from a tree, where extraction would pass over it.
pub(super) fn refuse_tree(content: Option<Content>) -> Result<()> {
    match content.is_some_and(Content::has_members) {
        true => Err(FileError::IsTree.into()),
        false => Ok(()),
    }
}

/// What the frame at the position of `archive` says that it holds.
pub(super) fn first_content(archive: impl Read) -> Result<Option<Content>> {
    let mut start = Vec::new();
    let read = (archive.take(Content::PREFIX_LEN as u64)).read_to_end(&mut start);
    read.map(|_| Content::of(&start)).map_err(Error::Read)
}

/// Prepares to add plain content to an `archive` that is no file, such as an object in a store.
/// `output` must add to its end.
///
/// It gives the writer and the options for an [`Encoder`](crate::Encoder), which keep what the archive
/// has. Nothing is locked or mended, so an archive that a crash cut off is an error.
pub fn continuing<W: Write>(
    mut archive: impl Read + Seek,
    output: W,
    options: &Options,
) -> Result<(ParityWriter<W>, Options)> {
    archive.rewind().map_err(Error::Read)?;
    refuse_tree(first_content(&mut archive)?)?;
    let found = require_whole(&mut archive, options)?;
    refuse_tree(found.content)?;
    let (options, parity) = (*options, None);
    Recipe { options, parity }.follow(archive, &found, output, |output| output)
}
