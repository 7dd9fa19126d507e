//! Detection by track circuits. A circuit cannot see direction, so that is told from the order in
//! which the circuits become occupied.

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Clock, Duration, Instant};

use super::view::{Doubt, Integrity, Readings, TrackView, are_confirmed, is_active};
use crate::aging::horizon;
use crate::crossing::config::Layout;
use crate::track::{Direction, PerSide, Section, Side};

/// What is known of the island.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum IslandCircuit {
    /// No train is expected to leave: the island is clear, its train's way is not known, or its
    /// train has already begun to leave.
    NoExitDue,
    /// A train came from one side only, so it may leave on the other.
    ExitDue(Side),
}

/// What is known of an approach.
///
/// | State | Circuit occupied | Circuit clear | Island occupied | Silence |
/// |---|---|---|---|---|
/// | `Clear` | `Inbound`; `Outbound` if a train is due here | stays | stays | `Unfollowed` |
/// | `Inbound` | stays | `Vanished` | `Unfollowed` | stays |
/// | `Vanished` | `Inbound` | `Unfollowed` after `transit` | `Unfollowed` | stays |
/// | `Unfollowed` | stays | `Clear` once confirmed | stays | stays |
/// | `Outbound` | stays; a doubt after `stuck_after` | `Clear` | stays | `Unfollowed` |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum CircuitApproach {
    Clear,
    /// A train has entered, and has not reached the island.
    Inbound,
    /// The circuit cleared before its train reached the island. The train has backed out, or has
    /// lost contact with the rails and is still coming. The gate waits for as long as it could take
    /// to arrive.
    Vanished {
        since: Instant,
    },
    /// Whatever occupies the circuit counts as coming, but the circuit is believed when it clears.
    /// This is the tail of the train on the island, or what was found after a start or a silence.
    Unfollowed,
    /// The train that crossed the island is moving away.
    Outbound {
        since: Instant,
    },
}

/// What an approach is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CircuitEvent {
    /// Its circuit is occupied.
    Occupied { from_island: bool },
    /// Its circuit is clear.
    Unoccupied,
    /// Two frames have shown its circuit clear.
    ConfirmedClear,
    /// The island is occupied, so the train that was coming has arrived.
    IslandOccupied,
    /// A train that vanished would have reached the island by now.
    TransitOver,
    /// The circuits are not heard.
    Silence,
}

impl CircuitApproach {
    fn next(self, event: CircuitEvent, now: Instant) -> Self {
        use CircuitApproach::{Clear, Inbound, Outbound, Unfollowed, Vanished};
        use CircuitEvent::{
            ConfirmedClear, IslandOccupied, Occupied, Silence, TransitOver, Unoccupied,
        };
        match self {
            Clear => match event {
                Occupied { from_island: true } => Outbound { since: now },
                Occupied { from_island: false } => Inbound,
                Silence => Unfollowed,
                Unoccupied | ConfirmedClear | IslandOccupied | TransitOver => self,
            },
            Inbound => match event {
                Unoccupied => Vanished { since: now },
                IslandOccupied => Unfollowed,
                Occupied { .. } | ConfirmedClear | TransitOver | Silence => self,
            },
            Vanished { .. } => match event {
                Occupied { .. } => Inbound,
                IslandOccupied | TransitOver => Unfollowed,
                Unoccupied | ConfirmedClear | Silence => self,
            },
            Unfollowed => match event {
                ConfirmedClear => Clear,
                Occupied { .. } | Unoccupied | IslandOccupied | TransitOver | Silence => self,
            },
            Outbound { .. } => match event {
                Unoccupied | ConfirmedClear => Clear,
                Silence => Unfollowed,
                Occupied { .. } | IslandOccupied | TransitOver => self,
            },
        }
    }
}

/// A track with track circuits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct CircuitSequence {
    integrity: Integrity,
    island: IslandCircuit,
    approaches: PerSide<CircuitApproach>,
}

impl CircuitSequence {
    /// Circuits see what is on them now, so they need no reset at the start.
    pub fn new() -> Self {
        Self {
            integrity: Integrity::Sound,
            island: IslandCircuit::NoExitDue,
            approaches: PerSide::from_fn(|_| CircuitApproach::Unfollowed),
        }
    }

    pub fn reset(&mut self) {
        self.integrity = Integrity::Sound;
    }

    pub fn fall_silent(&mut self, now: Instant) {
        for side in Side::BOTH {
            self.tell(side, CircuitEvent::Silence, now);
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
        let mut view = TrackView {
            island: is_active(readings, Section::Island.circuit()),
            ..TrackView::default()
        };
        if view.island && !before.island && before.doubt.is_none() {
            self.enter_island(layout, before);
        }
        for side in Side::BOTH {
            self.follow_approach(clock, layout, readings, side, before);
            let place = side.approach().circuit();
            match self.approaches[side] {
                CircuitApproach::Clear => {}
                CircuitApproach::Inbound | CircuitApproach::Vanished { .. } => {
                    view.approaching[side] = true;
                }
                CircuitApproach::Unfollowed => view.approaching[side] = is_active(readings, place),
                CircuitApproach::Outbound { since } => {
                    view.departing = true;
                    // A circuit that failed behind a train would hide the next one from that side.
                    if clock.reached(since + layout.stuck_after) {
                        let cause = TrackState::SensorStuck;
                        view.doubt = Some(Doubt { cause, place });
                    }
                }
            }
        }
        if !view.island {
            self.island = IslandCircuit::NoExitDue;
        }
        view.doubt = view.doubt.or(self.integrity.doubt());
        view
    }

    pub fn age(&mut self, by: Duration, layout: &Layout) {
        for side in Side::BOTH {
            match &mut self.approaches[side] {
                CircuitApproach::Vanished { since } => *since = since.aged(by, layout.transit),
                CircuitApproach::Outbound { since } => {
                    *since = since.aged(by, horizon([layout.stuck_after]));
                }
                CircuitApproach::Clear | CircuitApproach::Inbound | CircuitApproach::Unfollowed => {
                }
            }
        }
    }

    fn tell(&mut self, side: Side, event: CircuitEvent, now: Instant) {
        self.approaches[side] = self.approaches[side].next(event, now);
    }

    fn enter_island(&mut self, layout: &Layout, before: &TrackView) {
        self.island = match (before.approaching.low, before.approaching.high) {
            (true, false) => IslandCircuit::ExitDue(Side::High),
            (false, true) => IslandCircuit::ExitDue(Side::Low),
            (true, true) | (false, false) => IslandCircuit::NoExitDue,
        };
        // A train that no approach announced shows that an approach circuit is blind.
        let every_way_in_is_watched = Direction::BOTH.into_iter().all(|direction| {
            let approach = direction.entry().approach();
            layout.has_sensor[approach.circuit()] || !layout.has_traffic[direction]
        });
        let announced = before.approaching.low || before.approaching.high || before.departing;
        if every_way_in_is_watched && !announced {
            let cause = TrackState::LeaveWithoutApproach;
            self.integrity
                .require_reset(cause, Section::Island.circuit());
        }
    }

    fn follow_approach(
        &mut self,
        clock: &mut Clock,
        layout: &Layout,
        readings: &Readings,
        side: Side,
        before: &TrackView,
    ) {
        let now = clock.now();
        let occupied = is_active(readings, side.approach().circuit());
        if occupied {
            let just_entered = self.approaches[side] == CircuitApproach::Clear;
            let exit_due = self.island == IslandCircuit::ExitDue(side);
            if just_entered && exit_due {
                // Only one train leaves. The next to occupy this circuit is coming.
                self.island = IslandCircuit::NoExitDue;
            }
            let from_island = exit_due && before.island;
            self.tell(side, CircuitEvent::Occupied { from_island }, now);
        } else {
            self.tell(side, CircuitEvent::Unoccupied, now);
        }
        if is_active(readings, Section::Island.circuit()) {
            self.tell(side, CircuitEvent::IslandOccupied, now);
        }
        if let CircuitApproach::Vanished { since } = self.approaches[side]
            && clock.reached(since + layout.transit)
        {
            self.tell(side, CircuitEvent::TransitOver, now);
        }
        if !occupied && are_confirmed(readings) {
            self.tell(side, CircuitEvent::ConfirmedClear, now);
        }
    }
}
