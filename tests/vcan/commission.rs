//! `railcan commission` on the kernel's simulated GPIO lines.

#[path = "../commission/owner.rs"]
mod owner;
#[path = "../commission/railway.rs"]
mod railway;

use std::time::Duration;

use self::owner::{Commissioning, with_offered_changes};
use self::railway::{Build, Lines, Railway};
use crate::common::commands::FinishedRun;
use crate::common::gpio_sim::SimulatedChip;
use crate::common::processes::eventually;

const LINESIDE: &str = "--name mill_lane --name mill_sensors";
const TRAIN: &str = "--name mule_wheel --name mule_klv --only wheel,brake";

const RIGHT: Build = Build {
    relay_holds_for: Some(Duration::from_millis(250)),
    ..Build::AS_IN_THE_FILE
};

impl Lines for SimulatedChip {
    fn set(&self, line: u8, level: bool) {
        SimulatedChip::set(self, line, level);
    }

    fn get(&self, line: u8) -> bool {
        SimulatedChip::get(self, line)
    }
}

/// The guest's clock is exact, so it can have the usual relay.
fn site() -> String {
    railway::SITE.replace("900 ms", "300 ms")
}

/// Returns once the program holds its lines, since their biases undo any level set before that.
fn start(site: &str, arguments: &str) -> Commissioning {
    let mut run = Commissioning::start(site, arguments);
    eventually("the record to begin", || {
        assert!(!run.process.has_ended());
        !run.scratch.read("out").is_empty()
    });
    run
}

fn attended(chip: &SimulatedChip, site: &str, build: Build, arguments: &str) -> FinishedRun {
    let run = start(site, arguments);
    let finished = Railway::run(chip, build, |railway| run.attend(railway));
    println!("{}", finished.out);
    finished
}

/// Sees that the first number after some words is near to what was built.
#[track_caller]
fn assert_measures(run: &FinishedRun, words: &str, built: f64) {
    run.assert_prints(words);
    let after = run.out.split_once(words).unwrap().1;
    let measured: f64 = after.split_whitespace().next().unwrap().parse().unwrap();
    assert!(
        (measured - built).abs() <= 0.05,
        "{words} {measured}, not {built}"
    );
}

#[test]
#[ignore = "needs the guest's GPIO lines"]
fn guest_commission_passes_a_rightly_wired_board() {
    let chip = SimulatedChip::new();
    let lineside = attended(&chip, &site(), RIGHT, LINESIDE);
    lineside.assert_status(0);
    lineside.assert_prints("Finished: 10 passed, 0 failed, 0 skipped.");
    assert_measures(
        &lineside,
        "stuck high: you saw it drop; the gate shows a drop after",
        0.25,
    );
    assert_measures(
        &lineside,
        "stuck low: you saw it drop; the gate shows a drop after",
        0.25,
    );
    assert_measures(&lineside, "lowering took", 0.5);

    let train = attended(&chip, &site(), RIGHT, TRAIN);
    train.assert_status(0);
    train.assert_prints("Finished: 2 passed, 0 failed, 0 skipped.");
    assert_measures(&train, "it slowed at", 1.0);
    assert_measures(&train, "it bit after", 0.3);
}

#[test]
#[ignore = "needs the guest's GPIO lines"]
fn guest_commission_finds_each_planted_mistake() {
    let chip = SimulatedChip::new();
    let build = Build {
        approach_heads: [27, 17],
        is_key_inverted: true,
        relay_holds_for: None,
        gate_travel: Duration::from_millis(1_300),
        pulse_metres: 0.048,
        deceleration: 0.7,
        ..RIGHT
    };
    let lineside = attended(
        &chip,
        &site(),
        build,
        &format!("{LINESIDE} --only inputs,sensors,relay,gate"),
    );
    lineside.assert_status(1);
    lineside.assert_prints("FAIL     main_reset (GPIO13): inverted");
    lineside.assert_prints("FAIL     axle counter approach at -40 m: swapped heads");
    for level in ["high", "low"] {
        lineside.assert_prints(&format!("FAIL     heartbeat stuck {level}: you saw that it does not drop; the relay does not drop: the gate was still up"));
    }
    assert_measures(&lineside, "too slow: lowering took", 1.3);
    lineside.assert_prints("Finished: 3 passed, 5 failed, 0 skipped.");

    let corrected = with_offered_changes(&site(), &lineside);
    attended(
        &chip,
        &corrected,
        build,
        &format!("{LINESIDE} --only inputs,sensors,gate"),
    )
    .assert_status(0);

    let train = attended(&chip, &site(), build, TRAIN);
    train.assert_status(1);
    train.assert_prints("FAIL     wheel of mule: wrong pulse");
    train.assert_prints("replace with: pulse = \"48.000 mm\"");
    train.assert_prints("FAIL     brake of mule: too weak");
    assert_measures(&train, "it slowed at", 0.7);
}

#[test]
#[ignore = "needs the guest's GPIO lines"]
fn guest_commission_times_a_late_relay_and_shares_no_line() {
    let chip = SimulatedChip::new();
    let build = Build {
        relay_holds_for: Some(Duration::from_millis(600)),
        ..RIGHT
    };
    let mut run = start(&site(), "--name mill_lane --only relay");
    let second = Commissioning::start(&site(), "--name mill_lane").finish();
    second.assert_refused("its line is in use by railcan node 0");

    Railway::run(&chip, build, |railway| {
        run.attend_until(railway, "will stick low");
        run.answer("skip");
    });
    let run = run.finish();
    run.assert_status(1);
    assert_measures(&run, "too slow: the gate shows a drop after", 0.6);
    run.assert_prints("site.toml:8: replace with: watchdog = \"0.8 s\"");
}

#[test]
#[ignore = "needs the guest's GPIO lines"]
fn guest_commission_times_the_relay_by_a_motor_barrier() {
    let chip = SimulatedChip::new();
    let build = Build {
        has_motor: true,
        ..RIGHT
    };
    let site = railway::with_motor(&site());
    let run = attended(
        &chip,
        &site,
        build,
        "--name mill_lane --only outputs,relay,gate",
    );
    run.assert_prints("Finished: 5 passed, 0 failed, 0 skipped.");
    assert_measures(&run, "the gate shows a drop after", 0.25);
    assert_measures(&run, "raising took", 0.5);
}
