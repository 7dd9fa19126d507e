//! Seeded runs of varied trains on varied lines. `RUNS=10000` makes the full campaign.

use fastrand::Rng;
use railcan_protocol::message::Policy;
use railcan_safety::Fault;
use railcan_safety::event::{Aspect, Event};
use railcan_sim::judge::Outcome;
use railcan_sim::scenario::{Action, DrivingStyle, Injection, TrainPlan};
use railcan_sim::{campaign, world};
use railcan_site::Site;

use crate::setup::{at, script, source};

/// This seed has a long run with no beacon, and then one just before the signal.
const FIRST_SEED: u64 = 238;
const QUICK_RUNS: u64 = 40;
const WALKING_KMH: f64 = 6.0;

/// A line with two restrictions running and a signal, worked one way or both, and a train for it.
struct VariedLine {
    speed: u32,
    even_limit: u32,
    odd_limit: u32,
    brake: &'static str,
    length: u32,
    acceleration: f64,
    deceleration: f64,
    gradient: f64,
    odometer_error: u32,
    tail_reader: bool,
    both_ways: bool,
    spacing: i32,
}

impl VariedLine {
    fn draw(random: &mut Rng) -> Self {
        let speed = random.u32(40..=140);
        let even_limit = random.u32(20..speed);
        let odd_limit = random.u32(20..speed);
        let (brake, length) = match random.usize(..3) {
            0 => ("electro-pneumatic", random.u32(20..80)),
            1 => ("air", random.u32(80..300)),
            _ => ("freight", random.u32(300..600)),
        };
        Self {
            speed,
            even_limit,
            odd_limit,
            brake,
            length,
            acceleration: f64::from(random.u32(2..=10)) / 10.0,
            deceleration: f64::from(random.u32(6..=12)) / 10.0,
            gradient: f64::from(random.i32(-6..=6)) / 10.0,
            odometer_error: random.u32(1..=3),
            tail_reader: random.bool(),
            both_ways: random.bool(),
            spacing: random.i32(100..500),
        }
    }

    fn beacons(&self, approach: i32) -> String {
        let mut list = String::new();
        let mut tag = 0;
        let mut add = |kind: &str, at: i32, limit: Option<u32>| {
            tag += 1;
            list += &format!("{{ tag = '{tag}', at = '{at} m', kind = '{kind}', direction = 'up'");
            if let Some(limit) = limit {
                list += &format!(", speed = '{limit} km/h'");
            }
            list += " },\n";
        };
        let before = |spacings: i32| -approach - self.spacing * spacings;
        add("position", before(5) - 40, None);
        add("position", before(5) - 20, None);
        add("position", before(5), None);
        add("TIV_D", before(4), Some(self.even_limit));
        add("TIV_D", before(3) - 30, Some(self.odd_limit));
        add("TIV_E", before(2), None);
        add("TIV_E", before(1), None);
        add("FLTV", before(0), None);
        add("signal", before(0) + 40, None);
        add("position", -150, None);
        list
    }

    fn site_text(&self, approach: i32) -> String {
        let Self {
            speed,
            brake,
            length,
            acceleration,
            deceleration,
            gradient,
            odometer_error,
            tail_reader,
            ..
        } = self;
        let mut direction = "up";
        let mut end = length + 200;
        let mut far_sensor = "";
        if self.both_ways {
            direction = "both";
            end += 1_300;
            far_sensor = "{ name = 'd', at = '1300 m', node = 's' },";
        }
        let beacons = self.beacons(approach);
        format!(
            "version = 1
            name = 'varied'
            node = [
                {{ name = 'x', kind = 'crossing', id = 0 }},
                {{ name = 's', kind = 'sensor', id = 1 }},
                {{ name = 'o', kind = 'sensor', id = 2, train = 't' }},
                {{ name = 'k', kind = 'klv', id = 3, train = 't' }},
            ]
            [[track]]
            name = 'main'
            speed = '{speed} km/h'
            gradient = '{gradient:.1} %'
            direction = '{direction}'
            to = '{end} m'
            signals = ['-45 m']
            beacons = [{beacons}]
            sensors = [
                {{ name = 'a', at = '-{approach} m', node = 's' }},
                {{ name = 'b', at = '-40 m', node = 's' }},
                {{ name = 'c', at = '30 m', node = 's' }},
                {far_sensor}
            ]
            [[train]]
            name = 't'
            length = '{length} m'
            brake = '{brake}'
            pulse = '200 mm'
            tail_reader = {tail_reader}
            acceleration = '{acceleration:.1} m/s2'
            deceleration = '{deceleration:.1} m/s2'
            odometer_error = '{odometer_error} %'"
        )
    }
}

/// A varied line with the shortest approach that the site's own checks allow. If none does, the
/// train is too lively for its margin, and another line is drawn.
fn draw_site(random: &mut Rng) -> Site {
    loop {
        let line = VariedLine::draw(random);
        for approach in (300..5_000).step_by(100) {
            if let Ok(site) = Site::parse(&source(&line.site_text(approach))) {
                return site;
            }
        }
    }
}

struct VariedRun {
    style: DrivingStyle,
    misses_a_beacon: bool,
    /// Finds fault with an event, beyond what the judge does.
    is_forbidden: fn(&Event) -> bool,
}

impl VariedRun {
    /// Runs one train, with its signal held at halt for a while.
    fn once(&self, seed: u64) -> Outcome {
        let random = &mut Rng::with_seed(seed);
        let site = draw_site(random);
        let plan = TrainPlan {
            unit: Some(0),
            style: self.style,
            ..TrainPlan::default()
        };
        let mut actions = vec![
            at(0.0, Action::Train(plan)),
            at(1.0, Action::Policy(Policy::AllHalt)),
            at(
                30.0 + random.i64(0..400) as f64,
                Action::Policy(Policy::TrainsFirst),
            ),
        ];
        if self.misses_a_beacon {
            let beacon = random.usize(..site.beacons.len());
            actions.push(at(
                0.0,
                Action::Inject(Injection::new(Fault::DeadBeacon, beacon, None)),
            ));
        }
        let mut events = Vec::new();
        let mut outcome = world::run(&site, &script(actions), seed, &mut events);

        let mut restrictions = 0;
        let mut signals = 0;
        for record in &events {
            match record.event {
                Event::Restriction { .. } => restrictions += 1,
                Event::SignalPassed { .. } => signals += 1,
                _ => {}
            }
            if (self.is_forbidden)(&record.event) {
                outcome.failures.push(record.json());
            }
        }
        if restrictions != 2 || signals != 1 {
            outcome.failures.push(format!(
                "met {restrictions} restrictions and {signals} signals"
            ));
        }
        outcome
    }

    fn assert_always_passes(&self) {
        let runs = std::env::var("RUNS").map_or(QUICK_RUNS, |runs| runs.parse().unwrap());
        let summary = campaign::run(runs, |number| self.once(FIRST_SEED + number), || {});
        println!(
            "{runs} runs, {} failed; {:?}",
            summary.failed, summary.total.reached
        );
        if let Some(failed) = summary.first_failure {
            panic!(
                "seed {}: {:#?}",
                FIRST_SEED + failed.number,
                failed.outcome.failures
            );
        }
    }
}

/// The judge checks each restriction. On signals this is stricter than the judge: no excuse counts.
#[test]
fn reckless_drivers_with_a_beacon_missed_keep_to_restrictions_and_signals() {
    let run = VariedRun {
        style: DrivingStyle::Reckless,
        misses_a_beacon: true,
        is_forbidden: |event| {
            matches!(
                event,
                Event::SignalPassed {
                    aspect: Aspect::Halt,
                    ..
                }
            )
        },
    };
    run.assert_always_passes();
}

/// A train that has not found its place within its reach is stopped from walking pace, however it
/// is driven.
#[test]
fn a_careful_driver_is_never_braked_above_walking_pace() {
    let run = VariedRun {
        style: DrivingStyle::Careful,
        misses_a_beacon: false,
        is_forbidden: |event| match *event {
            Event::Brake { speed_kmh, .. } => speed_kmh > WALKING_KMH,
            Event::Cab { ground_fault, .. } => ground_fault,
            _ => false,
        },
    };
    run.assert_always_passes();
}
