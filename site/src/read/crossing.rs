//! The `[crossing]` table, and whether the road can be closed in time.

use railcan_control::crossing::{
    ConditionSet, LIGHTS_TIME, Layout, RoadConfig, TrackConfig, TrackSlots,
};
use railcan_control::track::{Direction, PerDirection, PerPlace};
use railcan_protocol::message::CrossingPromise;
use railcan_protocol::units::{Distance, Duration};

use super::model::USUAL_ROAD;
use super::schema::{CrossingTable, SiteTable, TrackTable, contents};
use super::{clearances, nodes, sensors};
use crate::file::{Problem, Scale, Spanned, setting};
use crate::require;
use crate::site::Site;
use crate::spec::crossing::CrossingSpec;
use crate::spec::node::Omissions;
use crate::spec::track::TrackSpec;

/// How long amber shows, unless the file says otherwise.
pub const USUAL_AMBER: Duration = Duration::secs(3);

/// Reads the crossing of a site that is no line. `node` is its crossing node, if it has one.
pub fn read(
    file: &SiteTable,
    site: &Site,
    node: Option<usize>,
) -> Result<Option<CrossingSpec>, Problem> {
    let Some(node) = node else {
        check_none_is_needed(file, site)?;
        return Ok(None);
    };
    if let Some(table) = &file.crossing {
        let given = table.get_ref();
        let has_place = given.name.is_some() || given.node.is_some() || given.at.is_some();
        require!(
            !has_place && given.sensors.is_empty() && given.signals.is_empty(),
            table.span(),
            "only the crossings of a line have `name`, `node`, `at`, `sensors` and `signals`; \
             write this table as [[crossing]], or remove those keys"
        );
    }
    require!(
        !site.tracks.is_empty(),
        file.node[node].span(),
        "the crossing has no track; add a [[track]] table"
    );
    read_at_node(file, site, node).map(Some)
}

pub fn read_at_node(file: &SiteTable, site: &Site, node: usize) -> Result<CrossingSpec, Problem> {
    let empty = CrossingTable::default();
    let mut crossing = bare_crossing(contents(&file.crossing, &empty), site, node)?;
    for (track, table) in site.tracks.iter().zip(&file.track) {
        check_track(table, site, &crossing, track)?;
        crossing.tracks.push(track_config(site, &crossing, track));
        crossing.slots.push(TrackSlots::of_only_crossing(track.id));
    }
    Ok(crossing)
}

/// Refuses a layout that falls short, or in a file of version 1 notes that as a weakness.
pub fn check_clearances(file: &SiteTable, site: &mut Site, version: u8) -> Result<(), Problem> {
    let Some(crossing) = &site.crossing else {
        return Ok(());
    };
    let mut shortfalls = Vec::new();
    for (track, table) in site.tracks.iter().zip(&file.track) {
        for shortfall in clearances::shortfalls(site, crossing, track) {
            require!(version == 1, table.span(), "{shortfall}");
            shortfalls.push(shortfall);
        }
    }
    site.shortfalls = shortfalls;
    Ok(())
}

fn check_none_is_needed(file: &SiteTable, site: &Site) -> Result<(), Problem> {
    let message = "no node runs the crossing; add one with kind = \"crossing\"";
    for (track, table) in site.tracks.iter().zip(&file.track) {
        require!(track.sensors.low_inner.is_none(), table.span(), "{message}");
    }
    match &file.crossing {
        Some(table) => Err(Problem::new(table.span(), message)),
        None => Ok(()),
    }
}

/// A crossing with no tracks yet.
fn bare_crossing(given: &CrossingTable, site: &Site, node: usize) -> Result<CrossingSpec, Problem> {
    let s = Duration::secs;
    let road = road(given, site.nodes[node].omits)?;
    let stopping_time =
        site.stopping_time(site.routes.iter().filter(|route| route.signal.is_some()));
    let widths = Distance::mm(10)..=Distance::metres(100);
    let usual_width = site.model.unwrap_or(Scale::FULL_SIZE).shrink(USUAL_ROAD);
    let usual_down_before = if road.gate { s(5) } else { s(0) };
    let locking_times = stopping_time..=stopping_time.max(s(3_600));
    let approach_locking = setting(
        &given.approach_locking,
        stopping_time.max(s(60)),
        locking_times,
    )?;
    let go_lasts = setting(&given.go_lasts, s(4), s(0)..=CrossingPromise::LONGEST_GO)?;
    Ok(CrossingSpec {
        node,
        cars: match &given.cars {
            Some(name) => Some(nodes::trackside(name, site)?),
            None => None,
        },
        road_width: setting(&given.road_width, usual_width, widths)?,
        warning: setting(&given.warning, s(20), s(0)..=s(300))?,
        down_before: setting(&given.down_before, usual_down_before, s(0)..=s(120))?,
        road,
        policy: given.policy.0,
        min_open: setting(&given.min_open, s(10), s(0)..=s(600))?,
        max_wait: setting(&given.max_wait, s(120), s(1)..=s(3_600))?,
        // A train that does not hear the halt may go on using its go first.
        approach_locking: approach_locking.max(stopping_time + go_lasts),
        go_lasts,
        stopping_time,
        slots: Vec::new(),
        walking_stop: site.walking_stop_time(),
        tracks: Vec::new(),
    })
}

fn road(given: &CrossingTable, omits: Omissions) -> Result<RoadConfig, Problem> {
    let s = Duration::secs;
    let gate = given.gate.unwrap_or(true);
    let amber = setting(&given.amber, USUAL_AMBER, s(0)..=s(30))?;
    let usual_lower_delay = if gate { s(10).max(amber) } else { amber };
    let usual_lower_time = if gate { s(10) } else { LIGHTS_TIME };
    let travel_times = Duration::millis(100)..=s(120);
    Ok(RoadConfig {
        gate,
        is_timed: omits.road_proof,
        amber,
        lower_delay: setting(&given.lower_delay, usual_lower_delay, amber..=s(120))?,
        lower_time: setting(&given.lower_time, usual_lower_time, travel_times.clone())?,
        raise_delay: setting(&given.raise_delay, s(2), s(0)..=s(120))?,
        raise_time: setting(&given.raise_time, s(20), travel_times)?,
        max_closed: setting(&given.max_closed, s(180), s(1)..=s(86_400))?,
    })
}

fn track_config(site: &Site, crossing: &CrossingSpec, track: &TrackSpec) -> TrackConfig {
    // The road is still warned while a train runs from the signal to it, so a go may come earlier.
    let warning_before_go = |signal: Distance| {
        let run = (signal.abs() - crossing.road_edge()) / site.top_speed(track);
        (crossing.warning - run).max(Duration::ZERO)
    };
    TrackConfig {
        layout: Layout {
            detection: track.detection,
            has_sensor: PerPlace::from_fn(|place| track.sensors[place].is_some()),
            has_traffic: PerDirection::from_fn(|direction| track.ways.includes(direction)),
            stuck_after: track.stuck_after,
            transit: track.transit(),
            hold: track.hold,
            vanishing: track.vanishing,
            is_closed: track.is_closed,
            skew: site.timing.timeout,
        },
        signals: PerDirection::from_fn(|direction| track.signals[direction].map(warning_before_go)),
        conditions: conditions_of(site, track),
        fast: track.fast,
        hold_until_clear: track.hold_until_clear,
        close_at_halt: track.close_at_halt,
    }
}

fn conditions_of(site: &Site, track: &TrackSpec) -> PerDirection<ConditionSet> {
    let mut needed: PerDirection<ConditionSet> = PerDirection::default();
    for condition in &site.conditions {
        for signal in &condition.signals {
            if signal.track == track.id {
                needed[signal.direction].insert(condition.id);
            }
        }
    }
    needed
}

fn check_track(
    table: &Spanned<TrackTable>,
    site: &Site,
    crossing: &CrossingSpec,
    track: &TrackSpec,
) -> Result<(), Problem> {
    let name = &track.name;
    require!(
        track.sensors.low_inner.is_some(),
        table.span(),
        "the crossing cannot see {name:?}; give it `sensors` or `circuits`"
    );
    let edge = crossing.road_edge();
    for direction in Direction::BOTH {
        let signal_is_clear = track.signals[direction].is_none_or(|at| at.abs() > edge);
        require!(
            track.island(direction) > edge && signal_is_clear,
            table.span(),
            "the road covers {} to {edge} of {name:?}; put sensors and signals outside it",
            -edge
        );
    }
    // Trains that the file lists are checked against their own brakes instead.
    if site.trains.is_empty() {
        check_room_before_signals(table, site, track)?;
    }
    for &direction in track.ways.directions() {
        if track.signals[direction].is_none() {
            check_closing_time(table, site, crossing, track, direction)?;
        }
    }
    Ok(())
}

fn check_room_before_signals(
    table: &Spanned<TrackTable>,
    site: &Site,
    track: &TrackSpec,
) -> Result<(), Problem> {
    let needs = site.unlisted_braking_distance(track.speed);
    for direction in Direction::BOTH {
        let has_room = |signal: Distance| track.approach(direction) - signal.abs() >= needs;
        require!(
            track.signals[direction].is_none_or(has_room),
            table.span(),
            "a train needs {} to stop; detect trains on {:?} that far before the signal",
            track.round_figure(needs),
            track.name
        );
    }
    Ok(())
}

/// With no signal to hold a train back, the road must close within the train's run to it. That
/// must hold even if the sensor's node or the crossing's falls silent just as the train comes.
fn check_closing_time(
    table: &Spanned<TrackTable>,
    site: &Site,
    crossing: &CrossingSpec,
    track: &TrackSpec,
    direction: Direction,
) -> Result<(), Problem> {
    let speed = site.top_speed(track);
    let approach = track.approach(direction);
    let has = (approach - crossing.road_edge()) / speed;
    let needs = clearances::time_to_close(site, crossing, track);
    let first_sensor = sensors::span_of_end(table.get_ref(), direction.along(-approach));
    require!(
        has >= needs,
        first_sensor.unwrap_or(table.span()),
        "the gate is too slow for this approach: at {speed} a train reaches the road in {has:.1}, \
         and closing it takes {needs:.1}; detect trains at least {} from the road, \
         lower `speed`, add a signal, \
         or shorten `lower_delay`, `lower_time` and `warning` in [crossing]",
        track.round_figure(
            clearances::closing_distance(site, crossing, track) + clearances::unseen_length(track)
        )
    );
    Ok(())
}
