//! The checks can fail: each property catches a controller that is broken on purpose.
#![cfg(test)]

use railcan_control::doors;
use railcan_control::pins::Pins;
use railcan_control::pins::output::{
    self, BELL, BRAKE_OFF, CLOSE_ASSIST, DOORS_OPEN, GATE_UP, ROAD_CLEAR, TRACTION,
};
use railcan_protocol::field::Words;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Property;
use railcan_safety::event::{Event, Record};
use railcan_sim::scenario::{Action, Move, Plan, Scenario, Style};
use railcan_sim::verify::crossing::{self, Bounds};
use railcan_sim::world::{self, Observer};
use railcan_sim::{campaign, plant, verify};
use railcan_site::{NodeKind, Site};

fn site(name: &str) -> Site {
    Site::read(format!("{}/../deploy/sites/{name}.toml", env!("CARGO_MANIFEST_DIR")).as_ref())
        .unwrap()
}

/// Changes the outputs of one kind of node, from its own and those that it last drove.
type Bug = fn(Pins, Pins) -> Pins;

struct Broken<'a> {
    site: &'a Site,
    bug: (NodeKind, Bug),
    from: Instant,
    last: Pins,
    caught: Vec<Property>,
}

impl Observer for Broken<'_> {
    fn outputs(&mut self, now: Instant, node: usize, outputs: Pins) -> Pins {
        if self.site.nodes[node].kind != self.bug.0 || now < self.from {
            return outputs;
        }
        self.last = self.bug.1(outputs, self.last);
        self.last
    }

    fn event(&mut self, record: &Record) {
        if let Event::Violation { property, .. } = record.event {
            self.caught.push(property);
        }
    }
}

fn bug(property: Property) -> (NodeKind, Bug) {
    let never_brakes = (
        NodeKind::Klv,
        (|pins, _| pins.with(BRAKE_OFF, true).with(TRACTION, true)) as Bug,
    );
    match property {
        Property::GateDown => (NodeKind::Crossing, |pins, _| {
            pins.with(GATE_UP, true).with(output::go(0, false), true)
        }),
        Property::GoOnlyDown => (NodeKind::Crossing, |pins, _| {
            pins.with(output::go(0, false), !pins.get(GATE_UP))
        }),
        Property::WarningTime => (NodeKind::Crossing, |pins, _| {
            pins.with(ROAD_CLEAR, !pins.get(output::go(0, false)))
        }),
        Property::GateUp => (NodeKind::Crossing, |pins, _| pins.with(GATE_UP, false)),
        Property::ServiceResumes => (NodeKind::Crossing, |pins, _| {
            pins.with(output::go(0, false), false)
        }),
        Property::BrakeInTime | Property::RestrictionEntry | Property::SignalObeyed => never_brakes,
        Property::NotMovingAndOpen => (NodeKind::Door, |pins, _| {
            pins.with(DOORS_OPEN, pins.get(DOORS_OPEN) || pins.get(TRACTION))
        }),
        Property::BellWithButton => (NodeKind::Door, |pins, last| {
            pins.with(BELL, pins.get(BELL) || last.get(BELL))
        }),
        Property::AssistAfterBell => (NodeKind::Door, |pins, _| {
            pins.with(CLOSE_ASSIST, pins.get(BELL))
        }),
    }
}

#[test]
fn each_property_catches_a_broken_controller_and_passes_the_real_one() {
    let site = site("demo");
    let catches = |property: Property| {
        let style = if bug(property).0 == NodeKind::Klv {
            Style::Reckless
        } else {
            Style::Careful
        };
        // A supervised train goes by the crossing's frames, and would not be misled by its broken pins.
        let plan = match bug(property).0 {
            NodeKind::Crossing => Plan::default(),
            _ => Plan {
                unit: Some(0),
                style,
                moves: vec![Move::Doors(Duration::ZERO)],
                ..Plan::default()
            },
        };
        let scenario = Scenario {
            actions: vec![(Instant::ZERO + Duration::secs(20), Action::Train(plan))],
            ..Scenario::default()
        };
        // A train whose doors open as it sets off never moves, so that bug waits until it is under way.
        let from = Instant::ZERO
            + Duration::secs(if property == Property::NotMovingAndOpen {
                60
            } else {
                0
            });
        let caught = |bug| {
            let mut broken = Broken {
                site: &site,
                bug,
                from,
                last: Pins::LOW,
                caught: Vec::new(),
            };
            (1..=4).for_each(|seed| _ = world::run(&site, &scenario, seed, &mut broken));
            broken.caught
        };
        assert_eq!(caught((NodeKind::Klv, |pins, _| pins)), []);
        caught(bug(property)).contains(&property)
    };
    let blind: Vec<_> = Property::ALL
        .iter()
        .copied()
        .filter(|&property| !catches(property))
        .collect();
    assert_eq!(blind, []);
}

#[test]
fn a_short_campaign_under_faults_breaks_nothing_and_reaches_every_fault() {
    for (name, runs) in [
        ("demo", 24),
        ("park", 4),
        ("branch", 4),
        ("model", 2),
        ("four-tracks", 2),
        ("long-approach", 4),
    ] {
        let (site, mut scenario) = (site(name), Scenario::random(10));
        scenario.traffic.faults = true;
        let summary = campaign::run(
            runs,
            |seed| world::run(&site, &scenario, seed, &mut ()),
            || {},
        );
        assert_eq!(
            summary
                .first_failure
                .map(|(seed, outcome)| (name, seed, outcome.failures)),
            None
        );
        assert_eq!(summary.total.delay.count, runs * 10);
        let mut kinds = plant::random_faults(&site)
            .into_iter()
            .filter(|_| name == "demo");
        assert_eq!(
            kinds.find(|fault| !summary
                .total
                .reached
                .contains_key(&("faults", fault.name()))),
            None
        );
    }
}

#[test]
fn the_search_finds_a_gate_that_is_too_slow_and_a_lock_that_is_too_short() {
    let bounds = Bounds {
        grid: Duration::secs(2),
        trains: 1,
        adverse: true,
    };
    for (name, spoil) in [("model", 0), ("demo", 1)] {
        let mut site = site(name);
        let search = |site: &Site| {
            crossing::route(
                site,
                site.crossing.as_ref().unwrap(),
                &site.routes[0],
                bounds,
                None,
            )
        };
        assert_eq!(search(&site).counterexample, None);
        let crossing = site.crossing.as_mut().unwrap();
        *[
            &mut crossing.road.lower_time,
            &mut crossing.approach_locking,
        ][spoil] = Duration::secs(20);
        let story = search(&site).counterexample.unwrap();
        assert!(
            story.iter().any(|record| matches!(
                record.event,
                Event::Violation {
                    property: Property::GateDown,
                    ..
                }
            )),
            "{story:?}"
        );
    }
}

#[test]
fn the_search_finds_doors_that_open_before_a_movement_can_be_known() {
    let site = site("demo");
    let search = |ms| {
        verify::doors::train(
            &site,
            doors::Config {
                sensor: 0,
                open_delay: Duration::millis(ms),
            },
            Duration::millis(300),
        )
    };
    assert_eq!(search(300).counterexample, None);
    let last = search(200).counterexample.unwrap().pop().unwrap();
    assert!(
        matches!(
            last.event,
            Event::Violation {
                property: Property::NotMovingAndOpen,
                ..
            }
        ),
        "{last:?}"
    );
}
