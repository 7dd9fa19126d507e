//! The sites and the scenarios that the tests run.

use std::ops::Range;

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Fault;
use railcan_sim::scenario::{
    Action, DrivingStyle, Injection, Move, Scenario, TimedAction, TrainPlan,
};
use railcan_site::Site;

use crate::simulated_log::SimulatedLog;

// The positions of the demo's nodes in its site file.
pub const CROSSING: usize = 0;
pub const TRACKSIDE: usize = 1;
pub const ODOMETER: usize = 2;
pub const KLV: usize = 3;
pub const DOORS: usize = 4;
pub const ALL_NODES: [usize; 5] = [CROSSING, TRACKSIDE, ODOMETER, KLV, DOORS];

// The slots of the demo's sensors.
pub const APPROACH: usize = 0;
pub const ENTRY: usize = 1;
pub const LEAVE: usize = 2;

/// The position of the demo's supervised train in its site file.
pub const TRAM: usize = 0;

pub fn site(name: &str) -> Site {
    let path = format!("{}/../deploy/sites/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    Site::read(path.as_ref()).unwrap()
}

pub fn demo() -> Site {
    site("demo")
}

pub fn at(second: i64, action: Action) -> TimedAction {
    let at = Instant::ZERO + Duration::secs(second);
    TimedAction { at, action }
}

pub fn inject(fault: Fault, target: usize, seconds: Range<i64>) -> TimedAction {
    let lasts = Duration::secs(seconds.end - seconds.start);
    at(
        seconds.start,
        Action::Inject(Injection::new(fault, target, Some(lasts))),
    )
}

pub fn scenario(actions: impl IntoIterator<Item = TimedAction>) -> Scenario {
    Scenario {
        actions: actions.into_iter().collect(),
        ..Scenario::default()
    }
}

/// The tram boards, and then runs over the crossing.
pub fn tram(style: DrivingStyle) -> Scenario {
    let plan = TrainPlan {
        unit: Some(TRAM),
        style,
        moves: vec![Move::Doors(Duration::secs(2))],
        ..TrainPlan::default()
    };
    scenario([at(0, Action::Train(plan))])
}

/// The log of the tram's run on the demo site.
pub fn tram_log() -> SimulatedLog {
    tram_log_with([])
}

pub fn tram_log_with(faults: impl IntoIterator<Item = TimedAction>) -> SimulatedLog {
    let mut scenario = tram(DrivingStyle::Careful);
    scenario.actions.extend(faults);
    SimulatedLog::of(&demo(), &scenario)
}
