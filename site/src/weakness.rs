//! What a site lacks to be safe against every single failure (rule 10).

use std::fmt::{self, Display};

use railcan_control::crossing::Vanishing;
use railcan_control::track::{Detection, TrackId};

use crate::site::Site;
use crate::spec::node::NodeSpec;
use crate::spec::track::TrackSpec;

/// A kind of weakness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WeaknessKind {
    /// A sensor stands too near the road or its signal. A file of version 2 is refused for this.
    Layout,
    /// Point sensors cannot see all that a train may do.
    PointSensors,
    /// A track circuit has nothing to back it up.
    LoneCircuits,
    /// The site has chosen to open the road behind a train that may come back.
    OpensBehindTrains,
    /// Nothing stops a train when the road's lights fail.
    UnguardedLights,
    /// A train has one wheel sensor.
    LoneWheel,
    /// An input reads as high when its wire is cut.
    CutWirePermits,
    /// A servo stays where it is when its node dies.
    Servo,
    /// A model's node has no heartbeat relay.
    NoRelay,
    /// A model's crossing goes by its times, with nothing to prove that the road is closed.
    NoRoadProof,
}

/// Something that a site lacks, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Weakness {
    /// Its kind.
    pub kind: WeaknessKind,
    /// The track that it concerns.
    pub track: Option<TrackId>,
    /// The position in the site's list of the train that it concerns.
    pub train: Option<usize>,
    /// What can go wrong.
    pub danger: String,
    /// What to add or change.
    pub remedy: String,
}

impl Weakness {
    pub(crate) fn of_track(
        kind: WeaknessKind,
        track: &TrackSpec,
        danger: String,
        remedy: String,
    ) -> Self {
        Self {
            kind,
            track: Some(track.id),
            train: None,
            danger,
            remedy,
        }
    }
}

impl Display for Weakness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.danger, self.remedy)
    }
}

impl Site {
    /// All that the site file itself shows to be lacking. `railcan hazards` tries the failures.
    pub fn weaknesses(&self) -> Vec<Weakness> {
        let mut found = self.shortfalls.clone();
        if let Some(crossing) = &self.crossing {
            for track in &self.tracks {
                found.extend(of_detection(track));
                found.extend(of_departures(track));
                if !crossing.road.gate {
                    found.extend(of_lights(track));
                }
            }
        }
        for crossing in self.line_crossings() {
            let of_tracks = crossing.site.weaknesses().into_iter();
            for mut weakness in of_tracks.filter(|weakness| weakness.track.is_some()) {
                weakness.track = weakness.track.and_then(|own| crossing.line_track(own));
                weakness.danger = format!("at {:?}, {}", crossing.name, weakness.danger);
                found.push(weakness);
            }
        }
        for track in &self.tracks {
            if self.blocks().iter().any(|block| block.track == track.id) {
                found.extend(of_detection(track));
            }
        }
        for (position, train) in self.trains.iter().enumerate() {
            if train.odometer.second.is_none() {
                found.push(Weakness {
                    kind: WeaknessKind::LoneWheel,
                    track: None,
                    train: Some(position),
                    danger: format!(
                        "if the wheel sensor of {:?} dies at a stop, the train seems to stand \
                         while it runs",
                        train.name
                    ),
                    remedy: "add a second wheel sensor on another axle, and give the train \
                             `second_pulse`"
                        .into(),
                });
            }
        }
        found.extend(self.wiring_weaknesses());
        found.extend(self.nodes.iter().flat_map(of_omissions));
        found
    }

    /// Those of them that concern the node in this position.
    pub fn weaknesses_of(&self, node: usize) -> Vec<Weakness> {
        let mut found = self.weaknesses_controlled_by(node);
        found.extend(self.nodes[node].wiring_weaknesses());
        found
    }

    fn weaknesses_controlled_by(&self, node: usize) -> Vec<Weakness> {
        if let Some(crossing) = self.crossing_site_of(node) {
            let all = crossing.weaknesses().into_iter();
            return all.filter(|weakness| weakness.track.is_some()).collect();
        }
        if let Some(block) = self.block_of(node) {
            return Vec::from_iter(self.track(block.track).and_then(of_detection));
        }
        let Some(train) = self.trains.iter().position(|train| train.klv == node) else {
            return Vec::new();
        };
        let all = self.weaknesses().into_iter();
        all.filter(|weakness| weakness.train == Some(train))
            .collect()
    }
}

fn of_omissions(node: &NodeSpec) -> Vec<Weakness> {
    let name = &node.name;
    let weakness = |kind, danger, remedy: &str| Weakness {
        kind,
        track: None,
        train: None,
        danger,
        remedy: remedy.into(),
    };
    let mut found = Vec::new();
    if node.omits.road_proof {
        found.push(weakness(
            WeaknessKind::NoRoadProof,
            format!("{name:?} does not notice a gate that jams, or lights that fail"),
            "wire its inputs `gate_down` and `gate_up`, or with no gate `lights_proved`",
        ));
    }
    if node.omits.relay {
        found.push(weakness(
            WeaknessKind::NoRelay,
            format!("if {name:?} dies or hangs, whatever it permitted stays permitted"),
            "feed its outputs through a relay that its `heartbeat` output holds",
        ));
    }
    found
}

fn of_detection(track: &TrackSpec) -> Option<Weakness> {
    let name = &track.name;
    match (track.detection, track.vanishing) {
        (Detection::AxleCounters, _) | (Detection::TrackCircuits, Vanishing::Believed) => None,
        (Detection::PointSensors, _) => Some(Weakness::of_track(
            WeaknessKind::PointSensors,
            track,
            format!("the point sensors of {name:?} can miss a train, or take one for two"),
            "use axle counters in their place".into(),
        )),
        (Detection::TrackCircuits, _) => Some(Weakness::of_track(
            WeaknessKind::LoneCircuits,
            track,
            format!(
                "a track circuit of {name:?} can miss a train that has no contact with the rails"
            ),
            "add an independent detector to each section and set `second_input = true`, or use \
             axle counters"
                .into(),
        )),
    }
}

fn of_departures(track: &TrackSpec) -> Option<Weakness> {
    let has_far_approach = track.sensors.low_outer.is_some() && track.sensors.high_outer.is_some();
    if track.hold_until_clear || !has_far_approach {
        return None;
    }
    Some(Weakness::of_track(
        WeaknessKind::OpensBehindTrains,
        track,
        format!(
            "a train that turns round in the far approach of {:?} finds the road open",
            track.name
        ),
        "remove `hold_until_clear = false`".into(),
    ))
}

fn of_lights(track: &TrackSpec) -> Option<Weakness> {
    let mut directions = track.ways.directions().iter();
    if directions.all(|&direction| track.signals[direction].is_some()) {
        return None;
    }
    Some(Weakness::of_track(
        WeaknessKind::UnguardedLights,
        track,
        format!(
            "if the road's lights fail, nothing stops a train on {:?}",
            track.name
        ),
        "add `signals` to the track, or a gate".into(),
    ))
}
