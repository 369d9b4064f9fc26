//! The ids of the format. Each is looked up here, so that a test can tell which an archive uses.

use super::Malformed;

macro_rules! id_kinds {
    ($($kind:ident $name:literal)*) => {
        /// What an id names.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        // Only trees have members.
        #[cfg_attr(not(all(unix, feature = "tree")), allow(dead_code))]
        pub enum IdKind {
            $(#[doc = $name] $kind,)*
        }

        impl IdKind {
            #[cfg(all(test, unix, feature = "tree"))]
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// Its name in messages.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }
        }
    };
}

id_kinds! {
    Version "format version"
    Content "content type"
    Chunk "chunk"
    Member "member kind"
    Model "model"
    UnitOrder "UTF-16 byte order"
    Boundary "message boundary"
    WordSize "word size"
    LaneOrder "byte order"
    Fold "fold"
    Step "step"
    Column "column"
    LaneCoding "lane coding"
    Residue "residue"
    Reference "reference"
    Digit "digit"
    Coder "coder"
}

impl IdKind {
    /// The one of `known` that has the number `id`.
    #[inline]
    pub fn pick<T: Copy>(self, known: &[T], id: u8) -> Result<T, Malformed> {
        let index = id.wrapping_sub(self.first());
        #[cfg(all(test, unix, feature = "tree"))]
        super::census::note(self, known.len(), index);
        let found = known.get(usize::from(index)).copied();
        found.ok_or(Malformed::UnknownId { what: self, id })
    }

    /// The lowest id.
    pub fn first(self) -> u8 {
        match self {
            Self::Version | Self::Chunk => 1,
            _ => 0,
        }
    }
}
