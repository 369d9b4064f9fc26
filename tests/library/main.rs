//! The library, through its public API.

mod contexts;
#[path = "../support/greedy.rs"]
mod greedy;
mod holes;
#[path = "../support/live.rs"]
mod live;
mod memory;
mod mend;
mod push;
mod repeats;
mod salvage;
mod seek;
mod streams;
#[path = "../support/mod.rs"]
mod support;
