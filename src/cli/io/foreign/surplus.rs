//! What a file holds beside its content, and what would so be lost with it.

use std::fmt;

use super::zeros::Zeros;

/// The graver ones come later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Surplus {
    Bgzf,
    Dictzip,
    GzipField,
    SkippableFrame,
    /// Probably padding.
    Zeros(Zeros),
    /// Bytes from this one on were copied as they are.
    Copied(u64),
}

impl Surplus {
    /// Whether it only lets other programs seek in the content, as they can in the plain file.
    pub fn is_for_seeking(self) -> bool {
        self <= Self::Dictzip
    }

    /// Whether the output may not be what the user takes it for.
    pub fn needs_warning(self) -> bool {
        matches!(self, Self::Zeros(_) | Self::Copied(1..))
    }
}

/// A clause that can follow "because".
impl fmt::Display for Surplus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Bgzf => "it is BGZF, and an index of it needs these very bytes",
            Self::Dictzip => "it is dictzip, whose readers need these very bytes",
            Self::GzipField => "its gzip header has a comment or an extra field",
            Self::SkippableFrame => "it has a skippable frame, with a seek table or other data",
            Self::Zeros(zeros) => {
                return write!(formatter, "{zeros} may be padding, or a part that was lost");
            }
            Self::Copied(offset) => {
                return write!(
                    formatter,
                    "the data from byte {offset} on is copied as it is"
                );
            }
        })
    }
}
