//! The figures of service, and the states that a run has reached.

use railcan_protocol::field::Words;
use railcan_protocol::units::Instant;
use railcan_safety::event::{Event, Record};

use super::outcome::{Milestone, Outcome};

/// Keeps the figures of an [`Outcome`] up to date.
#[derive(Default)]
pub(super) struct FigureKeeper {
    /// When the road's warning began, while it is on.
    warned_since: Option<Instant>,
}

impl FigureKeeper {
    pub fn see(&mut self, record: &Record, outcome: &mut Outcome) {
        if let Some(milestone) = milestone_of(&record.event) {
            *outcome.reached.entry(milestone).or_default() += 1;
        }
        let warned_seconds = match self.warned_since {
            Some(since) => (record.at - since).value(),
            None => 0.0,
        };
        match record.event {
            Event::Warning {} => self.warned_since = Some(record.at),
            Event::RoadOpen {} => {
                // The closure that the run starts in is not for a train.
                if self.warned_since != Some(Instant::ZERO) {
                    outcome.closed.add(warned_seconds);
                }
                self.warned_since = None;
            }
            Event::Into { .. } => outcome.warning.add(warned_seconds),
            Event::Gone { delay_s, .. } => outcome.delay.add(delay_s),
            _ => {}
        }
    }
}

fn milestone_of(event: &Event) -> Option<Milestone> {
    let milestone = |group, name| Some(Milestone { group, name });
    match event {
        Event::Fault { fault, .. } => milestone("faults", fault.name()),
        Event::TrackState { state, .. } => milestone("track states", state.name()),
        Event::Alarm { alarm } => milestone("alarms", alarm.name()),
        Event::BrakeReason { reason, .. } => milestone("brake reasons", reason.name()),
        Event::Mode { mode, .. } => milestone("train modes", mode.name()),
        _ => None,
    }
}
