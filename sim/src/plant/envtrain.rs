//! The EnvTrain model: a train's eight modes as it queues for a signal, and its thirteen tasks.
//!
//! The model counts durations down. Here a train has length and real brakes, so they are places on its
//! route, and `breakDur` is a braking distance, or the [`RESTART`] wait.

use railcan_protocol::units::{Duration, Instant};
pub use railcan_safety::event::QueueMode as Mode;

/// How long a driver who has stopped takes to move off.
pub const RESTART: Duration = Duration::secs(2);

/// What a train tells the one behind it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notice {
    /// `newTrainStop`, with the place of its tail.
    Stop(f64),
    /// `newTrainStart`.
    Start,
}

/// What the model needs to know of the train and the line at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sight {
    /// The place of the head.
    pub head: f64,
    /// The train stands.
    pub standing: bool,
    /// The signal shows go, or there is none.
    pub go: bool,
    /// The train must start braking now to stop at the signal in comfort.
    pub at_braking_point: bool,
    /// It could still stop there with its full service brake.
    pub can_stop: bool,
}

/// One train's mode.
#[derive(Clone, Copy, Debug, Default)]
pub struct EnvTrain {
    mode: Mode,
    /// The place of the approach sensor, `ts1`.
    ts1: f64,
    /// `minDistDur`, as a distance.
    spacing: f64,
    /// Where to stop behind the train ahead.
    stop_at: Option<f64>,
    resume_at: Option<Instant>,
}

impl EnvTrain {
    /// Task 1: a new train, in `init` until its first step.
    pub fn new(ts1: f64, spacing: f64) -> Self {
        Self {
            ts1,
            spacing,
            ..Self::default()
        }
    }

    /// The mode.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Tasks 4, 7 and 8: what the train behind is told, whether it is new or not. Every stop is passed
    /// on, `trainStop` too: in the model a third train would run into the second.
    pub fn notice(standing: bool, tail: f64) -> Notice {
        if standing {
            Notice::Stop(tail)
        } else {
            Notice::Start
        }
    }

    /// Tasks 9 and 10: news of the train ahead.
    pub fn hear(&mut self, notice: Notice) {
        self.stop_at = match notice {
            Notice::Stop(tail) => Some(tail - self.spacing),
            Notice::Start => None,
        };
    }

    /// Moves on to the mode that `sight` calls for.
    pub fn step(&mut self, now: Instant, sight: Sight) {
        let queued = sight.standing
            && self
                .stop_at
                .is_some_and(|stop| stop - sight.head < self.spacing);
        self.mode = match self.mode {
            Mode::Init => Mode::AppGo,
            // Task 3.
            Mode::AppGo if sight.head >= self.ts1 => Mode::SigGo,
            // Task 9; with task 2, the way to the sensor is not used up while the train stands.
            Mode::AppGo if queued => Mode::AppStop,
            Mode::SigGo if queued => Mode::TrainStop,
            // Task 10.
            Mode::AppStop => self.restart(now, self.stop_at.is_none(), Mode::AppGo),
            Mode::TrainStop => self.restart(now, self.stop_at.is_none(), Mode::SigGo),
            // Tasks 11 and 12.
            Mode::SigGo if sight.at_braking_point && sight.go => Mode::GateGo,
            Mode::SigGo if sight.at_braking_point => Mode::SigBreak,
            // Nothing in the model enters sigStop.
            Mode::SigBreak if sight.standing && !sight.go => Mode::SigStop,
            // Task 6. Unlike in the model, a halt during the wait is obeyed.
            Mode::SigBreak | Mode::SigStop => self.restart(now, sight.go, Mode::GateGo),
            // Task 13. The model ignores a halt after the braking point; a driver who can stop does.
            Mode::GateGo if !sight.go && sight.can_stop => Mode::SigBreak,
            // Task 5: the plant reports `leave`, and takes the train away at the end of the track.
            mode => mode,
        };
    }

    fn restart(&mut self, now: Instant, free: bool, next: Mode) -> Mode {
        self.resume_at = free.then(|| self.resume_at.unwrap_or(now + RESTART));
        self.resume_at
            .take_if(|&mut at| now >= at)
            .map_or(self.mode, |_| next)
    }

    /// Whether the mode keeps the train standing.
    pub fn holds(&self) -> bool {
        matches!(self.mode, Mode::AppStop | Mode::TrainStop | Mode::SigStop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAR: Sight = Sight {
        head: -900.0,
        standing: false,
        go: false,
        at_braking_point: false,
        can_stop: true,
    };
    const NEAR: Sight = Sight {
        head: -200.0,
        at_braking_point: true,
        ..FAR
    };

    /// Steps once a second, and returns the modes.
    fn modes(train: &mut EnvTrain, start: i64, sights: &[Sight]) -> Vec<Mode> {
        let step = |(second, &sight)| {
            train.step(Instant::ZERO + Duration::secs(second), sight);
            train.mode()
        };
        (start..).zip(sights).map(step).collect()
    }

    fn train() -> EnvTrain {
        EnvTrain::new(-700.0, 20.0)
    }

    #[test]
    fn tasks_1_3_11_12_take_a_train_past_a_signal_at_go() {
        let go = Sight { go: true, ..NEAR };
        let sights = [
            FAR,
            FAR,
            Sight {
                head: -700.0,
                ..FAR
            },
            Sight {
                at_braking_point: false,
                ..go
            },
            go,
        ];
        assert_eq!(train().mode(), Mode::Init);
        assert_eq!(
            modes(&mut train(), 0, &sights),
            [
                Mode::AppGo,
                Mode::AppGo,
                Mode::SigGo,
                Mode::SigGo,
                Mode::GateGo
            ]
        );
    }

    #[test]
    fn tasks_12_6_stop_it_at_halt_until_a_go_has_lasted() {
        let (halt, mut train) = (
            Sight {
                standing: true,
                ..NEAR
            },
            train(),
        );
        let go = Sight { go: true, ..halt };
        assert_eq!(
            modes(&mut train, 0, &[NEAR, NEAR, NEAR, halt])[2..],
            [Mode::SigBreak, Mode::SigStop]
        );
        assert_eq!(
            modes(&mut train, 4, &[go, halt, go, go]),
            [Mode::SigStop; 4]
        );
        assert_eq!(modes(&mut train, 8, &[go]), [Mode::GateGo]);
    }

    #[test]
    fn task_13_obeys_a_late_halt_only_if_the_train_can_stop() {
        for (can_stop, mode) in [(true, Mode::SigBreak), (false, Mode::GateGo)] {
            let go = Sight { go: true, ..NEAR };
            assert_eq!(
                modes(&mut train(), 0, &[go, go, go, Sight { can_stop, ..NEAR }])[3],
                mode
            );
        }
    }

    #[test]
    fn tasks_2_4_7_8_9_10_queue_it_behind_a_standing_train() {
        for (head, stopped, running) in [
            (-800.0, Mode::AppStop, Mode::AppGo),
            (-500.0, Mode::TrainStop, Mode::SigGo),
        ] {
            let (moving, mut train) = (Sight { head, ..FAR }, train());
            let standing = Sight {
                standing: true,
                ..moving
            };
            train.hear(EnvTrain::notice(true, head + 25.0));
            assert_eq!(
                modes(&mut train, 0, &[moving, moving, standing, standing])[1..],
                [running, stopped, stopped]
            );
            assert!(train.holds());
            train.hear(EnvTrain::notice(false, head + 26.0));
            assert_eq!(
                modes(&mut train, 4, &[standing; 3]),
                [stopped, stopped, running]
            );
        }
    }
}
