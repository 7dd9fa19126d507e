//! The commands that run a railway, real or simulated.

pub mod bus;
pub mod console;
pub mod demo;
pub mod panel;
