//! What no report on a site proves, and what its file may not mean as it is written.
//!
//! Every report prints these, and none fails for them.

use railcan_protocol::units::Speed;

use crate::site::Site;
use crate::spec::node::NodeSpec;
use crate::spec::track::TrackSpec;
use crate::spec::train::TrainSpec;

/// A frame carries a train's speed in these steps, rounded up.
pub(crate) const SPEED_STEP: Speed = Speed::metres_per_hour(100);
/// That step is a material share of any lower limit.
const COARSELY_SUPERVISED: Speed = Speed::kmh(2);

impl Site {
    /// All its caveats, each as a sentence.
    pub fn caveats(&self) -> Vec<String> {
        let mut caveats = Vec::new();
        if let Some(scale) = self.model {
            caveats.push(format!(
                "This site is a model at {scale}. Nothing here proves it fit to carry or protect \
                 people."
            ));
        }
        for node in &self.nodes {
            caveats.extend(of_road_proof(node));
            caveats.extend(of_relay(node));
        }
        caveats.extend(self.tracks.iter().filter_map(of_beams));
        for train in &self.trains {
            caveats.extend(self.of_reader(train));
            caveats.extend(self.of_slow_limit(train));
        }
        caveats.extend(self.doubtful_figures.iter().map(ToString::to_string));
        caveats
    }

    fn of_reader(&self, train: &TrainSpec) -> Option<String> {
        let node = &self.nodes[train.sensor];
        let has_reader = node.readers.values().any(Option::is_some);
        (has_reader && node.reader_window.is_none()).then(|| {
            format!(
                "It is not proved that {:?} reads its tags at {}, since its reader's window is not \
                 stated. Give node {:?} its `reader_reach` and `reader_repeat`, or its \
                 `reader_type`.",
                train.name,
                self.speed_over_tags(train),
                node.name
            )
        })
    }

    fn of_slow_limit(&self, train: &TrainSpec) -> Option<String> {
        let limit = self.lowest_limit(train);
        (limit < COARSELY_SUPERVISED).then(|| {
            format!(
                "A frame carries the speed of {:?} rounded up to {SPEED_STEP}, so under its limit \
                 of {limit} it may be warned and braked that much early.",
                train.name
            )
        })
    }
}

fn of_road_proof(node: &NodeSpec) -> Option<String> {
    node.omits.road_proof.then(|| {
        format!(
            "It is not proved that the road is closed when {:?} says so. That node has no limit \
             switches or proving input, and goes by its times.",
            node.name
        )
    })
}

fn of_relay(node: &NodeSpec) -> Option<String> {
    node.omits.relay.then(|| {
        format!(
            "It is not proved that the railway is safe if {:?} dies or hangs. That node has no \
             heartbeat relay, so its outputs stay as they are.",
            node.name
        )
    })
}

fn of_beams(track: &TrackSpec) -> Option<String> {
    track.has_two_way_beams().then(|| {
        format!(
            "It is not proved which way a train runs on {:?}. Its beams see no direction, so the \
             first that is broken decides, and a train that turns round can find the road open.",
            track.name
        )
    })
}
