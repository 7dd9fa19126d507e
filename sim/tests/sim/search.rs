//! The exhaustive search can fail: it finds settings that are spoiled on purpose.

use railcan_control::doors::DoorConfig;
use railcan_protocol::units::Duration;
use railcan_safety::Property;
use railcan_safety::event::Event;
use railcan_sim::verify::{Bounds, SearchReport, search_doors, search_route};
use railcan_site::Site;

use crate::setup::shipped;

fn search_first_route(site: &Site) -> SearchReport {
    let bounds = Bounds {
        grid: Duration::secs(2),
        trains: 1,
        adverse: true,
    };
    search_route(
        site,
        site.crossing.as_ref().unwrap(),
        &site.routes[0],
        bounds,
        None,
    )
}

/// Searches doors whose odometer is up to 300 ms late.
fn search_doors_that_wait(open_delay: Duration) -> SearchReport {
    let config = DoorConfig {
        sensor: 0,
        open_delay,
    };
    search_doors(&shipped("demo"), config, Duration::millis(300))
}

/// The properties that the report's counterexample breaks.
fn broken(report: SearchReport) -> Vec<Property> {
    assert!(report.complete);
    let mut properties = Vec::new();
    for record in report.counterexample.unwrap_or_default() {
        if let Event::Violation { property, .. } = record.event {
            properties.push(property);
        }
    }
    properties
}

#[test]
fn the_shipped_settings_pass() {
    for name in ["model", "demo"] {
        assert_eq!(broken(search_first_route(&shipped(name))), [], "{name}");
    }
}

#[test]
fn a_gate_that_is_too_slow_is_found() {
    let mut site = shipped("model");
    site.crossing.as_mut().unwrap().road.lower_time = Duration::secs(20);
    assert!(broken(search_first_route(&site)).contains(&Property::GateDown));
}

#[test]
fn an_approach_lock_that_is_too_short_is_found() {
    let mut site = shipped("demo");
    site.crossing.as_mut().unwrap().approach_locking = Duration::secs(20);
    assert!(broken(search_first_route(&site)).contains(&Property::GateDown));
}

#[test]
fn doors_that_wait_as_long_as_news_can_take_pass() {
    assert_eq!(broken(search_doors_that_wait(Duration::millis(300))), []);
}

#[test]
fn doors_that_open_before_a_movement_can_be_known_are_found() {
    let report = search_doors_that_wait(Duration::millis(200));
    assert_eq!(broken(report), [Property::NotMovingAndOpen]);
}
