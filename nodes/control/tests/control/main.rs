//! The controllers in virtual time. These tests are what `cargo mutants` runs, and one binary links fastest.
#![cfg(test)]

mod aging;
mod crossing;
mod doors;
mod klv;
mod node;
mod occupancy;
mod road;
mod sensors;
mod system;
mod train;

use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::{Duration, Instant};

fn ms(count: i64) -> Instant {
    Instant::ZERO + Duration::millis(count)
}

fn high(pins: &[Pin]) -> Pins {
    pins.iter()
        .fold(Pins::LOW, |levels, &pin| levels.with(pin, true))
}
