//! The kinds of fault that events can name.

use railcan_protocol::words;
use railcan_site::Site;

words! {
    /// A kind of fault.
    Fault {
        /// A node's process dies, and starts afresh when the fault ends.
        Crash = "crash",
        /// A node's process stops, and goes on when the fault ends.
        Hang = "hang",
        /// A node can neither send nor receive.
        BusOff = "bus-off",
        /// A second board runs under a node's name.
        Twin = "twin",
        /// A node floods the bus with the highest priority.
        Babble = "babble",
        /// A node's clock runs fast or slow.
        Drift = "drift",
        /// Some of a node's frames are lost.
        Lose = "lose",
        /// Some of a node's frames are sent twice.
        Repeat = "repeat",
        /// Some of a node's frames are overtaken by later ones.
        Reorder = "reorder",
        /// A node's frames wait in a queue, which flushes when the fault ends.
        Delay = "delay",
        /// Some of a node's frames have bits flipped.
        Corrupt = "corrupt",
        /// Something else sends random data with a node's identifiers.
        Forge = "forge",
        /// A node is off, and a log of its earlier frames is played on the bus.
        Replay = "replay",
        /// A train's nodes restart with an older edition of the map, and again with the right one.
        OutdatedMap = "outdated-map",
        /// Trains and trackside cannot hear each other.
        Partition = "partition",
        /// A track sensor, or one head of an axle counter, stays active.
        Stick = "stick",
        /// A track sensor, or one head of an axle counter, sees nothing.
        Blind = "blind",
        /// A track sensor's contacts bounce at every edge.
        Bounce = "bounce",
        /// A track sensor misses the next axle altogether.
        Miscount = "miscount",
        /// The gate does not move.
        Jam = "jam",
        /// Somebody lifts the gate.
        Lift = "lift",
        /// The road's red lights fail.
        Dark = "dark",
        /// A train's measured wheel spins or slides.
        Slip = "slip",
        /// A train's wheel sensor gives no pulses.
        DeadWheel = "dead-wheel",
        /// A train's tag readers read nothing.
        DeadReader = "dead-reader",
        /// A train reads a tag that is not in the site file.
        StrangeTag = "strange-tag",
        /// Something is in a train's doorway.
        Obstruct = "obstruct",
        /// Somebody forces a train's doors open.
        ForceDoors = "force-doors",
        /// A beacon cannot be read.
        DeadBeacon = "dead-beacon",
        /// A standing train's body rocks its wheels to and fro.
        Rock = "rock",
        /// An input that a signal needs is low: its lever is put back, or its wire is cut.
        LowInput = "low-input",
    }
}

/// What a kind of fault is at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A node, by its position in the site's list.
    Node,
    /// A track sensor, by its slot on the wire.
    Sensor,
    /// A train, by its position in the site's list.
    Train,
    /// A beacon, by its position in the site's list.
    Beacon,
    /// A condition, by its position in the site's list.
    Condition,
    /// The site as a whole. On a line, a gate or lights by their crossing's position in the list.
    Site,
}

/// One thing that a fault can be at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    /// Which one it is, counted as its [`Subject`] says.
    pub index: usize,
    /// Its name in scenarios and events.
    pub name: String,
}

impl Fault {
    /// What this kind of fault is at.
    pub fn subject(self) -> Subject {
        match self {
            Self::Crash | Self::Hang | Self::BusOff | Self::Twin | Self::Drift => Subject::Node,
            Self::Babble | Self::Lose | Self::Repeat | Self::Reorder => Subject::Node,
            Self::Delay | Self::Corrupt | Self::Forge | Self::Replay => Subject::Node,
            Self::Partition | Self::Jam | Self::Lift | Self::Dark => Subject::Site,
            Self::Stick | Self::Blind | Self::Bounce | Self::Miscount => Subject::Sensor,
            Self::Slip | Self::DeadWheel | Self::DeadReader | Self::StrangeTag => Subject::Train,
            Self::Obstruct | Self::ForceDoors | Self::Rock | Self::OutdatedMap => Subject::Train,
            Self::DeadBeacon => Subject::Beacon,
            Self::LowInput => Subject::Condition,
        }
    }

    /// Whether a site has anything that this kind of fault can be at.
    pub fn is_possible_on(self, site: &Site) -> bool {
        match self {
            Self::Jam | Self::Lift | Self::Dark => {
                site.crossing_sites().any(|own| self.suits_road(own))
            }
            Self::Partition => site.controllers().next().is_some() && !site.trains.is_empty(),
            Self::OutdatedMap => site.map.is_some() && !site.trains.is_empty(),
            Self::Obstruct | Self::ForceDoors => {
                site.trains.iter().any(|train| train.doors.is_some())
            }
            _ => !self.targets(site).is_empty(),
        }
    }

    /// Everything on a site that this kind of fault can be at.
    pub fn targets(self, site: &Site) -> Vec<Target> {
        match self.subject() {
            Subject::Node => in_order(site.nodes.iter().map(|node| node.name.clone())),
            Subject::Train => in_order(site.trains.iter().map(|train| train.name.clone())),
            Subject::Condition => in_order(site.conditions.iter().map(|spec| spec.name.clone())),
            Subject::Beacon => {
                let tags = site.beacons.iter().map(|beacon| beacon.tag);
                in_order(tags.map(|tag| format!("{:X}", tag.number)))
            }
            Subject::Sensor => site
                .sensors()
                .map(|sensor| Target {
                    index: sensor.config.slot.into(),
                    name: sensor.name.clone(),
                })
                .collect(),
            Subject::Site => {
                let crossings = site.line_crossings().iter();
                let mut targets = in_order(crossings.map(|crossing| crossing.name.clone()));
                targets.retain(|target| self.suits_road(&site.line_crossings()[target.index].site));
                targets
            }
        }
    }

    /// Whether it is a fault of the gate, or of the lights, that a site of one crossing can have.
    fn suits_road(self, site: &Site) -> bool {
        site.crossing.as_ref().is_some_and(|crossing| match self {
            Self::Jam | Self::Lift => crossing.road.gate,
            Self::Dark => !crossing.road.gate,
            _ => false,
        })
    }
}

fn in_order(names: impl Iterator<Item = String>) -> Vec<Target> {
    let targets = names.enumerate();
    targets
        .map(|(index, name)| Target { index, name })
        .collect()
}
