//! The small state machines, with a test for each row of their tables.

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Duration, Instant};

use crate::crossing::occupancy::circuit_approach::CircuitApproach::{
    self, Arriving, Clear, Inbound, Outbound, Vanished,
};
use crate::crossing::occupancy::circuit_approach::CircuitEvent;
use crate::crossing::occupancy::uncounted::Uncounted::{self, Entered, Mixed, NoSign};
use crate::crossing::occupancy::uncounted::UncountedEvent;
use crate::crossing::occupancy::view::{Doubt, Integrity};
use crate::track::Place;

const EARLIER: Instant = Instant::ZERO;

fn now() -> Instant {
    EARLIER + Duration::secs(1)
}

/// The events that change an approach, with the states that they lead to.
fn changes_of(state: CircuitApproach) -> Vec<(&'static str, CircuitApproach)> {
    let events = [
        ("occupied", CircuitEvent::Occupied { from_island: false }),
        (
            "occupied from the island",
            CircuitEvent::Occupied { from_island: true },
        ),
        ("cleared", CircuitEvent::Cleared { believed: false }),
        ("believed clear", CircuitEvent::Cleared { believed: true }),
        ("island entered", CircuitEvent::IslandEntered),
        ("island left", CircuitEvent::IslandLeft),
        ("silence", CircuitEvent::Silence),
    ];
    let next = events.map(|(name, event)| (name, state.next(event, now())));
    next.into_iter()
        .filter(|&(_, next)| next != state)
        .collect()
}

#[test]
fn a_clear_approach_changes_only_when_it_is_occupied() {
    assert_eq!(
        changes_of(Clear),
        [
            ("occupied", Inbound),
            ("occupied from the island", Outbound { since: now() })
        ]
    );
}

#[test]
fn an_inbound_train_arrives_or_vanishes_unless_its_circuit_is_believed() {
    assert_eq!(
        changes_of(Inbound),
        [
            ("cleared", Vanished { since: now() }),
            ("believed clear", Clear),
            ("island entered", Arriving)
        ]
    );
}

#[test]
fn an_approach_clears_behind_an_arriving_train_unless_another_may_be_in_it() {
    assert_eq!(
        changes_of(Arriving),
        [
            ("cleared", Clear),
            ("believed clear", Clear),
            ("island left", Inbound),
            ("silence", Inbound)
        ]
    );
}

#[test]
fn a_vanished_train_is_found_again_on_its_approach_or_on_the_island() {
    assert_eq!(
        changes_of(Vanished { since: EARLIER }),
        [
            ("occupied", Inbound),
            ("occupied from the island", Inbound),
            ("island entered", Clear)
        ]
    );
}

#[test]
fn an_outbound_train_leaves_unless_it_may_have_turned_round_unseen() {
    assert_eq!(
        changes_of(Outbound { since: EARLIER }),
        [
            ("cleared", Clear),
            ("believed clear", Clear),
            ("silence", Inbound)
        ]
    );
}

const UNUSED: Uncounted = NoSign {
    held_counted: false,
};
const USED: Uncounted = NoSign { held_counted: true };

/// A section after it loses a count, after it holds counted axles, and after uncounted ones leave.
fn row_of(state: Uncounted) -> [Uncounted; 3] {
    use UncountedEvent::{CountLost, HoldsCounted, TrainLeft};
    [CountLost, HoldsCounted, TrainLeft].map(|event| state.next(event))
}

#[test]
fn a_section_with_no_sign_of_uncounted_axles_gets_one_from_a_lost_count() {
    assert_eq!(row_of(UNUSED), [Entered, USED, UNUSED]);
}

#[test]
fn uncounted_axles_that_leave_a_section_that_held_counted_ones_spoil_its_count() {
    assert_eq!(row_of(USED), [Entered, USED, Mixed]);
}

#[test]
fn what_entered_uncounted_may_leave_again_unless_counted_axles_join_it() {
    assert_eq!(row_of(Entered), [Entered, Mixed, UNUSED]);
}

#[test]
fn no_count_clears_a_mixed_section() {
    assert_eq!(row_of(Mixed), [Mixed; 3]);
}

const FIRST: Doubt = Doubt {
    cause: TrackState::SensorFault,
    place: Place::LowOuter,
};
const SECOND: Doubt = Doubt {
    cause: TrackState::SensorRestart,
    place: Place::HighOuter,
};

fn after_a_second_fault(mut integrity: Integrity) -> Integrity {
    integrity.require_reset(SECOND.cause, SECOND.place);
    integrity
}

#[test]
fn a_lost_count_needs_a_reset_even_if_one_has_been_given() {
    for before in [Integrity::Sound, Integrity::AwaitsSweep(FIRST)] {
        assert_eq!(after_a_second_fault(before), Integrity::NeedsReset(SECOND));
    }
}

#[test]
fn a_track_that_needs_a_reset_keeps_the_first_cause() {
    assert_eq!(
        after_a_second_fault(Integrity::NeedsReset(FIRST)),
        Integrity::NeedsReset(FIRST)
    );
}

#[test]
fn a_reset_keeps_the_doubt_while_it_awaits_a_sweep() {
    assert_eq!(
        Integrity::NeedsReset(FIRST).prepared(),
        Integrity::AwaitsSweep(FIRST)
    );
}
