//! Distance, speed and standstill from a wheel's two-channel pulses, and whether to believe them.

use railcan_protocol::message::{Odometer, Odometry};
use railcan_protocol::units::{Acceleration, Clock, Distance, Duration, Instant, Speed};

use super::fine_distance::FineDistance;
use super::quadrature::{Quadrature, Rotation};
use super::second_wheel::{SecondWheel, SecondWheelConfig};
use crate::pulses::{PROVING_PULSES, ROCKING_PULSES, pulses_between};
use crate::track::{Channel, PerChannel};

/// A train slower than this is standing.
pub const STANDSTILL: Speed = Speed::mm_per_s(100);
/// However short a pulse is, a standstill takes at least this long to show.
const SHORTEST_STANDSTILL: Duration = Duration::millis(500);
/// To end a doubt, pulses must be sound for this long.
const PROOF_TIME: Duration = Duration::secs(2);
/// To end a doubt, the train must also have moved by this many.
const PROOF_PULSES: i64 = 8;
/// So many reversals running mean that one channel is dead.
const REVERSALS_OF_A_DEAD_CHANNEL: u8 = 8;
/// What uneven pulses may add to a change of speed.
const NOISE: Speed = Speed::mm_per_s(1_000);

/// The odometer's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OdometerConfig {
    /// The distance run for each edge on either channel.
    pub pulse: FineDistance,
    /// A change of speed faster than this is impossible.
    pub jump: Acceleration,
    /// The least time over which speed is measured.
    pub window: Duration,
    /// The second wheel sensor, if the train has one.
    pub second: Option<SecondWheelConfig>,
}

impl OdometerConfig {
    /// With no pulse for this long the train is standing.
    pub fn standstill_time(&self) -> Duration {
        (self.pulse / STANDSTILL).max(SHORTEST_STANDSTILL)
    }
}

/// The running count at one moment.
#[derive(Clone, Copy, Debug)]
struct PulseSample {
    at: Instant,
    pulses: u16,
}

/// Whether the wheel turns.
///
/// ```text
///  Turning --no edge for `standstill_time`--> AtRest
///  AtRest --two pulses away from its place, or a restart--> Turning
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum WheelState {
    Turning,
    /// One pulse either way from this count is only the body rocking.
    AtRest {
        pulses: u16,
    },
}

/// Whether the pulses can be believed.
///
/// They become `Doubtful`, or are so afresh, after a missed edge, an impossible jump or stop, the
/// reversals of a dead channel, two beacons with no pulses between them, a disagreement with the
/// second wheel, or a twin of a node whose wheel has never turned. They are `Sound` again after
/// `PROOF_TIME` and `PROOF_PULSES` with none of these.
#[derive(Clone, Copy, Debug)]
enum Credibility {
    Sound,
    Doubtful { since: PulseSample },
}

/// A train's wheel sensor.
#[derive(Clone, Copy, Debug)]
pub(super) struct WheelSensor {
    config: OdometerConfig,
    counter: Quadrature,
    second: Option<SecondWheel>,
    /// The count at the last standstill, until the train has done more than rock.
    stood_at: Option<u16>,
    last_edge: Instant,
    last_rotation: Rotation,
    reversals_running: u8,
    /// Where the next measurement of speed starts from.
    window_start: PulseSample,
    speed: Speed,
    state: WheelState,
    credibility: Credibility,
    has_turned: bool,
}

impl WheelSensor {
    /// Starts as turning, because a standstill permits and so has to be measured (rule 1).
    pub fn new(config: OdometerConfig, now: Instant) -> Self {
        Self {
            config,
            counter: Quadrature::default(),
            second: config
                .second
                .map(|second| SecondWheel::new(second, config.pulse)),
            stood_at: None,
            last_edge: now,
            last_rotation: Rotation::Forward,
            reversals_running: 0,
            window_start: PulseSample { at: now, pulses: 0 },
            speed: Speed::ZERO,
            state: WheelState::Turning,
            credibility: Credibility::Sound,
            has_turned: false,
        }
    }

    /// The running count of pulses.
    pub fn pulses(&self) -> u16 {
        self.counter.pulses()
    }

    /// Whether the wheel has turned since the node started, which shows that one is connected.
    pub fn has_turned(&self) -> bool {
        self.has_turned
    }

    /// The distance run for each pulse, rounded up.
    pub fn pulse(&self) -> Distance {
        self.config.pulse.rounded_up()
    }

    /// How far the train is from where the running count was `pulses`.
    pub fn distance_from(&self, pulses: u16) -> Distance {
        self.run_from(pulses).rounded_up()
    }

    fn run_from(&self, pulses: u16) -> FineDistance {
        (self.config.pulse * pulses_between(pulses, self.pulses())).abs()
    }

    /// Starts again from these levels. On a moving train, the edges that were missed are a fault.
    pub fn restart(
        &mut self,
        at: Instant,
        levels: PerChannel<bool>,
        second_levels: PerChannel<bool>,
    ) {
        if self.speed > Speed::ZERO {
            self.distrust(at);
        }
        self.counter.levels = levels;
        if let Some(second) = &mut self.second {
            second.restart(second_levels, self.counter.pulses());
        }
        self.last_edge = at;
        self.state = WheelState::Turning;
        self.window_start = self.sample(at);
    }

    /// Marks the pulses as doubtful until they prove themselves again.
    pub fn distrust(&mut self, at: Instant) {
        let since = self.sample(at);
        self.credibility = Credibility::Doubtful { since };
    }

    /// A channel has changed to `level`.
    pub fn edge(&mut self, at: Instant, channel: Channel, level: bool) {
        // Two edges the same way show that the one between them was lost.
        let missed_an_edge = self.counter.levels[channel] == level;
        self.count(at, channel, level);
        self.compare_wheels(at);
        // A wheel that rocks over one edge looks the same. A second wheel tells the two apart.
        let has_dead_channel =
            self.second.is_none() && self.reversals_running >= REVERSALS_OF_A_DEAD_CHANNEL;
        if missed_an_edge || has_dead_channel {
            self.distrust(at);
        }
        if let WheelState::AtRest { pulses } = self.state
            && pulses_between(pulses, self.pulses()).abs() > 1
        {
            self.state = WheelState::Turning;
        }
        if at - self.window_start.at >= self.config.window {
            self.measure_speed(at);
        }
        if let Credibility::Doubtful { since } = self.credibility
            && at - since.at >= PROOF_TIME
            && pulses_between(since.pulses, self.pulses()).abs() >= PROOF_PULSES
        {
            self.credibility = Credibility::Sound;
        }
    }

    /// A channel of the second wheel sensor has changed to `level`.
    pub fn second_edge(&mut self, at: Instant, channel: Channel, level: bool) {
        if let Some(second) = &mut self.second {
            second.edge(at, channel, level, self.config.window);
        }
        self.compare_wheels(at);
    }

    /// Draws conclusions from the time for which no edge has come.
    pub fn update(&mut self, clock: &mut Clock) {
        if self.has_stopped_impossibly(clock.now()) {
            self.distrust(clock.now());
            self.speed = Speed::ZERO;
        }
        if self.state == WheelState::Turning
            && clock.reached(self.last_edge + self.config.standstill_time())
        {
            let pulses = self.pulses();
            self.state = WheelState::AtRest { pulses };
            self.stood_at = Some(pulses);
        }
        if self.state != WheelState::Turning {
            self.speed = Speed::ZERO;
        }
    }

    /// Its state. Call [`Self::update`] first.
    pub fn report(&self, now: Instant) -> Odometer {
        let state = match (self.credibility, self.state) {
            (Credibility::Doubtful { .. }, _) => Odometry::Doubtful,
            (Credibility::Sound, WheelState::AtRest { .. }) => Odometry::Standstill,
            (Credibility::Sound, WheelState::Turning) => Odometry::Moving,
        };
        Odometer {
            pulses: self.pulses(),
            speed: self.higher_speed(now),
            state,
        }
    }

    /// The speed of the faster wheel. One of the two is within its error bound, if the other slips.
    fn higher_speed(&self, now: Instant) -> Speed {
        let window = self.config.window;
        // Edges may reach the node a window late, so only a longer quiet shows that it has slowed.
        let surely_quiet = (now - self.last_edge - window).max(Duration::micros(1));
        let first = self.speed.min(self.config.pulse / surely_quiet);
        match (self.second, self.state) {
            (Some(second), WheelState::Turning) => first.max(second.speed(now, window)),
            (None, _) | (_, WheelState::AtRest { .. }) => first,
        }
    }

    fn sample(&self, at: Instant) -> PulseSample {
        let pulses = self.pulses();
        PulseSample { at, pulses }
    }

    fn count(&mut self, at: Instant, channel: Channel, level: bool) {
        let rotation = self.counter.count(channel, level);
        let quick = at - self.last_edge < self.config.standstill_time();
        if rotation != self.last_rotation && quick {
            self.reversals_running = self.reversals_running.saturating_add(1);
        } else {
            self.reversals_running = 0;
        }
        if pulses_between(0, self.pulses()).abs() >= PROVING_PULSES {
            self.has_turned = true;
        }
        self.last_rotation = rotation;
        self.last_edge = at;
        if self
            .stood_at
            .is_some_and(|from| pulses_between(from, self.pulses()).abs() > ROCKING_PULSES)
        {
            self.stood_at = None;
        }
    }

    fn compare_wheels(&mut self, at: Instant) {
        if let Some(second) = &mut self.second
            && !second.compare(self.counter.pulses())
        {
            self.distrust(at);
        }
    }

    fn measure_speed(&mut self, at: Instant) {
        let elapsed = at - self.window_start.at;
        let speed = self.run_from(self.window_start.pulses) / elapsed;
        let possible_change = self.config.jump * elapsed * 2 + NOISE;
        // A body that rocks turns its wheel in jerks.
        if (speed - self.speed).abs() > possible_change && self.stood_at.is_none() {
            self.distrust(at);
        }
        self.window_start = self.sample(at);
        self.speed = speed;
    }

    /// Whether a pulse is overdue from a train that was too fast to stop short of it. This guards
    /// against the hazard of a sensor that dies under way, and reads as a standstill.
    fn has_stopped_impossibly(&self, now: Instant) -> bool {
        let OdometerConfig {
            pulse,
            jump,
            window,
            ..
        } = self.config;
        let shortest_stop = self.speed * (self.speed / jump) / 2;
        let could_stop = shortest_stop <= (pulse * 2).rounded_up() + self.speed * window;
        let overdue = now - self.last_edge > (pulse / self.speed) * 2 + window * 2;
        overdue && !could_stop && self.stood_at.is_none()
    }
}
