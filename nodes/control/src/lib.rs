//! railcan's controllers, as pure state machines: no I/O, no clock, no heap.
//!
//! | Module | Holds |
//! |---|---|
//! | [`crossing`] | The level crossing, whose page lists the crossing's rules |
//! | [`block`] | Block signals and the single line, whose page lists the block's rules |
//! | [`klv`] | Speed supervision on a train |
//! | [`doors`] | A train's door interlock |
//! | [`sensor`] | Track sensors, the odometer and tag readers |
//! | [`node`] | One of those five, joined to the safe link and the heartbeat |
//! | [`map_watch`] | Finding out a train whose map is outdated |
//! | [`track`], [`pins`], [`input`] | The words that they share |
//! | [`aging`] | Time, as the exhaustive search passes it |
//!
//! A board and the simulator run the same [`node::Node`]. They differ only in where its time,
//! frames and pin levels come from.
//!
//! # Safety rules
//!
//! Comments in this crate name these rules by number.
//!
//! 1. Silence, doubt and power-up are restrictive: brake on, doors locked, gate down, signals at
//!    halt.
//! 2. Every output is energised to permit, and passes through a relay that holds only while the
//!    control step toggles a heartbeat. A live node warns the road before it lowers the gate.
//! 3. Restrictive news acts at once. Permissive news needs two consecutive good frames.
//! 4. No timer declares a track free, and nothing from before a restart permits anything.
//! 5. Nothing slow delays the control step.
//! 6. Only a monotonic clock drives control.
//! 7. After a stall, a node starts from the safe state and believes nothing that queued up.
//! 8. A node restricts only on what it depends on. The crossing never depends on a train.
//! 9. When a fault ends, service resumes: by itself if no count was lost, and otherwise after a
//!    reset. Operators err, so a reset alone never erases a train.
//! 10. No single failure is unsafe, and each is noticed before a second can join it.
//!
//! # Time
//!
//! A step gets its time from a [`Clock`](railcan_protocol::units::Clock). Asking the clock whether
//! a deadline has come also books the next step for that deadline, so no timer can be forgotten.
//! That is why a query may take `&mut Clock`. It changes nothing else.
//!
//! This crate's Rust interface is internal to railcan, and may change in any release.
#![cfg_attr(not(test), no_std)]

pub mod aging;
pub mod barrier_motor;
pub mod block;
pub mod crossing;
pub mod doors;
pub mod input;
pub mod klv;
mod long_press;
pub mod map_watch;
pub mod node;
pub mod pins;
mod pulses;
pub mod sensor;
pub mod track;
mod wheel_watch;

pub use long_press::LONG_PRESS;
