//! The inputs and outputs that each node has on a site, by the names that the file uses.

use railcan_control::block::NextSignal;
use railcan_control::pins::{Pin, input, output};
use railcan_control::track::{Channel, Detection, Direction, SignalId};
use railcan_protocol::field::Words;
use railcan_protocol::message::Policy;

use crate::site::Site;
use crate::spec::node::{NodeKind, Omissions};
use crate::spec::terminal::Terminal;

/// A node's terminals, none of which has a line yet.
pub struct Terminals {
    pub inputs: Vec<Terminal>,
    pub outputs: Vec<Terminal>,
}

impl Terminals {
    pub fn of(site: &Site, node: usize) -> Self {
        let mut terminals = match site.nodes[node].kind {
            NodeKind::Klv => klv(),
            NodeKind::Door => doors(),
            NodeKind::Crossing => crossing(site.crossing_site_of(node).unwrap_or(site)),
            NodeKind::Block => block(site, node),
            NodeKind::Sensor => sensors(site, node),
        };
        terminals.go_without(site.nodes[node].omits);
        terminals
    }

    /// What a model goes without stays a terminal, so that a message can offer it.
    fn go_without(&mut self, omits: Omissions) {
        if omits.relay {
            // `road_clear` is for lights with their own power, which warn when the relay drops.
            make_optional(&mut self.outputs, &[output::HEARTBEAT, output::ROAD_CLEAR]);
        }
        if omits.road_proof {
            let proofs = [input::GATE_DOWN, input::GATE_UP, input::LIGHTS_PROVED];
            make_optional(&mut self.inputs, &proofs);
            // Only its limit switches stop a motor.
            let motor = [output::MOTOR_RAISE, output::MOTOR_LOWER];
            self.outputs.retain(|output| !motor.contains(&output.pin));
        }
    }
}

fn make_optional(terminals: &mut [Terminal], pins: &[Pin]) {
    for terminal in terminals {
        if pins.contains(&terminal.pin) {
            terminal.required = false;
        }
    }
}

fn required(name: impl Into<String>, pin: Pin) -> Terminal {
    Terminal {
        name: name.into(),
        pin,
        required: true,
        line: None,
        servo: None,
    }
}

fn optional(name: impl Into<String>, pin: Pin) -> Terminal {
    Terminal {
        required: false,
        ..required(name, pin)
    }
}

fn klv() -> Terminals {
    Terminals {
        inputs: vec![
            required("release", input::RELEASE),
            required("forward", input::FORWARD),
            optional("reverse", input::REVERSE),
            optional("override", input::OVERRIDE),
            optional("rear_leads", input::REAR_LEADS),
            optional("in_service", input::IN_SERVICE),
        ],
        outputs: vec![
            required("heartbeat", output::HEARTBEAT),
            required("brake_off", output::BRAKE_OFF),
            required("traction", output::TRACTION),
            optional("alarm_lamp", output::ALARM_LAMP),
            optional("brake_lamp", output::BRAKE_LAMP),
            optional("ground_fault_lamp", output::GROUND_FAULT_LAMP),
            optional("walking_lamp", output::WALKING_LAMP),
            optional("sounder", output::SOUNDER),
        ],
    }
}

fn doors() -> Terminals {
    Terminals {
        inputs: vec![
            required("open_button", input::OPEN_BUTTON),
            required("close_button", input::CLOSE_BUTTON),
            required("doors_closed", input::DOORS_CLOSED),
            required("doorway_clear", input::DOORWAY_CLEAR),
        ],
        outputs: vec![
            required("heartbeat", output::HEARTBEAT),
            required("doors_open", output::DOORS_OPEN),
            required("traction", output::TRACTION),
            optional("bell", output::BELL),
            optional("close_assist", output::CLOSE_ASSIST),
        ],
    }
}

fn crossing(site: &Site) -> Terminals {
    let mut inputs = Vec::new();
    let mut outputs = vec![
        required("heartbeat", output::HEARTBEAT),
        required("road_clear", output::ROAD_CLEAR),
    ];
    if site.crossing.as_ref().is_some_and(|spec| spec.road.gate) {
        inputs.push(required("gate_down", input::GATE_DOWN));
        inputs.push(required("gate_up", input::GATE_UP));
        outputs.push(required("gate_up", output::GATE_UP));
        outputs.push(optional("motor_raise", output::MOTOR_RAISE));
        outputs.push(optional("motor_lower", output::MOTOR_LOWER));
    } else {
        inputs.push(required("lights_proved", input::LIGHTS_PROVED));
    }
    for track in &site.tracks {
        let name = format!("{}_reset", track.name);
        inputs.push(optional(name, input::reset_key(track.id)));
        outputs.push(optional(
            format!("{}_free", track.name),
            output::free(track.id),
        ));
        for direction in Direction::BOTH {
            if track.signals[direction].is_some() {
                let name = format!("{}_go_{direction}", track.name);
                let track = track.id;
                outputs.push(required(name, output::go(SignalId { track, direction })));
            }
        }
    }
    for &policy in Policy::ALL {
        let name = policy.name().replace('-', "_");
        inputs.push(optional(name, input::select(policy)));
    }
    for condition in &site.conditions {
        inputs.push(required(&condition.name, condition.pin()));
    }
    outputs.extend([
        optional("amber", output::AMBER),
        optional("red_a", output::RED_A),
        optional("red_b", output::RED_B),
        optional("bell", output::BELL),
        optional("healthy", output::HEALTHY),
        optional("road_closed", output::ROAD_CLOSED),
    ]);
    Terminals { inputs, outputs }
}

fn block(site: &Site, node: usize) -> Terminals {
    let mut inputs = Vec::new();
    let mut outputs = vec![
        required("heartbeat", output::HEARTBEAT),
        optional("healthy", output::HEALTHY),
    ];
    let Some(block) = site.block_of(node) else {
        return Terminals { inputs, outputs };
    };
    for signal in &block.signals {
        let name = &signal.name;
        outputs.push(required(format!("{name}_go"), output::block_go(signal.id)));
        if matches!(
            signal.config.next,
            NextSignal::Own(_) | NextSignal::Remote { .. }
        ) {
            outputs.push(required(
                format!("{name}_clear"),
                output::block_clear(signal.id),
            ));
        }
    }
    for section in &block.sections {
        let name = &section.name;
        inputs.push(optional(
            format!("{name}_reset"),
            input::section_reset_key(section.id),
        ));
        outputs.push(optional(
            format!("{name}_free"),
            output::section_free(section.id),
        ));
    }
    if block.single_line.is_some() {
        for direction in Direction::BOTH {
            inputs.push(optional(
                format!("request_{direction}"),
                input::request(direction),
            ));
            outputs.push(optional(
                format!("locked_{direction}"),
                output::locked(direction),
            ));
        }
    }
    for condition in site.conditions.iter().filter(|spec| spec.node == node) {
        inputs.push(required(&condition.name, condition.pin()));
    }
    Terminals { inputs, outputs }
}

fn sensors(site: &Site, node: usize) -> Terminals {
    let mut inputs = Vec::new();
    for sensor in site.sensors().filter(|sensor| sensor.node == node) {
        let name = &sensor.name;
        let pin = |channel| input::clear(sensor.config.id, channel);
        if sensor.config.detection == Detection::AxleCounters {
            inputs.push(required(format!("{name}_a"), pin(Channel::A)));
            inputs.push(required(format!("{name}_b"), pin(Channel::B)));
        } else {
            inputs.push(required(name, pin(Channel::A)));
        }
        if sensor.config.second_input {
            inputs.push(required(format!("{name}_b"), pin(Channel::B)));
        }
    }
    let mut crossings = site.crossing_sites().flat_map(|own| &own.crossing);
    if crossings.any(|crossing| crossing.cars == Some(node)) {
        inputs.push(required("cars", input::CARS));
    }
    if let Some(train) = site.nodes[node].train {
        inputs.push(required("wheel_a", input::WHEEL_A));
        inputs.push(required("wheel_b", input::WHEEL_B));
        if site.trains[train].odometer.second.is_some() {
            inputs.push(required("second_wheel_a", input::SECOND_WHEEL_A));
            inputs.push(required("second_wheel_b", input::SECOND_WHEEL_B));
        }
    }
    let outputs = vec![optional("heartbeat", output::HEARTBEAT)];
    Terminals { inputs, outputs }
}
