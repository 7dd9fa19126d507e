//! A train waits for cars only if that can open the road for them.

use railcan_control::crossing::RoadRequest;
use railcan_control::track::{ConditionId, Detection};
use railcan_protocol::message::{Policy, TrackState};

use crate::lineside::Lineside;
use crate::railway::{Railway, leak};

fn lever() -> ConditionId {
    ConditionId::all().next().unwrap()
}

/// Two tracks, with the road open. The second one's signal needs a lever, which is pulled.
fn two_tracks() -> Lineside {
    let mut config = Lineside::config();
    let mut beside = config.tracks[0];
    beside.conditions.up.insert(lever());
    config.tracks = leak([config.tracks[0], beside]);
    let mut lineside = Lineside::start(config, "....");
    lineside.set_condition(lever(), true).run(8_000);
    lineside
}

/// What becomes of a train that comes on the first track, once cars have waited past `max_wait`.
fn after_cars_have_waited(lineside: &mut Lineside) -> TrackState {
    lineside.cars_come().run(15_000).show("#...").track()
}

#[test]
fn a_go_on_another_track_makes_the_next_train_wait() {
    let state = after_cars_have_waited(two_tracks().show_beside("#..."));
    assert_eq!(state, TrackState::Waiting);
}

#[test]
fn no_train_waits_for_cars_behind_a_doubt() {
    let mut lineside = two_tracks();
    lineside.show_beside("????");
    assert_eq!(
        after_cars_have_waited(&mut lineside),
        TrackState::Approaching
    );
}

#[test]
fn no_train_waits_for_cars_behind_one_that_stands_on_the_road() {
    let mut lineside = two_tracks();
    lineside.show_beside("#...").show_beside("##..");
    assert_eq!(
        after_cars_have_waited(&mut lineside),
        TrackState::Approaching
    );
}

#[test]
fn no_train_waits_for_cars_behind_a_lever_that_was_put_back_after_a_go() {
    let mut lineside = two_tracks();
    lineside.show_beside("#...").run(4_000);
    lineside.set_condition(lever(), false);
    assert_eq!(
        after_cars_have_waited(&mut lineside),
        TrackState::Approaching
    );
}

#[test]
fn a_lever_that_keeps_no_train_waiting_changes_nothing() {
    let mut lineside = two_tracks();
    lineside.set_condition(lever(), false).show("#...");
    lineside
        .cars_come()
        .run(15_000)
        .set_condition(lever(), true);
    assert_eq!(lineside.run(200).show_beside("#...").promise().report.go, 1);
}

#[test]
fn no_train_waits_for_cars_behind_a_failed_gate() {
    let mut lineside = two_tracks();
    lineside.show_beside("#...").run(4_000).lift_gate(true);
    assert_eq!(
        after_cars_have_waited(&mut lineside),
        TrackState::Approaching
    );
}

#[test]
fn no_train_waits_for_cars_behind_a_request_for_the_road() {
    let state = after_cars_have_waited(two_tracks().ask(RoadRequest::Coming));
    assert_eq!(state, TrackState::Approaching);
}

#[test]
fn a_fast_train_goes_before_cars() {
    let railway = Railway::with(Detection::TrackCircuits).with_track(|track| track.fast = true);
    let mut lineside = Lineside::start(railway.crossing, "....");
    lineside.run(8_000).select(Policy::FastTrainsThenCars);
    assert_eq!(
        lineside.cars_come().show("#...").track(),
        TrackState::Approaching
    );
}
