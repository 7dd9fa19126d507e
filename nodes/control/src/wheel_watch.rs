//! Whether the board that reports a train's wheel has shown that a wheel is connected to it.
//!
//! A board with no wheel reports a standstill for ever, and its frames pass every check of the
//! link. It may be a spare whose plug was forgotten, or a second board with the same name that is
//! left alone when the true one fails. The supervisor and the doors each guard against it.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Odometer, Odometry};
use railcan_protocol::units::{Clock, Instant, Speed};

use crate::klv::WorstStop;
use crate::pulses::{PROVING_PULSES, pulses_between};

/// What the present run of the sensor node has shown.
///
/// ```text
///  Unheard --it is heard--> Awaited --its count moves by `PROVING_PULSES`--> Given
///                              ^                                               |
///                              '------ a board with another start is heard ----'
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Proof {
    Unheard,
    Awaited { starts: u16, first_count: u16 },
    Given { starts: u16 },
}

impl Proof {
    fn next(self, heard: Heard<Odometer>) -> Self {
        let count = heard.latest.pulses;
        match self {
            Self::Awaited {
                starts,
                first_count,
            } if starts == heard.starts => {
                if pulses_between(first_count, count).abs() >= PROVING_PULSES {
                    Self::Given { starts }
                } else {
                    self
                }
            }
            Self::Given { starts } if starts == heard.starts => self,
            Self::Unheard | Self::Awaited { .. } | Self::Given { .. } => Self::Awaited {
                starts: heard.starts,
                first_count: count,
            },
        }
    }

    fn is_given(self) -> bool {
        matches!(self, Self::Given { .. })
    }
}

/// What the train does, as far as that is known.
///
/// | State | The wheel is not heard | A proved wheel is heard | Any other is heard |
/// |---|---|---|---|
/// | `Standing` | stays | As it says | As it says |
/// | `Moving` | `RunningDown` | As it says | As it says |
/// | `RunningDown` | stays | As it says | stays, until the brake must have stopped the train |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Movement {
    Standing,
    Moving { speed: Speed },
    RunningDown { until: Instant },
}

/// A node's watch on its train's wheel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WheelWatch {
    worst_stop: WorstStop,
    proof: Proof,
    movement: Movement,
}

impl WheelWatch {
    pub fn new(worst_stop: WorstStop) -> Self {
        Self {
            worst_stop,
            proof: Proof::Unheard,
            movement: Movement::Standing,
        }
    }

    /// Takes what is heard of the wheel, and returns what may be believed of it.
    pub fn believe(
        &mut self,
        clock: &mut Clock,
        heard: Option<Heard<Odometer>>,
    ) -> Option<Heard<Odometer>> {
        let Some(heard) = heard else {
            if let Movement::Moving { speed } = self.movement {
                let until = clock.now() + self.worst_stop.curve.stopping_time(speed);
                self.movement = Movement::RunningDown { until };
            }
            return None;
        };
        self.proof = self.proof.next(heard);
        if let Movement::RunningDown { until } = self.movement
            && !self.proof.is_given()
            && !clock.reached(until)
        {
            return Some(with_no_standstill(heard));
        }
        self.movement = self.movement_shown_by(heard);
        Some(heard)
    }

    /// Whether a board is heard whose wheel has not turned yet.
    pub fn awaits_proof(&self) -> bool {
        matches!(self.proof, Proof::Awaited { .. })
    }

    /// Whether that board has started since this node first heard one.
    pub fn awaits_proof_after_a_restart(&self) -> bool {
        matches!(self.proof, Proof::Awaited { starts, .. } if starts != 1)
    }

    fn movement_shown_by(&self, heard: Heard<Odometer>) -> Movement {
        if heard.both(|wheel| wheel.state == Odometry::Standstill) {
            return Movement::Standing;
        }
        let speed = if heard.latest.state == Odometry::Doubtful {
            self.worst_stop.highest_speed
        } else {
            heard.latest.speed
        };
        Movement::Moving { speed }
    }
}

fn with_no_standstill(mut heard: Heard<Odometer>) -> Heard<Odometer> {
    for wheel in [&mut heard.latest, &mut heard.previous] {
        if wheel.state == Odometry::Standstill {
            wheel.state = Odometry::Moving;
        }
    }
    heard
}
