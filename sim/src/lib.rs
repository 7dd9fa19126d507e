//! A simulated railway for railcan's nodes to control.
//!
//! | Module | Holds |
//! |---|---|
//! | [`hazards`] | The failure-mode table |
//! | [`campaign`] | Many runs, on all cores |
//! | [`verify`] | The exhaustive search |
//! | [`live`] | The plant in real time, for node processes |
//! | [`world`] | The plant and the production nodes in virtual time |
//! | `net` | The CAN buses in virtual time |
//! | [`judge`] | The verdict on a run, from its events alone |
//! | [`plant`] | The physical railway |
//! | [`scenario`] | What a run consists of, and its file |
//! | [`senders`], `observer`, `time_queue`, `timetable` | What the others share |
//!
//! A module imports only those below it in the table.
//!
//! This crate's Rust interface is internal to railcan, and may change in any release.

pub mod campaign;
pub mod hazards;
pub mod judge;
pub mod live;
mod net;
mod observer;
pub mod plant;
pub mod scenario;
pub mod senders;
mod time_queue;
mod timetable;
pub mod verify;
pub mod world;
