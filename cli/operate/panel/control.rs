//! What a visitor may do to the demo's railway.

use railcan_protocol::message::Policy;
use railcan_safety::Fault;
use railcan_sim::plant::{Hands, Lever, Plant};
use railcan_sim::scenario::{Action, Injection, TrainPlan};
use railcan_site::file::Word;
use railcan_site::{Direction, Site, TrackId};
use serde::{Deserialize, Deserializer};

/// The most trains that a visitor may have waiting to come in.
const MOST_WAITING_TRAINS: usize = 8;

/// The body of a request to `/control`. Trains, tracks and nodes are positions in the site's lists.
#[derive(Debug, Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Control {
    /// Take a train's lever.
    Lever { train: usize, lever: Word<Lever> },
    /// Press or let go one of its buttons.
    Button {
        train: usize,
        button: Button,
        #[serde(rename = "down")]
        pressed: bool,
    },
    /// Give it back to its driver.
    HandBack {},
    /// Send a train along a track.
    Send {
        track: usize,
        #[serde(rename = "down", deserialize_with = "direction_from_down_flag")]
        direction: Direction,
    },
    /// Send a car along the road.
    Car {},
    /// Select the crossing's policy.
    Policy { policy: Word<Policy> },
    /// Crash a node, or let it start again.
    Crash { node: usize, on: bool },
    /// Cut the bus, or mend it.
    Cut { on: bool },
    /// Jam the gate, or free it.
    Jam { on: bool },
}

/// A button in the cab.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Button {
    Release,
    Override,
    Open,
    Close,
}

fn direction_from_down_flag<'de, D: Deserializer<'de>>(flag: D) -> Result<Direction, D::Error> {
    bool::deserialize(flag).map(Direction::from_down_flag)
}

impl Control {
    /// Whether all that it names is on the site.
    pub(super) fn fits(&self, site: &Site) -> bool {
        match *self {
            Self::Lever { train, .. } | Self::Button { train, .. } => train < site.trains.len(),
            Self::Send { track, direction } => TrackId::from_index(track)
                .is_some_and(|track| site.route(track, direction).is_some()),
            Self::Crash { node, .. } => node < site.nodes.len(),
            Self::HandBack {}
            | Self::Car {}
            | Self::Policy { .. }
            | Self::Cut { .. }
            | Self::Jam { .. } => true,
        }
    }

    pub fn apply(self, site: &Site, plant: &mut Plant<'_>) {
        match self {
            Self::Lever { train, lever } => {
                let mut hands = hands_on(plant, train);
                hands.lever = lever.0;
                plant.set_hands(Some(hands));
            }
            Self::Button {
                train,
                button,
                pressed,
            } => {
                let mut hands = hands_on(plant, train);
                match button {
                    Button::Release => hands.buttons.release = pressed,
                    Button::Override => hands.buttons.pass = pressed,
                    Button::Open => hands.buttons.open = pressed,
                    Button::Close => hands.buttons.close = pressed,
                }
                plant.set_hands(Some(hands));
            }
            Self::HandBack {} => plant.set_hands(None),
            Self::Send { track, direction } => {
                if plant.waiting() < MOST_WAITING_TRAINS {
                    plant.act(Action::Train(TrainPlan {
                        track: TrackId::from_index(track).unwrap_or_default(),
                        direction,
                        ..TrainPlan::default()
                    }));
                }
            }
            Self::Car {} => plant.act(Action::Car),
            Self::Policy { policy } => plant.act(Action::Policy(policy.0)),
            Self::Crash { node, on } => plant.act(switch_fault(Fault::Crash, node, on)),
            Self::Cut { on } => {
                for node in 0..site.nodes.len() {
                    plant.act(switch_fault(Fault::BusOff, node, on));
                }
            }
            Self::Jam { on } => plant.act(switch_fault(Fault::Jam, 0, on)),
        }
    }
}

/// The visitor's hands as they are on this train, or at rest if they were not on it.
fn hands_on(plant: &Plant<'_>, unit: usize) -> Hands {
    match plant.hands() {
        Some(hands) if hands.unit == unit => hands,
        _ => Hands {
            unit,
            ..Hands::default()
        },
    }
}

fn switch_fault(fault: Fault, target: usize, on: bool) -> Action {
    if on {
        Action::Inject(Injection::new(fault, target, None))
    } else {
        Action::Heal { fault, target }
    }
}
