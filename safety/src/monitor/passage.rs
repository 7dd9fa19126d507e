//! One train's way over the road: the properties `gate-down` and `warning-time`.

use railcan_protocol::units::{Duration, Instant};

use super::findings::Findings;
use super::road::{Gate, RoadWatch};
use crate::allowances::Allowances;
use crate::event::Event;
use crate::property::Property;

/// Where a train is.
///
/// | State | `approach`, `returns` | `into` | `outto` | `clear` |
/// |---|---|---|---|---|
/// | `Away` | `Near` | `OnRoad` | | |
/// | `Near` | | `OnRoad` | | `Away` |
/// | `OnRoad` | | | `Near` | `Away` |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Stage {
    /// It is outside the crossing's sensors.
    #[default]
    Away,
    /// It is within them, on either side of the road.
    Near,
    /// Part of it is on the road.
    OnRoad,
}

/// One train's way over the road.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct PassageWatch {
    stage: Stage,
    /// When it reached the road, if the gate has not been down since. This measures by how much
    /// the gate was late.
    unprotected_since: Option<Instant>,
}

impl PassageWatch {
    pub fn see(&mut self, event: &Event) {
        self.stage = match (self.stage, event) {
            (Stage::Away, Event::Approach { .. } | Event::Returns { .. }) => Stage::Near,
            (_, Event::Into { .. }) => Stage::OnRoad,
            (Stage::OnRoad, Event::Outto { .. }) => Stage::Near,
            (_, Event::Clear { .. }) => Stage::Away,
            (unchanged, _) => unchanged,
        };
        if let Event::Into { .. } = event {
            self.unprotected_since = None;
        }
    }

    pub fn is_within_sensors(&self) -> bool {
        self.stage != Stage::Away
    }

    pub fn is_on_road(&self) -> bool {
        self.stage == Stage::OnRoad
    }

    /// Judges the road as train `number` finds it on arrival.
    pub fn judge_arrival(
        &mut self,
        now: Instant,
        number: u32,
        road: &RoadWatch,
        allow: &Allowances,
        found: &mut Findings,
    ) {
        match road.gate {
            Gate::Down { since } => found.spare(Property::GateDown, now - since),
            Gate::Up | Gate::Between => {
                self.unprotected_since = Some(now);
                let detail = format!("train {number} is on the road and the gate is not down");
                found.broken_for(number, Property::GateDown, detail);
            }
        }
        let warned = road.warned_for(now);
        found.spare(Property::WarningTime, warned - allow.warning);
        if warned < allow.warning {
            let detail = format!("train {number} is on the road after {warned} of warning");
            found.broken_for(number, Property::WarningTime, detail);
        }
    }

    /// Notes how late the gate was, if this train reached the road first.
    pub fn gate_came_down(&mut self, now: Instant, found: &mut Findings) {
        if let Some(since) = self.unprotected_since.take() {
            found.spare(Property::GateDown, since - now);
        }
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        if let Some(since) = &mut self.unprotected_since {
            *since = since.aged(by, allow.warning);
        }
    }
}
