//! What a reset does to a track with counters, and the sweep that confirms it.

use railcan_protocol::message::TrackState;

use super::counters::CountedTrack;
use super::{doubt, layout};
use crate::crossing::occupancy::ResetKind::{Ordinary, Walked, WalkedByKey};
use crate::track::Direction::{Down, Up};
use crate::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use crate::track::{Detection, Place};

const ONWARDS: [Place; 3] = [LowInner, HighInner, HighOuter];
const DOWNWARDS: [Place; 4] = [HighOuter, HighInner, LowInner, LowOuter];

/// A counter has failed, so a train may have passed it uncounted. The track has had its reset.
fn awaiting_a_sweep() -> CountedTrack {
    awaiting_a_sweep_with(0)
}

fn awaiting_a_sweep_with(left_over: u16) -> CountedTrack {
    let mut track = CountedTrack::new();
    track
        .pass(4, &[LowOuter, LowInner, HighInner], Up)
        .pass(4 - left_over, &[HighOuter], Up)
        .fail(HighOuter);
    assert!(track.reset().wait(60_000).view().awaits_sweep);
    track
}

#[test]
fn counters_need_a_reset_at_the_start() {
    let mut track = CountedTrack::new();
    assert_eq!(
        track.restart_crossing().wait(60_000).view().doubt,
        doubt(TrackState::Restart, LowOuter)
    );
    assert!(track.reset().is_free());
}

#[test]
fn a_train_that_passes_through_is_no_reset() {
    let mut track = CountedTrack::new();
    assert!(!track.restart_crossing().pass(4, &Place::ALL, Up).is_free());
}

#[test]
fn a_reset_after_a_start_does_not_erase_a_train_that_came_before_it() {
    for (place, way) in [(LowOuter, Up), (HighOuter, Down)] {
        let mut track = CountedTrack::new();
        track
            .pass(4, &Place::ALL, Up)
            .pass(4, &[place], way)
            .restart_crossing();
        assert!(track.reset().wait(60_000).view().awaits_sweep);
        assert_eq!(track.view().axles, 4);
    }
}

#[test]
fn an_empty_track_may_be_reset_right_after_a_train() {
    assert!(
        CountedTrack::new()
            .pass(4, &Place::ALL, Up)
            .reset()
            .is_free()
    );
}

#[test]
fn a_counted_train_must_stand_for_stuck_after_before_a_reset() {
    for kind in [Ordinary, Walked] {
        let mut track = CountedTrack::new();
        assert!(!track.pass(2, &[LowOuter], Up).wait(19_999).may_reset(kind));
        assert!(track.wait(1).may_reset(kind));
    }
}

#[test]
fn a_track_in_doubt_may_be_prepared_and_not_declared_empty_under_a_moving_train() {
    let mut track = CountedTrack::new();
    track.restart_crossing().pass(2, &[HighOuter], Down);
    assert!(track.may_reset(Ordinary));
    assert!(!track.may_reset(Walked));
}

#[test]
fn a_reset_of_a_sound_track_with_a_standing_train_awaits_a_sweep() {
    let mut track = CountedTrack::new();
    let view = track
        .pass(2, &[LowOuter], Up)
        .wait(20_000)
        .reset()
        .wait(60_000)
        .view();
    assert_eq!(view.doubt, doubt(TrackState::CountsDisagree, HighInner));
    assert!(view.awaits_sweep);
}

#[test]
fn a_train_that_came_during_a_doubt_outlasts_the_reset_and_ends_the_doubt_by_leaving() {
    let mut track = CountedTrack::new();
    track.restart_crossing().pass(4, &[LowOuter], Up).reset();
    assert_eq!(track.wait(60_000).sketch(), ">..");
    assert!(track.pass(4, &ONWARDS, Up).is_free());
}

#[test]
fn a_held_key_does_not_erase_what_has_passed_a_dead_head_meanwhile() {
    assert!(awaiting_a_sweep().may_reset(WalkedByKey));
    assert!(CountedTrack::new().may_reset(WalkedByKey));
    for sign in [CountedTrack::stray, CountedTrack::fail] {
        let mut track = awaiting_a_sweep();
        assert!(!sign(&mut track, LowOuter).may_reset(WalkedByKey));
        assert!(track.may_reset(Walked));
    }
}

#[test]
fn an_axle_too_many_does_not_explain_one_that_came_in_after_the_reset() {
    let mut track = CountedTrack::new();
    track.fail(LowOuter).pass(2, &ONWARDS, Up).wait(500).reset();
    track.pass(1, &[LowOuter, LowInner], Up);
    assert!(track.wait(60_000).view().awaits_sweep);
}

#[test]
fn stray_pulses_from_before_a_reset_do_not_undo_it() {
    let mut track = CountedTrack::new();
    track.stray(LowInner).stray(LowInner).reset();
    assert!(track.wait(1_000).view().awaits_sweep);
}

#[test]
fn a_walk_empties_the_track_whatever_its_counts_say() {
    assert!(awaiting_a_sweep().reset_by(Walked).is_free());
}

#[test]
fn a_walk_ends_the_doubt_about_stray_pulses() {
    assert!(
        CountedTrack::new()
            .stray(LowInner)
            .reset_by(Walked)
            .is_free()
    );
}

#[test]
fn a_walk_leaves_no_lost_count_behind_for_the_next_reset() {
    assert!(awaiting_a_sweep().reset_by(Walked).reset().is_free());
}

#[test]
fn one_missed_axle_at_any_counter_costs_one_reset() {
    for missed_at in Place::ALL {
        let mut track = CountedTrack::new();
        for place in Place::ALL {
            track
                .pass(if place == missed_at { 3 } else { 4 }, &[place], Up)
                .wait(1_000);
        }
        assert!(!track.wait(60_000).is_free());
        // An axle that the last counter missed could still be there, until the next train has
        // passed.
        assert_eq!(track.reset().is_free(), missed_at != HighOuter);
        assert!(track.pass(4, &Place::ALL, Up).wait(8_000).is_free());
    }
}

#[test]
fn a_reset_waits_to_see_whether_a_lone_axle_is_the_first_of_a_train() {
    let mut track = CountedTrack::new();
    track
        .pass(3, &[LowOuter], Up)
        .pass(4, &ONWARDS, Up)
        .wait(500);
    track.pass(1, &[LowOuter], Up).reset().wait(4_999);
    assert_eq!(track.pass(1, &[LowOuter], Up).wait(60_000).view().axles, 2);
}

#[test]
fn a_reset_does_not_erase_a_short_vehicle_of_which_one_axle_was_missed() {
    let mut track = CountedTrack::new();
    let view = track
        .pass(1, &[LowOuter], Up)
        .wait(60_000)
        .reset()
        .wait(60_000)
        .view();
    assert!(view.awaits_sweep);
}

#[test]
fn a_lost_count_on_a_track_that_looks_empty_needs_a_sweep() {
    for place in Place::ALL {
        assert!(
            CountedTrack::new()
                .fail(place)
                .reset()
                .wait(60_000)
                .view()
                .awaits_sweep
        );
    }
}

#[test]
fn a_train_that_came_in_uncounted_needs_no_second_reset_once_it_has_left() {
    let mut track = CountedTrack::new();
    track
        .fail(LowOuter)
        .reset()
        .pass(4, &[LowInner], Up)
        .wait(500);
    assert!(track.view().awaits_sweep);
    assert!(
        track
            .pass(4, &[HighInner, HighOuter], Up)
            .wait(20_000)
            .is_free()
    );
}

#[test]
fn one_axle_that_leaves_is_not_the_train_that_came_in_uncounted() {
    let mut track = CountedTrack::new();
    track.fail(LowOuter).reset().pass(1, &ONWARDS, Up).wait(500);
    assert!(track.wait(60_000).view().awaits_sweep);
}

#[test]
fn a_slow_train_that_came_in_uncounted_is_seen_to_leave_axle_by_axle() {
    let mut track = CountedTrack::new();
    track.fail(LowOuter).reset();
    for _ in 0..3 {
        track.pass(1, &[LowInner], Up).wait(1_000).wait(1_000);
    }
    assert!(
        track
            .pass(3, &[HighInner, HighOuter], Up)
            .wait(20_000)
            .is_free()
    );
}

#[test]
fn a_train_that_was_counted_in_part_may_have_left_any_part_behind() {
    let mut track = CountedTrack::new();
    track
        .pass(2, &[LowOuter], Up)
        .fail(LowOuter)
        .reset()
        .pass(4, &ONWARDS, Up)
        .wait(500);
    assert!(track.wait(60_000).view().awaits_sweep);
}

#[test]
fn a_train_that_was_undercounted_by_two_axles_needs_a_sweep() {
    let mut track = CountedTrack::new();
    track
        .pass(2, &[LowOuter], Up)
        .pass(4, &ONWARDS, Up)
        .wait(500);
    assert!(track.reset().wait(60_000).view().awaits_sweep);
}

#[test]
fn a_section_with_no_counter_at_its_far_end_hides_no_train() {
    let mut track = CountedTrack::with(&[LowOuter, LowInner, HighInner], &[Up]);
    track
        .fail(HighInner)
        .reset()
        .pass(2, &[HighInner], Up)
        .wait(500)
        .wait(20_000);
    assert!(track.is_free());
}

#[test]
fn a_train_that_every_counter_counts_alike_sweeps_the_track() {
    for (places, way) in [(Place::ALL, Up), (DOWNWARDS, Down)] {
        let mut track = awaiting_a_sweep();
        assert!(!track.pass(6, &places, way).wait(7_999).is_free());
        assert!(track.wait(1).is_free());
    }
}

#[test]
fn a_follower_that_passes_for_a_sweep_is_let_on_and_shows_itself() {
    let mut track = CountedTrack::new();
    track.restart_counter(LowOuter).reset();
    assert!(track.pass(4, &Place::ALL, Up).view().island);
    assert!(
        track
            .pass(2, &[LowInner], Up)
            .wait(60_000)
            .view()
            .awaits_sweep
    );
}

#[test]
fn counts_that_agree_in_the_middle_of_an_uncounted_train_are_no_sweep() {
    let mut track = CountedTrack::with(&[LowInner, HighInner], &[Up]);
    track.pass(4, &[LowInner, HighInner], Up).restart_crossing();
    track.pass(4, &[LowInner, HighInner], Up).wait(1_000);
    track.pass(4, &[HighInner], Up).wait(60_000);
    assert!(track.reset().wait(60_000).view().awaits_sweep);
}

#[test]
fn a_sweep_is_not_complete_until_its_last_axle_has_left() {
    let mut track = awaiting_a_sweep();
    track
        .pass(6, &[LowOuter, LowInner, HighInner], Up)
        .pass(5, &[HighOuter], Up);
    assert!(track.view().awaits_sweep);
}

#[test]
fn a_train_that_turns_back_is_no_sweep() {
    for reached in 1..4 {
        let mut track = awaiting_a_sweep();
        track
            .pass(6, &Place::ALL[..reached], Up)
            .pass(6, &DOWNWARDS[4 - reached..], Down);
        assert!(track.view().awaits_sweep);
    }
}

#[test]
fn one_axle_is_no_sweep() {
    assert!(
        awaiting_a_sweep()
            .pass(1, &Place::ALL, Up)
            .view()
            .awaits_sweep
    );
}

#[test]
fn a_train_that_one_counter_miscounts_is_no_sweep() {
    let mut track = awaiting_a_sweep();
    track
        .pass(5, &[LowOuter], Up)
        .pass(6, &ONWARDS, Up)
        .wait(500);
    assert!(track.wait(60_000).view().awaits_sweep);
}

#[test]
fn a_sweep_begins_afresh_when_axles_leave_that_were_there_before() {
    let mut track = awaiting_a_sweep_with(2);
    assert!(track.pass(2, &[HighOuter], Up).view().awaits_sweep);
    assert!(track.pass(6, &Place::ALL, Up).wait(8_000).is_free());
}

#[test]
fn a_train_that_was_under_way_at_the_reset_is_no_sweep() {
    let mut track = CountedTrack::new();
    track.fail(HighOuter).pass(6, &[LowOuter], Up).reset();
    assert!(track.pass(6, &ONWARDS, Up).view().awaits_sweep);
}

#[test]
fn a_second_reset_does_not_spoil_a_sweep_that_is_under_way() {
    let mut track = awaiting_a_sweep();
    assert!(
        track
            .pass(6, &[LowOuter], Up)
            .reset()
            .pass(6, &ONWARDS, Up)
            .wait(8_000)
            .is_free()
    );
}

#[test]
fn a_fault_during_a_sweep_needs_another_reset() {
    let mut track = awaiting_a_sweep();
    let view = track
        .pass(6, &[LowOuter], Up)
        .fail(LowInner)
        .pass(6, &ONWARDS, Up)
        .view();
    assert_eq!(view.doubt, doubt(TrackState::SensorFault, LowInner));
    assert!(!view.awaits_sweep);
}

#[test]
fn a_sweep_before_the_reset_counts_if_the_counts_agree() {
    let mut track = CountedTrack::new();
    track.fail(LowInner).pass(6, &Place::ALL, Up);
    assert!(!track.wait(8_000).is_free());
    assert!(track.reset().is_free());
}

#[test]
fn a_sweep_before_the_reset_still_counts_when_the_next_train_is_under_way() {
    let mut track = CountedTrack::new();
    track.fail(LowInner).pass(6, &Place::ALL, Up).wait(8_000);
    track.pass(4, &[LowOuter], Up).reset();
    assert!(track.pass(4, &ONWARDS, Up).is_free());
}

#[test]
fn a_reset_right_behind_a_sweep_waits_only_for_a_follower() {
    let mut track = CountedTrack::new();
    track.fail(LowInner).pass(6, &Place::ALL, Up).reset();
    assert!(!track.wait(7_999).is_free());
    assert!(track.wait(1).is_free());
}

#[test]
fn a_sweep_counts_only_once_no_wheel_is_on_a_counter() {
    let mut track = awaiting_a_sweep();
    track.states[LowOuter].active = true;
    assert!(
        track
            .pass(6, &Place::ALL, Up)
            .wait(8_000)
            .view()
            .awaits_sweep
    );
    track.states[LowOuter].active = false;
    assert!(track.wait(0).is_free());
}

#[test]
fn a_sweep_counts_only_on_the_second_frame() {
    let mut track = awaiting_a_sweep();
    track.previous = Some(track.states);
    assert!(
        track
            .pass(6, &Place::ALL, Up)
            .wait(8_000)
            .view()
            .awaits_sweep
    );
    track.previous = None;
    assert!(track.wait(0).is_free());
}

#[test]
fn on_point_sensors_one_count_is_a_train_and_one_train_is_a_sweep() {
    let mut track = CountedTrack::empty(layout(Detection::PointSensors, &Place::ALL, &[Up]));
    assert!(!track.pass(1, &[LowOuter], Up).may_reset(Ordinary));
    assert!(
        track
            .fail(LowInner)
            .reset()
            .wait(60_000)
            .view()
            .awaits_sweep
    );
    assert!(track.pass(1, &Place::ALL, Up).wait(8_000).is_free());
}

#[test]
fn a_train_that_leaves_while_another_of_its_size_comes_in_is_no_sweep() {
    let mut track = CountedTrack::new();
    track
        .pass(4, &[LowOuter], Up)
        .wait(20_000)
        .reset()
        .pass(4, &Place::ALL, Up);
    assert_eq!(track.wait(60_000).sketch(), ">..");
    assert!(track.pass(4, &ONWARDS, Up).is_free());
}

#[test]
fn a_sweep_writes_off_the_axles_that_a_restart_or_stray_pulses_left_behind() {
    for fault in [CountedTrack::restart_counter, CountedTrack::stray] {
        let mut track = CountedTrack::new();
        fault(
            track.pass(2, &[LowOuter, LowInner, HighInner], Up),
            HighOuter,
        );
        assert!(
            track
                .wait(20_000)
                .reset()
                .pass(6, &Place::ALL, Up)
                .wait(8_000)
                .is_free()
        );
    }
}

#[test]
fn a_sweep_clears_a_track_that_was_undercounted_with_no_fault_to_show_for_it() {
    let mut track = CountedTrack::new();
    track
        .pass(2, &[LowOuter], Up)
        .pass(4, &ONWARDS, Up)
        .wait(500)
        .reset();
    assert!(track.pass(4, &Place::ALL, Up).wait(8_000).is_free());
}

#[test]
fn a_reset_after_a_counters_restart_waits_for_a_train_that_came_in_meanwhile() {
    let mut track = CountedTrack::new();
    assert!(
        track
            .restart_counter(LowOuter)
            .reset()
            .wait(600_000)
            .view()
            .awaits_sweep
    );
    assert!(
        track
            .pass(4, &[LowInner], Up)
            .wait(60_000)
            .view()
            .awaits_sweep
    );
    assert!(
        track
            .pass(4, &[HighInner, HighOuter], Up)
            .wait(20_000)
            .is_free()
    );
}

#[test]
fn a_reset_does_not_erase_a_short_vehicle_that_passed_a_dead_head() {
    let mut track = CountedTrack::new();
    assert!(
        track
            .stray(LowOuter)
            .reset()
            .wait(60_000)
            .view()
            .awaits_sweep
    );
    assert!(track.pass(2, &ONWARDS, Up).wait(500).wait(20_000).is_free());
}

#[test]
fn a_vehicle_that_passed_a_dead_head_and_has_left_needs_no_sweep() {
    let mut track = CountedTrack::new();
    assert!(
        track
            .stray(LowOuter)
            .pass(2, &ONWARDS, Up)
            .wait(500)
            .wait(20_000)
            .reset()
            .is_free()
    );
}

#[test]
fn counts_that_are_lost_over_ten_seconds_apart_may_be_two_trains() {
    for (millis, free) in [(10_000, true), (10_001, false)] {
        let mut track = CountedTrack::new();
        track
            .fail(LowOuter)
            .wait(millis - 1)
            .wait(1)
            .fail(LowOuter)
            .reset();
        assert_eq!(
            track.pass(4, &ONWARDS, Up).wait(500).wait(20_000).is_free(),
            free
        );
    }
}

#[test]
fn axles_that_could_be_a_train_are_written_off_only_after_the_transit_time() {
    let mut track = awaiting_a_sweep_with(2);
    assert!(
        track
            .pass(6, &Place::ALL, Up)
            .wait(7_999)
            .view()
            .awaits_sweep
    );
    assert!(track.wait(1).is_free());
}

/// A train stands in the low approach, and the key is turned by mistake after `fault`. The train
/// then leaves while another of its size comes in. Returns what is on the track a minute later.
fn after_a_false_sweep(fault: impl FnOnce(&mut CountedTrack)) -> String {
    let mut track = CountedTrack::new();
    fault(track.pass(4, &[LowOuter], Up));
    track
        .wait(20_000)
        .reset()
        .pass(4, &Place::ALL, Up)
        .wait(60_000)
        .sketch()
}

#[test]
fn a_fault_at_another_section_does_not_explain_a_train() {
    assert_eq!(
        after_a_false_sweep(|track| {
            track.fail(HighOuter);
        }),
        ">.."
    );
}

#[test]
fn one_stray_pulse_does_not_explain_a_train_of_four_axles() {
    assert_eq!(
        after_a_false_sweep(|track| {
            track.stray(LowInner);
        }),
        ">.."
    );
}

#[test]
fn a_fault_does_not_explain_axles_that_came_in_after_it() {
    let mut track = CountedTrack::new();
    track
        .fail(LowInner)
        .pass(4, &[LowOuter], Up)
        .reset()
        .pass(4, &Place::ALL, Up);
    assert_eq!(track.wait(60_000).sketch(), ">..");
}

#[test]
fn a_reset_waits_for_the_rest_of_an_uncounted_train_that_has_begun_to_leave() {
    let mut track = CountedTrack::with(&[LowInner, HighInner], &[Up]);
    track
        .fail(LowInner)
        .reset()
        .pass(2, &[HighInner], Up)
        .wait(500);
    assert!(track.wait(19_499).view().awaits_sweep);
    assert!(track.wait(1).is_free());
}

#[test]
fn totals_that_are_too_low_at_a_start_need_a_sweep() {
    let mut track = CountedTrack::with(&[LowInner, HighInner], &[Up]);
    track.pass(4, &[HighInner], Up).restart_crossing().wait(500);
    assert!(track.reset().wait(60_000).view().awaits_sweep);
    assert!(
        track
            .pass(4, &[LowInner, HighInner], Up)
            .wait(8_000)
            .is_free()
    );
}

#[test]
fn a_train_from_before_a_start_may_be_longer_than_the_totals_say() {
    let mut track = CountedTrack::with(&[LowInner, HighInner], &[Up]);
    track.pass(2, &[LowInner], Up).restart_crossing().reset();
    track.pass(2, &[HighInner], Up).wait(60_000);
    assert!(track.view().awaits_sweep);
}

#[test]
fn totals_from_before_a_start_need_a_sweep_even_if_they_are_all_alike() {
    for (places, way) in [(Place::ALL, Up), (DOWNWARDS, Down)] {
        let mut track = CountedTrack::new();
        track.pass(4, &places, way).restart_crossing();
        assert!(track.reset().wait(60_000).view().awaits_sweep);
        assert!(track.pass(4, &places, way).wait(8_000).is_free());
    }
}

#[test]
fn a_train_that_passes_through_before_the_reset_vouches_for_those_totals() {
    let mut track = CountedTrack::new();
    track.pass(4, &Place::ALL, Up).restart_crossing();
    assert!(track.pass(4, &Place::ALL, Up).reset().wait(8_000).is_free());
}
