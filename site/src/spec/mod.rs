//! The parts of a site, as plain values that have been checked.

pub mod beacon;
pub mod block;
pub mod bus;
pub mod condition;
pub mod crossing;
pub mod endpoint;
pub mod line;
pub mod node;
pub mod reader;
pub mod route;
pub mod terminal;
pub mod track;
pub mod train;
