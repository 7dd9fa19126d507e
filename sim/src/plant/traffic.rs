//! Random trains and random faults.

use fastrand::Rng;
use railcan_control::track::Detection;
use railcan_protocol::field::Words;
use railcan_protocol::units::{Distance, Duration, Instant, Ratio};
use railcan_safety::Subject;
use railcan_site::{Site, TrackId, TrackSpec};

use crate::scenario::{DrivingStyle, Injection, Move, Traffic, TrainPlan};
use railcan_safety::Fault;

/// The faults of `--faults`. The others are for scenarios: they are outside what any defence promises,
/// such as a sensor that sees nothing, or they are no faults of the system.
const RANDOM_FAULTS: std::ops::RangeInclusive<Fault> = Fault::Crash..=Fault::Partition;
const RANDOM_PLANT_FAULTS: [Fault; 6] = [
    Fault::Stick,
    Fault::Bounce,
    Fault::Jam,
    Fault::Slip,
    Fault::DeadBeacon,
    Fault::Obstruct,
];

/// The kinds of fault that `--faults` injects on a site.
pub fn random_faults(site: &Site) -> Vec<Fault> {
    let gate = site
        .crossing
        .as_ref()
        .is_some_and(|crossing| crossing.road.gate);
    let possible = |fault: &Fault| match fault {
        Fault::Jam => gate,
        Fault::Partition => site.crossing.is_some() && !site.trains.is_empty(),
        fault => !targets(site, *fault).is_empty(),
    };
    let kinds = Fault::ALL
        .iter()
        .copied()
        .filter(|fault| RANDOM_FAULTS.contains(fault));
    kinds.chain(RANDOM_PLANT_FAULTS).filter(possible).collect()
}

fn targets(site: &Site, fault: Fault) -> Vec<usize> {
    // A point sensor that sticks for a moment is a train, as far as anything can tell.
    let point = |slot: usize| site.tracks[slot / 4].detection == Detection::PointSensors;
    let places = fault.targets(site).into_iter().map(|target| target.index);
    places
        .filter(|&target| fault != Fault::Stick || !point(target))
        .collect()
}

/// The length of a typical train on a track.
pub(super) fn usual_length(track: &TrackSpec) -> Distance {
    track.speed * Duration::secs(4)
}

fn between(random: &mut Rng, least: f64, most: f64) -> Ratio {
    Ratio::ppm(((least + (most - least) * random.f64()) * 1e6) as i64)
}

pub(super) struct Generator {
    traffic: Traffic,
    /// Trains still to come.
    pub left: u32,
    /// When each track's next train is due.
    due: Vec<Instant>,
    kinds: Vec<Fault>,
    fault_at: Instant,
    random: Rng,
}

impl Generator {
    pub fn new(site: &Site, traffic: Traffic, mut random: Rng) -> Self {
        let start = Instant::ZERO + Duration::secs(5);
        let due = site
            .tracks
            .iter()
            .map(|track| start + headway(site, track, traffic) * between(&mut random, 0.0, 0.5));
        let kinds = if traffic.faults {
            random_faults(site)
        } else {
            Vec::new()
        };
        Self {
            traffic,
            left: traffic.trains,
            due: due.collect(),
            kinds,
            fault_at: start,
            random,
        }
    }

    /// The train that is due on a track on which none is waiting to come in.
    pub fn train(&mut self, site: &Site, now: Instant, id: TrackId) -> Option<TrainPlan> {
        let number = id.index();
        if self.left == 0 || now < self.due[number] {
            return None;
        }
        let (track, traffic, random) = (&site.tracks[number], self.traffic, &mut self.random);
        // One train in four has another close behind it.
        let gap = if random.u8(..4) == 0 {
            between(random, 0.02, 0.5)
        } else {
            between(random, 0.5, 2.0)
        };
        (self.left, self.due[number]) = (self.left - 1, now + headway(site, track, traffic) * gap);

        let beacons = site.beacons.iter().any(|beacon| beacon.tag.track == id);
        let supervised = beacons
            && !site.trains.is_empty()
            && (traffic.reckless || traffic.supervised || random.u8(..4) == 0);
        let unit = supervised.then(|| random.usize(..site.trains.len()));
        let doors = unit.is_some_and(|unit| site.trains[unit].doors.is_some()) && random.bool();
        let top = unit.map_or(track.speed, |unit| {
            track.speed.min(site.trains[unit].max_speed)
        });
        Some(TrainPlan {
            track: id,
            direction: *random.choice(track.ways.directions())?,
            unit,
            length: unit
                .is_none()
                .then(|| usual_length(track) * between(random, 0.3, 2.0)),
            speed: Some(top * between(random, 0.7, 1.2).min(Ratio::percent(100))),
            start: None,
            style: if supervised && traffic.reckless {
                DrivingStyle::Reckless
            } else {
                DrivingStyle::Careful
            },
            moves: doors
                .then(|| Move::Doors(Duration::secs(2)))
                .into_iter()
                .collect(),
        })
    }

    /// The fault that is due. They overlap often, and most are over within seconds.
    pub fn fault(&mut self, site: &Site, now: Instant, trains_about: bool) -> Option<Injection> {
        if now < self.fault_at || (self.left == 0 && !trains_about) {
            return None;
        }
        let random = &mut self.random;
        let fault = *random.choice(&self.kinds)?;
        let longest = [
            Duration::millis(600),
            Duration::secs(4),
            Duration::secs(20),
            Duration::secs(60),
        ][random.usize(..4)];
        let pause = if random.u8(..3) == 0 {
            Duration::secs(4)
        } else {
            Duration::secs(150)
        };
        self.fault_at = now + pause * between(random, 0.0, 1.0);
        let target = if fault.subject() == Subject::Site {
            0
        } else {
            random.choice(targets(site, fault))?
        };
        let amount = match fault {
            Fault::Drift => (random.f64() - 0.5) * 0.004,
            Fault::Slip => random.f64() * 1.4 - 0.7,
            _ => random.f64().mul_add(1.1, 0.05).min(1.0),
        };
        Some(Injection {
            fault,
            target,
            amount,
            lasts: Some(longest * between(random, 0.05, 1.0)),
        })
    }

    pub fn car(&mut self) -> bool {
        self.traffic
            .cars
            .is_some_and(|gap| self.random.f64() * gap.value() < super::agenda::DT)
    }
}

/// By default the road is closed for about half of the time.
fn headway(site: &Site, track: &TrackSpec, traffic: Traffic) -> Duration {
    let run = (track.approach(track.ways.directions()[0]) + usual_length(track) * 2) / track.speed;
    let opening = site
        .crossing
        .as_ref()
        .map_or(Duration::secs(60), |crossing| {
            crossing.road.raise_time + crossing.min_open
        });
    traffic
        .headway
        .unwrap_or((run + opening) * site.tracks.len() as i64 * 3 / 2)
}
