//! What the page is told of the demo's railway, which no frame could tell it.

use railcan_protocol::field::Words;
use railcan_safety::Fault;
use railcan_sim::plant::Plant;
use railcan_site::Site;
use serde_json::{Value, json};

const KMH_PER_METRE_PER_SECOND: f64 = 3.6;

/// The simulated railway as it physically is.
pub fn plant_picture(site: &Site, plant: &Plant<'_>) -> Value {
    let trains = plant.trains().into_iter().map(|train| {
        json!({
            "number": train.number,
            "unit": train.unit,
            "track": train.track.index(),
            "down": train.direction.down_flag(),
            "head": train.head.value(),
            "length": train.length,
            "speed": train.speed * KMH_PER_METRE_PER_SECOND,
        })
    });
    let hands = plant
        .hands()
        .map(|hands| json!({"train": hands.unit, "lever": hands.lever.name()}));
    let faults = plant.faults();
    let crashed = (0..site.nodes.len()).map(|node| faults.has(Fault::Crash, node));
    let roads = plant.roads();
    let all_roads = roads.iter().enumerate().map(|(crossing, road)| {
        json!({
            "gate": road.gate_position(),
            "open": road.is_open(),
            "cars": road.cars_waiting(),
            "jammed": faults.has(Fault::Jam, crossing),
        })
    });
    // No one of a line's roads is "the" road.
    let road = roads.first().filter(|_| site.line.is_none());
    json!({
        "trains": trains.collect::<Value>(),
        "waiting": plant.waiting(),
        "gate": road.map(|road| road.gate_position()),
        "open": road.map(|road| road.is_open()),
        "cars": road.map(|road| road.cars_waiting()),
        "hands": hands,
        "crashed": crashed.collect::<Value>(),
        // The panel cuts off all nodes or none, so the first stands for all.
        "cut": faults.has(Fault::BusOff, 0),
        "jammed": road.map(|_| faults.has(Fault::Jam, 0)),
        "roads": all_roads.collect::<Value>(),
    })
}
