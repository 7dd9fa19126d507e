//! Sections on track circuits: a train is followed from each to the next.

use railcan_control::crossing::Vanishing;
use railcan_control::pins::output;
use railcan_protocol::message::TrackState;

use super::bench::Bench;
use super::plans::{Plan, TRANSIT};

fn park_line(vanishing: Vanishing) -> Bench {
    Bench::start(Plan::park_line().on_circuits(vanishing))
}

/// The park line with a train that has run up into section 2.
fn with_train(vanishing: Vanishing) -> Bench {
    let mut bench = park_line(vanishing);
    bench.show("#.. ##. .#. .## ..#");
    assert_eq!(bench.picture(), "..#.....");
    bench
}

#[test]
fn circuits_need_no_reset_at_the_start() {
    assert_eq!(park_line(Vanishing::NeedsReset).picture(), "........");
}

#[test]
fn no_timer_frees_a_circuit_whose_train_has_vanished() {
    for vanishing in [Vanishing::NeedsReset, Vanishing::FreesAfterTransit] {
        let mut bench = with_train(vanishing);
        assert_eq!(bench.show("...").state(2), TrackState::Occupied);
        assert_eq!(bench.run(TRANSIT).state(2), TrackState::SensorFault);
        assert_eq!(bench.status(2).report.sensor, 1);
        assert!(!bench.output(output::HEALTHY));
        assert_eq!(bench.run(10_000).picture(), "..#.....");
    }
}

#[test]
fn a_reset_is_refused_for_a_train_that_has_just_vanished() {
    let mut bench = with_train(Vanishing::NeedsReset);
    bench.show("...").run(TRANSIT - 1).reset(2);
    assert_eq!(bench.picture(), "..#.....");
    assert_eq!(bench.run(1).reset(2).picture(), "........");
    assert!(bench.output(output::HEALTHY));
}

#[test]
fn a_train_that_is_seen_again_goes_on_as_before() {
    let mut bench = with_train(Vanishing::NeedsReset);
    bench.show("....").run(TRANSIT).show("..#. ..## ...#");
    assert_eq!(bench.picture(), "...#....");
    assert!(bench.output(output::HEALTHY));
}

#[test]
fn a_train_behind_does_not_excuse_one_that_vanishes() {
    let mut bench = with_train(Vanishing::NeedsReset);
    bench.show("#.# ### .## .#.");
    assert_eq!(bench.picture(), ".##.....");
}

#[test]
fn a_train_that_vanishes_from_two_circuits_holds_both() {
    let mut bench = with_train(Vanishing::NeedsReset);
    assert_eq!(bench.show("..## ..#. ....").picture(), "..##....");
}

#[test]
fn a_train_may_change_ends_and_go_back() {
    let mut bench = with_train(Vanishing::NeedsReset);
    assert_eq!(bench.show(".## .#.").picture(), ".#......");
}

#[test]
fn a_train_that_vanishes_in_a_silence_is_not_forgotten() {
    let mut bench = with_train(Vanishing::NeedsReset);
    bench.silence(2, true).show("...").silence(2, false);
    assert_eq!(bench.picture(), "..#.....");
}

#[test]
fn nor_is_one_that_vanishes_while_its_sensor_restarts() {
    let mut bench = with_train(Vanishing::NeedsReset);
    bench.restart_sensor(2, true).circuit(2, false).run(10);
    assert_eq!(bench.picture(), "..#.....");
}

#[test]
fn an_empty_circuit_whose_sensor_restarts_is_no_train() {
    let mut bench = park_line(Vanishing::NeedsReset);
    assert_eq!(bench.restart_sensor(2, true).picture(), "..#.....");
    assert_eq!(bench.circuit(2, false).picture(), "........");
}

#[test]
fn a_second_input_is_believed_until_the_two_disagree() {
    let mut bench = with_train(Vanishing::Believed);
    assert_eq!(bench.show("...").picture(), "........");
    bench.change(2, |sensor| sensor.faults += 1);
    assert_eq!(bench.state(2), TrackState::SensorFault);
    assert!(!bench.output(output::HEALTHY));
    assert_eq!(bench.show("..# ...").picture(), "..#.....");
}

#[test]
fn a_train_cannot_leave_unseen_from_a_circuit_that_a_signal_relies_on() {
    let mut bench = with_train(Vanishing::NeedsReset);
    assert_eq!(bench.show(".## .#. ##. #.. ...").picture(), "#.......");
}

#[test]
fn it_can_from_one_more_circuit_beyond() {
    let mut plan = Plan::half_loop(0, 1).on_circuits(Vanishing::NeedsReset);
    plan.signals.truncate(1);
    let mut bench = Bench::start(plan);
    bench.show("#..... ##.... .##... ..##.. ...##. ....## .....# ......");
    assert_eq!(bench.picture(), "......");
    // A train that has only just come in there is still missed.
    assert_eq!(bench.show("# .").picture(), "#.....");
}

#[test]
fn a_train_is_followed_round_the_joint_of_a_loop() {
    let mut bench = Bench::start(Plan::whole_loop().on_circuits(Vanishing::NeedsReset));
    bench.show(".......# #......# #.......");
    assert_eq!(bench.picture(), "#.......");
}
