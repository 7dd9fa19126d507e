//! Distance, speed and standstill from a wheel's two-channel pulses, and whether to believe them.

use railcan_protocol::message::{Odometer as Report, Odometry};
use railcan_protocol::units::{Acceleration, Clock, Distance, Duration, Instant, Speed};

/// A train slower than this is standing.
pub const STANDSTILL: Speed = Speed::mm_per_s(100);
/// Pulses must be sound for this long, and this many of them, to end a doubt.
const PROOF: (Duration, u16) = (Duration::secs(2), 8);
/// So many reversals running mean that one channel is dead.
const REVERSALS: u8 = 8;
/// What uneven pulses may add to a change of speed.
const NOISE: Speed = Speed::mm_per_s(1_000);

/// The odometer's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    /// The distance run for each edge on either channel.
    pub pulse: Distance,
    /// A change of speed faster than this is impossible.
    pub jump: Acceleration,
    /// The least time over which speed is measured.
    pub window: Duration,
}

impl Config {
    /// With no pulse for this long the train is standing.
    pub fn standstill_time(&self) -> Duration {
        (self.pulse / STANDSTILL).max(Duration::millis(500))
    }
}

/// A train's odometer.
#[derive(Clone, Copy, Debug)]
pub struct Odometer {
    config: Config,
    levels: [bool; 2],
    pulses: u16,
    last_edge: Instant,
    /// The count at which the train stands. One pulse either way from there is only the body rocking.
    rest: Option<u16>,
    forward: bool,
    reversals: u8,
    /// The count and the edge at which the speed was last measured.
    sample: (u16, Instant),
    measured: Speed,
    /// When the pulses last did something impossible, and their count then.
    doubt: Option<(Instant, u16)>,
}

impl Odometer {
    /// Starts as moving: standstill has to be measured.
    pub fn new(config: Config, now: Instant) -> Self {
        Self {
            config,
            levels: [false; 2],
            pulses: 0,
            last_edge: now,
            rest: None,
            forward: true,
            reversals: 0,
            sample: (0, now),
            measured: Speed::ZERO,
            doubt: None,
        }
    }

    /// The running count of pulses.
    pub fn pulses(&self) -> u16 {
        self.pulses
    }

    /// Starts again from these levels. On a moving train, the edges that were missed are a fault.
    pub fn restart(&mut self, at: Instant, levels: [bool; 2]) {
        if self.measured > Speed::ZERO {
            self.distrust(at);
        }
        (self.levels, self.last_edge, self.rest, self.sample) =
            (levels, at, None, (self.pulses, at));
    }

    /// Marks the pulses as doubtful until they prove themselves again.
    pub fn distrust(&mut self, at: Instant) {
        self.doubt = Some((at, self.pulses));
    }

    /// Channel A, or the `second` channel B, changed to `level`.
    pub fn edge(&mut self, at: Instant, second: bool, level: bool) {
        let missed = core::mem::replace(&mut self.levels[usize::from(second)], level) == level;
        let forward = (self.levels[0] != self.levels[1]) != second;
        self.pulses = self
            .pulses
            .wrapping_add_signed(if forward { 1 } else { -1 });
        let reversed =
            forward != self.forward && at - self.last_edge < self.config.standstill_time();
        self.reversals = if reversed {
            self.reversals.saturating_add(1)
        } else {
            0
        };
        self.rest = self
            .rest
            .filter(|&rest| (self.pulses.wrapping_sub(rest) as i16).unsigned_abs() <= 1);
        (self.forward, self.last_edge) = (forward, at);
        if missed || self.reversals >= REVERSALS {
            self.distrust(at);
        }

        let (count, since) = self.sample;
        if at - since >= self.config.window {
            let speed = (self.config.pulse * i64::from(self.pulses.wrapping_sub(count) as i16))
                .abs()
                / (at - since);
            if (speed - self.measured).abs() > self.config.jump * (at - since) * 2 + NOISE {
                self.distrust(at);
            }
            (self.sample, self.measured) = ((self.pulses, at), speed);
        }
        let proved = |(since, count): (Instant, u16)| {
            at - since >= PROOF.0
                && (self.pulses.wrapping_sub(count) as i16).unsigned_abs() >= PROOF.1
        };
        self.doubt = self.doubt.filter(|&doubt| !proved(doubt));
    }

    /// The odometer's state now.
    pub fn read(&mut self, clock: &mut Clock) -> Report {
        let Config {
            pulse,
            jump,
            window,
        } = self.config;
        let quiet = clock.now() - self.last_edge;
        // Had the train kept moving, it would have made a pulse: unless it could stop short of one.
        let could_stop =
            self.measured * (self.measured / jump) / 2 <= pulse * 2 + self.measured * window;
        if !could_stop && quiet > (pulse / self.measured) * 2 + window * 2 {
            self.distrust(clock.now());
            self.measured = Speed::ZERO;
        }
        let standing =
            self.rest.is_some() || clock.reached(self.last_edge + self.config.standstill_time());
        if standing {
            (self.rest, self.measured) = (self.rest.or(Some(self.pulses)), Speed::ZERO);
        }
        let state = match self.doubt {
            Some(_) => Odometry::Doubtful,
            None if standing => Odometry::Standstill,
            None => Odometry::Moving,
        };
        // Edges may reach the node a window late, so only a longer quiet says that the train has slowed.
        let bound = pulse / (quiet - window).max(Duration::micros(1));
        Report {
            pulses: self.pulses,
            speed: self.measured.min(bound),
            state,
        }
    }
}
