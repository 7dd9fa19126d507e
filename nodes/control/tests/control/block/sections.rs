//! Sections on axle counters: doubt, reset, sweep and walk.

use railcan_control::block::{BlockSignalId, Bounds, SectionId, SectionSet};
use railcan_control::input::Input;
use railcan_control::pins::{input, output};
use railcan_control::track::Direction::{Down, Up};
use railcan_protocol::message::TrackState;

use super::bench::Bench;
use super::plans::{Plan, STUCK_AFTER, TRANSIT, section_id, set};

fn park_line() -> Bench {
    Bench::ready(Plan::park_line())
}

/// The park line after a train has been to the buffer stop and back, and a restart.
fn restarted() -> Bench {
    let mut bench = park_line();
    bench.pass(&[0, 1, 2, 3, 4, 5, 6, 7], Up);
    bench.pass(&[7, 6, 5, 4, 3, 2, 1, 0], Down).restart();
    bench
}

#[test]
fn every_section_starts_in_doubt_and_no_time_ends_that() {
    let mut bench = Bench::start(Plan::park_line());
    assert_eq!(bench.run(10_000).picture(), "########");
    assert_eq!(bench.state(7), TrackState::Restart);
    assert!(!bench.output(output::HEALTHY));
}

#[test]
fn a_reset_clears_only_its_own_section() {
    let mut bench = Bench::start(Plan::park_line());
    assert_eq!(bench.reset(7).picture(), "#######.");
    let key = input::section_reset_key(section_id(2));
    assert_eq!(bench.press(key).picture(), "##.####.");
    assert_eq!(bench.status(2).report.resets, 1);
    assert!(bench.reset_all().output(output::HEALTHY));
}

#[test]
fn on_a_closed_line_the_first_reset_waits_for_a_sweep_or_a_walk() {
    let mut plan = Plan::park_line();
    for section in &mut plan.sections {
        section.is_closed = true;
    }
    let mut bench = Bench::start(plan);
    assert_eq!(bench.reset_all().run(1_000).picture(), "########");
    assert!(bench.status(1).awaits_sweep);
    bench.pass(&[0, 1, 2], Up).run(TRANSIT + 1);
    assert_eq!(bench.picture(), "..######");
    assert_eq!(bench.walk(7).picture(), "..#####.");
}

#[test]
fn a_wheel_on_a_counter_is_in_both_sections_at_once_and_clears_in_two_frames() {
    let mut bench = park_line();
    bench.frame(3, |sensor| sensor.active = true);
    assert_eq!(bench.picture(), "..##....");
    bench.frame(3, |sensor| sensor.active = false);
    assert_eq!(bench.picture(), "..##....");
    assert_eq!(bench.frame(3, |_| {}).picture(), "........");
}

#[test]
fn a_train_is_counted_from_section_to_section() {
    let mut bench = park_line();
    assert_eq!(bench.pass(&[0], Up).axles(1, Up).picture(), "##......");
    assert_eq!(bench.axles(1, Up).run(10_000).picture(), ".#......");
    assert_eq!(bench.state(1), TrackState::Occupied);
    assert_eq!(bench.status(1).report.axles, 4);
    assert!(bench.output(output::HEALTHY));
}

#[test]
fn silence_is_a_doubt_that_names_its_counter_and_loses_no_count() {
    let mut bench = park_line();
    assert_eq!(bench.pass(&[0], Up).silence(1, true).picture(), "##......");
    assert_eq!(bench.state(0), TrackState::SensorSilent);
    assert_eq!(bench.status(0).report.sensor, 2);
    assert_eq!(bench.status(1).report.sensor, 1);
    bench.pass(&[1], Up).silence(1, false);
    assert_eq!(bench.picture(), ".#......");
}

#[test]
fn a_train_that_passes_through_in_a_silence_leaves_the_section_clear() {
    let mut bench = park_line();
    bench.pass(&[0], Up).silence(1, true).pass(&[1, 2], Up);
    assert_eq!(bench.silence(1, false).picture(), "..#.....");
}

#[test]
fn a_reset_or_walk_is_refused_for_a_moving_train() {
    let mut bench = park_line();
    bench.pass(&[0, 1], Up).reset(1).walk(1);
    assert_eq!(bench.picture(), ".#......");
    assert_eq!(bench.status(1).report.refusals, 2);
}

#[test]
fn a_reset_never_erases_a_standing_train_but_a_walk_does() {
    let mut bench = park_line();
    bench.pass(&[0, 1], Up).run(STUCK_AFTER).reset(1);
    assert_eq!(bench.run(10_000).picture(), ".#......");
    assert!(bench.status(1).awaits_sweep);
    assert_eq!(bench.walk(1).picture(), "........");
}

#[test]
fn after_a_restart_a_reset_waits_for_a_sweep() {
    let mut bench = restarted();
    assert_eq!(bench.reset_all().run(10_000).picture(), "########");
    bench.pass(&[0, 1, 2], Up).run(TRANSIT - 1);
    assert_eq!(bench.picture(), "########");
    assert_eq!(bench.run(1).picture(), "..######");
}

#[test]
fn a_train_that_turns_at_a_buffer_stop_is_no_sweep() {
    // It would count just the same with a wagon standing against the buffers.
    let mut bench = restarted();
    bench.reset(7).pass(&[7], Up).pass(&[7], Down).run(10_000);
    assert_eq!(bench.picture(), "########");
    assert!(bench.status(7).awaits_sweep);
    assert_eq!(bench.walk(7).picture(), "#######.");
}

#[test]
fn a_doubt_at_a_buffer_stop_names_the_counter_that_is_there() {
    let mut bench = park_line();
    bench.pass(&[7], Down).run(1);
    assert_eq!(bench.state(7), TrackState::LeaveWithoutApproach);
    assert_eq!(bench.status(7).report.sensor, 1);
}

#[test]
fn a_counter_that_restarts_puts_both_its_sections_in_doubt() {
    let mut bench = park_line();
    assert_eq!(bench.restart_sensor(3, false).picture(), "..##....");
    assert_eq!(bench.state(2), TrackState::SensorRestart);
    assert_eq!(bench.reset(2).run(10_000).picture(), "..##....");
}

#[test]
fn a_long_press_of_the_key_is_a_walk() {
    let mut bench = restarted();
    let key = input::section_reset_key(section_id(4));
    assert_eq!(bench.set(key, true).run(6).picture(), "########");
    assert_eq!(bench.set(key, false).picture(), "####.###");
}

#[test]
fn a_dropped_relay_voids_a_held_key_and_a_queued_command() {
    let mut bench = restarted();
    let key = input::section_reset_key(section_id(4));
    bench.set(key, true).run(6);
    bench.queue(Input::WalkedSection(section_id(2)));
    assert_eq!(bench.drop_relay().set(key, false).picture(), "########");
}

#[test]
fn a_section_with_no_sensor_is_never_clear() {
    let mut plan = Plan::park_line();
    plan.sections[7].bounds = Bounds::Counters {
        low: None,
        high: None,
    };
    assert_eq!(Bench::ready(plan).walk(7).picture(), ".......#");
}

#[test]
fn a_command_for_a_section_that_is_not_there_does_nothing() {
    let mut bench = Bench::start(Plan::park_line());
    assert_eq!(bench.walk(15).picture(), "########");
}

#[test]
fn names_and_sets_keep_to_their_bounds() {
    assert_eq!(SectionId::from_index(16), None);
    assert_eq!(BlockSignalId::from_index(8), None);
    assert!(SectionId::all().map(SectionId::index).eq(0..16));
    assert!(set(&[15, 0]).iter().map(SectionId::index).eq([0, 15]));
    assert_eq!(set(&[3]).without(set(&[3, 4])), SectionSet::NONE);
}
