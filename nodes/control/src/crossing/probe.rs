//! For the exhaustive search: one track's own logic, with no road and no policy around it.
//!
//! The search plays those two parts, so it can try every ruling at every moment. The clock stays at
//! zero, as [`crate::aging`] describes. No node uses this.

use railcan_protocol::message::Track;
use railcan_protocol::units::{Clock, Duration, Instant};

use super::config::TrackConfig;
use super::guarded_track::GuardedTrack;
use super::occupancy::{Readings, ResetKind};
use super::policy::Ruling;
use crate::aging::Aging;
use crate::track::{Direction, TrackId};

/// One track of the crossing, by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TrackProbe(GuardedTrack);

impl TrackProbe {
    /// Starts in doubt, as the controller does. Its signals' conditions always hold.
    pub fn new(mut config: TrackConfig, approach_locking: Duration) -> Self {
        config.conditions = Default::default();
        Self(GuardedTrack::new(TrackId::FIRST, config, approach_locking))
    }

    /// Carries out the operator's reset or refuses it.
    pub fn reset(&mut self, readings: &Readings, kind: ResetKind) {
        self.0.reset(Instant::ZERO, readings, kind);
    }

    /// The first half of a control step, which decides whether the track holds the gate.
    pub fn step(&mut self, readings: &Readings, ruling: Ruling) {
        self.0
            .step(&mut Clock::at(Instant::ZERO), readings, ruling, None);
    }

    /// The second half, once the road has moved.
    pub fn show_signals(&mut self, road_protected: bool) {
        self.0.show_signals(|_| road_protected);
    }

    /// What the track reports.
    pub fn report(&self) -> Track {
        self.0.report()
    }

    /// Whether the signal for this direction shows go.
    pub fn shows_go(&self, direction: Direction) -> bool {
        self.0.shows_go(direction)
    }

    /// Takes every sensor's running counts to be zero from now on, and forgets all that is only
    /// reported. Without this, no two passages would lead to the same state.
    pub fn forget_tallies(&mut self) {
        self.0.forget_tallies();
    }
}

impl Aging for TrackProbe {
    fn age(&mut self, by: Duration) {
        // Only the policy reads how long anyone has waited. Any limit above zero keeps the time of
        // a hand-over running.
        self.0.age(by, Duration::micros(1));
    }
}
