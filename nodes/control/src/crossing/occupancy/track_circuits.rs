//! Detection by track circuits.
//!
//! A circuit cannot see direction, so that is told from the order in which the circuits become
//! occupied. A train that loses contact with the rails reads as no train. So a circuit that clears
//! is believed only if its train was seen to go on to the next, or if a second input agrees.

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Clock, Duration, Instant};

use super::circuit_approach::{CircuitApproach, CircuitEvent};
use super::input_trust::InputTrust;
use super::view::{Doubt, Integrity, Readings, TrackView, are_confirmed, is_active};
use crate::aging::horizon;
use crate::crossing::config::{Layout, Vanishing};
use crate::track::{Direction, PerPlace, PerSide, Place, Section, Side};

const ISLAND: Place = Section::Island.circuit();

/// What is known of the island.
///
/// | State | Circuit occupied | Circuit clear |
/// |---|---|---|
/// | `Clear` | `Occupied` | stays |
/// | `Occupied` | stays | `Clear` if its train was seen to leave, and otherwise `Vanished` |
/// | `Vanished` | `Occupied` | stays until a reset |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum IslandCircuit {
    Clear,
    Occupied(Exit),
    /// Its train may still be on the road (rule 4).
    Vanished {
        since: Instant,
        exit: Exit,
    },
}

/// Where the island's train is to leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Exit {
    /// It came from neither side alone.
    Unknown,
    /// It came from the other side, so the next train on this side's circuit is this one.
    Due(Side),
    /// It has reached this side's circuit. Any other train there is coming.
    Begun(Side),
}

/// A sensor node reports every circuit as occupied for its first moments. They then clear in no
/// order, so nothing is concluded until they have.
///
/// ```text
///  Unheard --all are heard--> Settling --all are clear, or `until` comes--> Following
///  Following --a sensor node restarts--> Settling
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum CircuitPhase {
    Unheard,
    Settling { until: Instant },
    Following,
}

/// A circuit's running counts, when it was last heard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct CircuitHealth {
    starts: u16,
    faults: u8,
}

/// A track with track circuits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct CircuitSequence {
    integrity: Integrity,
    inputs: InputTrust,
    phase: CircuitPhase,
    health: PerPlace<CircuitHealth>,
    island: IslandCircuit,
    approaches: PerSide<CircuitApproach>,
}

impl CircuitSequence {
    /// Circuits see what is on them now, so they need no reset at the start.
    pub fn new() -> Self {
        Self {
            integrity: Integrity::Sound,
            inputs: InputTrust::Agreeing,
            phase: CircuitPhase::Unheard,
            health: PerPlace::default(),
            island: IslandCircuit::Clear,
            approaches: PerSide::from_fn(|_| CircuitApproach::Clear),
        }
    }

    /// Whether a train has vanished so lately that it may be on its way to the road.
    pub fn has_moving_train(&self, layout: &Layout, now: Instant) -> bool {
        let mut times = Section::ALL
            .into_iter()
            .filter_map(|section| self.vanished_at(section));
        times.any(|since| now - since < layout.transit)
    }

    pub fn is_settling(&self) -> bool {
        self.phase != CircuitPhase::Following
    }

    /// The operator has seen that the track is empty.
    pub fn reset(&mut self) {
        self.integrity = Integrity::Sound;
        self.inputs = InputTrust::Agreeing;
        self.island = IslandCircuit::Clear;
        self.approaches = PerSide::from_fn(|_| CircuitApproach::Clear);
    }

    pub fn fall_silent(&mut self, now: Instant) {
        self.tell_both(CircuitEvent::Silence, now);
        if let IslandCircuit::Occupied(Exit::Due(side)) = self.island {
            self.island = IslandCircuit::Occupied(Exit::Begun(side));
        }
    }

    /// Takes the circuits' states and the view of the step `before`, and returns the new view.
    pub fn step(
        &mut self,
        clock: &mut Clock,
        layout: &Layout,
        readings: &Readings,
        before: &TrackView,
    ) -> TrackView {
        let was_following = self.phase == CircuitPhase::Following;
        self.watch_health(clock, layout, readings);
        if self.phase != CircuitPhase::Following {
            let mut view = self.view(clock, layout);
            view.island = true;
            return view;
        }
        for side in Side::BOTH {
            self.follow_approach(clock.now(), layout, readings, side);
        }
        let saw_all = was_following && before.doubt.is_none();
        self.follow_island(clock.now(), layout, readings, saw_all);
        if are_all_clear(readings) {
            self.inputs = self.inputs.after_all_clear();
        }
        if layout.vanishing == Vanishing::FreesAfterTransit {
            self.free_after_transit(clock, layout);
        }
        let mut view = self.view(clock, layout);
        // A circuit cannot tell a train that came off the island from one that waits at the signal.
        if before.island && !view.island {
            view.left_island = view.approaching;
        }
        view
    }

    /// See [`TrackProbe::forget_tallies`](crate::crossing::TrackProbe::forget_tallies).
    pub fn forget_tallies(&mut self) {
        self.health = PerPlace::default();
    }

    pub fn age(&mut self, by: Duration, layout: &Layout) {
        for side in Side::BOTH {
            self.approaches[side].age(by, horizon([layout.transit]), horizon([layout.stuck_after]));
        }
        if let IslandCircuit::Vanished { since, .. } = &mut self.island {
            *since = since.aged(by, horizon([layout.transit]));
        }
        if let CircuitPhase::Settling { until } = &mut self.phase {
            *until = *until - by;
        }
    }

    fn tell(&mut self, side: Side, event: CircuitEvent, now: Instant) {
        self.approaches[side] = self.approaches[side].next(event, now);
    }

    fn tell_both(&mut self, event: CircuitEvent, now: Instant) {
        for side in Side::BOTH {
            self.tell(side, event, now);
        }
    }

    fn watch_health(&mut self, clock: &mut Clock, layout: &Layout, readings: &Readings) {
        let mut has_started = self.phase == CircuitPhase::Unheard;
        for place in Place::ALL {
            let Some(heard) = readings[place] else {
                continue;
            };
            let before = self.health[place];
            let health = CircuitHealth {
                starts: heard.starts,
                faults: heard.latest.faults,
            };
            self.health[place] = health;
            if self.phase == CircuitPhase::Unheard || health.starts != before.starts {
                has_started = true;
            } else if health.faults != before.faults && layout.vanishing != Vanishing::Believed {
                // Its node has missed edges, and has read all its circuits afresh.
                has_started = true;
            } else if health.faults != before.faults {
                // One of its two inputs has failed, and must be mended before the other does.
                self.inputs = self.inputs.after_disagreement(place);
            }
        }
        if has_started {
            let until = clock.now() + layout.hold + layout.skew;
            self.phase = CircuitPhase::Settling { until };
        }

        if let CircuitPhase::Settling { until } = self.phase
            && ((are_all_clear(readings) && are_confirmed(readings)) || clock.reached(until))
        {
            self.phase = CircuitPhase::Following;
        }
    }

    fn follow_approach(&mut self, now: Instant, layout: &Layout, readings: &Readings, side: Side) {
        if !is_active(readings, side.approach().circuit()) {
            let believed = self.is_backed_up(layout);
            self.tell(side, CircuitEvent::Cleared { believed }, now);
            return;
        }
        let just_entered = self.approaches[side] == CircuitApproach::Clear;
        let from_island = just_entered && self.island == IslandCircuit::Occupied(Exit::Due(side));
        if from_island {
            self.island = IslandCircuit::Occupied(Exit::Begun(side));
        }
        self.tell(side, CircuitEvent::Occupied { from_island }, now);
    }

    fn follow_island(&mut self, now: Instant, layout: &Layout, readings: &Readings, saw_all: bool) {
        match (self.island, is_active(readings, ISLAND)) {
            (IslandCircuit::Clear, true) => {
                if saw_all {
                    self.check_announced(layout);
                }
                self.island = IslandCircuit::Occupied(self.exit_of_new_train());
                self.tell_both(CircuitEvent::IslandEntered, now);
            }
            (IslandCircuit::Vanished { exit, .. }, true) => {
                self.island = IslandCircuit::Occupied(exit);
                self.tell_both(CircuitEvent::IslandEntered, now);
            }
            (IslandCircuit::Occupied(exit), false) => {
                self.island = if self.is_backed_up(layout) || has_left(exit, layout, readings) {
                    IslandCircuit::Clear
                } else {
                    IslandCircuit::Vanished { since: now, exit }
                };
                self.tell_both(CircuitEvent::IslandLeft, now);
            }
            (IslandCircuit::Occupied(_), true)
            | (IslandCircuit::Clear | IslandCircuit::Vanished { .. }, false) => {}
        }
    }

    /// Whether a circuit that clears can be believed, because two sound inputs agree.
    fn is_backed_up(&self, layout: &Layout) -> bool {
        layout.vanishing == Vanishing::Believed && self.inputs.are_believed()
    }

    /// With none coming, the train is one that was leaving and has turned round.
    fn exit_of_new_train(&self) -> Exit {
        let mut came_from = PerSide::from_fn(|side| self.approaches[side].is_coming());
        if !came_from.low && !came_from.high {
            came_from = PerSide::from_fn(|side| self.approaches[side] != CircuitApproach::Clear);
        }
        match (came_from.low, came_from.high) {
            (true, false) => Exit::Due(Side::High),
            (false, true) => Exit::Due(Side::Low),
            (true, true) | (false, false) => Exit::Unknown,
        }
    }

    /// A train that no approach announced shows that an approach circuit is blind.
    fn check_announced(&mut self, layout: &Layout) {
        let every_way_in_is_watched = Direction::BOTH.into_iter().all(|direction| {
            layout.has_sensor[direction.entry().outer()] || !layout.has_traffic[direction]
        });
        let mut approaches = self.approaches.values();
        if every_way_in_is_watched && approaches.all(|&side| side == CircuitApproach::Clear) {
            self.integrity
                .require_reset(TrackState::LeaveWithoutApproach, ISLAND);
        }
    }

    /// The site has chosen to take a train that vanishes from an approach for one that backed out.
    fn free_after_transit(&mut self, clock: &mut Clock, layout: &Layout) {
        for side in Side::BOTH {
            if let Some(since) = self.vanished_at(side.approach())
                && clock.reached(since + layout.transit)
            {
                self.approaches[side] = CircuitApproach::Clear;
            }
        }
    }

    fn vanished_at(&self, section: Section) -> Option<Instant> {
        match (section, self.island) {
            (Section::LowApproach, _) => self.approaches.low.vanished_at(),
            (Section::HighApproach, _) => self.approaches.high.vanished_at(),
            (Section::Island, IslandCircuit::Vanished { since, .. }) => Some(since),
            (Section::Island, IslandCircuit::Clear | IslandCircuit::Occupied(_)) => None,
        }
    }

    fn view(&self, clock: &mut Clock, layout: &Layout) -> TrackView {
        let mut view = TrackView {
            doubt: self.integrity.doubt(),
            defect: self.inputs.suspect().map(|place| Doubt {
                cause: TrackState::SensorFault,
                place,
            }),
            island: self.island != IslandCircuit::Clear,
            approaching: PerSide::from_fn(|side| self.approaches[side].is_coming()),
            ..TrackView::default()
        };
        for section in Section::ALL {
            // The gate is held either way. This only tells the operator that a reset is needed.
            if let Some(since) = self.vanished_at(section)
                && clock.reached(since + layout.transit)
            {
                let place = section.circuit();
                view.doubt = Some(Doubt {
                    cause: TrackState::SensorFault,
                    place,
                });
            }
        }
        for side in Side::BOTH {
            if let CircuitApproach::Outbound { since } = self.approaches[side] {
                view.departing[side] = true;
                // A circuit that failed behind a train would hide the next one from that side.
                if clock.reached(since + layout.stuck_after) {
                    let place = side.outer();
                    view.doubt = Some(Doubt {
                        cause: TrackState::SensorStuck,
                        place,
                    });
                }
            }
        }
        view
    }
}

fn are_all_clear(readings: &Readings) -> bool {
    Place::ALL
        .into_iter()
        .all(|place| !is_active(readings, place))
}

/// Whether a train has left the island whose circuit has just cleared. Where there is no circuit to
/// leave on, nothing can gainsay the island's.
fn has_left(exit: Exit, layout: &Layout, readings: &Readings) -> bool {
    let may_be_on =
        |side: Side| !layout.has_sensor[side.outer()] || is_active(readings, side.outer());
    match exit {
        Exit::Due(side) | Exit::Begun(side) => may_be_on(side),
        Exit::Unknown => Side::BOTH.into_iter().any(may_be_on),
    }
}
