//! The command, through the real binary.

mod additions;
mod analyze;
mod append;
mod bench;
mod changing_input;
mod closing;
mod compare;
mod create;
mod extract;
mod extract_fallbacks;
mod file_systems;
mod flags;
mod follow;
mod frozen;
mod gathering;
#[path = "../support/greedy.rs"]
mod greedy;
mod histories;
mod links;
mod live;
mod logrotate;
mod many_files;
mod memory;
mod other_formats;
mod other_tars;
mod outputs;
mod ownership;
mod privacy;
mod range;
mod repack;
mod repair;
mod running;
mod salvage;
mod sandbox;
mod scale;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod zstd_flags;
