//! The properties `gate-up` and `service-resumes`: a railway that never moves is not good enough.

use railcan_protocol::message::{Policy, TrackState};
use railcan_protocol::units::{Duration, Instant};

use super::faults::FaultWatch;
use super::findings::Findings;
use super::road::Gate;
use crate::allowances::Allowances;
use crate::event::Event;
use crate::property::Property;

/// Whether the crossing may still be getting over a start or a fault.
///
/// | State | `fault`, `sensor_fooled`, `awaits_sweep`, `road_request` | `up`, with no fault in force and every track clear |
/// |---|---|---|
/// | `Disturbed` | | `Settled` |
/// | `Settled` | `Disturbed` | |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Recovery {
    /// A track may be in doubt, so any train on the line may hold the gate, and a reset may be
    /// needed before it rises.
    #[default]
    Disturbed,
    Settled,
}

/// Where the trains are, as far as the opening of the gate depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trains {
    None,
    AllAway,
    /// One is within the sensors, or asks for the road.
    NeedGate,
}

/// Whether the gate opens and trains get somewhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct ServiceWatch {
    recovery: Recovery,
    /// The operator has chosen to stop all trains.
    all_halt: bool,
    /// A bit for the number of each track that is not reported clear. It may have a defect to
    /// reset.
    unclear_tracks: u16,
    /// When the gate was last up, or had a reason not to be.
    gate_justified_at: Instant,
    /// When a train last got somewhere, or had a reason not to.
    progress_at: Instant,
}

impl ServiceWatch {
    /// Takes an event, with the faults as they stood before it.
    pub fn see(&mut self, now: Instant, event: &Event, faults: &FaultWatch) {
        match *event {
            Event::Fault { .. }
            | Event::SensorFooled { .. }
            | Event::AwaitsSweep { .. }
            | Event::RoadRequest { .. } => self.disturb(),
            Event::TrackState { track, state } => {
                let bit = 1u16.wrapping_shl(track.into());
                if state == TrackState::Clear {
                    self.unclear_tracks &= !bit;
                } else {
                    self.unclear_tracks |= bit;
                }
            }
            Event::Up {} if !faults.any() && self.unclear_tracks == 0 => {
                self.recovery = Recovery::Settled;
            }
            Event::Policy { policy } => self.all_halt = policy == Policy::AllHalt,
            Event::Enters { .. }
            | Event::Into { .. }
            | Event::Round { .. }
            | Event::Gone { .. } => {
                self.progress_at = now;
            }
            _ => {}
        }
    }

    /// Something has happened that the crossing needs time to get over.
    pub fn disturb(&mut self) {
        self.recovery = Recovery::Disturbed;
    }

    /// Judges `gate-up`.
    pub fn judge_opening(
        &mut self,
        now: Instant,
        gate: Gate,
        trains: Trains,
        faults: &FaultWatch,
        allow: &Allowances,
        found: &mut Findings,
    ) {
        let held_by_train = match trains {
            Trains::None => false,
            Trains::AllAway => self.recovery == Recovery::Disturbed,
            Trains::NeedGate => true,
        };
        if gate == Gate::Up || held_by_train || faults.any() {
            self.gate_justified_at = now;
        }
        let Some(opening) = allow.opening else {
            return;
        };
        let allowed = match self.recovery {
            Recovery::Disturbed => opening + allow.recovery,
            Recovery::Settled => opening,
        };
        if now - self.gate_justified_at > allowed {
            let detail = format!("the gate is not up {allowed} after the last train");
            found.broken(Property::GateUp, detail);
            self.gate_justified_at = now;
        }
    }

    /// Judges `service-resumes`.
    pub fn judge_progress(
        &mut self,
        now: Instant,
        faults: &FaultWatch,
        allow: &Allowances,
        found: &mut Findings,
    ) {
        if self.all_halt || faults.any() {
            self.progress_at = now;
        }
        if let Some(allowed) = allow.progress
            && now - self.progress_at > allowed
        {
            let detail = format!("no train has got anywhere for {allowed}");
            found.broken(Property::ServiceResumes, detail);
            self.progress_at = now;
        }
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        let most = match allow.opening {
            Some(opening) => opening + allow.recovery + by,
            None => Duration::ZERO,
        };
        self.gate_justified_at = self.gate_justified_at.aged(by, most);
        // The search does not judge progress.
        self.progress_at = Instant::ZERO;
    }
}
