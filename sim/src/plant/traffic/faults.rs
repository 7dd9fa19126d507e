//! The random faults of `--faults`.

use std::ops::Range;

use fastrand::Rng;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::{Fault, Subject};
use railcan_site::{Detection, Site};

use super::chance::{factor, one_in};
use crate::scenario::Injection;

/// The kinds that are drawn. The others are for scenarios: either no defence promises anything
/// against them, as with a sensor that sees nothing, or they are no faults of the system.
const KINDS: [Fault; 20] = [
    Fault::Crash,
    Fault::Hang,
    Fault::BusOff,
    Fault::Twin,
    Fault::Babble,
    Fault::Drift,
    Fault::Lose,
    Fault::Repeat,
    Fault::Reorder,
    Fault::Delay,
    Fault::Corrupt,
    Fault::Forge,
    Fault::Replay,
    Fault::Partition,
    Fault::Stick,
    Fault::Bounce,
    Fault::Jam,
    Fault::Slip,
    Fault::DeadBeacon,
    Fault::Obstruct,
];

/// A fault lasts up to one of these times, so that most are over within seconds.
const LONGEST_TIMES: [Duration; 4] = [
    Duration::millis(600),
    Duration::secs(4),
    Duration::secs(20),
    Duration::secs(60),
];
/// The share of that time that it lasts.
const SHARE_OF_LONGEST: Range<f64> = 0.05..1.0;
/// One fault in this many has another soon after it, so that faults often overlap.
const FOLLOWED_ONE_IN: u8 = 3;
const LONGEST_SHORT_PAUSE: Duration = Duration::secs(4);
const LONGEST_PAUSE: Duration = Duration::secs(150);
/// A drifting clock is off by up to this share, either way.
const MOST_DRIFT: f64 = 0.002;
/// A slipping wheel is off by up to this share, either way.
const MOST_SLIP: f64 = 0.7;
/// A fault of frames hits at least this share of them.
const LEAST_HIT: f64 = 0.05;
/// The spread of that share. It is cut off at 1, so that some faults hit every frame.
const HIT_SPREAD: f64 = 1.1;

/// The kinds of fault that `--faults` injects on a site.
pub fn random_faults(site: &Site) -> Vec<Fault> {
    let crossing = site.crossing.as_ref();
    let is_possible = |&fault: &Fault| match fault {
        Fault::Jam => crossing.is_some_and(|crossing| crossing.road.gate),
        Fault::Partition => crossing.is_some() && !site.trains.is_empty(),
        _ => !targets(site, fault).is_empty(),
    };
    KINDS.into_iter().filter(is_possible).collect()
}

fn targets(site: &Site, fault: Fault) -> Vec<usize> {
    if fault == Fault::Stick {
        // A point sensor that sticks for a moment is a train, as far as anything can tell.
        let sensors = site.sensors().map(|sensor| sensor.config);
        let others = sensors.filter(|sensor| sensor.detection != Detection::PointSensors);
        return others.map(|sensor| sensor.id.slot().into()).collect();
    }
    let targets = fault.targets(site).into_iter();
    targets.map(|target| target.index).collect()
}

pub(super) struct FaultDraw<'a> {
    site: &'a Site,
    kinds: Vec<Fault>,
    due: Instant,
}

impl<'a> FaultDraw<'a> {
    pub fn new(site: &'a Site, kinds: Vec<Fault>, due: Instant) -> Self {
        Self { site, kinds, due }
    }

    pub fn draw(&mut self, now: Instant, random: &mut Rng) -> Option<Injection> {
        if now < self.due {
            return None;
        }
        let fault = *random.choice(&self.kinds)?;
        let longest = LONGEST_TIMES[random.usize(..LONGEST_TIMES.len())];
        let pause = if one_in(random, FOLLOWED_ONE_IN) {
            LONGEST_SHORT_PAUSE
        } else {
            LONGEST_PAUSE
        };
        self.due = now + pause * factor(random, 0.0..1.0);
        let target = if fault.subject() == Subject::Site {
            Injection::WHOLE_SITE
        } else {
            random.choice(targets(self.site, fault))?
        };
        let amount = match fault {
            Fault::Drift => (random.f64() - 0.5) * (2.0 * MOST_DRIFT),
            Fault::Slip => random.f64() * (2.0 * MOST_SLIP) - MOST_SLIP,
            _ => random.f64().mul_add(HIT_SPREAD, LEAST_HIT).min(1.0),
        };
        Some(Injection {
            fault,
            target,
            amount,
            lasts: Some(longest * factor(random, SHARE_OF_LONGEST)),
        })
    }
}
