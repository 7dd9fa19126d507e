//! How many axles are in each section.
//!
//! Counters send running totals, so a lost frame loses no axle. Each change of a total moves that
//! many axles from the section on one side of the counter to the section on the other.

use core::cmp::Ordering;

use railcan_protocol::field::signed;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{AXLE_BITS, Detector, TrackState};

use super::view::Readings;
use crate::crossing::config::Layout;
use crate::track::{Direction, PerDirection, PerPlace, PerSection, Place, Section, Side};

/// The running count of stray pulses wraps at this.
const STRAYS_WRAP: u8 = 8;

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
    /// The axles that have passed going up, less those going down.
    pub net_up: i16,
    /// How often a head has pulsed with no count.
    pub strays: u8,
    /// Why the counter may have missed something.
    pub fault: Option<TrackState>,
    /// It is heard for the first time, and trains have passed it before this node started. On a
    /// closed line they have, although the counter too may have started since.
    pub has_history: bool,
}

impl CounterNews {
    /// What a counter that is heard for the first time has counted since its own start.
    fn since_start(layout: &Layout, now: Totals) -> Self {
        let has_counted = now.state.up != 0 || now.state.down != 0;
        Self {
            net_up: now.state.up.wrapping_sub(now.state.down) as i16,
            has_history: has_counted || layout.is_closed,
            ..Self::default()
        }
    }

    /// The same news, of trains that ran the other way.
    fn reversed(self) -> Self {
        Self {
            passed: PerDirection {
                up: self.passed.down,
                down: self.passed.up,
            },
            net_up: self.net_up.wrapping_neg(),
            ..self
        }
    }

    fn between(before: Totals, now: Totals) -> Self {
        // The totals of a node that has restarted have nothing to do with those before.
        if now.starts != before.starts {
            let fault = Some(TrackState::SensorRestart);
            return Self {
                fault,
                ..Self::default()
            };
        }
        let up = now.state.up.wrapping_sub(before.state.up);
        let down = now.state.down.wrapping_sub(before.state.down);
        let has_fault = now.state.faults != before.state.faults;
        Self {
            passed: PerDirection {
                up: up != 0,
                down: down != 0,
            },
            net_up: wrapped(up.wrapping_sub(down) as i16),
            strays: now.state.strays.wrapping_sub(before.state.strays) % STRAYS_WRAP,
            fault: has_fault.then_some(TrackState::SensorFault),
            has_history: false,
        }
    }
}

/// The axles in each section that has a counter at each end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct AxleBalance(PerSection<i16>);

impl AxleBalance {
    /// So many more axles have passed a place going up than going down.
    pub fn pass(&mut self, layout: &Layout, place: Place, net_up: i16) {
        for &section in place.sections() {
            if layout.counts(section) {
                let entered = if place == section.low_end() {
                    net_up
                } else {
                    net_up.wrapping_neg()
                };
                self.0[section] = wrapped(self.0[section].wrapping_add(entered));
            }
        }
    }

    /// The axles in a section. It is negative if more have left than entered.
    pub fn axles_in(&self, section: Section) -> i16 {
        self.0[section]
    }

    /// The axles in all sections. An overdraft in one does not cancel a train in another.
    pub fn total(&self) -> u16 {
        self.0
            .values()
            .map(|&axles| axles.max(0).unsigned_abs())
            .sum()
    }

    /// The first section that more axles have left than entered.
    pub fn overdrawn(&self) -> Option<Section> {
        Section::ALL
            .into_iter()
            .find(|&section| self.0[section] < 0)
    }

    pub fn declare_empty(&mut self, section: Section) {
        self.0[section] = 0;
    }
}

/// The totals of a track's counters, and the balance that follows from them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Ledger {
    totals: PerPlace<Option<Totals>>,
    pub balance: AxleBalance,
    /// Beams on a two-way track count every train as going up. This is the way that it truly runs.
    beam_traffic: Direction,
}

impl Ledger {
    /// See [`TrackProbe::forget_tallies`](crate::crossing::TrackProbe::forget_tallies).
    pub fn forget_tallies(&mut self) {
        for place in Place::ALL {
            if let Some(totals) = &mut self.totals[place] {
                totals.state = Detector::default();
                totals.starts = 0;
            }
        }
    }

    /// On an empty track with two-way beams, the end that counts more trains is where they come in.
    /// The rest run the same way until it is empty again. Call this before [`Self::enter`].
    pub fn find_direction(&mut self, layout: &Layout, readings: &Readings) {
        if !layout.has_two_way_beams() || self.balance != AxleBalance::default() {
            return;
        }
        let trains_at = |place| Some(self.news(layout, place, readings[place]?).net_up);
        let at_end = |side: Side| trains_at(side.outer()).or(trains_at(side.inner()));
        let (Some(low), Some(high)) = (at_end(Side::Low), at_end(Side::High)) else {
            return;
        };
        match wrapped(low.wrapping_sub(high)).cmp(&0) {
            Ordering::Greater => self.beam_traffic = Direction::Up,
            Ordering::Less => self.beam_traffic = Direction::Down,
            Ordering::Equal => {}
        }
    }

    /// Enters a counter's state, and returns how it differs from the one before.
    pub fn enter(&mut self, layout: &Layout, place: Place, heard: Heard<Detector>) -> CounterNews {
        let news = match self.beam_traffic {
            Direction::Up => self.news(layout, place, heard),
            Direction::Down => self.news(layout, place, heard).reversed(),
        };
        self.balance.pass(layout, place, news.net_up);
        match self.totals[place].replace(Totals::of(heard)) {
            Some(_) => news,
            // The first totals permit nothing (rule 4). But where they differ between counters, a
            // train may have come in before this node started, and a reset must not erase it.
            None => CounterNews { net_up: 0, ..news },
        }
    }

    fn news(&self, layout: &Layout, place: Place, heard: Heard<Detector>) -> CounterNews {
        match self.totals[place] {
            Some(before) => CounterNews::between(before, Totals::of(heard)),
            None => CounterNews::since_start(layout, Totals::of(heard)),
        }
    }
}

/// A count as the wire's width gives it, on either side of zero.
fn wrapped(count: i16) -> i16 {
    signed((count as u16).into(), AXLE_BITS) as i16
}
