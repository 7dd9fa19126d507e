//! The failures that the search of a track tries, one at a time.

use railcan_site::{Channel, Detection, Place, Site, TrackSpec};

/// One failure. A track circuit is named by the place under which it reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Failure {
    /// The sensors are not heard, and go on counting. The crossing treats all silences alike, so
    /// this stands for each of the track's nodes.
    Silence,
    /// The node at this position in the site's list is off, and then starts again.
    NodeRestart(usize),
    /// The crossing's own node starts again.
    CrossingRestart,
    /// A head or an input shows a wheel that is not there.
    Stuck(Place, Channel),
    /// One of a sensor's two heads or inputs shows no wheel.
    Dead(Place, Channel),
    /// Both heads of a counter miss one axle.
    MissedAxle(Place),
}

impl Failure {
    /// All that are tried on a track.
    pub fn all_of(track: &TrackSpec) -> Vec<Self> {
        let mut failures = vec![Self::Silence, Self::CrossingRestart];
        for sensor in track.all_sensors() {
            let restart = Self::NodeRestart(sensor.node);
            if !failures.contains(&restart) {
                failures.push(restart);
            }
        }
        for sensor in track.all_sensors() {
            let place = sensor.config.id.place;
            match track.detection {
                Detection::AxleCounters => {
                    failures.push(Self::MissedAxle(place));
                    failures.extend(Channel::BOTH.map(|head| Self::Stuck(place, head)));
                    failures.extend(Channel::BOTH.map(|head| Self::Dead(place, head)));
                }
                // A circuit treats its two inputs alike.
                Detection::TrackCircuits => {
                    failures.push(Self::Stuck(place, Channel::A));
                    if sensor.config.second_input {
                        failures.push(Self::Dead(place, Channel::A));
                    }
                }
                // Any failure of its one head can fool a point sensor, so there is nothing to
                // prove.
                Detection::PointSensors => {}
            }
        }
        failures
    }

    /// Whether it can spoil a count.
    pub(super) fn can_miscount(self) -> bool {
        match self {
            Self::NodeRestart(_) | Self::Stuck(..) | Self::Dead(..) | Self::MissedAxle(_) => true,
            Self::Silence | Self::CrossingRestart => false,
        }
    }

    /// What happens, in a few words.
    pub fn words(self, site: &Site, track: &TrackSpec) -> String {
        let is_counter = track.detection == Detection::AxleCounters;
        let name = |place| sensor_name(track, place);
        match self {
            Self::Silence => "a sensor node is silent".into(),
            Self::NodeRestart(node) => {
                let name = site.nodes.get(node).map_or("?", |node| &node.name);
                format!("node {name} restarts")
            }
            Self::CrossingRestart => "the crossing restarts".into(),
            Self::Stuck(place, head) if is_counter => {
                format!("head {head:?} of {} sticks", name(place))
            }
            Self::Stuck(place, _) => format!("{} fails to occupied", name(place)),
            Self::Dead(place, head) if is_counter => {
                format!("head {head:?} of {} is dead", name(place))
            }
            Self::Dead(place, _) => format!("an input of {} sees no train", name(place)),
            Self::MissedAxle(place) => format!("{} misses an axle", name(place)),
        }
    }
}

pub(super) fn sensor_name(track: &TrackSpec, place: Place) -> &str {
    let sensor = track.sensors[place].as_ref();
    sensor.map_or("?", |sensor| &sensor.name)
}
