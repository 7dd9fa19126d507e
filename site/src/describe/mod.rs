//! States in words, as a node's log, the console and the incident report all give them.

mod block;
mod track;

pub use block::BlockAspect;

use railcan_protocol::field::Words;
use railcan_protocol::message::{Brake, Reason};

use crate::site::Site;
use crate::spec::track::SensorSpec;

/// Why a train's brake is on. Its report names a signal even when it brakes for a buffer stop.
pub fn describe_brake(brake: Brake, at_buffer: bool) -> String {
    match brake.reason {
        _ if brake.is_isolated() => {
            "isolated: The isolation switch is turned, and nothing supervises the train.".into()
        }
        Reason::SignalAhead if at_buffer => {
            "buffer stop: The train was too fast to stop short of the buffer stop.".into()
        }
        Reason::SignalPassed if at_buffer => {
            "buffer stop: The train reached the buffer stop.".into()
        }
        reason => format!("{reason}: {}", reason.meaning()),
    }
}

impl Site {
    /// A sentence to append, which sends the reader to these sensors. It is empty for none.
    fn point_to(&self, suspects: Vec<&SensorSpec>) -> String {
        let mut names = Vec::new();
        for sensor in suspects {
            let node = &self.nodes[sensor.node];
            names.push(format!("sensor {} on node {}", sensor.name, node.name));
        }
        if names.is_empty() {
            return String::new();
        }
        format!(" See {}.", names.join(" and "))
    }
}
