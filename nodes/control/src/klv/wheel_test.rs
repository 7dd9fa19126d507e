//! The first move on a wheel that has not turned since its node started (the train's rule 11).
//!
//! Until pulses come nothing watches the train, which may be gaining speed as fast as it can. So
//! they must come before it could pass walking pace, or use up the room that it has.

use railcan_protocol::units::{Clock, Distance, Instant};

use super::config::KlvConfig;

/// The test of a wheel. While it has `Failed`, the odometer is doubtful.
///
/// | From | When | To |
/// |---|---|---|
/// | `NotRunning` | It is due, and the brake is off | `Running` |
/// | `Running` | The train could be at walking pace, or at the end of its room | `Failed` |
/// | Any | It is no longer due, since pulses have come | `NotRunning` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WheelTest {
    NotRunning,
    Running { since: Instant },
    Failed,
}

/// What the test goes by in one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct TestScene {
    pub is_due: bool,
    /// The reverser does not matter, since a train in neutral can roll.
    pub is_released: bool,
    /// How far a train with no position may go.
    pub room: Option<Distance>,
}

impl WheelTest {
    pub fn next(self, config: &KlvConfig<'_>, clock: &mut Clock, scene: TestScene) -> Self {
        if !scene.is_due {
            return Self::NotRunning;
        }
        match self {
            Self::NotRunning if scene.is_released => Self::Running { since: clock.now() },
            Self::Running { since } if time_is_up(config, clock, since, scene.room) => Self::Failed,
            Self::NotRunning | Self::Running { .. } | Self::Failed => self,
        }
    }
}

fn time_is_up(
    config: &KlvConfig<'_>,
    clock: &mut Clock,
    since: Instant,
    room: Option<Distance>,
) -> bool {
    let elapsed = clock.now() - since;
    let highest_speed = config.highest_acceleration() * elapsed;
    let furthest = highest_speed * elapsed / 2;
    let could_be_too_far = room.is_some_and(|room| furthest >= room);
    could_be_too_far || clock.reached(since + config.time_to_walking_pace())
}
