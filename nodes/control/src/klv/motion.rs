//! What the supervisor makes of the odometer's frames.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Odometer, Odometry};
use railcan_protocol::units::{Distance, Speed};

use super::Config;
use crate::pins::{Pins, input};

/// The train's movement at one step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Motion {
    /// The measured speed plus its error bound.
    pub speed: Speed,
    /// The distance run, forward less backward, by the newest frame.
    pub travel: Distance,
    /// The lesser of that and the distance by the frame before, for news that permits.
    pub confirmed: Distance,
    pub standstill: bool,
    pub doubtful: bool,
    /// The count has started afresh, so the distance run since the last frame is not known.
    pub restarted: bool,
}

/// Turns running counts into distance, and watches for roll-away.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wheel {
    /// The last count heard, and its sender's count of starts.
    pulses: Option<(u16, u16)>,
    travel: Distance,
    /// The furthest that the train has come in the direction selected.
    furthest: Distance,
}

impl Wheel {
    pub fn read(
        &mut self,
        config: &Config<'_>,
        odometer: Option<Heard<Odometer>>,
    ) -> Option<Motion> {
        // Silence brakes the train, so the count still holds afterwards unless it can wrap before the stop.
        self.pulses = self.pulses.filter(|&(_, starts)| match odometer {
            Some(heard) => heard.starts == starts,
            None => config.stopping().1 < config.pulse * i64::from(i16::MAX),
        });
        let heard = odometer?;
        self.travel = self.travel_at(config, heard.latest.pulses);
        let restarted = self
            .pulses
            .replace((heard.latest.pulses, heard.starts))
            .is_none();
        Some(Motion {
            restarted,
            speed: heard.latest.speed + heard.latest.speed * config.odometer_error,
            travel: self.travel,
            confirmed: self
                .travel
                .min(self.travel_at(config, heard.previous.pulses)),
            standstill: heard.both(|wheel| wheel.state == Odometry::Standstill),
            doubtful: !heard.both(|wheel| wheel.state != Odometry::Doubtful),
        })
    }

    /// What stands in for a silent odometer, while the brake stops the train.
    pub fn unheard(&self) -> Motion {
        Motion {
            travel: self.travel,
            confirmed: self.travel,
            ..Motion::default()
        }
    }

    /// The distance run when the running count was `pulses`.
    pub fn travel_at(&self, config: &Config<'_>, pulses: u16) -> Distance {
        let step = self
            .pulses
            .map_or(0, |(last, _)| pulses.wrapping_sub(last) as i16);
        self.travel + config.pulse * i64::from(step)
    }

    /// Whether the train has just gone too far against the reverser, or at all with it in neutral.
    pub fn rolls_away(&mut self, config: &Config<'_>, levels: Pins) -> bool {
        match (levels.get(input::FORWARD), levels.get(input::REVERSE)) {
            (true, false) => self.furthest = self.furthest.max(self.travel),
            (false, true) => self.furthest = self.furthest.min(self.travel),
            _ => {}
        }
        let rolled = (self.travel - self.furthest).abs() > config.roll_away;
        if rolled {
            self.furthest = self.travel;
        }
        rolled
    }
}
