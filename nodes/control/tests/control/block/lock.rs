//! Each transition of the single line's lock, of its ends and of its plungers.

use railcan_control::pins::{input, output};
use railcan_control::track::Direction::{Down, Up};
use railcan_protocol::message::LineLock;

use super::bench::Bench;
use super::plans::{LOCKING, PATIENCE, Plan, STUCK_AFTER};

const ALL_HALT: &str = "--------";

fn free() -> Bench {
    Bench::ready(Plan::park_line())
}

/// A train has run up into this section of the park line.
fn up_to(section: usize) -> Bench {
    let mut bench = free();
    for counter in 0..=section {
        bench.pass(&[counter], Up);
    }
    bench
}

/// A train stands in the inner platform, and has the lock to go back.
fn turned() -> Bench {
    let mut bench = up_to(7);
    assert_eq!(bench.run(LOCKING).lock(), LineLock::Down);
    bench
}

#[test]
fn after_a_start_the_direction_is_unknown_for_the_locking_time() {
    let mut bench = Bench::start(Plan::park_line());
    bench.reset_all().pass(&[0], Up).run(LOCKING - 1);
    assert_eq!(bench.lock(), LineLock::Unknown);
    assert_eq!(bench.aspects(), ALL_HALT);
    assert_eq!(bench.run(1).lock(), LineLock::Up);
}

#[test]
fn it_stays_unknown_until_the_line_is_proved_clear() {
    let mut bench = Bench::start(Plan::park_line());
    for section in [0, 1, 2, 4, 5, 6, 7] {
        bench.reset(section);
    }
    assert_eq!(bench.run(10_000).lock(), LineLock::Unknown);
    assert_eq!(bench.reset(3).lock(), LineLock::Free);
    assert_eq!(bench.aspects(), ALL_HALT);
}

#[test]
fn a_dropped_relay_forgets_the_direction() {
    let mut bench = up_to(0);
    assert_eq!(bench.drop_relay().run(LOCKING - 1).aspects(), ALL_HALT);
    assert_eq!(bench.run(1).lock(), LineLock::Up);
    bench.pass(&[1], Up).drop_relay().run(10_000);
    assert_eq!(bench.lock(), LineLock::Unknown);
}

#[test]
fn a_train_at_an_end_gets_a_free_line_at_once() {
    let bench = up_to(0);
    assert_eq!(bench.aspects(), "gggg----");
    assert!(bench.output(output::locked(Up)));
    assert!(!bench.output(output::locked(Down)));
}

#[test]
fn a_doubt_in_a_free_line_gives_it_to_neither_direction() {
    for counter in 1..=5 {
        let mut bench = free();
        assert_eq!(bench.silence(counter, true).lock(), LineLock::Unknown);
        assert_eq!(bench.run(10_000).aspects(), ALL_HALT);
        assert_eq!(bench.silence(counter, false).lock(), LineLock::Free);
    }
}

#[test]
fn the_lock_is_held_for_as_long_as_the_line_is_not_proved_clear() {
    assert_eq!(up_to(3).run(10_000).lock(), LineLock::Up);
    let mut bench = up_to(5);
    assert_eq!(bench.silence(2, true).run(10_000).lock(), LineLock::Up);
}

#[test]
fn a_lock_that_nobody_wants_is_released_in_the_locking_time() {
    let mut bench = up_to(0);
    assert_eq!(bench.run(10_000).lock(), LineLock::Up);
    bench.pass(&[0], Down).run(LOCKING - 1);
    assert_eq!(bench.lock(), LineLock::Releasing);
    assert_eq!(bench.aspects(), ALL_HALT);
    assert!(!bench.output(output::locked(Up)));
    assert_eq!(bench.run(1).lock(), LineLock::Free);
}

#[test]
fn a_train_at_a_go_holds_the_lock_only_for_patience_against_the_other_direction() {
    let mut bench = up_to(5);
    assert_eq!(bench.run(PATIENCE - 1).aspects(), "gg-g----");
    assert_eq!(bench.run(1).lock(), LineLock::Releasing);
    assert_eq!(bench.run(LOCKING).aspects(), "-----ggg");
}

#[test]
fn patience_does_not_run_while_the_other_direction_could_not_be_served() {
    let mut bench = up_to(5);
    assert_eq!(bench.pass(&[0], Up).run(10_000).lock(), LineLock::Up);
}

#[test]
fn a_train_between_two_signals_of_the_platforms_keeps_the_lock() {
    let mut bench = turned();
    assert_eq!(bench.pass(&[7], Down).run(10_000).aspects(), "-----ggg");
}

#[test]
fn a_train_that_enters_during_a_release_brings_the_lock_back() {
    let mut bench = Bench::ready(Plan::with_plungers());
    bench.press(input::request(Up)).press(input::request(Down));
    bench.run(PATIENCE + LOCKING - 1);
    assert_eq!(bench.lock(), LineLock::Releasing);
    assert_eq!(bench.axles(0, Up).run(10_000).lock(), LineLock::Up);
}

#[test]
fn two_directions_that_both_ask_take_turns() {
    let mut bench = Bench::ready(Plan::with_plungers());
    bench.set(input::request(Up), true);
    bench.set(input::request(Down), true);
    let turns = [(); 3].map(|()| bench.run(PATIENCE + LOCKING).aspects());
    assert_eq!(turns, ["-g", "g-", "-g"]);
}

#[test]
fn a_press_is_kept_until_its_train_has_entered() {
    let mut bench = Bench::ready(Plan::with_plungers());
    assert_eq!(
        bench.press(input::request(Down)).run(10_000).aspects(),
        "-g"
    );
    bench.pass(&[2, 1, 0], Down);
    assert_eq!(bench.run(LOCKING).lock(), LineLock::Free);
}

#[test]
fn a_press_behind_a_train_on_the_line_keeps_the_lock_for_the_follower() {
    let mut bench = Bench::ready(Plan::with_plungers());
    bench.press(input::request(Up)).pass(&[0], Up);
    bench.press(input::request(Up)).pass(&[1, 2], Up);
    assert_eq!(bench.run(10_000).aspects(), "g-");
}

#[test]
fn a_press_against_a_train_on_the_line_is_served_after_it() {
    let mut bench = Bench::ready(Plan::with_plungers());
    bench.press(input::request(Up)).pass(&[0], Up);
    bench.press(input::request(Down)).pass(&[1, 2], Up);
    assert_eq!(bench.run(LOCKING).aspects(), "-g");
}

#[test]
fn a_train_that_leaves_over_an_open_end_asks_only_once_it_has_stopped() {
    let mut bench = turned();
    bench.pass(&[7, 6, 5, 4, 3, 2, 1], Down);
    assert_eq!(bench.run(STUCK_AFTER - 1).lock(), LineLock::Free);
    assert_eq!(bench.run(1).lock(), LineLock::Up);
}

#[test]
fn no_train_is_let_onto_the_line_against_one_that_waits_at_an_open_end() {
    let mut bench = turned();
    bench.pass(&[7, 6], Down);
    assert_eq!(bench.aspects(), "-----ggg");
    assert_eq!(bench.pass(&[0], Up).aspects(), ALL_HALT);
    assert_eq!(bench.run(LOCKING).lock(), LineLock::Up);
}

#[test]
fn a_free_line_is_not_locked_towards_a_full_terminus() {
    let mut bench = up_to(7);
    bench.run(LOCKING).pass(&[0], Up).run(PATIENCE + LOCKING);
    bench.pass(&[1, 2, 3, 4, 5, 0], Up);
    assert_eq!(bench.picture(), "#....#.#");
    assert_eq!(bench.run(LOCKING).lock(), LineLock::Free);
    assert_eq!(bench.pass(&[0], Down).lock(), LineLock::Down);
}

#[test]
fn a_second_train_keeps_its_go_while_the_first_crosses_boundaries() {
    let mut bench = up_to(3);
    bench.pass(&[0], Up);
    for counter in [4, 4, 5, 5, 6, 6, 7, 7] {
        bench.frame(counter, |sensor| sensor.active = true);
        assert!(bench.aspects().starts_with('g'));
        assert!(bench.axles(counter, Up).aspects().starts_with('g'));
    }
}

#[test]
fn a_third_train_is_kept_off_the_line_and_no_silence_makes_room_for_it() {
    let mut bench = up_to(3);
    bench.pass(&[0, 4, 5, 6, 7, 1, 2, 3, 0], Up);
    assert_eq!(bench.picture(), "#..#...#");
    assert_eq!(bench.aspects(), "--g-----");
    bench.silence(5, true).silence(6, true);
    assert_eq!(bench.picture(), "#..#####");
    assert_eq!(bench.aspects(), ALL_HALT);
}
