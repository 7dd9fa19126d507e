//! The `[supervision]` and `[[train]]` tables, and whether each train can be supervised here.

use std::ops::RangeInclusive;

use railcan_control::klv::Performance;
use railcan_control::klv::model::Limits;
use railcan_control::sensor::{FineDistance, OdometerConfig, SecondWheelConfig};
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};

use super::limits::{FASTEST, SPEEDS};
use super::schema::{SiteTable, SupervisionTable, TrainTable, contents};
use super::{line, model};
use crate::caveats::SPEED_STEP;
use crate::file::{Problem, Scale, Spanned, Text, if_given, setting, within};
use crate::names::declare;
use crate::require;
use crate::site::Site;
use crate::spec::node::NodeKind;
use crate::spec::route::RouteSpec;
use crate::spec::train::{Supervision, TrainSpec};

/// A brake that achieves less than this cannot be said to stop its train.
const LEAST_DECELERATION: Acceleration = Acceleration::mm_per_s2(50);

/// A model's usual speeds and margins are no lower, so that a frame can tell them from a creep.
const LEAST_USUAL_SPEED: Speed = Speed::metres_per_hour(200);
const SHORTEST_TRAIN: Distance = Distance::mm(100);
const SHORTEST_MODEL: Distance = Distance::mm(10);
const PULSES: RangeInclusive<FineDistance> =
    FineDistance::micrometres(10)..=FineDistance::mm(1_000);

pub fn supervision(file: &SiteTable) -> Result<Supervision, Problem> {
    let empty = SupervisionTable::default();
    let given = contents(&file.supervision, &empty);
    let kmh = Speed::kmh;
    let s = Duration::secs;
    let scale = model::declared_scale(file).unwrap_or(Scale::FULL_SIZE);
    let distances = Distance::mm(10)..=Distance::metres(50);
    let two_metres = scale.shrink(Distance::metres(2)).max(*distances.start());
    Ok(Supervision {
        limits: limits(given, scale)?,
        walking_pace: setting(
            &given.walking_pace,
            usual(kmh(6), scale),
            SPEED_STEP..=kmh(40),
        )?,
        alarm_lead: setting(&given.alarm_lead, s(5), s(0)..=s(30))?,
        beacon_accuracy: setting(&given.beacon_accuracy, two_metres, distances.clone())?,
        roll_away: setting(&given.roll_away, two_metres, distances)?,
        lamp_test: setting(&given.lamp_test, s(2), s(0)..=s(30))?,
        // On a site of one crossing, a driver has always been free to release and then stand.
        wheel_test: given.wheel_test.unwrap_or(line::first_sign(file).is_some()),
    })
}

/// What a full-size railway's default is at a scale.
fn usual(full_size: Speed, scale: Scale) -> Speed {
    scale.slow(full_size).max(LEAST_USUAL_SPEED)
}

fn limits(given: &SupervisionTable, scale: Scale) -> Result<Limits, Problem> {
    let model = Limits::default();
    let least = SPEED_STEP;
    let margins = least..=Speed::kmh(30);
    let brake_margin = setting(
        &given.brake_margin,
        usual(model.brake_margin, scale),
        margins,
    )?;
    Ok(Limits {
        max_speed: model.max_speed,
        brake_margin,
        alarm_margin: setting(&given.alarm_margin, brake_margin / 2, least..=brake_margin)?,
        fallback: setting(
            &given.fallback_speed,
            usual(model.fallback, scale),
            least..=FASTEST,
        )?,
    })
}

pub fn read(file: &SiteTable, site: &Site) -> Result<Vec<TrainSpec>, Problem> {
    let mut trains = Vec::new();
    for table in &file.train {
        let train = train(table, site, &trains)?;
        check_train(table, site, &train)?;
        trains.push(train);
    }
    Ok(trains)
}

fn train(
    table: &Spanned<TrainTable>,
    site: &Site,
    others: &[TrainSpec],
) -> Result<TrainSpec, Problem> {
    let given = table.get_ref();
    let name = declare("train", &given.name, others.iter().map(|train| &train.name))?;
    let shortest = match site.model {
        Some(_) => SHORTEST_MODEL,
        None => SHORTEST_TRAIN,
    };
    let length = within(&given.length, shortest..=Distance::metres(5_000))?;
    let performance = performance(given, length)?;
    let percent = Ratio::percent;
    let odometer_error = setting(&given.odometer_error, percent(2), percent(0)..=percent(20))?;
    let odometer = odometer(given, performance, odometer_error, site)?;

    let own_node = |kind| {
        let mut nodes = site.nodes.iter();
        nodes.position(|node| node.kind == kind && node.train == Some(others.len()))
    };
    let needed_node = |kind| {
        let remedy = format!(
            "{name:?} has no {kind} node; \
             add a [[node]] with kind = \"{kind}\" and train = {name:?}"
        );
        own_node(kind).ok_or_else(|| Problem::new(table.span(), remedy))
    };
    let sensor = needed_node(NodeKind::Sensor)?;
    let klv = needed_node(NodeKind::Klv)?;
    Ok(TrainSpec {
        length,
        max_speed: setting(&given.max_speed, Limits::default().max_speed, SPEEDS)?,
        performance,
        odometer,
        pulse_in_digest: given.pulse.get_ref().0.nearest,
        odometer_error,
        tail_reader: given.tail_reader || site.nodes[sensor].readers.tail.is_some(),
        sensor,
        klv,
        doors: own_node(NodeKind::Door),
        name,
    })
}

fn performance(given: &TrainTable, length: Distance) -> Result<Performance, Problem> {
    let rate = Acceleration::mm_per_s2;
    let build_ups = Duration::ZERO..=Duration::secs(60);
    Ok(Performance {
        acceleration: within(&given.acceleration, rate(10)..=rate(5_000))?,
        deceleration: within(&given.deceleration, LEAST_DECELERATION..=rate(5_000))?,
        build_up: setting(&given.build_up, given.brake.0.build_up(length), build_ups)?,
    })
}

fn odometer(
    given: &TrainTable,
    performance: Performance,
    error: Ratio,
    site: &Site,
) -> Result<OdometerConfig, Problem> {
    let rate = Acceleration::mm_per_s2;
    let strongest = performance.acceleration.max(performance.deceleration);
    let usual_jump = (strongest * 2).max(rate(3_000));
    let pulse = Spanned::new(given.pulse.span(), Text(given.pulse.get_ref().0.exact));
    Ok(OdometerConfig {
        pulse: within(&pulse, PULSES)?,
        second: if_given(&given.second_pulse, PULSES)?
            .map(|pulse| SecondWheelConfig { pulse, error }),
        jump: setting(&given.jump, usual_jump, strongest..=rate(50_000))?,
        window: site.timing.period,
    })
}

fn check_train(table: &Spanned<TrainTable>, site: &Site, train: &TrainSpec) -> Result<(), Problem> {
    require!(
        !site.beacons.is_empty(),
        table.span(),
        "{:?} could never leave walking pace; add `beacons` to a track",
        train.name
    );
    let lowest = site.lowest_limit(train);
    require!(
        lowest >= SPEED_STEP,
        table.span(),
        "{:?} could never keep to {lowest}, since a frame carries its speed rounded up to \
         {SPEED_STEP}; use no lower limit than that",
        train.name
    );
    let fastest = train.max_speed + site.supervision.limits.brake_margin;
    let between_frames = fastest * site.timing.timeout * 2;
    require!(
        between_frames < (train.odometer.pulse * i64::from(i16::MAX)).rounded_up(),
        table.get_ref().pulse.span(),
        "the count of pulses could wrap between two frames; use a longer pulse, or give the train a lower `max_speed`"
    );
    for route in &site.routes {
        check_route(table, site, train, route)?;
    }
    Ok(())
}

fn check_route(
    table: &Spanned<TrainTable>,
    site: &Site,
    train: &TrainSpec,
    route: &RouteSpec,
) -> Result<(), Problem> {
    let given = table.get_ref();
    let name = &train.name;
    let track = &site.track_of(route).name;
    // A train that cannot be held on a climb rolls back. One crossing's file has never been refused
    // for that.
    let steepest = match site.line {
        Some(_) => route.gradient.min(route.gradient_back),
        None => route.gradient,
    };
    let curve = site.curve(train, steepest);
    require!(
        curve.deceleration >= LEAST_DECELERATION,
        given.deceleration.span(),
        "{name:?} cannot stop on the gradient of {track:?}; check both figures"
    );
    if let Some(signal) = route.signal {
        check_room_before_signal(table, site, train, route, signal)?;
        check_beacon_before_signal(table, site, train, route, signal)?;
    }
    let margin = site.supervision.limits.brake_margin;
    for zone in &route.zones {
        let needed = site.margin_needed(train, route, zone.speed);
        require!(
            needed < margin,
            given.acceleration.span(),
            "{name:?} can be {needed:.1} too fast on {track:?} before its brake acts, \
             and the margin is {margin}; \
             raise `brake_margin` in [supervision], or shorten `timeout` in [link]"
        );
    }
    Ok(())
}

/// Checks the trains against the signals of a crossing that is part of a line.
pub fn check_room_before_signals(file: &SiteTable, site: &Site) -> Result<(), Problem> {
    for route in &site.routes {
        let table = &file.track[route.track.index()];
        for (train, signal) in site.trains.iter().zip(route.signal.into_iter().cycle()) {
            check_room_before_signal(table, site, train, route, signal)?;
        }
    }
    Ok(())
}

fn check_room_before_signal<T>(
    table: &Spanned<T>,
    site: &Site,
    train: &TrainSpec,
    route: &RouteSpec,
    signal: Distance,
) -> Result<(), Problem> {
    let name = &train.name;
    let track = site.track_of(route);
    // A go that is meant for the train ahead may end at any time, and locks the gate only for
    // trains that the crossing knows of.
    let speed = site.supervised_speed(train, route);
    let braking = site.braking_distance_of(train, route);
    require!(
        track.approach(route.direction) + signal >= braking,
        table.span(),
        "{name:?} needs {} m to stop from {speed}; \
         detect trains on {:?} at least that far before the signal, or lower `speed`",
        braking.as_metres() + 1,
        track.name
    );

    Ok(())
}

fn check_beacon_before_signal(
    table: &Spanned<TrainTable>,
    site: &Site,
    train: &TrainSpec,
    route: &RouteSpec,
    signal: Distance,
) -> Result<(), Problem> {
    let name = &train.name;
    let track = site.track_of(route);
    let places = route.marks.iter().map(|mark| mark.at);
    let last_beacon = places.filter(|&at| at <= signal).max();
    let unaided = signal - last_beacon.unwrap_or(route.start);
    let error = site.supervision.beacon_accuracy
        + train.odometer.pulse.rounded_up()
        + unaided * train.odometer_error;
    let island_ends = track.island(route.direction.opposite());
    require!(
        error * 2 < island_ends - signal,
        table.span(),
        "{name:?} would not know that it had passed the signal on {:?} before its go ends; \
         put a beacon nearer the signal, or lower `beacon_accuracy`",
        track.name
    );
    Ok(())
}
