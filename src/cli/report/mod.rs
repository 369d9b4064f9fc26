//! What the user reads: messages, failures, sizes and charts.

pub mod chart;
pub mod console;
pub mod failure;
pub mod section;
pub mod size;
pub mod status;
pub mod stdout;
