//! Finding out a train whose map is outdated.
//!
//! A line's digest leaves out its beacons and speed restrictions, so that they can change while the
//! lineside runs on. Nodes announce their edition of that map instead. Lineside controllers pass on
//! the highest that they know, so a train learns of it even after the train that brought it has
//! gone.
//!
//! What a notice brings about lasts until a restart, and a controller would pass a false edition on
//! to every train with a good CRC. So a notice counts only when its sender's last one said the same
//! under another counter. Corruption that beats the CRC once, even in a frame that is then
//! repeated, changes nothing.

use railcan_protocol::link::NodeSet;
use railcan_protocol::wire::{MapEdition, MapNotice};

/// A node's settings for map notices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MapConfig {
    /// The edition in its site file.
    pub own: MapEdition,
    /// The nodes whose notices it always takes.
    pub hears: NodeSet,
}

/// What a node does with the notices that it hears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapDuty {
    /// It only announces its own edition, as a train's sensor node does.
    Announce,
    /// It passes on the highest edition, as a lineside controller does. It restricts nothing.
    Relay,
    /// It judges its own edition, as a KLV node does.
    Judge {
        /// The id of its train's sensor node, which numbers the tags by its own map.
        sensor: u8,
    },
}

/// How a train's map was found to be outdated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MapConflict {
    /// The id of the node that announced another edition.
    pub sender: u8,
    /// That edition.
    pub edition: MapEdition,
}

#[derive(Clone, Copy, Debug)]
enum Knowledge {
    Announcing,
    Relaying { highest: Option<MapEdition> },
    Current { sensor: u8 },
    Outdated(MapConflict),
}

/// What one node knows of the map's editions.
///
/// Each column is what two notices in a row from one sender say, beside the node's own edition.
///
/// | State | Higher number | Same number, other digest | Lower number | The same |
/// |---|---|---|---|---|
/// | `Announcing` | stays | stays | stays | stays |
/// | `Relaying` | announces it, if it is the highest yet | stays | stays | stays |
/// | `Current` | `Outdated` | `Outdated` | `Outdated` if from its own sensor node | stays |
/// | `Outdated` | stays | stays | stays | stays |
#[derive(Clone, Debug)]
pub struct MapWatch {
    own: MapEdition,
    hears: NodeSet,
    knowledge: Knowledge,
    /// Each sender's last notice, by its id.
    last: [Option<MapNotice>; 1 << u8::BITS],
}

impl MapWatch {
    /// A watch that has heard nothing.
    pub fn new(config: MapConfig, duty: MapDuty) -> Self {
        Self {
            own: as_sent(config.own),
            hears: config.hears,
            knowledge: match duty {
                MapDuty::Announce => Knowledge::Announcing,
                MapDuty::Relay => Knowledge::Relaying { highest: None },
                MapDuty::Judge { sensor } => Knowledge::Current { sensor },
            },
            last: [None; _],
        }
    }

    /// The nodes whose notices it takes, given the senders that the node's link depends on now.
    pub fn sources(&self, senders: NodeSet) -> NodeSet {
        match self.knowledge {
            Knowledge::Announcing => NodeSet::EMPTY,
            Knowledge::Relaying { .. } => self.hears,
            Knowledge::Current { .. } | Knowledge::Outdated(_) => {
                self.hears.iter().chain(senders.iter()).collect()
            }
        }
    }

    /// Takes a notice from one of its sources. Returns whether that has shown the map to be
    /// outdated.
    pub fn hear(&mut self, notice: MapNotice) -> bool {
        if !self.confirms(notice) {
            return false;
        }
        match self.knowledge {
            Knowledge::Announcing | Knowledge::Outdated(_) => false,
            Knowledge::Relaying { highest } => {
                if highest.is_none_or(|highest| notice.edition.number > highest.number) {
                    let highest = Some(notice.edition);
                    self.knowledge = Knowledge::Relaying { highest };
                }
                false
            }
            Knowledge::Current { sensor } => {
                let is_merely_older =
                    notice.edition.number < self.own.number && notice.sender != sensor;
                if notice.edition == self.own || is_merely_older {
                    return false;
                }
                self.knowledge = Knowledge::Outdated(MapConflict {
                    sender: notice.sender,
                    edition: notice.edition,
                });
                true
            }
        }
    }

    /// Replaces a lineside controller's own edition. A train's nodes run on the map that they
    /// started with, so they keep theirs.
    pub fn set_own(&mut self, edition: MapEdition) {
        if self.relays() {
            self.own = as_sent(edition);
        }
    }

    /// Whether it passes on the editions of others.
    pub fn relays(&self) -> bool {
        matches!(self.knowledge, Knowledge::Relaying { .. })
    }

    /// The edition for this node's notices.
    pub fn announced(&self) -> MapEdition {
        match self.knowledge {
            Knowledge::Relaying {
                highest: Some(highest),
            } if highest.number > self.own.number => highest,
            Knowledge::Relaying { .. }
            | Knowledge::Announcing
            | Knowledge::Current { .. }
            | Knowledge::Outdated(_) => self.own,
        }
    }

    /// What has shown this node's map to be outdated, if anything has.
    pub fn conflict(&self) -> Option<MapConflict> {
        match self.knowledge {
            Knowledge::Outdated(conflict) => Some(conflict),
            Knowledge::Announcing | Knowledge::Relaying { .. } | Knowledge::Current { .. } => None,
        }
    }

    /// Keeps a notice, and returns whether it is the second in a row to give its edition.
    fn confirms(&mut self, notice: MapNotice) -> bool {
        let before = self.last[usize::from(notice.sender)].replace(notice);
        before.is_some_and(|before| {
            before.edition == notice.edition && before.counter != notice.counter
        })
    }
}

/// An edition as others hear it, so that two nodes with one file always agree.
fn as_sent(edition: MapEdition) -> MapEdition {
    MapEdition::unpack(edition.pack())
}
