//! The commands that set up a board.

pub mod doctor;
pub mod init;
