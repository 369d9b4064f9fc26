//! The library, through its public API.

mod contexts;
mod holes;
#[path = "../support/live.rs"]
mod live;
mod mend;
mod push;
mod repeats;
mod salvage;
mod seek;
mod streams;
#[path = "../support/mod.rs"]
mod support;
