//! One state of a route in the search.

use std::rc::Rc;

use railcan_control::crossing::CrossingController;
use railcan_protocol::message::Detector;
use railcan_safety::Fault;
use railcan_site::PerPlace;

use super::textbook::TextbookController;

/// The most trains in a search.
pub(super) const MOST_TRAINS: usize = 3;

#[derive(Clone, Hash)]
pub(super) enum ControllerUnderTest<'a> {
    /// States share a controller until one of them steps it.
    Production(Rc<CrossingController<'a>>),
    Textbook(TextbookController),
}

/// How far a train has got. It passes through these in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Progress {
    Coming,
    /// It is past the first sensor, and before the signal or the island.
    Approach,
    Island,
    Road,
    /// It is off the road, and still on the island.
    Beyond,
    /// It is in the far approach, where there is one.
    Exit,
    Gone,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SearchedTrain {
    pub progress: Progress,
    /// The ticks until it can be at its next place.
    pub ticks_to_next: u16,
    /// The ticks for which it may still be unable to stop at the signal.
    pub overrun_ticks: u16,
}

impl SearchedTrain {
    pub fn at(progress: Progress, ticks_to_next: u16) -> Self {
        Self {
            progress,
            ticks_to_next,
            overrun_ticks: 0,
        }
    }

    pub fn is_on_line(&self) -> bool {
        !matches!(self.progress, Progress::Coming | Progress::Gone)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct SearchedGate {
    pub lowered: bool,
    /// The ticks within which it must arrive, while it travels.
    pub arrives_within: Option<u16>,
}

impl SearchedGate {
    pub fn is_down(self) -> bool {
        self.lowered && self.arrives_within.is_none()
    }

    pub fn is_up(self) -> bool {
        !self.lowered && self.arrives_within.is_none()
    }
}

/// What the controller has heard of one sensor.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct SensorNews {
    pub heard: Detector,
    /// For how many ticks that has been out of date.
    pub stale_ticks: u16,
}

/// The one fault of a search, or all-halt in its place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Trouble {
    ToCome,
    Fault(Fault),
    AllHalt,
    Over,
}

#[derive(Clone, Hash)]
pub(super) struct RouteState<'a> {
    pub controller: ControllerUnderTest<'a>,
    /// The trains, the foremost first. Those that the search does not use are gone from the start.
    pub trains: [SearchedTrain; MOST_TRAINS],
    pub gate: SearchedGate,
    pub warning: bool,
    pub go: bool,
    pub sensors: PerPlace<SensorNews>,
    pub trouble: Trouble,
}

impl RouteState<'_> {
    pub fn trains_on_line(&self) -> usize {
        self.trains
            .iter()
            .filter(|train| train.is_on_line())
            .count()
    }

    /// Counts every wait down by one tick.
    pub fn count_down(&mut self) {
        for train in &mut self.trains {
            train.ticks_to_next = train.ticks_to_next.saturating_sub(1);
            train.overrun_ticks = train.overrun_ticks.saturating_sub(1);
        }
        if let Some(ticks) = &mut self.gate.arrives_within {
            *ticks = ticks.saturating_sub(1);
        }
    }
}
