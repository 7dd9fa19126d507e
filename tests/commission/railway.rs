//! What is at the far end of the wires of `site.toml`, with the mistakes that a test plants there.
//! It knows only GPIO numbers, as wires do.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

pub const SITE: &str = include_str!("site.toml");

pub const GATE_DOWN: u8 = 5;
pub const GATE_UP: u8 = 6;
pub const RESET_KEY: u8 = 13;
pub const HEARTBEAT: u8 = 16;
pub const HOLD_UP: u8 = 20;
pub const ROAD_CLEAR: u8 = 21;
pub const MOTOR_RAISE: u8 = 23;
pub const MOTOR_LOWER: u8 = 24;
pub const BRAKE_OFF: u8 = 25;
const WHEEL: [u8; 2] = [18, 19];

const TICK: Duration = Duration::from_millis(10);
/// Far longer than the filter of a head or a wheel.
const BETWEEN_EDGES: Duration = Duration::from_millis(3);
const BRAKE_BITES_AFTER: f64 = 0.3;
const METRES_PER_SECOND: f64 = 2.0;

/// A site file whose barrier has a motor.
pub fn with_motor(site: &str) -> String {
    let motor = "motor_raise = { line = \"GPIO23\" }\nmotor_lower = { line = \"GPIO24\" }";
    site.replace("gate_up = { line = \"GPIO20\" }", motor)
}

/// A board's GPIO lines, from outside.
pub trait Lines: Sync {
    fn set(&self, line: u8, level: bool);
    fn get(&self, line: u8) -> bool;
}

/// How the railway was really built.
#[derive(Clone, Copy)]
pub struct Build {
    pub approach_heads: [u8; 2],
    pub leave_heads: [u8; 2],
    pub is_key_inverted: bool,
    /// With none, the relay never drops.
    pub relay_holds_for: Option<Duration>,
    pub has_motor: bool,
    pub gate_travel: Duration,
    pub pulse_metres: f64,
    /// In m/s2.
    pub deceleration: f64,
}

impl Build {
    pub const AS_IN_THE_FILE: Self = Self {
        approach_heads: [17, 27],
        leave_heads: [22, 4],
        is_key_inverted: false,
        relay_holds_for: Some(Duration::from_millis(800)),
        has_motor: false,
        gate_travel: Duration::from_millis(500),
        pulse_metres: 0.05,
        deceleration: 1.0,
    };
}

pub struct Railway<'a> {
    pub lines: &'a dyn Lines,
    pub build: Build,
    is_relay_in: AtomicBool,
    is_gate_up: AtomicBool,
    is_gate_down: AtomicBool,
    /// While the owner holds the limit switches, the gate does not work them.
    are_switches_held: AtomicBool,
    is_over: AtomicBool,
    pulses: AtomicU32,
}

/// Ends the railway's thread, also when a test fails.
struct EndOnDrop<'a>(&'a AtomicBool);

impl Drop for EndOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::SeqCst);
    }
}

impl<'a> Railway<'a> {
    /// Runs the relay and the gate for as long as `test` does.
    pub fn run<T>(lines: &'a dyn Lines, build: Build, test: impl FnOnce(&Self) -> T) -> T {
        let railway = Self {
            lines,
            build,
            is_relay_in: false.into(),
            is_gate_up: false.into(),
            is_gate_down: true.into(),
            are_switches_held: false.into(),
            is_over: false.into(),
            pulses: 0.into(),
        };
        for head in [build.approach_heads, build.leave_heads].concat() {
            lines.set(head, true);
        }
        for channel in WHEEL {
            lines.set(channel, false);
        }
        railway.turn_key(false);
        railway.show_gate();
        thread::scope(|scope| {
            scope.spawn(|| railway.move_relay_and_gate());
            let _end = EndOnDrop(&railway.is_over);
            test(&railway)
        })
    }

    pub fn is_powered(&self, output: u8) -> bool {
        self.is_relay_in.load(Ordering::SeqCst) && self.lines.get(output)
    }

    pub fn is_gate_up(&self) -> bool {
        self.is_gate_up.load(Ordering::SeqCst)
    }

    pub fn is_gate_down(&self) -> bool {
        self.is_gate_down.load(Ordering::SeqCst)
    }

    pub fn turn_key(&self, is_turned: bool) {
        self.lines
            .set(RESET_KEY, is_turned != self.build.is_key_inverted);
    }

    pub fn hold_switch(&self, switch: u8, is_closed: bool) {
        self.are_switches_held.store(true, Ordering::SeqCst);
        self.lines.set(switch, is_closed);
    }

    pub fn let_go_of_switches(&self) {
        if self.are_switches_held.swap(false, Ordering::SeqCst) {
            self.show_gate();
        }
    }

    pub fn roll_wheel_over(&self, heads: [u8; 2]) {
        for is_clear in [false, true] {
            for head in heads {
                self.lines.set(head, is_clear);
                sleep(BETWEEN_EDGES);
            }
        }
    }

    pub fn push_train(&self, metres: f64) {
        for _ in 0..(metres / self.build.pulse_metres).round() as u32 {
            self.pulse();
            sleep(BETWEEN_EDGES);
        }
    }

    /// Runs the train until its brake has stopped it, and says when it has run for a while.
    pub fn run_train(&self, at_speed: impl FnOnce()) {
        let mut at_speed = Some(at_speed);
        let start = Instant::now();
        let mut seconds = 0.0;
        let mut speed = METRES_PER_SECOND;
        let mut bites_at = f64::INFINITY;
        loop {
            if !self.lines.get(BRAKE_OFF) {
                bites_at = bites_at.min(seconds + BRAKE_BITES_AFTER);
            }
            let rate = if seconds < bites_at {
                0.0
            } else {
                self.build.deceleration
            };
            let squared = speed * speed - 2.0 * rate * self.build.pulse_metres;
            if squared <= 0.0 {
                return;
            }
            seconds += 2.0 * self.build.pulse_metres / (speed + squared.sqrt());
            speed = squared.sqrt();
            sleep(Duration::from_secs_f64(seconds).saturating_sub(start.elapsed()));
            self.pulse();
            if let Some(tell) = at_speed.take_if(|_| seconds > 0.5) {
                tell();
            }
        }
    }

    fn pulse(&self) {
        let before = self.pulses.fetch_add(1, Ordering::SeqCst);
        self.lines.set(WHEEL[before as usize % 2], before % 4 < 2);
    }

    fn show_gate(&self) {
        self.lines.set(GATE_UP, self.is_gate_up());
        self.lines.set(GATE_DOWN, self.is_gate_down());
    }

    fn move_relay_and_gate(&self) {
        let mut heartbeat = false;
        let mut toggled: Option<Instant> = None;
        let mut height = 0.0_f64;
        let mut last_tick = Instant::now();
        while !self.is_over.load(Ordering::SeqCst) {
            sleep(TICK);
            let now = Instant::now();
            if self.lines.get(HEARTBEAT) != heartbeat {
                heartbeat = !heartbeat;
                toggled = Some(now);
            }
            let holds = |at| {
                self.build
                    .relay_holds_for
                    .is_none_or(|time| now - at < time)
            };
            self.is_relay_in
                .store(toggled.is_some_and(holds), Ordering::SeqCst);

            let step = (now - last_tick).div_duration_f64(self.build.gate_travel);
            last_tick = now;
            height = (height + step * self.gate_direction()).clamp(0.0, 1.0);
            let was = (self.is_gate_up(), self.is_gate_down());
            self.is_gate_up.store(height == 1.0, Ordering::SeqCst);
            self.is_gate_down.store(height == 0.0, Ordering::SeqCst);
            if was != (self.is_gate_up(), self.is_gate_down()) {
                self.show_gate();
            }
        }
    }

    fn gate_direction(&self) -> f64 {
        let raising_line = if self.build.has_motor {
            MOTOR_RAISE
        } else {
            HOLD_UP
        };
        let is_motor_off =
            || self.is_relay_in.load(Ordering::SeqCst) && !self.lines.get(MOTOR_LOWER);
        if self.is_powered(raising_line) {
            1.0
        } else if self.build.has_motor && is_motor_off() {
            0.0
        } else {
            -1.0
        }
    }
}
