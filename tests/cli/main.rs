//! The command, through the real binary.

mod changing_input;
mod flags;
mod outputs;
mod range;
mod salvage;
mod sandbox;
mod scale;
mod streams;
#[path = "../support/mod.rs"]
mod support;
