//! What happened on the railway, as events, and what must hold over them.
//!
//! | Module | Holds |
//! |---|---|
//! | `property` | The safety properties, their violations and their margins |
//! | `cause` | Why a property broke |
//! | `fault` | The kinds of fault |
//! | [`event`] | Everything that can happen |
//! | `narrate` | Events in plain words |
//! | `allowances` | The times that the properties allow on a site |
//! | `monitor` | The [`Monitor`] and the [`BlockMonitor`], which judge events by the properties |
//!
//! The simulator, the exhaustive search and the log checker all use this one monitor. It shares no
//! logic with the controllers that it judges.
//!
//! This crate's Rust interface is internal to railcan, and may change in any release.

mod allowances;
mod cause;
pub mod event;
mod fault;
mod monitor;
mod narrate;
mod property;

pub use allowances::{Allowances, TICK};
pub use cause::Cause;
pub use fault::{Fault, Subject, Target};
pub use monitor::{BlockMonitor, Monitor};
pub use property::{Margins, Property, Violation};
