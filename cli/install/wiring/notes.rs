//! What someone who wires a board must know, beyond its terminals.

use railcan_control::pins::{input, output};
use railcan_site::{BusSpec, NodeSpec, Site};

use super::board::{Board, has_relay, is_cable, is_in_use, uses};
use super::{header, parts};

pub fn of_node(site: &Site, node: &NodeSpec) -> Vec<String> {
    let has_servo = node.outputs.iter().any(|one| one.servo.is_some());
    let has_output = |pin| uses(&node.outputs, pin);
    let mut others = node.outputs.iter().filter(|one| is_in_use(one));
    let has_driver = others.any(|one| one.pin != output::HEARTBEAT && one.servo.is_none());
    let rules = [
        (
            has_driver && has_relay(node),
            "Feed every relay driver through the heartbeat relay, and by no other way.",
        ),
        (
            has_driver && !has_relay(node),
            "This node has no heartbeat relay, so an output may stay on when the node dies.",
        ),
        (
            has_output(output::ROAD_CLEAR),
            "Feed the red lights and bell from their own supply, through normally closed contacts \
             of K1, so that they start when all else fails.",
        ),
        (
            has_output(output::MOTOR_LOWER) && has_relay(node),
            "Also feed the lowering contactor through a normally closed contact of the heartbeat \
             relay, so that the barrier lowers when the node dies. A limit switch in that feed \
             must stop the motor.",
        ),
        (
            has_output(output::TRACTION),
            "Put the traction contacts of all of a train's nodes in series.",
        ),
        (
            has_output(output::DOORS_OPEN),
            "The doors need a mechanical emergency release.",
        ),
        (
            uses(&node.inputs, input::IN_SERVICE),
            "in_service is one contact of the sealed isolation switch. Its other contacts bypass \
             brake_off and traction.",
        ),
        (
            has_servo,
            "Servos need their own 5 V supply, with its ground joined to the board's. Do not feed \
             them from the board. A Raspberry Pi's own PWM takes GPIO18 and GPIO19, so then no \
             terminal may use those.",
        ),
        (
            !parts::readers(site, node).is_empty(),
            "An RDM6300 is a 5 V part. Put a level shifter or a divider between its TX and a \
             Raspberry Pi's RX.",
        ),
    ];
    let that_apply = rules.into_iter().filter(|&(applies, _)| applies);
    let mut notes: Vec<String> = that_apply.map(|(_, note)| note.into()).collect();
    notes.extend(warnings(site, node));
    notes
}

fn warnings(site: &Site, node: &NodeSpec) -> Vec<String> {
    let weaknesses = node.wiring_weaknesses().into_iter();
    let mut warnings: Vec<String> = weaknesses.map(|one| format!("Warning: {one}.")).collect();
    for terminal in node.inputs.iter().chain(&node.outputs) {
        if let Some(line) = &terminal.line
            && header::is_of_spi(line)
            && is_cable(&site.buses[node.bus])
        {
            warnings.push(format!(
                "Warning: {} is on {line}, which belongs to the SPI bus that a CAN HAT uses.",
                terminal.name
            ));
        }
    }
    warnings
}

pub fn of_sharing(board: &Board<'_>) -> Option<String> {
    let companions = board.possible_companions();
    (!companions.is_empty()).then(|| {
        format!(
            "As far as their lines are given, this board could also run: {}.",
            companions.join(", ")
        )
    })
}

pub fn bus_title(bus: &BusSpec) -> String {
    let mut title = format!("Bus {}: {}, {}", bus.name, bus.endpoint, bus.bitrate);
    if let Some(length) = bus.length {
        title.push_str(&format!(", {length}"));
    }
    title
}

pub fn of_bus(bus: &BusSpec) -> &'static str {
    if is_cable(bus) {
        "Run one twisted pair (CAN_H, CAN_L) and a ground from board to board. Put a 120 ohm \
         terminator at each of its two ends, and nowhere else."
    } else {
        "This bus is virtual, so its nodes should share one board, which needs no CAN hardware. \
         For several boards, give it a CAN `interface`, and its cable a 120 ohm terminator at each \
         end."
    }
}
