//! The `[supervision]` and `[[train]]` tables.

use railcan_control::klv::curve::{Curve, Performance};
use railcan_control::klv::model::Limits;
use railcan_control::klv::route::Route;
use railcan_control::sensor::odometer;
use railcan_control::{doors, klv};
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};
use railcan_protocol::words;

use super::names::declare;
use super::tracks::FASTEST;
use super::{NodeKind, Site, schema, table};
use crate::file::{Problem, Spanned, setting, within};
use crate::require;

words! {
    /// A kind of brake, which with the train's length gives its build-up time.
    BrakeKind {
        /// 2 s.
        ElectroPneumatic = "electro-pneumatic",
        /// 2 s, and 0.00002 s for the square of each metre.
        Air = "air",
        /// 12 s, and 1 s for each 200 m.
        Freight = "freight",
    }
}

impl BrakeKind {
    /// The time from the command until the brake of a train this long bites.
    pub fn build_up(self, length: Distance) -> Duration {
        let metres = length.as_metres();
        match self {
            Self::ElectroPneumatic => Duration::secs(2),
            Self::Air => Duration::secs(2) + Duration::micros(20) * metres * metres,
            Self::Freight => Duration::secs(12) + Duration::millis(5) * metres,
        }
    }
}

/// A site's rules for speed supervision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Supervision {
    /// The margins and the fallback speed. Each train has its own maximum.
    pub limits: Limits,
    /// The limit with no known position, on override and in reverse.
    pub walking_pace: Speed,
    /// The alarm curve lies this far ahead of the brake curve.
    pub alarm_lead: Duration,
    /// How far from its place a tag may be read.
    pub beacon_accuracy: Distance,
    /// How far a train may move against its reverser.
    pub roll_away: Distance,
    /// How long all lamps are lit at the start.
    pub lamp_test: Duration,
}

/// A train that carries nodes.
#[derive(Clone, Debug)]
pub struct Train {
    /// Its name.
    pub name: String,
    /// Its length.
    pub length: Distance,
    /// Its own limit.
    pub max_speed: Speed,
    /// Its traction and brake.
    pub performance: Performance,
    /// Its odometer.
    pub odometer: odometer::Config,
    /// That odometer's error bound.
    pub odometer_error: Ratio,
    /// Whether it has a tag reader at its tail.
    pub tail_reader: bool,
    /// The position of its sensor node in the site's list.
    pub sensor: usize,
    /// That of its KLV node.
    pub klv: usize,
    /// That of its door node.
    pub doors: Option<usize>,
}

pub(super) fn supervision(file: &schema::Site) -> Result<Supervision, Problem> {
    let empty = schema::Supervision::default();
    let ((given, _), model) = (table(&file.supervision, &empty), Limits::default());
    let (least, metres) = (Speed::metres_per_hour(100), Distance::metres);
    let brake_margin = setting(
        &given.brake_margin,
        model.brake_margin,
        least..=Speed::kmh(30),
    )?;
    let alarm_margin = setting(&given.alarm_margin, brake_margin / 2, least..=brake_margin)?;
    let fallback = setting(&given.fallback_speed, model.fallback, least..=FASTEST)?;
    Ok(Supervision {
        limits: Limits {
            alarm_margin,
            brake_margin,
            fallback,
            ..model
        },
        walking_pace: setting(
            &given.walking_pace,
            Speed::kmh(6),
            Speed::kmh(1)..=Speed::kmh(40),
        )?,
        alarm_lead: setting(
            &given.alarm_lead,
            Duration::secs(5),
            Duration::ZERO..=Duration::secs(30),
        )?,
        beacon_accuracy: setting(
            &given.beacon_accuracy,
            metres(2),
            Distance::mm(10)..=metres(50),
        )?,
        roll_away: setting(&given.roll_away, metres(2), Distance::mm(10)..=metres(50))?,
        lamp_test: setting(
            &given.lamp_test,
            Duration::secs(2),
            Duration::ZERO..=Duration::secs(30),
        )?,
    })
}

pub(super) fn read(file: &schema::Site, site: &Site) -> Result<Vec<Train>, Problem> {
    let mut trains: Vec<Train> = Vec::new();
    for table in &file.train {
        let train = read_train(table, site, &trains)?;
        check(table, site, &train)?;
        trains.push(train);
    }
    Ok(trains)
}

fn read_train(
    table: &Spanned<schema::Train>,
    site: &Site,
    others: &[Train],
) -> Result<Train, Problem> {
    let given = table.get_ref();
    let name = declare("train", &given.name, others.iter().map(|train| &train.name))?;
    let node = |kind| {
        site.nodes
            .iter()
            .position(|node| (node.kind, node.train) == (kind, Some(others.len())))
    };
    let needed = |kind| {
        let remedy = format!(
            "{name:?} has no {kind} node; add a [[node]] with kind = \"{kind}\" and train = {name:?}"
        );
        node(kind).ok_or_else(|| Problem::new(table.span(), remedy))
    };
    let rate = Acceleration::mm_per_s2;
    let length = within(&given.length, Distance::mm(100)..=Distance::metres(5_000))?;
    let performance = Performance {
        acceleration: within(&given.acceleration, rate(10)..=rate(5_000))?,
        deceleration: within(&given.deceleration, rate(50)..=rate(5_000))?,
        build_up: setting(
            &given.build_up,
            given.brake.0.build_up(length),
            Duration::ZERO..=Duration::secs(60),
        )?,
    };
    let strongest = performance.acceleration.max(performance.deceleration);
    let odometer = odometer::Config {
        pulse: within(&given.pulse, Distance::mm(1)..=Distance::metres(1))?,
        jump: setting(
            &given.jump,
            (strongest * 2).max(rate(3_000)),
            strongest..=rate(50_000),
        )?,
        window: site.timing.period,
    };
    let (sensor, klv) = (needed(NodeKind::Sensor)?, needed(NodeKind::Klv)?);
    Ok(Train {
        length,
        max_speed: setting(
            &given.max_speed,
            Limits::default().max_speed,
            Speed::kmh(1)..=FASTEST,
        )?,
        performance,
        odometer,
        odometer_error: setting(
            &given.odometer_error,
            Ratio::percent(2),
            Ratio::ZERO..=Ratio::percent(20),
        )?,
        tail_reader: given.tail_reader || site.nodes[sensor].readers[1].is_some(),
        sensor,
        klv,
        doors: node(NodeKind::Door),
        name,
    })
}

fn check(table: &Spanned<schema::Train>, site: &Site, train: &Train) -> Result<(), Problem> {
    let (given, name, margin) = (
        table.get_ref(),
        &train.name,
        site.supervision.limits.brake_margin,
    );
    require!(
        !site.beacons.is_empty(),
        table.span(),
        "{name:?} could never leave walking pace; add `beacons` to a track"
    );
    let between_frames = (train.max_speed + margin) * site.timing.timeout * 2;
    let countable = between_frames < train.odometer.pulse * i64::from(i16::MAX);
    require!(
        countable,
        given.pulse.span(),
        "the count of pulses could wrap between two frames; use a longer pulse"
    );
    for route in &site.routes {
        let (curve, track) = (
            site.curve(train, route.gradient),
            &site.tracks[usize::from(route.track)].name,
        );
        let holds = curve.deceleration >= Acceleration::mm_per_s2(50);
        require!(
            holds,
            given.deceleration.span(),
            "{name:?} cannot stop on the gradient of {track:?}; check both figures"
        );
        if let Some(signal) = route.signal {
            check_signal(site, train, route, signal)
                .map_err(|message| Problem::new(table.span(), message))?;
        }
        for zone in &route.zones {
            let needed = curve.overshoot + zone.speed * train.odometer_error * 2;
            require!(
                needed < margin,
                given.acceleration.span(),
                "{name:?} can be {needed:.1} too fast on {track:?} before its brake acts, and the margin is {margin}; \
                 raise `brake_margin` in [supervision], or shorten `timeout` in [link]"
            );
        }
    }
    Ok(())
}

fn check_signal(site: &Site, train: &Train, route: &Route, signal: Distance) -> Result<(), String> {
    let (track, name) = (&site.tracks[usize::from(route.track)], &train.name);
    // A go that is meant for the train ahead may end at any time, and locks the gate only for trains it knows of.
    let speed = route.speed.min(train.max_speed) + site.supervision.limits.brake_margin;
    let braking =
        site.curve(train, route.gradient)
            .distance(speed, Speed::ZERO, site.timing.timeout);
    if track.approach(route.down) + signal < braking {
        return Err(format!(
            "{name:?} needs {} m to stop from {speed}; detect trains on {:?} at least that far before the signal, \
             or lower `speed`",
            braking.as_metres() + 1,
            track.name
        ));
    }
    let last = route
        .marks
        .iter()
        .map(|mark| mark.at)
        .filter(|&at| at <= signal)
        .max()
        .unwrap_or(route.start);
    let error = site.supervision.beacon_accuracy
        + train.odometer.pulse
        + (signal - last) * train.odometer_error;
    if error * 2 >= track.island(!route.down) - signal {
        return Err(format!(
            "{name:?} would not know that it had passed the signal on {:?} before its go ends; put a beacon \
             nearer the signal, or lower `beacon_accuracy`",
            track.name
        ));
    }
    Ok(())
}

impl Site {
    /// The longest from a change of a train's speed to its brake command, with frames lost up to the time-out.
    pub fn reaction(&self) -> Duration {
        self.timing.timeout + self.timing.period * 2 + self.latency
    }

    /// A train's braking curve on a gradient.
    pub fn curve(&self, train: &Train, gradient: Ratio) -> Curve {
        Curve::new(train.performance, gradient, self.reaction())
    }

    /// Walking pace, which is never above a limit on the line.
    pub fn walking_pace(&self) -> Speed {
        let limits = self.routes.iter().flat_map(|route| {
            route
                .zones
                .iter()
                .map(|zone| zone.speed)
                .chain([route.speed])
        });
        limits.fold(self.supervision.walking_pace, Speed::min)
    }

    /// The settings of a train's KLV node.
    pub fn klv_config(&self, train: &Train) -> klv::Config<'_> {
        let (rules, id) = (self.supervision, |node: usize| self.nodes[node].id);
        klv::Config {
            sensor: id(train.sensor),
            doors: train.doors.map(id),
            crossing: self.crossing.as_ref().map(|crossing| id(crossing.node)),
            routes: &self.routes,
            tags: &self.tags,
            road_edge: self.road_edge(),
            limits: Limits {
                max_speed: train.max_speed,
                ..rules.limits
            },
            walking_pace: self.walking_pace(),
            alarm_lead: rules.alarm_lead,
            length: train.length,
            performance: train.performance,
            reaction: self.reaction(),
            pulse: train.odometer.pulse,
            odometer_error: train.odometer_error,
            beacon_accuracy: rules.beacon_accuracy,
            tail_reader: train.tail_reader,
            roll_away: rules.roll_away,
            lamp_test: rules.lamp_test,
        }
    }

    /// The settings of a train's door node.
    pub fn door_config(&self, train: &Train) -> doors::Config {
        let open_delay = train.odometer.standstill_time() * 2 + self.timing.timeout;
        doors::Config {
            sensor: self.nodes[train.sensor].id,
            open_delay,
        }
    }
}
