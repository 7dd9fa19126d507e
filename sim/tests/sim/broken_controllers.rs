//! The checks can fail: each property catches a controller that is broken on purpose.

use railcan_control::block::BlockSignalId;
use railcan_control::pins::output::{
    self, BELL, BRAKE_OFF, CLOSE_ASSIST, DOORS_OPEN, GATE_UP, ROAD_CLEAR, TRACTION,
};
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::field::Words;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_safety::{Fault, Property};
use railcan_sim::scenario::{Action, DrivingStyle, Injection, Move, Scenario, TrainPlan};
use railcan_sim::world::{self, Observer};
use railcan_site::{Direction, NodeKind, SignalId, Site, TrackId};

use crate::setup::{at, run_clean, script, shipped_text, site};

const GO: Pin = output::go(SignalId {
    track: TrackId::FIRST,
    direction: Direction::Up,
});
const SEEDS: [u64; 4] = [1, 2, 3, 4];

/// A defect of one kind of node.
struct Bug {
    node: NodeKind,
    from: Instant,
    /// Makes its outputs from the right ones and those that it last drove.
    spoil: fn(Pins, Pins) -> Pins,
}

impl Bug {
    fn new(node: NodeKind, spoil: fn(Pins, Pins) -> Pins) -> Self {
        Self {
            node,
            from: Instant::ZERO,
            spoil,
        }
    }

    fn against(property: Property) -> Self {
        use NodeKind::{Block, Crossing, Door, Klv};
        match property {
            Property::GateDown => {
                Self::new(Crossing, |pins, _| pins.with(GATE_UP, true).with(GO, true))
            }
            Property::GoOnlyDown => {
                Self::new(Crossing, |pins, _| pins.with(GO, !pins.get(GATE_UP)))
            }
            Property::GoOnlyAllowed => Self::new(Crossing, |pins, last| {
                pins.with(GO, pins.get(GO) || last.get(GO))
            }),
            Property::WarningTime => {
                Self::new(Crossing, |pins, _| pins.with(ROAD_CLEAR, !pins.get(GO)))
            }
            Property::GateUp => Self::new(Crossing, |pins, _| pins.with(GATE_UP, false)),
            // The operator talks trains past the signal, unless the road is open too.
            Property::ServiceResumes => {
                Self::new(Crossing, |pins, _| pins.with(GO, false).with(GATE_UP, true))
            }
            Property::GoOnlyClear | Property::OneDirection => Self::new(Block, |pins, _| {
                BlockSignalId::all().fold(pins, |pins, signal| {
                    pins.with(output::block_go(signal), true)
                })
            }),
            Property::BrakeInTime
            | Property::RestrictionEntry
            | Property::SignalObeyed
            | Property::OneInBlock
            | Property::NoCollision => Self::new(Klv, |pins, _| {
                pins.with(BRAKE_OFF, true).with(TRACTION, true)
            }),
            // A train whose doors open as it sets off never moves, so this waits until it is under
            // way.
            Property::NotMovingAndOpen => Self {
                from: Instant::ZERO + Duration::secs(60),
                ..Self::new(Door, |pins, _| {
                    pins.with(DOORS_OPEN, pins.get(DOORS_OPEN) || pins.get(TRACTION))
                })
            },
            Property::BellWithButton => Self::new(Door, |pins, last| {
                pins.with(BELL, pins.get(BELL) || last.get(BELL))
            }),
            Property::AssistAfterBell => {
                Self::new(Door, |pins, _| pins.with(CLOSE_ASSIST, pins.get(BELL)))
            }
        }
    }
}

struct Saboteur<'a> {
    site: &'a Site,
    bug: Bug,
    last_driven: Pins,
    caught: Vec<Property>,
}

impl Observer for Saboteur<'_> {
    fn outputs(&mut self, now: Instant, node: usize, outputs: Pins) -> Pins {
        if self.site.nodes[node].kind != self.bug.node || now < self.bug.from {
            return outputs;
        }
        self.last_driven = (self.bug.spoil)(outputs, self.last_driven);
        self.last_driven
    }

    fn event(&mut self, record: &Record) {
        if let Event::Violation { property, .. } = record.event {
            self.caught.push(property);
        }
    }
}

/// One train that puts a kind of node to the test.
fn trial_of(node: NodeKind) -> Scenario {
    let tram = TrainPlan {
        unit: Some(0),
        moves: vec![Move::Doors(Duration::ZERO)],
        ..TrainPlan::default()
    };
    let plan = match node {
        // A supervised train goes by the crossing's frames, and is not misled by its broken pins.
        NodeKind::Crossing => TrainPlan::default(),
        NodeKind::Klv => TrainPlan {
            style: DrivingStyle::Reckless,
            ..tram
        },
        NodeKind::Door | NodeKind::Sensor | NodeKind::Block => tram,
    };
    let put_back = Injection::new(Fault::LowInput, 0, Some(Duration::secs(2)));
    script(vec![
        at(20.0, Action::Train(plan)),
        at(150.0, Action::Inject(put_back)),
    ])
}

/// A train stops in the second block, and a reckless driver follows it.
fn trial_on_line() -> Scenario {
    let first = TrainPlan {
        unit: Some(0),
        moves: vec![
            Move::GoTo(Distance::metres(440)),
            Move::Wait(Duration::secs(120)),
        ],
        ..TrainPlan::default()
    };
    let second = TrainPlan {
        unit: Some(1),
        style: DrivingStyle::Reckless,
        ..TrainPlan::default()
    };
    Scenario {
        duration: Some(Duration::secs(330)),
        ..script(vec![
            at(5.0, Action::Train(first)),
            at(100.0, Action::Train(second)),
        ])
    }
}

/// The demo, whose signal has a lever.
fn trial_site() -> Site {
    let lever = "conditions = [{ name = 'lever' }]\nsignals = [";
    site(&shipped_text("demo").replacen("signals = [", lever, 1))
}

#[test]
fn each_property_catches_a_controller_that_breaks_it() {
    let demo = trial_site();
    let line = site(&shipped_text("park-line"));
    for &property in Property::ALL {
        let bug = Bug::against(property);
        let (site, scenario) = if property >= Property::GoOnlyClear {
            (&line, trial_on_line())
        } else {
            (&demo, trial_of(bug.node))
        };
        let mut saboteur = Saboteur {
            site,
            bug,
            last_driven: Pins::LOW,
            caught: Vec::new(),
        };
        for seed in SEEDS {
            world::run(site, &scenario, seed, &mut saboteur);
        }
        assert!(saboteur.caught.contains(&property), "{property} is blind");
    }
}

#[test]
fn the_real_controllers_pass_the_same_trials() {
    let site = trial_site();
    for node in [NodeKind::Crossing, NodeKind::Klv, NodeKind::Door] {
        for seed in SEEDS {
            run_clean(&site, &trial_of(node), seed, &mut ());
        }
    }
    let line = crate::setup::site(&shipped_text("park-line"));
    for seed in SEEDS {
        run_clean(&line, &trial_on_line(), seed, &mut ());
    }
}
