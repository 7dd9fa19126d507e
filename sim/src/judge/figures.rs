//! The figures of service, and the states that a run has reached.

use std::collections::BTreeSet;

use railcan_protocol::field::Words;
use railcan_protocol::units::Instant;
use railcan_safety::event::{Aspect, Event, Record};

use super::outcome::{Milestone, Outcome};

/// Keeps the figures of an [`Outcome`] up to date.
#[derive(Default)]
pub(super) struct FigureKeeper {
    /// When the road's warning began, while it is on.
    warned_since: Option<Instant>,
    /// A train has been on the road in this closure.
    closure_is_used: bool,
    /// A bit for the number of each track that has been out of doubt.
    started_tracks: u16,
    /// The block sections that have.
    started_sections: BTreeSet<String>,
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
            Event::Warning {} => {
                self.warned_since = Some(record.at);
                self.closure_is_used = false;
            }
            Event::RoadOpen {} => {
                // The closure that the run starts in is not for a train.
                if self.warned_since != Some(Instant::ZERO) {
                    outcome.closed.add(warned_seconds);
                    outcome.hindrances.empty_closures += u64::from(!self.closure_is_used);
                }
                self.warned_since = None;
            }
            Event::Into { .. } => {
                outcome.warning.add(warned_seconds);
                self.closure_is_used = true;
            }
            Event::Brake { .. } => outcome.hindrances.brakes += 1,
            Event::TrackState { track, state } if !state.in_doubt() => {
                self.started_tracks |= 1 << track
            }
            Event::Reset { track } if self.started_tracks >> track & 1 == 1 => {
                outcome.hindrances.resets += 1
            }
            Event::SectionState { ref section, state } if !state.in_doubt() => {
                self.started_sections.insert(section.clone());
            }
            Event::SectionReset { ref section, .. } if self.started_sections.contains(section) => {
                outcome.hindrances.resets += 1;
            }
            Event::Gone { delay_s, .. } | Event::Round { delay_s, .. } => {
                outcome.delay.add(delay_s)
            }
            _ => {}
        }
    }
}

fn milestone_of(event: &Event) -> Option<Milestone> {
    let milestone = |group, name| Some(Milestone { group, name });
    match event {
        Event::Fault { fault, .. } => milestone("faults", fault.name()),
        Event::TrackState { state, .. } => milestone("track states", state.name()),
        Event::SectionState { state, .. } => milestone("section states", state.name()),
        Event::Lock { lock, .. } => milestone("locks", lock.name()),
        Event::Alarm { alarm } => milestone("alarms", alarm.name()),
        Event::BrakeReason { reason, .. } => milestone("brake reasons", reason.name()),
        Event::Mode { mode, .. } => milestone("train modes", mode.name()),
        Event::SignalPassed {
            aspect: Aspect::Halt,
            excuse,
            ..
        }
        | Event::BlockSignalPassed {
            aspect: Aspect::Halt,
            excuse,
            ..
        } => milestone(Milestone::HALTS_PASSED, excuse.name()),
        _ => None,
    }
}
