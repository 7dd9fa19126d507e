//! A short share of the campaigns under random faults.

use std::collections::BTreeSet;

use railcan_protocol::field::Words;
use railcan_safety::Cause;
use railcan_sim::judge::{Milestone, Outcome};
use railcan_sim::scenario::Scenario;
use railcan_sim::{campaign, plant, world};
use railcan_site::Site;

use crate::generated_site::GeneratedSite;
use crate::setup::shipped;

const TRAINS: u32 = 10;

/// Runs a site under faults. No property may break, and every train must get through.
fn survive_faults(name: &str, runs: u64) -> Outcome {
    survive_faults_on(&shipped(name), name, runs)
}

fn survive_faults_on(site: &Site, name: &str, runs: u64) -> Outcome {
    let mut scenario = Scenario::random(TRAINS);
    scenario.traffic.faults = true;
    let summary = campaign::run(
        runs,
        |seed| world::run(site, &scenario, seed, &mut ()),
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
    let mut scenario = Scenario::random(TRAINS);
    scenario.traffic.faults = true;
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

#[test]
fn generated_sites_survive_random_faults() {
    for seed in 1..=20 {
        let GeneratedSite { text, site } = GeneratedSite::draw(seed);
        survive_faults_on(&site, &text, 1);
    }
}
