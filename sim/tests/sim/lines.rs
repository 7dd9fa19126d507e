//! Whole lines: a short share of their campaigns, and lines of full size.

use railcan_sim::scenario::Scenario;
use railcan_sim::world;
use railcan_site::Site;
use railcan_site::budget::Budget;

use crate::generated_line::LinePlan;
use crate::setup::{run_clean, shipped};

/// Trains under faults, of which every one that carries nodes has a reckless driver.
fn reckless_under_faults(trains: u32) -> Scenario {
    let mut scenario = Scenario::random(trains);
    scenario.traffic.faults = true;
    scenario.traffic.supervised = true;
    scenario.traffic.reckless = true;
    scenario
}

fn streams_of_the_busiest_node(site: &Site) -> usize {
    let heard = site.nodes.iter().map(|node| node.needs.len());
    heard.max().unwrap()
}

#[test]
fn the_shipped_lines_survive_faults_and_reckless_drivers() {
    for name in ["park-line", "loop"] {
        run_clean(&shipped(name), &reckless_under_faults(4), 1, &mut ());
    }
}

#[test]
fn generated_lines_survive_faults_and_reckless_drivers() {
    for seed in 1..=10 {
        let site = LinePlan::draw(seed).site();
        run_clean(&site, &reckless_under_faults(2), seed, &mut ());
    }
}

#[test]
fn a_line_of_16_crossings_and_over_100_nodes_meets_its_budget_and_runs() {
    let site = LinePlan {
        has_blocks: true,
        ..LinePlan::plain(16, 2)
    }
    .site();
    assert!(site.nodes.len() > 100, "{}", site.nodes.len());
    assert_eq!(Budget::of(&site).misses(), Vec::<String>::new());

    let mut scenario = Scenario::random(1);
    scenario.traffic.supervised = true;
    let outcome = world::run(&site, &scenario, 1, &mut ());
    assert_eq!(outcome.failures, Vec::<String>::new());
    assert_eq!(outcome.warning.count, 16);
    assert_eq!(outcome.hindrances.brakes, 0);
}

#[test]
fn no_node_needs_more_streams_on_a_longer_line() {
    let line_of = |crossings| {
        let plan = LinePlan {
            has_blocks: true,
            ..LinePlan::plain(crossings, 2)
        };
        streams_of_the_busiest_node(&plan.site())
    };
    assert_eq!(line_of(20), line_of(4));
}
