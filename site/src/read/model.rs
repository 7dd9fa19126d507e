//! The `[model]` table, and what a model may go without.

use std::collections::BTreeMap;

use railcan_protocol::units::{Distance, Speed};

use super::schema::{Name, NodeTable, SiteTable};
use super::wiring::LineTable;
use crate::file::Scale;
use crate::spec::node::{NodeKind, Omissions};

/// The width of a full-size road.
pub const USUAL_ROAD: Distance = Distance::metres(8);
/// No person crosses on a road that is as narrow as this.
pub const WIDEST_MODEL_ROAD: Distance = Distance::mm(300);
/// No model's trains run faster over such a road.
pub const FASTEST_MODEL: Speed = Speed::kmh(5);

/// The scale of a site that declares itself a model.
pub fn declared_scale(file: &SiteTable) -> Option<Scale> {
    file.model.as_ref().map(|table| table.get_ref().scale)
}

/// The scale of the vehicles on a track with this line speed, if they are models. A site that
/// declares none may show it by its road.
pub fn vehicle_scale(file: &SiteTable, speed: Speed) -> Option<Scale> {
    declared_scale(file).or_else(|| {
        let crossings = file.crossing.iter().chain(&file.crossings);
        let widths = crossings.map(|table| match &table.get_ref().road_width {
            Some(width) => width.get_ref().0,
            None => USUAL_ROAD,
        });
        let road = widths.max()?;
        let is_model = road <= WIDEST_MODEL_ROAD && speed <= FASTEST_MODEL;
        is_model.then(|| Scale::between(USUAL_ROAD, road))
    })
}

/// A model has only the safety hardware that its file wires. Any other site must have it all.
pub fn omissions(file: &SiteTable, node: &NodeTable) -> Omissions {
    if file.model.is_none() {
        return Omissions::default();
    }
    let kind = node.kind.0;
    let has_proof = ["gate_down", "gate_up", "lights_proved"]
        .into_iter()
        .any(|input| names(&node.inputs, input));
    Omissions {
        relay: kind != NodeKind::Sensor && !names(&node.outputs, "heartbeat"),
        road_proof: kind == NodeKind::Crossing && !has_proof,
    }
}

fn names(pins: &BTreeMap<Name, LineTable>, pin: &str) -> bool {
    pins.keys().any(|key| key.get_ref().trim() == pin)
}
