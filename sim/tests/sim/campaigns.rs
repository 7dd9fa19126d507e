//! A short share of the campaigns under random faults.

use std::collections::BTreeSet;

use railcan_protocol::field::Words;
use railcan_protocol::units::Duration;
use railcan_protocol::wire::Format;
use railcan_safety::{Cause, Fault, Property};
use railcan_sim::judge::{Milestone, Outcome};
use railcan_sim::scenario::{Action, Injection, Scenario};
use railcan_sim::{campaign, plant, world};
use railcan_site::Site;

use crate::generated_site::GeneratedSite;
use crate::setup::{at, shipped, site};

const TRAINS: u32 = 10;

/// Runs a site under faults. No property may break, and every train must get through.
fn survive_faults(name: &str, runs: u64) -> Outcome {
    survive_faults_on(&shipped(name), name, runs)
}

fn survive_faults_on(site: &Site, name: &str, runs: u64) -> Outcome {
    survive(site, name, &with_faults(), runs)
}

fn with_faults() -> Scenario {
    let mut scenario = Scenario::random(TRAINS);
    scenario.traffic.faults = true;
    scenario
}

fn survive(site: &Site, name: &str, scenario: &Scenario, runs: u64) -> Outcome {
    let summary = campaign::run(
        runs,
        |seed| world::run(site, scenario, seed, &mut ()),
        || {},
    );
    if let Some(failed) = summary.first_failure {
        panic!(
            "{name}, seed {}: {:#?}",
            failed.number, failed.outcome.failures
        );
    }
    assert_eq!(summary.total.delay.count, runs * u64::from(TRAINS));
    summary.total
}

#[test]
fn the_demo_site_survives_every_kind_of_random_fault() {
    let reached = survive_faults("demo", 24).reached;
    for fault in plant::random_faults(&shipped("demo")) {
        let milestone = Milestone {
            group: "faults",
            name: fault.name(),
        };
        assert!(reached.contains_key(&milestone), "{fault} was never drawn");
    }
}

#[test]
fn the_park_railway_survives_random_faults() {
    survive_faults("park", 4);
}

#[test]
fn the_branch_line_survives_random_faults() {
    survive_faults("branch", 4);
}

#[test]
fn on_the_model_only_its_point_sensors_are_to_blame() {
    let site = shipped("model");
    let scenario = with_faults();
    let mut avoidable = BTreeSet::new();
    for seed in 0..3 {
        let outcome = world::run(&site, &scenario, seed, &mut ());
        assert_eq!(outcome.delay.count, u64::from(TRAINS));
        let causes = outcome.incidents.iter().map(|incident| incident.cause);
        avoidable.extend(causes.filter(|cause| !cause.is_unpreventable()));
    }
    assert_eq!(avoidable, BTreeSet::from([Cause::PointSensor]));
}

#[test]
fn the_first_crossing_survives_random_faults() {
    survive_faults("first-crossing", 8);
}

#[test]
fn four_tracks_survive_random_faults() {
    survive_faults("four-tracks", 2);
}

#[test]
fn a_long_approach_survives_random_faults() {
    survive_faults("long-approach", 4);
}

/// `RUNS` sets the number of runs.
#[test]
fn signals_with_conditions_survive_random_faults() {
    let site = site(include_str!("../../../tests/data/lever-frame.toml"));
    let mut scenario = with_faults();
    // Random faults alone seldom take a condition from a signal that shows go.
    for turn in 1..40 {
        let lasts = Duration::secs(turn % 7 * 10 + 1);
        let low = Injection::new(Fault::LowInput, turn as usize % 3, Some(lasts));
        scenario
            .actions
            .push(at(turn as f64 * 53.0, Action::Inject(low)));
    }
    let runs = std::env::var("RUNS").map_or(4, |runs| runs.parse().unwrap());
    let outcome = survive(&site, "lever-frame", &scenario, runs);
    assert!(outcome.margins.get(Property::GoOnlyAllowed).is_some());
}

#[test]
fn generated_sites_survive_random_faults() {
    for seed in 1..=20 {
        let GeneratedSite { text, site } = GeneratedSite::draw(seed);
        survive_faults_on(&site, &text, 1);
    }
}

#[test]
fn a_site_with_two_buses_survives_faults_in_wire_format_two() {
    let mut site = shipped("four-tracks");
    site.wire.format = Format::Two;
    assert_eq!(site.buses.len(), 2);
    survive_faults_on(&site, "four-tracks in format 2", 4);
}
