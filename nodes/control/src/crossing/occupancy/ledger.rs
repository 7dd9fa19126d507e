//! How many axles are in each section.
//!
//! Counters send running totals, and a section holds the difference of the totals at its two ends.
//! So a lost frame loses no axle.

use railcan_protocol::field::signed;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{AXLE_BITS, Detector, TrackState};

use super::view::Readings;
use crate::track::{PerDirection, PerPlace, PerSection, Place, Section};

/// A counter's state when it was last heard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Totals {
    state: Detector,
    /// How often its node had started by then.
    starts: u16,
}

impl Totals {
    fn of(heard: Heard<Detector>) -> Self {
        Self {
            state: heard.latest,
            starts: heard.starts,
        }
    }
}

/// What has happened at a counter since it was last heard.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CounterNews {
    /// The directions in which something has passed.
    pub passed: PerDirection<bool>,
    /// A head has pulsed with no count.
    pub stray_pulse: bool,
    /// Why the counter may have missed something.
    pub fault: Option<TrackState>,
}

/// The totals of a track's counters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Ledger {
    totals: PerPlace<Option<Totals>>,
    /// Each section's difference of totals when it was last declared empty.
    empty_at: PerSection<u16>,
}

impl Ledger {
    /// Enters a counter's state, and returns how it differs from the one before.
    pub fn enter(&mut self, place: Place, heard: Heard<Detector>) -> CounterNews {
        let now = Totals::of(heard);
        let Some(before) = self.totals[place].replace(now) else {
            return CounterNews::default();
        };
        let fault = if now.starts != before.starts {
            Some(TrackState::SensorRestart)
        } else if now.state.faults != before.state.faults {
            Some(TrackState::SensorFault)
        } else {
            None
        };
        CounterNews {
            passed: PerDirection {
                up: now.state.up != before.state.up,
                down: now.state.down != before.state.down,
            },
            stray_pulse: now.state.strays != before.state.strays,
            fault,
        }
    }

    /// Takes these readings as those of an empty track.
    pub fn declare_empty(&mut self, readings: &Readings) {
        self.totals = PerPlace::from_fn(|place| readings[place].map(Totals::of));
        self.empty_at = PerSection::from_fn(|section| self.difference(section));
    }

    /// The axles in a section. It is negative if more have left than entered.
    pub fn axles_in(&self, section: Section) -> i32 {
        let difference = self.difference(section);
        let since_empty = difference.wrapping_sub(self.empty_at[section]);
        signed(since_empty.into(), AXLE_BITS)
    }

    fn difference(&self, section: Section) -> u16 {
        let low = self.net_up(section.low_end());
        let high = self.net_up(section.high_end());
        low.wrapping_sub(high)
    }

    /// What has passed a place going up, less what has passed going down.
    fn net_up(&self, place: Place) -> u16 {
        match self.totals[place] {
            Some(Totals { state, .. }) => state.up.wrapping_sub(state.down),
            None => 0,
        }
    }
}
