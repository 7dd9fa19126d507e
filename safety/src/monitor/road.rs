//! The road as its users meet it: the gate and the warning.

use railcan_protocol::units::{Duration, Instant};

use crate::allowances::Allowances;
use crate::event::Event;

/// Where the gate is. A crossing without a gate counts as down while its red lights are lit.
///
/// | State | `lower` | `down` | `raise`, `gate_lost` | `up` |
/// |---|---|---|---|---|
/// | `Up` | `Between` | `Down` | | |
/// | `Between` | | `Down` | | `Up` |
/// | `Down` | | `Down` | `Between` | `Up` |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    /// Cars may pass.
    Up,
    /// It is moving, stuck on the way, or not yet seen.
    #[default]
    Between,
    /// The road is closed.
    Down { since: Instant },
}

impl Gate {
    fn next(self, event: &Event, now: Instant) -> Self {
        match (self, event) {
            (_, Event::Up {}) => Self::Up,
            (_, Event::Down {}) => Self::Down { since: now },
            (Self::Up, Event::Lower {}) => Self::Between,
            (Self::Down { .. }, Event::Raise {} | Event::GateLost {}) => Self::Between,
            _ => self,
        }
    }

    pub fn is_down(self) -> bool {
        matches!(self, Self::Down { .. })
    }
}

/// The road's lights and bell.
///
/// | State | `warning` | `road_open` |
/// |---|---|---|
/// | `Off` | `On` | |
/// | `On` | `On`, timed afresh | `Off` |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum RoadWarning {
    #[default]
    Off,
    On {
        since: Instant,
    },
}

/// The gate and the warning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct RoadWatch {
    pub gate: Gate,
    warning: RoadWarning,
}

impl RoadWatch {
    pub fn see(&mut self, now: Instant, event: &Event, allow: &Allowances) {
        self.gate = self.gate.next(event, now);
        match (event, allow.amber) {
            (Event::Warning {}, _) => self.warning = RoadWarning::On { since: now },
            (Event::RoadOpen {}, _) => self.warning = RoadWarning::Off,
            (Event::Down {}, Some(amber)) => self.count_warning_from(now - amber),
            _ => {}
        }
    }

    /// With no gate, the time for which the red lights should have been lit and were dark is no
    /// warning.
    fn count_warning_from(&mut self, earliest: Instant) {
        let since = match self.warning {
            RoadWarning::Off => earliest,
            RoadWarning::On { since } => since.max(earliest),
        };
        self.warning = RoadWarning::On { since };
    }

    /// How long the road has been warned.
    pub fn warned_for(&self, now: Instant) -> Duration {
        match self.warning {
            RoadWarning::Off => Duration::ZERO,
            RoadWarning::On { since } => now - since,
        }
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        if let Gate::Down { since } = &mut self.gate {
            *since = since.aged(by, allow.warning);
        }
        if let RoadWarning::On { since } = &mut self.warning {
            *since = since.aged(by, allow.warning);
        }
    }
}
