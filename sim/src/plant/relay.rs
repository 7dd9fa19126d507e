//! The relay through which a node's outputs pass. It makes a dead or hung node safe (rule 2).

use railcan_control::pins::{Pins, output};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::NodeSpec;

/// The relay picks up only at the second toggle of the heartbeat, as a charge pump would.
///
/// | State | The heartbeat toggles | `until` comes |
/// |---|---|---|
/// | `Dropped` | `Charging` | |
/// | `Charging` | `Holding` | `Dropped` |
/// | `Holding` | `Holding`, with a new `until` | `Dropped` |
/// | `Absent` | stays | |
#[derive(Clone, Copy, Debug)]
enum Coil {
    Dropped,
    Charging {
        until: Instant,
    },
    Holding {
        until: Instant,
    },
    /// A model's node may have no relay. Its outputs then stay as it last drove them.
    Absent,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct HeartbeatRelay {
    watchdog: Duration,
    coil: Coil,
    /// The node's outputs, ahead of the relay.
    driven: Pins,
}

impl HeartbeatRelay {
    pub fn new(node: &NodeSpec, watchdog: Duration) -> Self {
        Self {
            watchdog,
            coil: if node.omits.relay {
                Coil::Absent
            } else {
                Coil::Dropped
            },
            driven: Pins::LOW,
        }
    }

    /// The node drives its outputs.
    pub fn drive(&mut self, at: Instant, pins: Pins) {
        self.wait(at);
        if pins.get(output::HEARTBEAT) != self.driven.get(output::HEARTBEAT) {
            let until = at + self.watchdog;
            self.coil = match self.coil {
                Coil::Dropped => Coil::Charging { until },
                Coil::Charging { .. } | Coil::Holding { .. } => Coil::Holding { until },
                Coil::Absent => Coil::Absent,
            };
        }
        self.driven = pins;
    }

    /// Lets time pass with no toggle.
    pub fn wait(&mut self, now: Instant) {
        if let Coil::Charging { until } | Coil::Holding { until } = self.coil
            && now >= until
        {
            self.coil = Coil::Dropped;
        }
    }

    /// When the outputs are cut off, unless the heartbeat toggles first.
    pub fn drops_at(&self) -> Instant {
        match self.coil {
            Coil::Holding { until } => until,
            Coil::Dropped | Coil::Charging { .. } | Coil::Absent => Instant::NEVER,
        }
    }

    /// The outputs that reach the railway.
    pub fn outputs(&self) -> Pins {
        match self.coil {
            Coil::Holding { .. } | Coil::Absent => self.driven.with(output::HEARTBEAT, false),
            Coil::Dropped | Coil::Charging { .. } => Pins::LOW,
        }
    }
}
