//! Seeded runs of varied trains on varied lines. `RUNS=10000` makes the full campaign.
#![cfg(test)]

use fastrand::Rng;
use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, Event, Record};
use railcan_sim::scenario::{Action, Fault, Injection, Scenario};
use railcan_sim::{campaign, world};
use railcan_site::Site;
use railcan_site::file::Source;

/// A line with two restrictions running and a signal, worked one way or both, and a train for it.
fn site(random: &mut Rng) -> Site {
    let speed = random.u32(40..=140);
    let limits = [random.u32(20..speed), random.u32(20..speed)];
    let (length, brake) = [
        (20..80, "electro-pneumatic"),
        (80..300, "air"),
        (300..600, "freight"),
    ][random.usize(..3)]
    .clone();
    let (length, acceleration, deceleration) =
        (random.u32(length), random.u32(2..=10), random.u32(6..=12));
    let (gradient, error, tail) = (random.i32(-6..=6), random.u32(1..=3), random.bool());
    let (both, spacing) = (random.bool(), random.i32(100..500));
    let build = |approach: i32| {
        let at = |step: i32| -approach - spacing * step;
        let kinds = [
            "position", "position", "position", "TIV_D", "TIV_D", "TIV_E", "TIV_E", "FLTV",
            "signal", "position",
        ];
        let places = [
            at(5) - 40,
            at(5) - 20,
            at(5),
            at(4),
            at(3) - 30,
            at(2),
            at(1),
            at(0),
            -approach + 40,
            -150,
        ];
        let beacons = kinds.into_iter().zip(places).zip(1..).map(|((kind, place), tag)| {
            let speed =
                if kind == "TIV_D" { format!(", speed = '{} km/h'", limits[tag % 2]) } else { String::new() };
            format!("{{ tag = '{tag}', at = '{place} m', kind = '{kind}', direction = 'up'{speed} }}")
        });
        let text = format!(
            "version = 1\nname = 'varied'
            node = [{{ name = 'x', kind = 'crossing', id = 0 }}, {{ name = 's', kind = 'sensor', id = 1 }},
                {{ name = 'o', kind = 'sensor', id = 2, train = 't' }}, {{ name = 'k', kind = 'klv', id = 3, train = 't' }}]
            [[track]]\nname = 'main'\nspeed = '{speed} km/h'\ngradient = '{:.1} %'\ndirection = '{}'\nto = '{} m'
            signals = ['-45 m']\nbeacons = [{}]
            sensors = [{{ name = 'a', at = '-{approach} m', node = 's' }}, {{ name = 'b', at = '-40 m', node = 's' }},
                {{ name = 'c', at = '30 m', node = 's' }}{}]
            [[train]]\nname = 't'\nlength = '{length} m'\nbrake = '{brake}'\npulse = '200 mm'\ntail_reader = {tail}
            acceleration = '{:.1} m/s2'\ndeceleration = '{:.1} m/s2'\nodometer_error = '{error} %'",
            f64::from(gradient) / 10.0,
            if both { "both" } else { "up" },
            length + 200 + 1_300 * u32::from(both),
            beacons.collect::<Vec<_>>().join(",\n"),
            if both { ", { name = 'd', at = '1300 m', node = 's' }" } else { "" },
            f64::from(acceleration) / 10.0,
            f64::from(deceleration) / 10.0,
        );
        Site::parse(&Source {
            name: "varied".into(),
            text,
        })
    };
    // The shortest approach that the site's own checks allow; if none does, the train is too lively for its margin.
    (3..50)
        .find_map(|hundreds| build(hundreds * 100).ok())
        .unwrap_or_else(|| site(random))
}

/// Runs one train for each seed, with its signal held at halt for a while. `judge` finds fault with the events.
fn campaign(
    name: &str,
    prepare: fn(&Site, &mut Scenario, &mut Rng),
    judge: fn(&[Record]) -> Option<String>,
) {
    let runs = std::env::var("RUNS").map_or(40, |runs| runs.parse().unwrap());
    // Seed 238 has a long run with no beacon, then one just before the signal.
    let one = |number| {
        let seed = 238 + number;
        let (random, mut events) = (&mut Rng::with_seed(seed), Vec::new());
        let site = site(random);
        let excess = Duration::secs(random.i64(0..400));
        let plan = railcan_sim::scenario::Plan {
            unit: Some(0),
            ..Default::default()
        };
        let actions = [
            (Duration::ZERO, Action::Train(plan)),
            (Duration::secs(1), Action::Policy(Policy::AllHalt)),
        ];
        let actions = actions.into_iter().chain([(
            Duration::secs(30) + excess,
            Action::Policy(Policy::TrainsFirst),
        )]);
        let mut scenario = Scenario {
            actions: actions
                .map(|(at, action)| (Instant::ZERO + at, action))
                .collect(),
            ..Scenario::default()
        };
        prepare(&site, &mut scenario, random);
        scenario.actions.sort_by_key(|&(at, _)| at);
        let mut outcome = world::run(&site, &scenario, seed, &mut events);
        let count = |wanted: fn(&Event) -> bool| {
            events.iter().filter(|record| wanted(&record.event)).count()
        };
        let met = [
            count(|event| matches!(event, Event::Restriction { .. })),
            count(|event| matches!(event, Event::SignalPassed { .. })),
        ];
        outcome.failures.extend(
            (met != [2, 1])
                .then(|| format!("met {met:?} restrictions and signals"))
                .or(judge(&events)),
        );
        outcome
    };
    let summary = campaign::run(runs, one, || {});
    println!(
        "{name}: {runs} runs, {} failed; {:?}",
        summary.failed, summary.total.reached
    );
    assert_eq!(
        summary
            .first_failure
            .map(|(number, outcome)| (number, outcome.failures)),
        None
    );
}

#[test]
fn reckless_drivers_with_a_beacon_missed_keep_to_restrictions_and_signals() {
    campaign(
        "reckless",
        |site, scenario, random| {
            if let (_, Action::Train(plan)) = &mut scenario.actions[0] {
                plan.style = railcan_sim::scenario::Style::Reckless;
            }
            let missed =
                Injection::new(Fault::DeadBeacon, random.usize(..site.beacons.len()), None);
            scenario
                .actions
                .push((Instant::ZERO, Action::Inject(missed)));
        },
        // The judge has checked each restriction. This is stricter than it on signals: no excuse counts.
        |events| {
            events
                .iter()
                .find(|record| {
                    matches!(
                        record.event,
                        Event::SignalPassed {
                            aspect: Aspect::Halt,
                            ..
                        }
                    )
                })
                .map(Record::json)
        },
    );
}

#[test]
fn a_careful_driver_is_never_braked() {
    let upset = |events: &[Record]| {
        events
            .iter()
            .find(|record| {
                matches!(
                    record.event,
                    Event::Brake { .. }
                        | Event::Cab {
                            ground_fault: true,
                            ..
                        }
                )
            })
            .map(Record::json)
    };
    campaign("careful", |_, _, _| {}, upset);
}
