//! What a train hears of the crossings and block controllers.

use railcan_protocol::link::{Heard, Link};
use railcan_protocol::message::{Alarm, CrossingPromise};

/// What one or more crossings say to a train that asks for the road.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RoadAnswer {
    /// The road is closed and warned for a train that has asked.
    pub is_held: bool,
    /// It is worth waiting for that. If not, the driver may take the responsibility.
    pub can_come: bool,
}

/// The controllers' reports, as the link has them in this step.
#[derive(Clone, Copy)]
pub(super) struct Lineside<'a>(pub &'a Link);

impl Lineside<'_> {
    /// A block controller's gos lie in its report where a crossing's do, so both read alike.
    pub fn heard(self, controller: u8) -> Option<Heard<CrossingPromise>> {
        self.0.heard(controller)
    }

    pub fn answer_of(self, crossing: u8) -> RoadAnswer {
        let Some(heard) = self.heard(crossing) else {
            return RoadAnswer {
                is_held: false,
                can_come: false,
            };
        };
        RoadAnswer {
            // This permits, so it needs two frames (rule 3).
            is_held: heard.both(|promise| promise.road_held),
            can_come: matches!(
                heard.latest.report.alarm,
                Alarm::None | Alarm::ClosedTooLong
            ),
        }
    }

    /// A train with no position may be near any road. Its driver may answer for the crossings that
    /// cannot, once all the others have closed their roads.
    pub fn answer_of_all(self, crossings: &[u8]) -> RoadAnswer {
        let answers = crossings.iter().map(|&crossing| self.answer_of(crossing));
        let is_held = answers.clone().all(|answer| answer.is_held);
        let all_can_come = answers.clone().all(|answer| answer.can_come);
        let is_awaited = answers
            .clone()
            .any(|answer| answer.can_come && !answer.is_held);
        RoadAnswer {
            is_held,
            can_come: all_can_come || is_awaited,
        }
    }
}
