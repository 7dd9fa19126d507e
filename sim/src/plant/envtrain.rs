//! The EnvTrain model: a train's eight modes as it queues for a signal, and its thirteen tasks.
//!
//! The model counts durations down. Here a train has length and real brakes, so they are places on
//! its route, and `breakDur` is a braking distance, or the [`RESTART_TIME`].

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::QueueMode;

/// How long a driver who has stopped takes to move off.
const RESTART_TIME: Duration = Duration::secs(2);

/// What a train tells the one behind it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Notice {
    /// `newTrainStop`.
    Stop { tail: f64 },
    /// `newTrainStart`.
    Start,
}

/// What the model needs to know of the train and the line at one moment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sight {
    /// The place of the head.
    pub head: f64,
    pub standing: bool,
    /// The signal shows go, or is no longer in the way.
    pub go: bool,
    /// The train must start braking now to stop at the signal in comfort.
    pub at_braking_point: bool,
    /// It could still stop there with its full service brake.
    pub can_stop: bool,
}

/// A driver's wait to move off. Unlike in the model, it starts over if the way is barred again.
#[derive(Clone, Copy, Debug, PartialEq)]
enum MovingOff {
    Barred,
    At(Instant),
}

impl MovingOff {
    fn next(self, now: Instant, way_is_free: bool) -> Self {
        match self {
            Self::Barred | Self::At(_) if !way_is_free => Self::Barred,
            Self::Barred => Self::At(now + RESTART_TIME),
            Self::At(_) => self,
        }
    }

    fn is_due(self, now: Instant) -> bool {
        matches!(self, Self::At(time) if now >= time)
    }
}

/// The model's `curMode`.
///
/// | From | When | To | Tasks |
/// |---|---|---|---|
/// | `Init` | At once | `AppGo` | 1 |
/// | `AppGo` | The head is at the approach sensor | `SigGo` | 2, 3 |
/// | `AppGo` | It stands behind a standing train | `AppStop` | 9 |
/// | `AppStop` | That train has been moving for the restart time | `AppGo` | 10 |
/// | `SigGo` | It stands behind a standing train | `TrainStop` | 9 |
/// | `TrainStop` | That train has been moving for the restart time | `SigGo` | 10 |
/// | `SigGo` | It is at the braking point, with a go | `GateGo` | 11, 12 |
/// | `SigGo` | It is at the braking point, with a halt | `SigBreak` | 11, 12 |
/// | `SigBreak` | It stands, with a halt | `SigStop` | |
/// | `SigBreak`, `SigStop` | A go has lasted for the restart time | `GateGo` | 6 |
/// | `GateGo` | A halt comes while it can still stop | `SigBreak` | 13 |
///
/// Task 5 is the plant's: it reports `leave`, and takes the train away at the end of the track.
#[derive(Clone, Copy, Debug, PartialEq)]
enum QueueState {
    Init,
    AppGo,
    AppStop(MovingOff),
    SigGo,
    TrainStop(MovingOff),
    SigBreak(MovingOff),
    SigStop(MovingOff),
    GateGo,
}

/// One train in the model.
#[derive(Clone, Copy, Debug)]
pub(super) struct EnvTrain {
    state: QueueState,
    /// The model's `ts1`.
    approach_sensor: f64,
    /// The model's `minDistDur`, as a distance.
    spacing: f64,
    /// Where to stop behind the train ahead, while that stands.
    stop_at: Option<f64>,
}

impl EnvTrain {
    /// Task 1: a new train, in `init` until its first step.
    pub fn new(approach_sensor: f64, spacing: f64) -> Self {
        Self {
            state: QueueState::Init,
            approach_sensor,
            spacing,
            stop_at: None,
        }
    }

    /// The model has no trains that back. Here such a train starts again from its first mode.
    pub fn start_over(&mut self) {
        self.state = QueueState::AppGo;
    }

    pub fn mode(&self) -> QueueMode {
        match self.state {
            QueueState::Init => QueueMode::Init,
            QueueState::AppGo => QueueMode::AppGo,
            QueueState::AppStop(_) => QueueMode::AppStop,
            QueueState::SigGo => QueueMode::SigGo,
            QueueState::TrainStop(_) => QueueMode::TrainStop,
            QueueState::SigBreak(_) => QueueMode::SigBreak,
            QueueState::SigStop(_) => QueueMode::SigStop,
            QueueState::GateGo => QueueMode::GateGo,
        }
    }

    /// Tasks 4, 7 and 8: what the train behind is told, whether it is new or not.
    ///
    /// Every stop is passed on, `trainStop` too. In the model a third train would run into the
    /// second.
    pub fn notice(standing: bool, tail: f64) -> Notice {
        if standing {
            Notice::Stop { tail }
        } else {
            Notice::Start
        }
    }

    /// Tasks 9 and 10: takes news of the train ahead.
    pub fn hear(&mut self, notice: Notice) {
        self.stop_at = match notice {
            Notice::Stop { tail } => Some(tail - self.spacing),
            Notice::Start => None,
        };
    }

    /// Moves on to the mode that `sight` calls for.
    pub fn step(&mut self, now: Instant, sight: Sight) {
        use QueueState::{AppGo, AppStop, GateGo, Init, SigBreak, SigGo, SigStop, TrainStop};

        let is_close_behind = self
            .stop_at
            .is_some_and(|stop| stop - sight.head < self.spacing);
        let queued = sight.standing && is_close_behind;
        let queue_moves = self.stop_at.is_none();
        self.state = match self.state {
            Init => AppGo,

            AppGo if sight.head >= self.approach_sensor => SigGo,
            AppGo if queued => AppStop(MovingOff::Barred),
            AppGo => AppGo,

            AppStop(wait) if queue_moves && wait.is_due(now) => AppGo,
            AppStop(wait) => AppStop(wait.next(now, queue_moves)),

            SigGo if queued => TrainStop(MovingOff::Barred),
            SigGo if sight.at_braking_point && sight.go => GateGo,
            SigGo if sight.at_braking_point => SigBreak(MovingOff::Barred),
            SigGo => SigGo,

            TrainStop(wait) if queue_moves && wait.is_due(now) => SigGo,
            TrainStop(wait) => TrainStop(wait.next(now, queue_moves)),

            // Nothing in the model enters `sigStop`.
            SigBreak(wait) if sight.standing && !sight.go => SigStop(wait),
            SigBreak(wait) | SigStop(wait) if sight.go && wait.is_due(now) => GateGo,
            SigBreak(wait) => SigBreak(wait.next(now, sight.go)),
            SigStop(wait) => SigStop(wait.next(now, sight.go)),

            // The model ignores a halt after the braking point. A driver who can stop obeys it.
            GateGo if !sight.go && sight.can_stop => SigBreak(MovingOff::Barred),
            GateGo => GateGo,
        };
    }
}

#[cfg(test)]
mod tests {
    use railcan_safety::event::QueueMode::*;

    use super::*;

    const APPROACH_SENSOR: f64 = -700.0;
    const FAR: Sight = Sight {
        head: -900.0,
        standing: false,
        go: false,
        at_braking_point: false,
        can_stop: true,
    };
    const NEAR_HALT: Sight = Sight {
        head: -200.0,
        at_braking_point: true,
        ..FAR
    };
    const NEAR_GO: Sight = Sight {
        go: true,
        ..NEAR_HALT
    };

    /// A train that steps once a second.
    struct SteppedTrain {
        train: EnvTrain,
        now: Instant,
    }

    impl SteppedTrain {
        fn new() -> Self {
            Self {
                train: EnvTrain::new(APPROACH_SENSOR, 20.0),
                now: Instant::ZERO,
            }
        }

        fn after(sights: &[Sight]) -> Self {
            let mut train = Self::new();
            train.modes(sights);
            train
        }

        fn modes(&mut self, sights: &[Sight]) -> Vec<QueueMode> {
            let mut modes = Vec::new();
            for &sight in sights {
                self.train.step(self.now, sight);
                self.now = self.now + Duration::secs(1);
                modes.push(self.train.mode());
            }
            modes
        }
    }

    fn standing(sight: Sight) -> Sight {
        Sight {
            standing: true,
            ..sight
        }
    }

    #[test]
    fn task_1_starts_a_train_towards_the_approach_sensor() {
        let mut train = SteppedTrain::new();
        assert_eq!(train.train.mode(), Init);
        assert_eq!(train.modes(&[FAR, FAR]), [AppGo, AppGo]);
    }

    #[test]
    fn task_3_runs_it_towards_the_signal_from_that_sensor() {
        let at_sensor = Sight {
            head: APPROACH_SENSOR,
            ..FAR
        };
        assert_eq!(SteppedTrain::after(&[FAR]).modes(&[at_sensor]), [SigGo]);
    }

    #[test]
    fn tasks_11_12_take_a_go_only_at_the_braking_point() {
        let early = Sight {
            at_braking_point: false,
            ..NEAR_GO
        };
        let mut train = SteppedTrain::after(&[early, early]);
        assert_eq!(train.modes(&[early, NEAR_GO]), [SigGo, GateGo]);
    }

    #[test]
    fn task_12_stops_it_at_a_halt() {
        let mut train = SteppedTrain::after(&[NEAR_HALT; 2]);
        let modes = train.modes(&[NEAR_HALT, standing(NEAR_HALT)]);
        assert_eq!(modes, [SigBreak, SigStop]);
    }

    #[test]
    fn task_6_moves_it_off_only_when_a_go_has_lasted() {
        let halt = standing(NEAR_HALT);
        let go = standing(NEAR_GO);
        let mut train = SteppedTrain::after(&[NEAR_HALT, NEAR_HALT, NEAR_HALT, halt]);
        assert_eq!(train.modes(&[go, halt, go, go]), [SigStop; 4]);
        assert_eq!(train.modes(&[go]), [GateGo]);
    }

    #[test]
    fn task_13_obeys_a_late_halt_if_the_train_can_stop() {
        let mut train = SteppedTrain::after(&[NEAR_GO; 3]);
        assert_eq!(train.modes(&[NEAR_HALT]), [SigBreak]);
    }

    #[test]
    fn task_13_runs_on_if_it_cannot() {
        let too_late = Sight {
            can_stop: false,
            ..NEAR_HALT
        };
        let mut train = SteppedTrain::after(&[NEAR_GO; 3]);
        assert_eq!(train.modes(&[too_late]), [GateGo]);
    }

    fn assert_queues(head: f64, running: QueueMode, stopped: QueueMode) {
        let moving = Sight { head, ..FAR };
        let stands = standing(moving);
        let mut train = SteppedTrain::after(&[moving]);
        train.train.hear(EnvTrain::notice(true, head + 25.0));
        assert_eq!(
            train.modes(&[moving, stands, stands]),
            [running, stopped, stopped]
        );
        train.train.hear(EnvTrain::notice(false, head + 26.0));
        assert_eq!(train.modes(&[stands; 3]), [stopped, stopped, running]);
    }

    #[test]
    fn tasks_2_4_7_8_9_10_queue_it_before_the_approach_sensor() {
        assert_queues(-800.0, AppGo, AppStop);
    }

    #[test]
    fn tasks_4_7_8_9_10_queue_it_past_the_approach_sensor() {
        assert_queues(-500.0, SigGo, TrainStop);
    }
}
