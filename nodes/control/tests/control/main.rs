//! The controllers in virtual time, through what other crates see of them.
//!
//! `railway` holds the settings and `system` runs whole nodes. Parts that are private to the crate
//! have their tests beside them.
#![cfg(test)]

mod aging;
mod braking;
mod crossing;
mod doors;
mod doubts;
mod models;
mod node;
mod position;
mod railway;
mod restrictions;
mod signals;
mod system;
