//! The codecs that are compared.

use std::fmt::{self, Display};

use torz::Level;

#[derive(Clone, Copy, Debug)]
pub enum Codec {
    Torz(Level),
    Zstd(i32),
    /// A plain copy on one thread: what the memory allows.
    Memcpy,
}

impl Codec {
    pub fn name(self) -> &'static str {
        match self {
            Self::Torz(_) => "torz",
            Self::Zstd(_) => "zstd",
            Self::Memcpy => "memcpy",
        }
    }

    pub fn level(self) -> Option<i32> {
        match self {
            Self::Torz(level) => Some(level.get().into()),
            Self::Zstd(level) => Some(level),
            Self::Memcpy => None,
        }
    }

    /// The level as the codec's own command spells it.
    pub fn flag(self) -> String {
        match self.level() {
            Some(level @ ..0) => format!("--fast={}", -level),
            Some(level) => format!("-{level}"),
            None => String::new(),
        }
    }
}

impl Display for Codec {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(format!("{} {}", self.name(), self.flag()).trim_end())
    }
}
