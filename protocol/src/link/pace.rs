//! How often each kind of state is sent.

use super::config::Timing;
use crate::message::Kind;
use crate::units::Duration;

/// When a kind of state is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    /// The time between frames when nothing changes.
    pub period: Duration,
    /// The least time between frames, whatever changes.
    pub gap: Duration,
    /// Whether it shares the lane for frames that are not urgent.
    pub background: bool,
}

impl Pace {
    /// The pace of `kind`. That of challenges and answers is for each pair of nodes.
    pub fn of(kind: Kind, timing: &Timing) -> Self {
        let urgent = |gap| Self {
            period: timing.period,
            gap,
            background: false,
        };
        let background = |gap| Self {
            period: timing.challenge,
            gap,
            background: true,
        };
        match kind {
            Kind::Detector | Kind::Crossing | Kind::Doors | Kind::Brake => urgent(timing.gap),
            Kind::HeadTag | Kind::TailTag => urgent(timing.gap),
            Kind::Odometer | Kind::Cars | Kind::Cab => urgent(timing.period),
            Kind::Track => background(timing.period),
            Kind::Position | Kind::Answer | Kind::Challenge | Kind::Hello => {
                background(timing.timeout)
            }
            Kind::Health => background(timing.challenge),
        }
    }
}
