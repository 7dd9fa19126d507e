//! Reads candump logs as they come, and finds what happened in them.
//!
//! [`read`] turns files into frames, [`listen`] gives each frame a verdict, and [`check`] tells the story.

pub mod check;
pub mod errors;
pub mod frame;
pub mod listen;
pub mod read;
mod stamps;
pub mod text;
