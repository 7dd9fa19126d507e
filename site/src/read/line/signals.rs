//! Whether each of a line's trains knows where it is well enough for each signal.

use railcan_control::klv::{Protects, RouteSignal, shortest_way};
use railcan_protocol::units::Distance;

use crate::file::Problem;
use crate::read::clearances::unseen_length;
use crate::read::schema::SiteTable;
use crate::require;
use crate::site::Site;
use crate::spec::beacon::BeaconKind;
use crate::spec::route::RouteSpec;
use crate::spec::track::Ways;
use crate::spec::train::TrainSpec;

/// Signals that stand this close together may share a beacon.
const SAME_POST: Distance = Distance::metres(10);
/// A train is sure that it has passed a place so many periods after its odometer shows that.
const PERIODS_TO_BE_SURE: i64 = 3;

pub fn check(file: &SiteTable, site: &Site) -> Result<(), Problem> {
    for route in &site.routes {
        let table = &file.track[route.track.index()];
        check_beacons_have_signals(file, site, route)?;
        check_trains_find_their_place(table.span(), site, route)?;
        for &signal in &route.signals {
            let span = span_of(file, route, signal).unwrap_or(table.span());
            let at = route.route().on_track(signal.at);
            let direction = route.direction;
            require!(
                site.trains.is_empty() || has_own_beacon(site, route, signal),
                span,
                "trains would not know of the signal at {at}; add a beacon with kind = \"signal\" \
                 for {direction} trains between it and the signal before it"
            );
            for train in &site.trains {
                let needs = room_to_be_sure(site, train, route, signal);
                let has = room_before_go_ends(site, route, signal);
                require!(
                    needs < has,
                    span.clone(),
                    "{:?} would not know that it had passed the signal at {at} before its go \
                     ends: it needs {needs:.1}, and has {has:.1}; put a beacon for {direction} \
                     trains {} before the signal, lower `beacon_accuracy`, or move the sensor \
                     behind the signal further on",
                    train.name,
                    best_place_of_beacon(site, train, route)
                );
            }
        }
    }
    Ok(())
}

/// A train with no position has no curve to a buffer stop or a restriction. On a two-way track it
/// takes two tags to tell which way it faces.
fn check_trains_find_their_place(
    span: std::ops::Range<usize>,
    site: &Site,
    route: &RouteSpec,
) -> Result<(), Problem> {
    let track = site.track_of(route);
    let on_track = site
        .beacons
        .iter()
        .filter(|beacon| beacon.tag.track == track.id);
    let beacons = on_track.count();
    let needed = if track.ways == Ways::Both { 2 } else { 1 };
    let has_stop = route.route().buffer_ahead().is_some() || !route.zones.is_empty();
    let is_supervised = !site.trains.is_empty() && (has_stop || beacons > 0);
    require!(
        !is_supervised || beacons >= needed,
        span,
        "trains would never find their place on {:?}; give it at least {needed} `beacons`",
        track.name
    );
    Ok(())
}

/// Where the file has the signal with this place.
fn span_of(
    file: &SiteTable,
    route: &RouteSpec,
    signal: RouteSignal,
) -> Option<std::ops::Range<usize>> {
    let crossings = file.crossings.iter();
    let of_roads = crossings.flat_map(|table| &table.get_ref().signals);
    let of_blocks = file.block.iter().flat_map(|table| &table.get_ref().signals);
    let mut places = of_roads
        .map(|signal| &signal.get_ref().at)
        .chain(of_blocks.map(|signal| &signal.get_ref().at));
    let is_it =
        |at: Distance| shortest_way(route.along(at), signal.at, route.lap()) == Distance::ZERO;
    places.find(|at| is_it(at.get_ref().0)).map(|at| at.span())
}

/// The places on a route of the beacons that name a signal to its trains.
fn signal_beacons<'a>(site: &'a Site, route: &'a RouteSpec) -> impl Iterator<Item = Distance> + 'a {
    let beacons = site.beacons.iter().filter(|beacon| {
        beacon.kind == BeaconKind::Signal
            && beacon.tag.track == route.track
            && beacon.ways.includes(route.direction)
    });
    beacons.map(|beacon| route.along(beacon.tag.at))
}

fn check_beacons_have_signals(
    file: &SiteTable,
    site: &Site,
    route: &RouteSpec,
) -> Result<(), Problem> {
    for at in signal_beacons(site, route) {
        let table = &file.track[route.track.index()];
        let mut beacons = table.get_ref().beacons.iter();
        let written = beacons.find(|beacon| beacon.get_ref().at.get_ref().0 == route.along(at));
        require!(
            route.list(&route.signals).beyond(at).next().is_some(),
            written.map_or(table.span(), |beacon| beacon.span()),
            "no signal lies ahead of this beacon; move it, or make its kind \"position\""
        );
    }
    Ok(())
}

fn has_own_beacon(site: &Site, route: &RouteSpec, signal: RouteSignal) -> bool {
    let signal_before = route
        .list(&route.signals)
        .up_to(signal.at - SAME_POST)
        .next();
    let longest_way = signal.at - signal_before.map_or(route.start, |before| before.at);
    signal_beacons(site, route).any(|beacon| {
        let mut way = signal.at - beacon;
        if way <= Distance::ZERO {
            way += route.lap().unwrap_or_default();
        }
        Distance::ZERO < way && way <= longest_way
    })
}

/// How far behind the head the tag reader may be. On a two-way track the rear may lead.
fn reader_lag(site: &Site, train: &TrainSpec, route: &RouteSpec) -> Distance {
    if site.track_of(route).ways == Ways::Both {
        train.length
    } else {
        Distance::ZERO
    }
}

fn best_place_of_beacon(site: &Site, train: &TrainSpec, route: &RouteSpec) -> String {
    match reader_lag(site, train, route) {
        Distance::ZERO => "just".into(),
        lag => format!("a little over {lag}"),
    }
}

/// How far a train runs beyond a signal until it is sure of that.
fn room_to_be_sure(
    site: &Site,
    train: &TrainSpec,
    route: &RouteSpec,
    signal: RouteSignal,
) -> Distance {
    let reader = signal.at - reader_lag(site, train, route);
    let unaided = match route.list(&route.marks).up_to(reader).next() {
        Some(mark) => reader - mark.at,
        // It has come in past the first beacon, and changed ends.
        None => {
            let first = route.marks.first().map_or(route.end, |mark| mark.at);
            (first - route.start) + (reader - route.start).max(Distance::ZERO)
        }
    };
    let error = site.supervision.beacon_accuracy
        + train.odometer.pulse.rounded_up()
        + unaided * train.odometer_error;
    let confirming = site.timing.period * PERIODS_TO_BE_SURE + site.latency;
    error * 2 + site.supervised_speed(train, route) * confirming
}

/// How far beyond its signal a head can be when the go ends. A crossing's lasts until the train
/// has left the island, and a block's until it is counted in.
fn room_before_go_ends(site: &Site, route: &RouteSpec, signal: RouteSignal) -> Distance {
    match signal.protects {
        Protects::Block { counted_from } => {
            counted_from - unseen_length(site.track_of(route)) - signal.at
        }
        Protects::Road { .. } => {
            let lengths = site.trains.iter().map(|train| train.length);
            signal.until - signal.at + lengths.min().unwrap_or_default() / 2
        }
    }
}
