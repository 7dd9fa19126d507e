//! What makes a controller a program: the one run loop, and the buses and pins under it.
//!
//! | Module | Holds |
//! |---|---|
//! | `start` | The binaries' flags, and how a node is put together |
//! | `run` | The run loop, which `alarm_clock` wakes |
//! | [`bus`] | SocketCAN, and the socketcand protocol with its server |
//! | [`io`] | GPIO lines, servos, tag readers, and the socket to the simulated plant |
//! | [`console`] | The operator's commands to a crossing or block node |
//! | `journal`, `log_writer` | What a node logs, and how that gets out without delaying it |
//! | `map_file` | A lineside controller's watch on its site file, for new editions of the map |
//! | `service` | What a node tells systemd |
//! | `tcp`, `system` | A connection that never waits, and the clock |
//!
//! This crate's Rust interface is internal to railcan, and may change in any release.

mod alarm_clock;
pub mod bus;
pub mod console;
pub mod io;
mod journal;
mod log_writer;
mod map_file;
mod run;
mod service;
mod start;
mod system;
mod tcp;

pub use start::{command, main};
pub use system::now;
