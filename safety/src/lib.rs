//! What happened on the railway, as events, and what must hold over them.

pub mod event;
mod fault;
mod monitor;
mod narrate;

pub use fault::{Fault, Subject};
pub use monitor::{Allowances, Monitor, Property, TICK, Violation, keep_least};
