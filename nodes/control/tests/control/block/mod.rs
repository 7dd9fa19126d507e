//! The block controller. `plans` holds the settings, and `bench` runs the controller alone.

mod bench;
mod circuits;
mod link;
mod lock;
mod plans;
mod sections;
mod signals;
mod traffic;
