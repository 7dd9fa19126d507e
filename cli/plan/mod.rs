//! The commands that try a site before it is built.

pub mod bench;
pub mod budget;
pub mod sim;
pub mod step;
pub mod verify;
