//! The `[crossing]` table, and whether the road can be closed in time.

use railcan_control::crossing::occupancy::Layout;
use railcan_control::crossing::road::{self, LIGHTS_TIME};
use railcan_control::crossing::{Config, TrackConfig};
use railcan_control::sensor::detector::Detection;
use railcan_protocol::field::Words;
use railcan_protocol::message::{self, Policy, TrackState};
use railcan_protocol::units::{Acceleration, Distance, Duration, Speed};

use super::{NodeKind, Site, Track, nodes, schema, table};
use crate::file::{Problem, Spanned, setting};
use crate::require;

/// The delay and deceleration assumed of a train that is not in the site file.
const UNLISTED: (Duration, Acceleration) = (Duration::secs(3), Acceleration::mm_per_s2(500));

/// The level crossing.
#[derive(Clone, Debug)]
pub struct Crossing {
    /// The position of its node in the site's list.
    pub node: usize,
    /// That of the node that senses waiting cars.
    pub cars: Option<usize>,
    /// The road's width along the track.
    pub road_width: Distance,
    /// The least time from the first light to a train on the road.
    pub warning: Duration,
    /// The least time from the gate being down to a train with no signal on the road.
    pub down_before: Duration,
    /// The timing of lights and gate.
    pub road: road::Config,
    /// The policy at the start.
    pub policy: Policy,
    /// The road stays open this long before a train at a signal is served.
    pub min_open: Duration,
    /// After this wait, whoever the policy does not favour gets a turn.
    pub max_wait: Duration,
    /// How long a signal that went back to halt holds the gate down.
    pub approach_locking: Duration,
    /// The longest that a train runs on after its signal went back to halt.
    pub stopping_time: Duration,
    tracks: Vec<TrackConfig>,
}

pub(super) fn read(file: &schema::Site, site: &Site) -> Result<Option<Crossing>, Problem> {
    let empty = schema::Crossing::default();
    let (given, span) = table(&file.crossing, &empty);
    let Some(node) = site
        .nodes
        .iter()
        .position(|node| node.kind == NodeKind::Crossing)
    else {
        let sensed = site
            .tracks
            .iter()
            .zip(&file.track)
            .find(|(track, _)| track.sensors[1].is_some());
        let span = sensed.map_or(span, |(_, table)| table.span());
        require!(
            file.crossing.is_none() && sensed.is_none(),
            span,
            "no node runs the crossing; add one with kind = \"crossing\""
        );
        return Ok(None);
    };
    require!(
        !site.tracks.is_empty(),
        file.node[node].span(),
        "the crossing has no track; add a [[track]] table"
    );

    let (s, zero, gate) = (Duration::secs, Duration::ZERO, given.gate.unwrap_or(true));
    let amber = setting(&given.amber, s(3), zero..=s(30))?;
    let road = road::Config {
        gate,
        amber,
        lower_delay: setting(
            &given.lower_delay,
            if gate { s(10).max(amber) } else { amber },
            amber..=s(120),
        )?,
        lower_time: setting(
            &given.lower_time,
            if gate { s(10) } else { LIGHTS_TIME },
            Duration::millis(100)..=s(120),
        )?,
        raise_delay: setting(&given.raise_delay, s(2), zero..=s(120))?,
        raise_time: setting(&given.raise_time, s(20), Duration::millis(100)..=s(120))?,
        max_closed: setting(&given.max_closed, s(180), s(1)..=s(86_400))?,
    };
    let stopping = stopping_time(site);
    let mut crossing = Crossing {
        node,
        cars: given
            .cars
            .as_ref()
            .map(|name| nodes::trackside(name, site))
            .transpose()?,
        road_width: setting(
            &given.road_width,
            Distance::metres(8),
            Distance::mm(10)..=Distance::metres(100),
        )?,
        warning: setting(&given.warning, s(20), zero..=s(300))?,
        down_before: setting(
            &given.down_before,
            if gate { s(5) } else { zero },
            zero..=s(120),
        )?,
        road,
        policy: given.policy.0,
        min_open: setting(&given.min_open, s(10), zero..=s(600))?,
        max_wait: setting(&given.max_wait, s(120), s(1)..=s(3_600))?,
        approach_locking: setting(
            &given.approach_locking,
            stopping.max(s(60)),
            stopping..=stopping.max(s(3_600)),
        )?,
        stopping_time: stopping,
        tracks: Vec::new(),
    };
    for (track, table) in site.tracks.iter().zip(&file.track) {
        check_track(site, &crossing, track, table)?;
        let to_road =
            |signal: Distance| (signal.abs() - crossing.road_width / 2) / site.top_speed(track);
        let places = track.sensors.each_ref().map(Option::is_some);
        crossing.tracks.push(TrackConfig {
            layout: Layout {
                detection: track.detection,
                places,
                stuck_after: track.stuck_after,
                ways: [false, true].map(|down| track.direction.ways().contains(&down)),
                transit: track.approach(false).max(track.approach(true)) * 2 / track.speed,
                skew: site.timing.timeout,
            },
            signals: track
                .signals
                .map(|signal| signal.map(|at| (crossing.warning - to_road(at)).max(zero))),
            fast: track.fast,
            hold_until_clear: track.hold_until_clear,
        });
    }
    Ok(Some(crossing))
}

/// The longest that any train runs on after its signal went back to halt.
fn stopping_time(site: &Site) -> Duration {
    let signalled = site.routes.iter().filter(|route| route.signal.is_some());
    let unlisted = signalled
        .clone()
        .map(|route| UNLISTED.0 + route.speed / UNLISTED.1);
    let times = signalled.flat_map(|route| {
        site.trains.iter().map(move |train| {
            let speed = route.speed.min(train.max_speed) + site.supervision.limits.brake_margin;
            site.curve(train, route.gradient).stopping_time(speed)
        })
    });
    times
        .chain(unlisted)
        .max()
        .map_or(Duration::ZERO, |time| Duration::secs(time.as_secs() + 1))
}

fn check_track(
    site: &Site,
    crossing: &Crossing,
    track: &Track,
    table: &Spanned<schema::Track>,
) -> Result<(), Problem> {
    let (edge, name, given) = (crossing.road_width / 2, &track.name, table.get_ref());
    require!(
        track.sensors[1].is_some(),
        table.span(),
        "the crossing cannot see {name:?}; give it `sensors` or `circuits`"
    );
    let clear = track.island(false) > edge && track.island(true) > edge;
    let clear = clear
        && track
            .signals
            .iter()
            .flatten()
            .all(|signal| signal.abs() > edge);
    require!(
        clear,
        table.span(),
        "the road covers {} to {edge} of {name:?}; put sensors and signals outside it",
        -edge
    );
    for signal in track
        .signals
        .into_iter()
        .flatten()
        .filter(|_| site.trains.is_empty())
    {
        let needs = track.speed * (site.timing.timeout + UNLISTED.0 + track.speed / UNLISTED.1 / 2);
        let room = track.approach(signal > Distance::ZERO) - signal.abs() >= needs;
        require!(
            room,
            table.span(),
            "a train needs {needs:.0} to stop; detect trains on {name:?} that far before the signal"
        );
    }
    for &down in track
        .direction
        .ways()
        .iter()
        .filter(|&&down| track.signals[usize::from(down)].is_none())
    {
        let (speed, approach) = (site.top_speed(track), track.approach(down));
        let seen = track.sensor_delays().0 + site.timing.timeout.max(site.watchdog) + site.latency;
        let (has, needs) = ((approach - edge) / speed, seen + crossing.closing_time());
        let ends = given
            .circuits
            .iter()
            .flat_map(|circuit| [&circuit.get_ref().from, &circuit.get_ref().to]);
        let mut places = given
            .sensors
            .iter()
            .map(|sensor| &sensor.get_ref().at)
            .chain(ends);
        let first = places.find(|at| at.get_ref().0 == if down { approach } else { -approach });
        require!(
            has >= needs,
            first.map_or(table.span(), Spanned::span),
            "the gate is too slow for this approach: at {speed} a train reaches the road in {has:.1}, and closing it \
             takes {needs:.1}; detect trains at least {} m from the road, lower `speed`, add a signal, or shorten \
             `lower_delay`, `lower_time` and `warning` in [crossing]",
            (speed * needs + edge).as_metres() + 1
        );
    }
    Ok(())
}

impl Crossing {
    /// How long before a train with no signal reaches the road the warning must start.
    pub fn closing_time(&self) -> Duration {
        self.warning
            .max(self.road.lower_delay + self.road.lower_time + self.down_before)
    }
}

impl Site {
    /// The highest speed to plan for on a track: its line speed, and what supervision lets a train add.
    pub fn top_speed(&self, track: &Track) -> Speed {
        track.speed
            + if self.trains.is_empty() {
                Speed::ZERO
            } else {
                self.supervision.limits.brake_margin
            }
    }

    /// How far from its centre line the road ends.
    pub fn road_edge(&self) -> Distance {
        self.crossing
            .as_ref()
            .map_or(Distance::ZERO, |crossing| crossing.road_width / 2)
    }

    /// The settings of the crossing node.
    pub fn crossing_config<'a>(&self, crossing: &'a Crossing) -> Config<'a> {
        let Crossing {
            road,
            policy,
            min_open,
            max_wait,
            approach_locking,
            ..
        } = *crossing;
        let cars = crossing.cars.map(|node| self.nodes[node].id);
        Config {
            tracks: &crossing.tracks,
            road,
            cars,
            policy,
            min_open,
            max_wait,
            approach_locking,
        }
    }
}

impl Site {
    /// Why the crossing may refuse to reset a track. Its frames do not say which reason held.
    pub fn describe_refusal(&self, number: usize) -> String {
        let track = &self.tracks[number];
        format!(
            "a reset of track {} was refused: a sensor is active or not heard, \
             or a train is counted in and its counts have not been still for {}",
            track.name, track.stuck_after
        )
    }

    /// A track's state in words: what holds the gate down, and how to end a doubt.
    pub fn describe_track(&self, number: usize, report: message::Track) -> String {
        let Some(track) = self.tracks.get(number) else {
            return format!("track {} is not in the site file", number + 1);
        };
        let holds = if report.holds_gate {
            " holds the gate down"
        } else {
            ""
        };
        let mut words = format!(
            "track {}{holds}, {}: {}",
            track.name,
            report.state,
            report.state.meaning()
        );
        let sensor = track
            .sensors
            .get(usize::from(report.sensor))
            .and_then(Option::as_ref);
        if let Some(sensor) = sensor.filter(|_| report.state >= TrackState::SensorSilent) {
            let named = |sensor: &super::Sensor| {
                format!(
                    "sensor {} on node {}",
                    sensor.name, self.nodes[sensor.node].name
                )
            };
            // Two counts that differ do not show which end of their section is wrong.
            let counts = report.state >= TrackState::CountsDisagree
                && track.detection != Detection::TrackCircuits;
            let before = usize::from(report.sensor)
                .checked_sub(1)
                .and_then(|place| track.sensors[place].as_ref());
            let ends: Vec<_> = before
                .filter(|_| counts)
                .into_iter()
                .chain([sensor])
                .map(named)
                .collect();
            words += &format!(" See {}.", ends.join(" and "));
        }
        if report.state.in_doubt()
            && report.state != TrackState::SensorSilent
            && track.detection != Detection::TrackCircuits
        {
            words +=
                " Once you have seen that it is clear, turn its reset key or run `railcan reset`.";
        }
        words
    }
}
