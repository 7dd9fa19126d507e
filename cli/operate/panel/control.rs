//! What a visitor may do to the demo's railway, and what the page is told of it.

use railcan_protocol::field::Words;
use railcan_protocol::message::Policy;
use railcan_safety::Fault;
use railcan_sim::plant::{Buttons, Hands, Lever, Plant};
use railcan_sim::scenario::{Action, Injection, TrainPlan};
use railcan_site::file::Word;
use railcan_site::{Direction, Site, TrackId};
use serde::Deserialize;
use serde_json::{Value, json};

/// The most trains that a visitor may have waiting to come in.
const WAITING: usize = 8;

#[derive(Debug, Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Control {
    /// Take a train's lever.
    Lever {
        train: usize,
        lever: Word<Lever>,
    },
    /// Press or let go one of its buttons.
    Button {
        train: usize,
        button: Button,
        down: bool,
    },
    /// Give it back to its driver.
    HandBack {},
    Send {
        track: usize,
        down: bool,
    },
    Car {},
    Policy {
        policy: Word<Policy>,
    },
    Crash {
        node: usize,
        on: bool,
    },
    Cut {
        on: bool,
    },
    Jam {
        on: bool,
    },
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Button {
    Release,
    Override,
    Open,
    Close,
}

impl Control {
    /// Whether all that it names is on the site.
    pub fn fits(&self, site: &Site) -> bool {
        match *self {
            Self::Lever { train, .. } | Self::Button { train, .. } => train < site.trains.len(),
            Self::Send { track, down } => TrackId::from_index(track)
                .and_then(|track| site.route(track, Direction::from_down_flag(down)))
                .is_some(),
            Self::Crash { node, .. } => node < site.nodes.len(),
            _ => true,
        }
    }

    pub fn apply(self, site: &Site, plant: &mut Plant<'_>) {
        let hands = |unit| {
            plant
                .hands()
                .filter(|hands| hands.unit == unit)
                .unwrap_or(Hands {
                    unit,
                    ..Hands::default()
                })
        };
        let fault = |fault, target, on| {
            if on {
                Action::Inject(Injection::new(fault, target, None))
            } else {
                Action::Heal { fault, target }
            }
        };
        match self {
            Self::Lever { train, lever } => plant.set_hands(Some(Hands {
                lever: lever.0,
                ..hands(train)
            })),
            Self::Button {
                train,
                button,
                down,
            } => {
                let mut hands = hands(train);
                let Buttons {
                    release,
                    pass,
                    open,
                    close,
                } = &mut hands.buttons;
                *[release, pass, open, close][button as usize] = down;
                plant.set_hands(Some(hands));
            }
            Self::HandBack {} => plant.set_hands(None),
            Self::Send { .. } if plant.waiting() >= WAITING => {}
            Self::Send { track, down } => plant.act(Action::Train(TrainPlan {
                track: TrackId::from_index(track).unwrap_or_default(),
                direction: Direction::from_down_flag(down),
                ..TrainPlan::default()
            })),
            Self::Car {} => plant.act(Action::Car),
            Self::Policy { policy } => plant.act(Action::Policy(policy.0)),
            Self::Crash { node, on } => plant.act(fault(Fault::Crash, node, on)),
            Self::Cut { on } => {
                (0..site.nodes.len()).for_each(|node| plant.act(fault(Fault::BusOff, node, on)))
            }
            Self::Jam { on } => plant.act(fault(Fault::Jam, 0, on)),
        }
    }
}

/// The simulated railway as it physically is.
pub fn plant(site: &Site, plant: &Plant<'_>) -> Value {
    let trains = plant.trains().map(|train| {
        let (body, unit) = (&train.body, train.cab.as_ref().map(|cab| cab.index));
        json!({"number": train.number, "unit": unit, "track": train.route.track.index(), "down": body.direction.down_flag(), "head": body.on_track(body.head), "length": body.length, "speed": body.speed * 3.6})
    });
    let (faults, road) = (plant.faults(), plant.road());
    json!({
        "trains": trains.collect::<Value>(), "waiting": plant.waiting(), "gate": road.gate_position(), "open": road.is_open(), "cars": road.cars_waiting(),
        "hands": plant.hands().map(|hands| json!({"train": hands.unit, "lever": hands.lever.name()})),
        "crashed": (0..site.nodes.len()).map(|node| faults.has(Fault::Crash, node)).collect::<Value>(),
        "cut": faults.has(Fault::BusOff, 0), "jammed": faults.has(Fault::Jam, 0),
    })
}
