//! Getting a train with a doubtful odometer moving again (rule 9).
//!
//! Such an odometer cannot show the standstill that a release needs, and its pulses can only prove
//! themselves on a moving train. So once the brake has been on for long enough to stop the train
//! from any speed, the override releases it for a trial.

use railcan_protocol::units::{Clock, Distance, Duration, Instant};

use super::config::KlvConfig;
use super::motion::Motion;
use crate::pulses::ROCKING_PULSES;

/// How long a trial lasts if pulses come.
const WITH_PULSES: Duration = Duration::secs(10);

/// A trial of a doubtful odometer.
///
/// ```text
///  None --the override, after a long enough stop--> Running
///  Running --the doubt ends, or the trial's time is up--> None
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OdometerTrial {
    None,
    Running { since: Instant, from: Distance },
}

impl OdometerTrial {
    pub fn next(self, config: &KlvConfig<'_>, clock: &mut Clock, motion: Motion) -> Self {
        let Self::Running { since, from } = self else {
            return Self::None;
        };
        // With no pulses nothing watches the speed, so the trial ends before the train can be
        // faster than walking pace.
        let time = if (motion.travel - from).abs() > (config.pulse * ROCKING_PULSES).rounded_up() {
            WITH_PULSES
        } else {
            config.time_to_walking_pace()
        };
        if !motion.doubtful || clock.reached(since + time) {
            Self::None
        } else {
            self
        }
    }

    pub fn is_running(self) -> bool {
        self != Self::None
    }
}
