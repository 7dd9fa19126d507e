use railcan_protocol::message::Odometer;
use railcan_protocol::message::Odometry::{Doubtful, Moving, Standstill};
use railcan_protocol::units::{Acceleration, Clock, Duration, Instant, Ratio, Speed};

use crate::sensor::FineDistance;
use crate::sensor::odometer::{OdometerConfig, WheelSensor};
use crate::sensor::second_wheel::SecondWheelConfig;
use crate::track::{Channel, PerChannel};

fn levels_at(count: i64) -> PerChannel<bool> {
    let phase = count.rem_euclid(4);
    PerChannel {
        a: phase == 1 || phase == 2,
        b: phase >= 2,
    }
}

/// Turns a wheel by one pulse either way, and returns the edge that it makes.
fn step(count: &mut i64, by: i64) -> (Channel, bool) {
    let before = levels_at(*count);
    *count += by;
    let after = levels_at(*count);
    let channel = if after.a == before.a {
        Channel::B
    } else {
        Channel::A
    };
    (channel, after[channel])
}

/// A wheel with a pulse every 100 mm.
struct WheelRig {
    sensor: WheelSensor,
    count: i64,
    second_count: i64,
    now: Instant,
}

impl WheelRig {
    fn started() -> Self {
        Self::started_with(None)
    }

    /// Standing, with a second wheel that has a pulse every so many millimetres.
    fn with_a_second_wheel(mm: i64) -> Self {
        let mut wheel = Self::started_with(Some(SecondWheelConfig {
            pulse: FineDistance::mm(mm),
            error: Ratio::percent(2),
        }));
        wheel.after(1_000);
        wheel
    }

    fn started_with(second: Option<SecondWheelConfig>) -> Self {
        Self::with_pulse(FineDistance::mm(100), second)
    }

    fn with_pulse(pulse: FineDistance, second: Option<SecondWheelConfig>) -> Self {
        let config = OdometerConfig {
            pulse,
            jump: Acceleration::mm_per_s2(3_000),
            window: Duration::millis(100),
            second,
        };
        Self {
            sensor: WheelSensor::new(config, Instant::ZERO),
            count: 0,
            second_count: 0,
            now: Instant::ZERO,
        }
    }

    fn standing() -> Self {
        let mut wheel = Self::started();
        wheel.after(1_000);
        wheel
    }

    fn at_36_kmh() -> Self {
        let mut wheel = Self::standing();
        for gap in [
            200, 100, 70, 50, 40, 33, 28, 25, 22, 20, 18, 16, 15, 14, 13, 12, 11, 10,
        ] {
            wheel.turn(500 / gap, gap);
        }
        wheel
    }

    fn levels(&self) -> PerChannel<bool> {
        levels_at(self.count)
    }

    /// Makes `pulses`, backwards if negative, one each `gap` milliseconds.
    fn turn(&mut self, pulses: i64, gap: i64) -> Odometer {
        for _ in 0..pulses.abs() {
            let (channel, level) = step(&mut self.count, pulses.signum());
            self.now = self.now + Duration::millis(gap);
            self.sensor.edge(self.now, channel, level);
        }
        self.after(0)
    }

    /// Makes `pulses` on the second wheel alone, in no time.
    fn turn_second(&mut self, pulses: i64) -> Odometer {
        for _ in 0..pulses.abs() {
            let (channel, level) = step(&mut self.second_count, pulses.signum());
            self.sensor.second_edge(self.now, channel, level);
        }
        self.after(0)
    }

    /// Turns both wheels alike, slowly.
    fn turn_both(&mut self, pulses: i64) -> Odometer {
        for _ in 0..pulses.abs() {
            self.turn(pulses.signum(), 200);
            assert_ne!(self.turn_second(pulses.signum()).state, Doubtful);
        }
        self.after(0)
    }

    fn after(&mut self, millis: i64) -> Odometer {
        self.now = self.now + Duration::millis(millis);
        self.sensor.update(&mut Clock::at(self.now));
        self.sensor.report(self.now)
    }

    #[track_caller]
    fn stays_doubtful(&mut self) {
        assert_eq!(self.after(0).state, Doubtful);
        assert_eq!(
            self.after(60_000).state,
            Doubtful,
            "a doubt is never a standstill"
        );
    }
}

#[test]
fn a_standstill_has_to_be_measured_after_the_start() {
    let mut wheel = WheelRig::started();
    assert_eq!(wheel.after(999).state, Moving);
    assert_eq!(wheel.after(1).state, Standstill);
}

#[test]
fn pulses_count_up_going_forward_and_give_the_speed() {
    let mut wheel = WheelRig::at_36_kmh();
    let pulses = wheel.count as u16;
    assert_eq!(
        wheel.after(0),
        Odometer {
            pulses,
            speed: Speed::kmh(36),
            state: Moving
        }
    );
}

#[test]
fn pulses_count_down_going_backward() {
    let expected = Odometer {
        pulses: 0xFFFB,
        speed: Speed::mm_per_s(500),
        state: Moving,
    };
    assert_eq!(WheelRig::standing().turn(-5, 200), expected);
}

#[test]
fn with_no_pulses_the_speed_falls_to_a_standstill() {
    let mut wheel = WheelRig::standing();
    wheel.turn(5, 200);
    assert_eq!(wheel.after(500).speed, Speed::mm_per_s(250));
    assert_eq!(
        wheel.after(500),
        Odometer {
            pulses: 5,
            speed: Speed::ZERO,
            state: Standstill
        }
    );
}

#[test]
fn rocking_by_one_pulse_is_a_standstill() {
    let mut wheel = WheelRig::standing();
    for _ in 0..10 {
        assert_eq!(wheel.turn(1, 1_000).state, Standstill);
        assert_eq!(wheel.turn(-1, 1_000).state, Standstill);
    }
}

#[test]
fn two_pulses_one_way_are_movement() {
    assert_eq!(WheelRig::standing().turn(2, 1_000).state, Moving);
}

#[test]
fn pulses_that_end_at_speed_are_doubtful() {
    let mut wheel = WheelRig::at_36_kmh();
    assert_eq!(wheel.after(220).state, Moving);
    wheel.after(1);
    wheel.stays_doubtful();
}

#[test]
fn a_leap_in_speed_is_doubtful() {
    let mut wheel = WheelRig::at_36_kmh();
    wheel.turn(20, 8);
    wheel.stays_doubtful();
}

#[test]
fn a_missed_edge_is_doubtful() {
    let mut wheel = WheelRig::at_36_kmh();
    wheel.sensor.edge(wheel.now, Channel::B, wheel.levels().b);
    wheel.stays_doubtful();
}

#[test]
fn reading_the_levels_afresh_under_way_is_doubtful() {
    let mut wheel = WheelRig::at_36_kmh();
    wheel
        .sensor
        .restart(wheel.now, PerChannel::default(), PerChannel::default());
    wheel.stays_doubtful();
}

#[test]
fn the_reversals_of_a_dead_channel_are_doubtful() {
    let mut wheel = WheelRig::at_36_kmh();
    for _ in 0..4 {
        wheel.turn(-1, 0);
        wheel.turn(1, 0);
    }
    wheel.stays_doubtful();
}

#[test]
fn a_doubt_lasts_for_eight_sound_pulses() {
    let mut wheel = WheelRig::standing();
    wheel.sensor.distrust(wheel.now);
    assert_eq!(wheel.turn(7, 500).state, Doubtful);
    assert_eq!(wheel.turn(1, 500).state, Moving);
}

#[test]
fn a_doubt_lasts_for_two_seconds_of_sound_pulses() {
    let mut wheel = WheelRig::standing();
    wheel.sensor.distrust(wheel.now);
    assert_eq!(wheel.turn(9, 200).state, Doubtful);
    assert_eq!(wheel.turn(1, 200).state, Moving);
}

#[test]
fn a_change_of_speed_may_be_twice_the_jump_and_a_metre_a_second() {
    // From 0.2 m/s, half a second allows 4 m/s more, which is 21 pulses.
    for (pulses, state) in [(21, Moving), (22, Doubtful)] {
        let mut wheel = WheelRig::standing();
        wheel.turn(4, 500);
        wheel.turn(pulses - 1, 0);
        assert_eq!(wheel.turn(1, 500).state, state);
    }
}

#[test]
fn pulses_may_end_abruptly_only_at_a_speed_from_which_the_train_could_stop_within_two() {
    for (gap, state) in [(70, Standstill), (69, Doubtful)] {
        let mut wheel = WheelRig::standing();
        wheel.turn(5, 100);
        assert_eq!(wheel.turn(10, gap).state, Moving);
        assert_eq!(wheel.after(1_000).state, state);
    }
}

#[test]
fn a_body_that_rocks_in_jerks_of_three_pulses_is_not_doubtful() {
    let mut wheel = WheelRig::standing();
    for pulses in [3, -3, -3, 3] {
        assert_eq!(wheel.turn(pulses, 40).state, Moving);
        assert_eq!(wheel.after(400).state, Moving);
    }
    assert_eq!(wheel.after(1_000).state, Standstill);
}

#[test]
fn a_jerk_of_more_than_three_pulses_is_doubtful() {
    for pulses in [4, -4] {
        let mut wheel = WheelRig::standing();
        wheel.turn(pulses, 40);
        wheel.after(400);
        wheel.stays_doubtful();
    }
}

#[test]
fn two_wheels_that_agree_are_sound_either_way() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    assert_eq!(wheel.turn_both(200).state, Moving);
    assert_eq!(wheel.turn_both(-300).state, Moving);
}

#[test]
fn a_first_wheel_that_is_dead_at_a_standstill_is_found_in_three_pulses_of_the_second() {
    for way in [1, -1] {
        let mut wheel = WheelRig::with_a_second_wheel(100);
        assert_eq!(wheel.turn_second(2 * way).state, Standstill);
        wheel.turn_second(way);
        wheel.stays_doubtful();
    }
}

#[test]
fn a_dead_second_wheel_is_found_in_three_pulses_of_the_first() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    assert_eq!(wheel.turn(2, 200).state, Moving);
    assert_eq!(wheel.turn(1, 200).state, Doubtful);
    assert_eq!(wheel.turn(50, 200).state, Doubtful);
}

#[test]
fn wheels_that_turn_opposite_ways_are_doubtful() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    wheel.turn(2, 200);
    assert_eq!(wheel.turn_second(-1).state, Doubtful);
}

#[test]
fn wheels_with_different_pulses_are_compared_by_distance() {
    let mut wheel = WheelRig::with_a_second_wheel(25);
    for _ in 0..100 {
        wheel.turn(1, 200);
        assert_ne!(wheel.turn_second(4).state, Doubtful);
    }
}

#[test]
fn each_wheel_may_drift_by_its_error() {
    // Over 7.5 m, twice 2 % and a pulse of each wheel are 0.5 m.
    for (together, state) in [(70, Moving), (69, Doubtful)] {
        let mut wheel = WheelRig::with_a_second_wheel(100);
        wheel.turn_both(together);
        assert_eq!(wheel.turn(5, 200).state, state);
    }
}

#[test]
fn a_long_run_earns_a_dead_wheel_no_more_drift() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    wheel.turn_both(80);
    assert_eq!(wheel.turn(4, 200).state, Doubtful);
}

#[test]
fn a_doubt_ends_once_the_wheels_agree_again() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    wheel.turn_second(3);
    for _ in 0..10 {
        wheel.turn(1, 200);
        wheel.turn_second(1);
    }
    assert_eq!(wheel.after(0).state, Moving);
}

#[test]
fn reading_the_levels_afresh_compares_the_wheels_afresh() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    wheel.turn_second(2);
    wheel.second_count = 5;
    wheel
        .sensor
        .restart(wheel.now, wheel.levels(), levels_at(5));
    assert_eq!(wheel.turn_second(2).state, Moving);
    assert_eq!(wheel.turn_second(1).state, Doubtful);
}

#[test]
fn with_a_second_wheel_a_wheel_may_rock_over_one_edge_for_ever() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    for _ in 0..10 {
        wheel.turn(1, 200);
        assert_eq!(wheel.turn(-1, 200).state, Standstill);
    }
}

#[test]
fn with_a_second_wheel_a_dead_channel_is_found_by_that_wheel() {
    let mut wheel = WheelRig::with_a_second_wheel(100);
    wheel.turn(1, 200);
    wheel.turn(-1, 200);
    assert_eq!(wheel.turn_second(4).state, Doubtful);
}

#[test]
fn a_slip_too_small_to_be_found_does_not_lower_the_speed() {
    // The train runs at 1 m/s. The first wheel gives a pulse each 104 ms, where 100 ms is right.
    let mut wheel = WheelRig::with_a_second_wheel(100);
    for millis in (4..=3_000).step_by(4) {
        wheel.after(4);
        if millis % 104 == 0 {
            wheel.turn(1, 0);
        }
        if millis % 100 == 0 {
            wheel.turn_second(1);
        }
    }
    let report = wheel.after(0);
    assert_eq!(report.state, Moving);
    assert_eq!(report.speed, Speed::mm_per_s(1_000));
    assert_eq!(wheel.after(2_000).speed, Speed::ZERO);
}

#[test]
fn a_pulse_with_a_fraction_gives_the_true_speed_and_distance() {
    let mut wheel = WheelRig::with_pulse(FineDistance::micrometres(2_450), None);
    wheel.after(1_000);
    let report = wheel.turn(1_000, 10);
    assert_eq!(report.speed, Speed::mm_per_s(245));
    assert_eq!(wheel.sensor.distance_from(0).as_mm(), 2_450);
}
