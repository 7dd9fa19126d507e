//! Reads candump logs as they come, and finds what happened in them.
//!
//! | Module | Holds |
//! |---|---|
//! | [`frame`] | Any CAN frame that a log can hold |
//! | [`errors`] | Error frames in words |
//! | [`text`] | Text in the encodings in which people save it |
//! | [`read`] | From files to frames, in order of time |
//! | [`listen`] | A verdict on each frame |
//! | [`check`] | The story that the frames tell, and its summary |
//!
//! Each module uses only those above it.
//!
//! This crate's Rust interface is internal to railcan, and may change in any release.

pub mod check;
pub mod errors;
pub mod frame;
pub mod listen;
pub mod read;
pub mod text;
