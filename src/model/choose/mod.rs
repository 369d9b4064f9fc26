//! The one place that chooses how content is coded.
//!
//! A [`Survey`] holds what is known of some content. The models propose codes from it, within the
//! block's budget for searches. A `Contest` codes those that may be the cheapest, and keeps one.

mod contest;
mod following;
mod judging;
mod levels;
mod price;
mod quick;
mod regions;
mod survey;
#[cfg(test)]
mod tests;
mod trial;

pub use contest::{Offer, choose};
pub use following::{Decided, follow};
pub use levels::{Ambition, Level, Sought};
pub use price::{EXCERPT_MAY_REACH, Forecast, Outlay, Promise};
pub use survey::Survey;
pub use trial::{Cheapest, is_clearly_less};
