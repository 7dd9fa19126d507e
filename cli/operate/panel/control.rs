//! What a visitor may do to the demo's railway.

use railcan_protocol::message::Policy;
use railcan_safety::Fault;
use railcan_sim::plant::{Hands, Lever, Plant};
use railcan_sim::scenario::{Action, Injection, KeyAction, LineKey, TrainPlan};
use railcan_site::file::Word;
use railcan_site::{Direction, Site, TrackId};
use serde::{Deserialize, Deserializer};

/// The most trains that a visitor may have waiting to come in.
const MOST_WAITING_TRAINS: usize = 8;

/// The body of a request to `/control`. Trains, tracks, nodes, crossings, blocks and sections are
/// positions in the site's lists. A crossing is named on a line, and only there.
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
    /// Send a car along each road.
    Car {},
    /// Select a crossing's policy.
    Policy {
        policy: Word<Policy>,
        crossing: Option<usize>,
    },
    /// Work the reset key of one of a line's tracks at one of its crossings.
    ResetCrossing {
        crossing: usize,
        track: usize,
        #[serde(default)]
        walked: bool,
    },
    /// Work the reset key of one of a block node's sections.
    ResetSection {
        block: usize,
        section: usize,
        #[serde(default)]
        walked: bool,
    },
    /// Crash a node, or let it start again.
    Crash { node: usize, on: bool },
    /// Cut the bus, or mend it.
    Cut { on: bool },
    /// Jam a crossing's gate, or free it.
    Jam { on: bool, crossing: Option<usize> },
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
            Self::Send { track, direction } => {
                TrackId::from_index(track).is_some_and(|track| can_send(site, track, direction))
            }
            Self::Crash { node, .. } => node < site.nodes.len(),
            Self::Policy { crossing, .. } | Self::Jam { crossing, .. } => match crossing {
                Some(crossing) => crossing < site.line_crossings().len(),
                None => site.line.is_none(),
            },
            Self::ResetCrossing {
                crossing, track, ..
            } => crossing_key(site, crossing, track).is_some(),
            Self::ResetSection { block, section, .. } => {
                section_key(site, block, section).is_some()
            }
            Self::HandBack {} | Self::Car {} | Self::Cut { .. } => true,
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
            Self::Policy {
                policy: Word(policy),
                crossing,
            } => plant.act(match crossing {
                Some(crossing) => Action::PolicyAt { crossing, policy },
                None => Action::Policy(policy),
            }),
            Self::ResetCrossing {
                crossing,
                track,
                walked,
            } => {
                if let Some(key) = crossing_key(site, crossing, track) {
                    plant.act(work_key(key, walked));
                }
            }
            Self::ResetSection {
                block,
                section,
                walked,
            } => {
                if let Some(key) = section_key(site, block, section) {
                    plant.act(work_key(key, walked));
                }
            }
            Self::Crash { node, on } => plant.act(switch_fault(Fault::Crash, node, on)),
            Self::Cut { on } => {
                for node in 0..site.nodes.len() {
                    plant.act(switch_fault(Fault::BusOff, node, on));
                }
            }
            Self::Jam { on, crossing } => {
                plant.act(switch_fault(Fault::Jam, crossing.unwrap_or(0), on))
            }
        }
    }
}

/// Whether a train can be sent this way. None comes in over a buffer stop. On a track with no open
/// end, sending starts a train that is there already, so one direction stands for both.
pub(super) fn can_send(site: &Site, track: TrackId, direction: Direction) -> bool {
    let Some(route) = site.route(track, direction) else {
        return false;
    };
    let spec = site.track_of(route);
    if spec.is_closed {
        spec.ways.directions().first() == Some(&direction)
    } else {
        route.route().buffer_behind().is_none()
    }
}

fn crossing_key(site: &Site, crossing: usize, track: usize) -> Option<LineKey> {
    let spec = site.line_crossings().get(crossing)?;
    let track = spec.own_track(TrackId::from_index(track)?)?;
    Some(LineKey::Track { crossing, track })
}

fn section_key(site: &Site, block: usize, section: usize) -> Option<LineKey> {
    let section = site.blocks().get(block)?.sections.get(section)?.id;
    Some(LineKey::Section { block, section })
}

fn work_key(key: LineKey, walked: bool) -> Action {
    let action = if walked {
        KeyAction::Hold
    } else {
        KeyAction::Turn
    };
    Action::Key { key, action }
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
