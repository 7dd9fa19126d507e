//! The times that the properties allow.

use railcan_protocol::units::Duration;
use railcan_site::{Site, TrackSpec};

/// The simulated plant works this far ahead. Edges and outputs keep their exact times in a tick.
pub const TICK: Duration = Duration::millis(20);

/// How long an operator may take to reset a track after a start or a fault.
const RESET_TIME: Duration = Duration::secs(15);

/// The times that the properties allow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Allowances {
    /// The least warning.
    pub warning: Duration,
    /// With no gate, how long before the red lights the warning may start. It is limited because
    /// dark lights are no warning.
    pub amber: Option<Duration>,
    /// For an output to follow an input of its own node, or to be dropped by the relay.
    pub output: Duration,
    /// For the brake command to follow an overspeed.
    pub brake: Duration,
    /// For the gate to be up after the last train, if that is judged.
    pub opening: Option<Duration>,
    /// What is added to that after a start or a fault, which may need a reset.
    pub recovery: Duration,
    /// For some train to get somewhere, if that is judged.
    pub progress: Option<Duration>,
}

impl Allowances {
    /// Those of a site. Opening is judged only where an operator attends to tracks in doubt.
    pub fn of(site: &Site, attended: bool) -> Self {
        let link = site.timing.trust() + site.timing.timeout;
        let mut allowances = Self {
            output: site.watchdog + site.latency + TICK,
            brake: site.reaction().max(site.watchdog) + TICK,
            recovery: link * 2 + RESET_TIME,
            ..Self::default()
        };
        let Some(crossing) = &site.crossing else {
            return allowances;
        };
        allowances.warning = crossing.warning;
        if !crossing.road.gate {
            allowances.amber = Some(crossing.road.amber + TICK * 2);
        }
        if attended {
            let holds = site.tracks.iter().map(time_to_clear);
            let hold = holds.max().unwrap_or_default();
            let raising = crossing.road.raise_delay + crossing.road.raise_time;
            allowances.opening = Some(hold + link + raising);
        }
        allowances
    }
}

/// The longest from a track being empty to its sensors saying so. A circuit with no second input
/// cannot tell a train that has backed out from one that has lost contact, and needs a reset.
fn time_to_clear(track: &TrackSpec) -> Duration {
    if track.has_lone_circuits() {
        track.hold + track.transit() + RESET_TIME
    } else {
        track.hold
    }
}
