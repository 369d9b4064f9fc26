//! `-f`: going ahead where the command would stop to be safe.

/// Whether to overwrite a file, and to use a terminal for an archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Force {
    Off,
    On,
}
