//! The commands that find out what happened on a bus.

pub mod check;
pub mod dbc;
pub mod decode;
pub mod record;
