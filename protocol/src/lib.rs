//! railcan's messages, frames and safe link: no I/O, no clock, no heap.
//!
//! [`message`] says what nodes tell each other, [`wire`] how that lies in a CAN frame, and [`link`]
//! when a received frame may be believed. `docs/protocol.md` is the reference.
#![no_std]

pub mod field;
pub mod link;
pub mod message;
pub mod units;
pub mod wire;
