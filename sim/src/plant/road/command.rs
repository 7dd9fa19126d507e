//! How the road's equipment is wired to the crossing node.

use railcan_control::crossing::RoadConfig;
use railcan_control::pins::{Pins, output};

/// What the crossing's outputs ask of the road. With every output low, it is closed (rule 2).
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoadCommand {
    /// The lights and bell are on.
    pub warn: bool,
    /// The lights are the flashing red ones.
    pub red: bool,
    /// The gate is let go. With no gate, the red lights stand for it.
    pub lower: bool,
}

impl RoadCommand {
    pub fn of(road: &RoadConfig, outputs: Pins) -> Self {
        let warn = !outputs.get(output::ROAD_CLEAR);
        let red = warn && !outputs.get(output::AMBER);
        let lower = if road.gate {
            !outputs.get(output::GATE_UP)
        } else {
            red
        };
        Self { warn, red, lower }
    }
}
