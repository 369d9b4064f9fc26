//! An output that appears whole or not at all.

use std::fs::File;

use torz::Options;
use torz::archive::Durability;
use torz::disk::{Access, Staged, Xattrs};
use torz::parity::{Parity, ParityWriter};

use super::metered::ArchiveOutput;
use super::place::{Kind, Place, Stream};
use super::source::Source;
use crate::cli::report::failure::{Name, Outcome};

/// An open output. Dropping it discards a file that was not published.
pub struct Target {
    pub name: Name,
    pub file: File,
    way: Way,
}

enum Way {
    InPlace(Stream),
    Staged(Staged),
}

impl Target {
    pub fn open(Place { name, kind }: Place) -> Outcome<Self> {
        let (file, way) = match kind {
            Kind::Stream(file, stream) => (file, Way::InPlace(stream)),
            Kind::File(path, overwrite) => {
                let (file, staged) =
                    Staged::create(&path, overwrite).map_err(|it| name.refuse(it))?;
                (file, Way::Staged(staged))
            }
        };
        Ok(Self { name, file, way })
    }

    /// Whether the output is a new file, which can have holes and be read back.
    pub fn is_staged(&self) -> bool {
        matches!(self.way, Way::Staged(_))
    }

    /// The way in for an archive, and the options that leave its parity the memory that it needs.
    pub fn archive_output(
        &self,
        parity: Option<Parity>,
        options: &Options,
    ) -> (ParityWriter<ArchiveOutput<'_>>, Options) {
        let (output, options) =
            ParityWriter::sharing(ArchiveOutput::new(&self.file), parity, options);
        match &self.way {
            Way::Staged(staged) => (output.waiting_beside(staged.path()), options),
            Way::InPlace(_) => (output, options),
        }
    }

    /// Ends the writing of a new file, and opens it for reading. Any other output stays as it is.
    pub fn read_back(mut self) -> Outcome<Self> {
        if let Way::Staged(staged) = &self.way {
            self.file = (staged.read_back(self.file)).map_err(|error| self.name.refuse(error))?;
        }
        Ok(self)
    }

    /// Gives a complete file the owner, the rights and the times of `source`, and then its name.
    pub fn publish(self, source: &Source, durability: Durability) -> Outcome {
        self.publish_with(&source.access(Xattrs::Left)?, durability)
    }

    /// Gives a complete file `access`, and then its name.
    pub fn publish_with(self, access: &Access, durability: Durability) -> Outcome {
        match self.way {
            Way::InPlace(stream) => stream.close(self.file, &self.name),
            Way::Staged(staged) => (staged.publish(self.file, access, durability))
                .map_err(|error| self.name.refuse(error)),
        }
    }
}
