//! A simulated railway for railcan's nodes to control.
//!
//! The [`plant`] is the physical world. [`world`] joins it to the production nodes in virtual time, and
//! [`live`] to real node processes. In both, the [`judge`] sees only what physically happens.

pub mod campaign;
pub mod judge;
pub mod live;
mod net;
pub mod plant;
pub mod scenario;
pub mod verify;
pub mod world;

pub use world::Observer;
