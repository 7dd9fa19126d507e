//! Whether a line has recovered from a failure, so that the rest of its run would be like one with
//! none.
//!
//! It has once all of this has been seen since the failure ended:
//!
//! - Each section and each crossing's track has been shown clear with no train in it. So no count
//!   is still wrong.
//! - Each road has been open, and no crossing has an alarm.
//! - Each train on the line has passed a signal at go, and is not braked or held to walking pace.

use std::collections::{BTreeMap, BTreeSet};

use railcan_protocol::message::{Alarm, Mode, Reason, TrackState};
use railcan_protocol::units::Instant;
use railcan_safety::event::{Aspect, Event, Record};

use crate::hazards::recording::Watch;

/// When a trial's failure is over.
#[derive(Clone, Copy, Debug)]
pub(super) enum FailureEnd {
    At(Instant),
    /// It is part of the driving, and over once this many runs are.
    AfterRuns(usize),
}

/// Something whose state a controller shows. A crossing is named by its number.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Watched {
    Section(String),
    Track { crossing: Option<u8>, track: u8 },
    Road(Option<u8>),
}

#[derive(Clone, Debug, Default)]
struct Standing {
    trains: BTreeSet<u32>,
    /// It is shown clear, or is an open road.
    is_free: bool,
    has_recovered: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct TrainStanding {
    has_passed_go: bool,
    is_braked: bool,
    is_slowed: bool,
}

pub(super) struct RecoveryWatch {
    end: FailureEnd,
    is_failure_over: bool,
    runs_over: usize,
    watched: BTreeMap<Watched, Standing>,
    alarms: BTreeSet<Option<u8>>,
    trains: BTreeMap<u32, TrainStanding>,
}

impl RecoveryWatch {
    pub fn new(end: FailureEnd) -> Self {
        Self {
            end,
            is_failure_over: false,
            runs_over: 0,
            watched: BTreeMap::new(),
            alarms: BTreeSet::new(),
            trains: BTreeMap::new(),
        }
    }

    pub fn has_recovered(&self) -> bool {
        let runs =
            |train: &TrainStanding| train.has_passed_go && !train.is_braked && !train.is_slowed;
        !self.trains.is_empty()
            && self.trains.values().all(runs)
            && self.alarms.is_empty()
            && self.watched.values().all(|standing| standing.has_recovered)
    }

    fn standing(&mut self, watched: Watched) -> &mut Standing {
        self.watched.entry(watched).or_default()
    }

    fn show(&mut self, watched: Watched, state: TrackState) {
        let standing = self.standing(watched);
        standing.is_free = state == TrackState::Clear;
        if state.in_doubt() {
            standing.has_recovered = false;
        }
    }

    fn see_lineside(&mut self, record: &Record) {
        let crossing = record.crossing;
        let named = |section: &String| Watched::Section(section.clone());
        match record.event {
            Event::SectionState { ref section, state } => self.show(named(section), state),
            Event::TrackState { track, state } => {
                self.show(Watched::Track { crossing, track }, state)
            }
            Event::EntersSection { train, ref section } => {
                self.standing(named(section)).trains.insert(train);
            }
            Event::LeavesSection { train, ref section } => {
                self.standing(named(section)).trains.remove(&train);
            }
            Event::Approach { train, track } | Event::Returns { train, track } => {
                self.standing(Watched::Track { crossing, track })
                    .trains
                    .insert(train);
            }
            Event::Clear { train, track } => {
                self.standing(Watched::Track { crossing, track })
                    .trains
                    .remove(&train);
            }
            Event::Warning {} => self.standing(Watched::Road(crossing)).is_free = false,
            Event::RoadOpen {} => self.standing(Watched::Road(crossing)).is_free = true,
            Event::Alarm { alarm: Alarm::None } => {
                self.alarms.remove(&crossing);
            }
            Event::Alarm { .. } => {
                self.alarms.insert(crossing);
            }
            _ => {}
        }
    }

    fn see_train(&mut self, number: u32, event: &Event) {
        if matches!(event, Event::Enters { .. }) {
            self.trains.insert(number, TrainStanding::default());
        }
        let Some(train) = self.trains.get_mut(&number) else {
            return;
        };
        match *event {
            Event::SignalPassed { aspect, .. } | Event::BlockSignalPassed { aspect, .. } => {
                train.has_passed_go = self.is_failure_over && aspect == Aspect::Go;
            }
            Event::BrakeReason { reason, .. } => train.is_braked = reason != Reason::None,
            Event::Cab { mode, .. } => train.is_slowed = mode != Mode::Full,
            Event::Round { .. } => self.runs_over += 1,
            Event::Gone { .. } => {
                self.runs_over += 1;
                self.trains.remove(&number);
            }
            _ => {}
        }
    }
}

impl Watch for RecoveryWatch {
    fn see(&mut self, record: &Record) {
        self.is_failure_over = match self.end {
            FailureEnd::At(time) => record.at > time,
            FailureEnd::AfterRuns(runs) => self.runs_over >= runs,
        };
        self.see_lineside(record);
        if let Some(number) = record.event.train() {
            self.see_train(number, &record.event);
        }
        for standing in self.watched.values_mut() {
            if self.is_failure_over && standing.is_free && standing.trains.is_empty() {
                standing.has_recovered = true;
            }
        }
    }

    fn has_seen_enough(&self, _now: Instant) -> bool {
        self.has_recovered()
    }
}
