//! Aspects, on a one-way loop.

use railcan_control::block::{NextSignal, SectionSet};
use railcan_control::crossing::ConditionSet;
use railcan_control::pins::input;
use railcan_control::track::ConditionId;
use railcan_control::track::Direction::Up;
use railcan_protocol::message::{BlockSignals, LineLock};
use railcan_protocol::units::Duration;

use super::bench::Bench;
use super::plans::{Plan, set};

/// A train is put on the rails, drives out over this counter, and its section is walked.
fn put_on(bench: &mut Bench, counter: usize, section: usize) {
    bench.pass(&[counter], Up).run(1).walk(section);
}

#[test]
fn signals_start_at_halt_and_promise_nothing() {
    let mut bench = Bench::start(Plan::whole_loop());
    assert_eq!(bench.aspects(), "----");
    assert_eq!(bench.signals().go_lasts, Duration::ZERO);
    assert_eq!(bench.reset_all().aspects(), "CCCC");
    assert_eq!(bench.signals().go_lasts, Duration::secs(2));
    assert_eq!(bench.lock(), LineLock::NotFitted);
}

#[test]
fn halt_and_caution_follow_a_train_round_the_loop() {
    let mut bench = Bench::ready(Plan::whole_loop());
    put_on(&mut bench, 1, 0);
    let aspects = [2, 3, 4, 5, 6, 7, 0, 1].map(|counter| bench.pass(&[counter], Up).aspects());
    assert_eq!(
        aspects,
        [
            "--Cg", "g-CC", "g--C", "Cg-C", "Cg--", "CCg-", "-Cg-", "-CCg"
        ]
    );
}

#[test]
fn a_signal_goes_to_halt_on_the_first_frame() {
    let mut bench = Bench::ready(Plan::whole_loop());
    bench.frame(3, |sensor| sensor.active = true);
    assert_eq!(bench.aspects(), "--Cg");
}

#[test]
fn two_aspects_and_a_stop_ahead_never_show_clear() {
    let mut plan = Plan::whole_loop();
    plan.signals[0].next = NextSignal::NotShown;
    plan.signals[1].next = NextSignal::Stop;
    assert_eq!(Bench::ready(plan).aspects(), "ggCC");
}

#[test]
fn another_nodes_go_counts_in_two_frames_and_its_halt_or_silence_in_one() {
    let frame = |go| {
        Some(BlockSignals {
            go,
            ..BlockSignals::default()
        })
    };
    let mut bench = Bench::ready(Plan::half_loop(0, 1));
    assert_eq!(bench.aspects(), "Cg");
    assert_eq!(bench.hear(frame(0b01)).aspects(), "Cg");
    assert_eq!(bench.hear(frame(0b01)).aspects(), "CC");
    assert_eq!(bench.hear(frame(0b10)).aspects(), "Cg");
    assert_eq!(bench.hear(frame(0b01)).hear(frame(0b01)).aspects(), "CC");
    assert_eq!(bench.hear(None).aspects(), "Cg");
}

#[test]
fn two_nodes_show_what_one_would() {
    let mut whole = Bench::ready(Plan::whole_loop());
    let mut first = Bench::ready(Plan::half_loop(7, 2));
    let mut second = Bench::ready(Plan::half_loop(3, 1));
    put_on(&mut whole, 1, 0);
    put_on(&mut first, 1, 1);
    put_on(&mut second, 1, 5);
    for counter in [2, 3, 4, 5, 6, 7, 0, 1] {
        for bench in [&mut whole, &mut first, &mut second] {
            bench.pass(&[counter], Up);
        }
        for _ in 0..2 {
            first.hear(Some(second.signals()));
            second.hear(Some(first.signals()));
        }
        assert_eq!(first.aspects() + &second.aspects(), whole.aspects());
    }
}

#[test]
fn a_condition_permits_once_it_has_settled_and_restricts_at_once() {
    let lever = ConditionId::all().nth(3).unwrap();
    let pin = input::condition(lever);
    let mut plan = Plan::whole_loop();
    plan.signals[1].conditions = ConditionSet::from_iter([lever]);
    let mut bench = Bench::ready(plan);
    assert_eq!(bench.aspects(), "g-CC");
    assert!(bench.status(2).condition_low);
    assert!(!bench.status(1).condition_low);
    assert_eq!(bench.set(pin, true).run_millis(199).aspects(), "g-CC");
    assert_eq!(bench.run_millis(1).aspects(), "CCCC");
    assert_eq!(bench.drop_relay().aspects(), "g-CC");
    assert_eq!(bench.run(1).set(pin, false).aspects(), "g-CC");
}

#[test]
fn a_signal_with_no_block_or_an_unknown_section_stays_at_halt() {
    let mut plan = Plan::whole_loop();
    plan.signals[0].block = SectionSet::NONE;
    plan.signals[2].overlap = set(&[12]);
    assert_eq!(Bench::ready(plan).aspects(), "-g-g");
}
