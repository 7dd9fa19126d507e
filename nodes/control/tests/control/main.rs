//! The controllers in virtual time, through what other crates see of them.
//!
//! `railway` holds the settings, `system` runs whole nodes, and `lineside` runs the crossing alone.
//! Parts that are private to the crate have their tests beside them.
#![cfg(test)]

mod aging;
mod along;
mod backing;
mod blind_moves;
mod block;
mod braking;
mod cab;
mod cars;
mod conditions;
mod crossing;
mod doors;
mod doubts;
mod lineside;
mod locking;
mod map;
mod maps;
mod models;
mod node;
mod numbering;
mod position;
mod railway;
mod restrictions;
mod road_requests;
mod signals;
mod system;
mod wheels;
