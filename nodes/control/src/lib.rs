//! railcan's controllers, as pure state machines: no I/O, no clock, no heap.
//!
//! [`node::Node`] joins one controller to the safe link. A board and the simulator run the same `Node`,
//! and differ only in where its time, frames and pin levels come from.
#![no_std]

pub mod crossing;
pub mod doors;
pub mod klv;
pub mod node;
pub mod pins;
pub mod sensor;
