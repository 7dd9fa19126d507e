//! One route over the crossing: trains that may take any time but no less than at top speed, a gate
//! that may take any time within its window, a link that may be late, and at most one fault.

mod control;
mod setting;
mod state;
mod textbook;
mod tick;
mod trains;

use std::rc::Rc;

use railcan_control::aging::NEVER;
use railcan_control::crossing::{CrossingConfig, CrossingController};
use railcan_protocol::link::NodeSet;
use railcan_protocol::message::Policy;
use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_safety::{Allowances, Monitor};
use railcan_site::{CrossingSpec, Detection, PerPlace, RouteSpec, Site};

pub use self::setting::Bounds;
use self::setting::SearchedRoute;
use self::state::{
    ControllerUnderTest, Progress, RouteState, SearchedGate, SearchedTrain, Trouble,
};
pub use self::textbook::Textbook;
use self::textbook::TextbookController;
use super::grid::latest;
use super::search::{SearchReport, search};
use super::system::Branch;

/// The ticks, on top of the raise delay, in which the controller starts and opens the road.
const START_UP_TICKS: u16 = 8;

/// Searches one route, with the production controller or else a textbook one.
pub fn search_route(
    site: &Site,
    crossing: &CrossingSpec,
    route: &RouteSpec,
    bounds: Bounds,
    textbook: Option<Textbook>,
) -> SearchReport {
    let grid = bounds.grid;
    let whole = site.crossing_config(crossing);
    // The long times and the conditions are left out. What they bring about, a doubt or a go
    // withheld, the fault brings about at any time.
    let mut track = whole.tracks[route.track.index()];
    track.conditions = Default::default();
    track.layout.stuck_after = NEVER;
    if track.layout.detection != Detection::TrackCircuits {
        // Counters need this time only to write off axles, and none is miscounted here.
        track.layout.transit = NEVER;
    }
    track.layout.skew += grid * 2;
    let mut config = CrossingConfig {
        tracks: &[track],
        max_wait: NEVER,
        supervisors: NodeSet::EMPTY,
        policy: Policy::TrainsFirst,
        ..whole
    };
    config.road.max_closed = NEVER;

    // The grid adds its rounding to each step of opening and closing the road.
    let mut allow = Allowances::of(site, textbook.is_none());
    if let Some(opening) = &mut allow.opening {
        *opening += grid * 4;
    }
    if let Some(amber) = &mut allow.amber {
        *amber = config.road.lower_delay + config.road.lower_time + grid * 2;
    }
    let mut monitor = Monitor::new(site, allow);
    monitor.see(Instant::ZERO, &Event::Up {});

    let searched = SearchedRoute::new(site, crossing, route, config, bounds);
    search(&searched, open_road(&searched, textbook), monitor, grid)
}

/// The state once the controller has started, been reset, and opened the road.
fn open_road<'a>(route: &SearchedRoute<'a>, textbook: Option<Textbook>) -> RouteState<'a> {
    let controller = match textbook {
        Some(variant) => ControllerUnderTest::Textbook(TextbookController::new(variant)),
        None => ControllerUnderTest::Production(Rc::new(CrossingController::new(
            route.config,
            Instant::ZERO,
        ))),
    };
    let trains = std::array::from_fn(|position| {
        let is_used = position < route.bounds.trains;
        SearchedTrain::at(
            if is_used {
                Progress::Coming
            } else {
                Progress::Gone
            },
            0,
        )
    });
    let mut branch = Branch::new(RouteState {
        controller,
        trains,
        gate: SearchedGate::default(),
        warning: false,
        go: false,
        sensors: PerPlace::default(),
        trouble: if route.bounds.adverse {
            Trouble::ToCome
        } else {
            Trouble::Over
        },
    });
    for _ in 0..latest(route.config.road.raise_delay, route.bounds.grid) + START_UP_TICKS {
        route.control(&mut branch);
        branch.state.gate.arrives_within = None;
    }
    branch.state
}
