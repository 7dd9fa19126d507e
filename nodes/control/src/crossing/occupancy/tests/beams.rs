//! Beams on a two-way track, which count every train as going up.

use super::counters::CountedTrack;
use super::layout;
use crate::track::Direction::{Down, Up};
use crate::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use crate::track::{Detection, Place};

fn beams(places: &[Place]) -> CountedTrack {
    CountedTrack::empty(layout(Detection::PointSensors, places, &[Up, Down]))
}

#[test]
fn the_first_beam_tells_which_way_a_train_runs() {
    let mut track = beams(&Place::ALL);
    assert_eq!(track.pass(1, &[HighOuter], Up).sketch(), "..<");
    assert_eq!(track.pass(1, &[HighInner], Up).sketch(), ".#.");
    assert_eq!(track.pass(1, &[LowInner], Up).sketch(), "<..");
    assert!(track.pass(1, &[LowOuter], Up).is_free());
    assert_eq!(track.pass(1, &[LowOuter], Up).sketch(), ">..");
    assert!(
        track
            .pass(1, &[LowInner, HighInner, HighOuter], Up)
            .is_free()
    );
}

#[test]
fn two_beams_count_a_follower_in_and_out() {
    let mut track = beams(&[LowInner, HighInner]);
    assert_eq!(track.pass(2, &[HighInner], Up).view().axles, 2);
    assert!(!track.pass(1, &[LowInner], Up).is_free());
    assert!(track.pass(1, &[LowInner], Up).is_free());
}

#[test]
fn trains_that_passed_unheard_leave_the_last_one_counted_in() {
    let mut track = beams(&[LowInner, HighInner]);
    track.fall_silent();
    track.states.low_inner.up = 1;
    track.states.high_inner.up = 2;
    assert_eq!(track.wait(1_000).view().axles, 1);
    assert!(track.pass(1, &[LowInner], Up).is_free());
}

#[test]
fn four_beams_do_not_take_a_train_for_the_end_of_a_false_count() {
    let mut track = beams(&Place::ALL);
    track.pass(1, &[LowOuter, HighOuter], Up);
    assert!(track.wait(1_000).view().doubt.is_some());
}
