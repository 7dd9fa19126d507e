//! What the supervisor makes of the odometer's frames.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Odometer, Odometry};
use railcan_protocol::units::{Distance, Speed};

use super::config::KlvConfig;
use crate::pins::{Pins, input};
use crate::pulses::{HALF_WRAP, ROCKING_PULSES, pulses_between};

/// The train's movement at one step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Motion {
    /// The measured speed plus its error bound.
    pub speed: Speed,
    /// The distance run, forward less backward, by the newest frame.
    pub travel: Distance,
    /// The lesser of that and the distance by the frame before, for news that permits (rule 3).
    pub confirmed: Distance,
    /// Two frames say that the train stands.
    pub standstill: bool,
    /// It stands, or has only rocked since it stood.
    pub stays_put: bool,
    /// One of the last two frames says that the pulses cannot be believed.
    pub doubtful: bool,
    /// The count has started afresh, so the distance run since the last frame is not known.
    pub restarted: bool,
}

impl Motion {
    /// The same movement, by pulses that cannot be believed.
    pub fn doubted(self) -> Self {
        Self {
            standstill: false,
            doubtful: true,
            ..self
        }
    }
}

/// The odometer's running count when it was last heard.
#[derive(Clone, Copy, Debug)]
struct PulseCount {
    pulses: u16,
    /// How often its node had started by then.
    starts: u16,
}

/// Turns the odometer's running count into distance.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TripMeter {
    last_count: Option<PulseCount>,
    /// The pulses run, forward less backward. Distances come from this whole count, since rounded
    /// steps would add up to a drift.
    run: i64,
    /// The pulses run at the last standstill, until the train has done more than rock.
    stood_at: Option<i64>,
    /// The train's rear leads, so a falling count is a move forward.
    is_turned: bool,
}

impl TripMeter {
    /// Takes the odometer's state.
    pub fn follow(&mut self, config: &KlvConfig<'_>, heard: Heard<Odometer>) -> Motion {
        let restarted = self
            .last_count
            .is_none_or(|last| last.starts != heard.starts);
        if !restarted {
            self.run = self.run_at(heard.latest.pulses);
        }
        self.last_count = Some(PulseCount {
            pulses: heard.latest.pulses,
            starts: heard.starts,
        });
        let travel = self.travel(config);
        let travel_before = self.travel_at(config, heard.previous.pulses);
        let standstill = heard.both(|wheel| wheel.state == Odometry::Standstill);
        let is_near = |from: i64| self.run.saturating_sub(from).saturating_abs() <= ROCKING_PULSES;
        if standstill {
            self.stood_at = Some(self.run);
        } else if !self.stood_at.is_some_and(is_near) {
            self.stood_at = None;
        }
        Motion {
            speed: heard.latest.speed + heard.latest.speed * config.odometer_error,
            travel,
            confirmed: travel.min(travel_before),
            standstill,
            stays_put: self.stood_at.is_some(),
            doubtful: !heard.both(|wheel| wheel.state != Odometry::Doubtful),
            restarted,
        }
    }

    /// The odometer is not heard. Returns what stands in for it while the brake stops the train.
    ///
    /// The count still holds afterwards, unless it can wrap before the train has stopped.
    pub fn fall_silent(&mut self, config: &KlvConfig<'_>) -> Motion {
        if self.last_count.is_some()
            && config.longest_stopping_distance() >= (config.pulse * HALF_WRAP).rounded_up()
        {
            self.last_count = None;
        }
        Motion {
            travel: self.travel(config),
            confirmed: self.travel(config),
            ..Motion::default()
        }
    }

    /// The distance run when the running count was `pulses`.
    pub fn travel_at(&self, config: &KlvConfig<'_>, pulses: u16) -> Distance {
        (config.pulse * self.run_at(pulses)).rounded_up()
    }

    fn travel(&self, config: &KlvConfig<'_>) -> Distance {
        (config.pulse * self.run).rounded_up()
    }

    fn run_at(&self, pulses: u16) -> i64 {
        let Some(last) = self.last_count else {
            return self.run;
        };
        let counted = pulses_between(last.pulses, pulses);
        if self.is_turned {
            self.run.saturating_sub(counted)
        } else {
            self.run.saturating_add(counted)
        }
    }

    /// From now on, forward is the other way.
    pub fn turn(&mut self) {
        self.is_turned = !self.is_turned;
    }
}

/// Guards against the hazard of a train that moves against its reverser, or with that in neutral.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RollAwayWatch {
    /// The furthest that the train has come in the direction selected.
    furthest: Distance,
}

impl RollAwayWatch {
    /// Takes the distance run. Returns the distance rolled each time that it exceeds `allowed`, and
    /// then measures afresh.
    pub fn watch(&mut self, travel: Distance, levels: Pins, allowed: Distance) -> Option<Distance> {
        let forward = levels.get(input::FORWARD);
        let reverse = levels.get(input::REVERSE);
        if forward && !reverse {
            self.furthest = self.furthest.max(travel);
        }
        if reverse && !forward {
            self.furthest = self.furthest.min(travel);
        }
        let rolled = (travel - self.furthest).abs();
        if rolled <= allowed {
            return None;
        }
        self.furthest = travel;
        Some(rolled)
    }
}
