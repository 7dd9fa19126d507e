//! Quantities, their relations, and the clock of a control step.
#![cfg(test)]

use railcan_protocol::units::{
    Acceleration, Clock, Distance, Duration, Instant, Ratio, Speed, Timer,
};

fn ms(count: i64) -> Instant {
    Instant::micros(count * 1_000)
}

#[test]
fn quantities_relate_as_in_physics() {
    let (speed, time, distance) = (Speed::kmh(72), Duration::secs(40), Distance::metres(800));
    let rate = Acceleration::mm_per_s2(500);
    assert_eq!(
        (speed * time, distance / time, distance / speed),
        (distance, speed, time)
    );
    assert_eq!((rate * time, speed / rate), (speed, time));
    assert_eq!(
        (Speed::mm_per_s(20_000), speed.as_mm_per_s()),
        (speed, 20_000)
    );
    assert_eq!(distance * Ratio::percent(3), Distance::metres(24));
    assert_eq!(
        format!("{:.1}, {}", speed / 7, -distance),
        "10.3 km/h, -800 m"
    );
}

#[test]
fn arithmetic_saturates_and_a_zero_divisor_gives_the_most() {
    let most = Distance::mm(i64::MAX);
    assert_eq!(
        [
            most + most,
            most * 2,
            -(-most - most),
            (-most - most).abs(),
            Distance::ZERO / 0
        ],
        [most; 5]
    );
    assert_eq!(Distance::mm(1) / Speed::ZERO, Duration::micros(i64::MAX));
    assert_eq!(Instant::NEVER + Duration::secs(1), Instant::NEVER);
}

#[test]
fn the_time_since_long_ago_does_not_saturate() {
    let now = ms(1_000_000_000);
    assert_eq!(Instant::LONG_AGO + (now - Instant::LONG_AGO), now);
    assert!(now - Instant::LONG_AGO > Duration::secs(1_000_000_000_000));
}

#[test]
fn milliseconds_tick_evenly_through_zero() {
    assert_eq!(
        [-1_001, -1, 0, 2_999].map(|micros| Instant::micros(micros).as_millis()),
        [-2, -1, 0, 2]
    );
    assert_eq!(ms(3).as_micros(), 3_000);
}

#[test]
fn the_next_step_is_due_at_the_earliest_deadline_still_ahead() {
    let mut clock = Clock::at(ms(10));
    assert_eq!(
        ([9, 10].map(|at| clock.reached(ms(at))), clock.next()),
        ([true; 2], Instant::NEVER)
    );
    assert_eq!(
        ([30, 11, 20].map(|at| clock.reached(ms(at))), clock.next()),
        ([false; 3], ms(11))
    );
}

#[test]
fn a_timer_starts_again_after_a_break() {
    let mut timer = Timer::default();
    for (at, condition, held) in [
        (5, true, false),
        (14, true, false),
        (15, true, true),
        (16, false, false),
        (17, true, false),
        (26, true, false),
        (27, true, true),
    ] {
        assert_eq!(
            timer.held(condition, Duration::millis(10), &mut Clock::at(ms(at))),
            held,
            "at {at}"
        );
        assert_eq!(timer.running(), condition);
    }
}

#[test]
fn a_timer_ages_up_to_a_limit() {
    let started = |at| {
        let mut timer = Timer::default();
        timer.run(true, ms(at));
        timer
    };
    let mut timer = started(0);
    for since in [-4, -8, -10, -10] {
        timer.age(Duration::millis(4), Duration::millis(10));
        assert_eq!(timer, started(since));
    }
}
