//! The fields in the spare bits of three messages, pinned. A change to any literal here breaks
//! released nodes and stored logs.
#![cfg(test)]

use std::fmt::Debug;

use railcan_protocol::message::*;
use railcan_protocol::units::{Distance, Duration};

const CROSSING: Crossing = Crossing {
    go: 0x8001,
    road: RoadState::Red,
    down: true,
    up: false,
    policy: Policy::AllHalt,
    alarm: Alarm::GateLifted,
};
const TRACK: Track = Track {
    state: TrackState::CountsDisagree,
    holds_gate: true,
    sensor: 2,
    axles: 24,
    resets: 3,
    refusals: 4,
};
const POSITION: Position = Position {
    at: Distance::metres(-700),
    track: 5,
    down: true,
    known: true,
};

/// The message has this payload, which its first form reads as it always has.
#[track_caller]
fn assert_pinned<M: Message + Debug, F: Message + Debug>(message: M, payload: u32, first_form: F) {
    assert_eq!(message.pack(), payload);
    assert_eq!(M::unpack(payload), Some(message));
    assert_eq!(F::unpack(payload), Some(first_form));
    assert_eq!(M::KIND, F::KIND);
}

fn promise(road_held: bool, millis: i64) -> CrossingPromise {
    CrossingPromise {
        report: CROSSING,
        road_held,
        go_lasts: Duration::millis(millis),
    }
}

#[test]
fn a_held_road_is_bit_28_of_a_crossing_report() {
    assert_pinned(promise(true, 0), 0x146D_8001, CROSSING);
}

#[test]
fn the_seconds_of_a_go_are_bits_29_to_31_of_a_crossing_report() {
    assert_pinned(promise(false, 1_000), 0x246D_8001, CROSSING);
    assert_pinned(promise(false, 4_000), 0x846D_8001, CROSSING);
    assert_pinned(promise(true, 7_000), 0xF46D_8001, CROSSING);
}

#[test]
fn a_go_never_lasts_longer_on_the_wire_than_it_was_meant_to() {
    for (meant, sent) in [(1_999, 1_000), (8_000, 7_000), (-1_000, 0)] {
        assert_eq!(promise(false, meant).pack(), promise(false, sent).pack());
    }
}

#[test]
fn an_awaited_sweep_is_bit_28_of_a_track_report() {
    assert_pinned(
        TrackStatus {
            report: TRACK,
            awaits_sweep: true,
            condition_low: false,
        },
        0x1430_18AC,
        TRACK,
    );
}

#[test]
fn a_low_condition_is_bit_29_of_a_track() {
    assert_pinned(
        TrackStatus {
            report: TRACK,
            awaits_sweep: false,
            condition_low: true,
        },
        0x2430_18AC,
        TRACK,
    );
}

#[test]
fn a_request_for_the_road_is_bit_29_of_a_position() {
    assert_pinned(
        PositionRequest {
            position: POSITION,
            needs_road: true,
        },
        0x3DFF_E4A8,
        POSITION,
    );
}

#[test]
fn a_sender_of_the_first_forms_promises_awaits_and_asks_nothing() {
    assert_pinned(promise(false, 0), CROSSING.pack(), CROSSING);
    assert_pinned(
        TrackStatus {
            report: TRACK,
            awaits_sweep: false,
            condition_low: false,
        },
        TRACK.pack(),
        TRACK,
    );
    assert_pinned(
        PositionRequest {
            position: POSITION,
            needs_road: false,
        },
        POSITION.pack(),
        POSITION,
    );
}

#[test]
fn a_word_that_the_first_form_does_not_know_spoils_the_whole_message() {
    assert_eq!(CrossingPromise::unpack(0xFF00_0000), None);
    assert_eq!(TrackStatus::unpack(0x1000_001F), None);
}

#[test]
fn the_added_signals_name_the_same_bits() {
    let added = |kind: Kind, payload| -> Vec<_> {
        let signals = kind.added_signals().iter();
        signals
            .map(|signal| (signal.name, signal.read(payload)))
            .collect()
    };
    assert_eq!(
        added(Kind::Crossing, promise(true, 6_000).pack()),
        [("road_held", 1), ("go_lasts", 6)]
    );
    assert_eq!(
        added(Kind::Track, 1 << 28),
        [("awaits_sweep", 1), ("condition_low", 0)]
    );
    assert_eq!(
        added(Kind::Position, 1 << 29),
        [("needs_road", 1), ("map_outdated", 0), ("at_buffer", 0)]
    );
    assert_eq!(
        added(Kind::Position, 1 << 30),
        [("needs_road", 0), ("map_outdated", 1), ("at_buffer", 0)]
    );
    assert_eq!(added(Kind::Brake, u32::MAX), []);
}

#[test]
fn a_position_has_its_map_and_buffer_flags_in_the_last_two_bits() {
    let request = PositionRequest {
        position: POSITION,
        needs_road: true,
    };
    let status = |map_outdated, at_buffer| PositionStatus {
        request,
        map_outdated,
        at_buffer,
    };
    assert_pinned(status(false, false), request.pack(), request);
    assert_pinned(status(true, false), request.pack() + 0x4000_0000, request);
    assert_pinned(status(false, true), request.pack() + 0x8000_0000, request);
}
