//! What each terminal connects to, and what its levels mean, in railway words.

use railcan_control::pins::{Pin, input, output};
use railcan_protocol::field::Words;
use railcan_protocol::message::Policy;
use railcan_site::{
    BlockSpec, Channel, Detection, Direction, NodeKind, NodeSpec, SensorSpec, SignalId, Site,
    Terminal,
};

/// What a terminal is for. `high` and `low` are whole statements, such as "the gate is down".
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Meaning {
    /// The thing at the wire's other end. Several terminals may have the same.
    pub part: String,
    /// Which of that part's wires it is, if the part has several.
    pub wire: Option<String>,
    pub high: String,
    pub low: String,
}

impl Meaning {
    /// The meaning of an input of the node in this position.
    pub fn of_input(site: &Site, node: usize, terminal: &Terminal) -> Self {
        let pin = terminal.pin;
        let of_this_site = match site.nodes[node].kind {
            NodeKind::Sensor => track_sensor(site, node, pin),
            NodeKind::Crossing => crossing_input(site, node, pin),
            NodeKind::Block => site.block_of(node).and_then(|own| block_input(own, pin)),
            NodeKind::Klv | NodeKind::Door => None,
        };
        of_this_site
            .or_else(|| lineside_input(pin))
            .or_else(|| train_input(pin))
            .unwrap_or_else(|| condition(&terminal.name))
    }

    /// The meaning of an output of the node in this position.
    pub fn of_output(site: &Site, node: usize, terminal: &Terminal) -> Self {
        let pin = terminal.pin;
        let spec = &site.nodes[node];
        let of_this_site = match spec.kind {
            NodeKind::Crossing => crossing_output(site, node, pin),
            NodeKind::Block => site.block_of(node).and_then(|own| block_output(own, pin)),
            NodeKind::Klv | NodeKind::Door => train_output(spec, pin),
            NodeKind::Sensor => None,
        };
        of_this_site
            .or_else(|| lineside_output(pin))
            .unwrap_or_else(|| two_states(&terminal.name, "on", "off"))
    }

    /// The part, with its wire.
    pub fn connection(&self) -> String {
        match &self.wire {
            Some(wire) => format!("{}, {wire}", self.part),
            None => self.part.clone(),
        }
    }

    fn new(part: impl Into<String>, high: impl Into<String>, low: impl Into<String>) -> Self {
        Self {
            part: part.into(),
            wire: None,
            high: high.into(),
            low: low.into(),
        }
    }

    fn on_wire(self, wire: impl Into<String>) -> Self {
        let wire = Some(wire.into());
        Self { wire, ..self }
    }
}

/// A track sensor's kind, name and place.
pub fn describe_sensor(sensor: &SensorSpec) -> String {
    let SensorSpec { name, from, to, .. } = sensor;
    match sensor.config.detection {
        Detection::AxleCounters => format!("axle counter {name} at {from}"),
        Detection::PointSensors => format!("point sensor {name} at {from}"),
        Detection::TrackCircuits => format!("track circuit {name} from {from} to {to}"),
    }
}

fn two_states(part: &str, high: &str, low: &str) -> Meaning {
    Meaning::new(
        part,
        format!("the {part} is {high}"),
        format!("the {part} is {low}"),
    )
}

fn lamp(part: &str) -> Meaning {
    two_states(part, "lit", "dark")
}

fn button(part: &str) -> Meaning {
    two_states(part, "pressed", "released")
}

fn contact(part: &str) -> Meaning {
    two_states(part, "closed", "open")
}

fn reset_key(name: &str) -> Meaning {
    two_states(&format!("reset key of {name}"), "turned", "released")
}

fn free_contact(name: &str) -> Meaning {
    contact(&format!("track-free contact of {name}"))
}

/// One position of a switch that has several.
fn position(switch: &str, position: &str) -> Meaning {
    two_states(
        switch,
        &format!("at {position}"),
        &format!("away from {position}"),
    )
    .on_wire(format!("contact for {position}"))
}

fn signal(part: &str) -> Meaning {
    Meaning::new(
        part,
        format!("{part} shows go"),
        format!("{part} shows halt"),
    )
}

fn condition(name: &str) -> Meaning {
    Meaning::new(
        format!("contact of {name}"),
        format!("{name} allows its signals a go"),
        format!("{name} forbids its signals a go"),
    )
}

fn track_sensor(site: &Site, node: usize, pin: Pin) -> Option<Meaning> {
    let id = input::sensor_of(pin)?;
    let mut sensors = site.sensors();
    let sensor = sensors.find(|sensor| sensor.node == node && sensor.config.id == id)?;
    let part = describe_sensor(sensor);
    let is_first = pin == input::clear(id, Channel::A);
    Some(match sensor.config.detection {
        Detection::AxleCounters => {
            let head = if is_first {
                "head a"
            } else {
                "head b (further up)"
            };
            Meaning::new(part, "no wheel is on it", "a wheel is on it").on_wire(head)
        }
        Detection::PointSensors => Meaning::new(part, "it is clear", "a train is at it"),
        Detection::TrackCircuits => {
            let circuit = Meaning::new(part, "it is clear", "it is occupied");
            if is_first {
                circuit
            } else {
                circuit.on_wire("second detector")
            }
        }
    })
}

fn crossing_input(site: &Site, node: usize, pin: Pin) -> Option<Meaning> {
    let mut tracks = site.crossing_site_of(node)?.tracks.iter();
    if let Some(track) = tracks.find(|track| input::reset_key(track.id) == pin) {
        return Some(reset_key(&track.name));
    }
    let mut policies = Policy::ALL.iter();
    let policy = policies.find(|&&policy| input::select(policy) == pin)?;
    Some(position("policy selector", policy.name()))
}

fn block_input(block: &BlockSpec, pin: Pin) -> Option<Meaning> {
    let mut sections = block.sections.iter();
    if let Some(section) = sections.find(|section| input::section_reset_key(section.id) == pin) {
        return Some(reset_key(&section.name));
    }
    let mut directions = Direction::BOTH.into_iter();
    let direction = directions.find(|&direction| input::request(direction) == pin)?;
    Some(button(&format!("plunger for {direction} trains")))
}

fn lineside_input(pin: Pin) -> Option<Meaning> {
    Some(match pin {
        input::GATE_DOWN => Meaning::new(
            "gate's down limit switch",
            "the gate is down",
            "the gate is off its down switch",
        ),
        input::GATE_UP => Meaning::new(
            "gate's up limit switch",
            "the gate is up",
            "the gate is off its up switch",
        ),
        input::LIGHTS_PROVED => Meaning::new(
            "current sensor of the red lights",
            "current flows in the red lights",
            "no current flows in the red lights",
        ),
        input::CARS => Meaning::new("detector of waiting cars", "a car waits", "no car waits"),
        _ => return None,
    })
}

fn train_input(pin: Pin) -> Option<Meaning> {
    let wheel = |part, channel| Meaning::new(part, "a mark", "a gap").on_wire(channel);
    let leading = "channel a (leads going forward)";
    Some(match pin {
        input::WHEEL_A => wheel("wheel sensor", leading),
        input::WHEEL_B => wheel("wheel sensor", "channel b"),
        input::SECOND_WHEEL_A => wheel("second wheel sensor", leading),
        input::SECOND_WHEEL_B => wheel("second wheel sensor", "channel b"),
        input::RELEASE => button("brake release button"),
        input::OVERRIDE => button("override button"),
        input::FORWARD => position("reverser", "forward"),
        input::REVERSE => position("reverser", "reverse"),
        input::REAR_LEADS => two_states("change-ends switch", "at rear", "at front"),
        input::IN_SERVICE => two_states("sealed isolation switch", "at normal", "at isolated"),
        input::OPEN_BUTTON => button("door-open button"),
        input::CLOSE_BUTTON => button("door-close button"),
        input::DOORS_CLOSED => Meaning::new(
            "door switches, in series",
            "every door is closed",
            "a door is open",
        ),
        input::DOORWAY_CLEAR => Meaning::new(
            "doorway's obstacle sensor",
            "the doorway is clear",
            "the doorway is obstructed",
        ),
        _ => return None,
    })
}

fn crossing_output(site: &Site, node: usize, pin: Pin) -> Option<Meaning> {
    for spec in &site.crossing_site_of(node)?.tracks {
        let track = spec.id;
        if output::free(track) == pin {
            return Some(free_contact(&spec.name));
        }
        for direction in Direction::BOTH {
            if output::go(SignalId { track, direction }) == pin {
                return Some(signal(&format!("{}'s {direction} signal", spec.name)));
            }
        }
    }
    None
}

fn block_output(block: &BlockSpec, pin: Pin) -> Option<Meaning> {
    for spec in &block.signals {
        let part = format!("signal {}", spec.name);
        if output::block_go(spec.id) == pin {
            return Some(signal(&part).on_wire("go relay"));
        }
        if output::block_clear(spec.id) == pin {
            let high = format!("{part} shows clear");
            let low = format!("{part} shows caution");
            return Some(Meaning::new(part, high, low).on_wire("clear relay"));
        }
    }
    let mut sections = block.sections.iter();
    if let Some(section) = sections.find(|section| output::section_free(section.id) == pin) {
        return Some(free_contact(&section.name));
    }
    let mut directions = Direction::BOTH.into_iter();
    let direction = directions.find(|&direction| output::locked(direction) == pin)?;
    Some(lamp(&format!("lock lamp for {direction} trains")))
}

fn lineside_output(pin: Pin) -> Option<Meaning> {
    let motor = |high, contactor| {
        Meaning::new("barrier's motor", high, "the contactor is open").on_wire(contactor)
    };
    Some(match pin {
        output::HEARTBEAT => Meaning::new(
            "heartbeat relay",
            "nothing: only toggling holds the relay",
            "nothing",
        ),
        output::GATE_UP => Meaning::new("gate", "the gate is held up", "the gate is down"),
        output::MOTOR_RAISE => motor("the barrier rises", "raising contactor"),
        output::MOTOR_LOWER => motor("the barrier lowers", "lowering contactor"),
        output::ROAD_CLEAR => Meaning::new(
            "road lights' relay K1",
            "the road's red lights and bell are off",
            "the road's red lights and bell are on",
        ),
        output::AMBER => lamp("amber lamp"),
        output::RED_A => lamp("first red lamp"),
        output::RED_B => lamp("second red lamp"),
        output::BELL => two_states("road's bell", "ringing", "silent"),
        output::HEALTHY => lamp("no-fault lamp"),
        output::ROAD_CLOSED => contact("road-closed contact"),
        _ => return None,
    })
}

fn train_output(node: &NodeSpec, pin: Pin) -> Option<Meaning> {
    Some(match pin {
        output::BRAKE_OFF => two_states("emergency brake", "off", "on"),
        output::TRACTION if node.kind == NodeKind::Door => contact("doors' traction contact"),
        output::TRACTION => contact("supervision's traction contact"),
        output::ALARM_LAMP => lamp("cab's overspeed lamp"),
        output::BRAKE_LAMP => lamp("cab's brake lamp"),
        output::GROUND_FAULT_LAMP => lamp("cab's ground fault lamp"),
        output::WALKING_LAMP => lamp("cab's walking pace lamp"),
        output::SOUNDER => two_states("cab's sounder", "sounding", "silent"),
        output::DOORS_OPEN => Meaning::new("door gear", "the doors are open", "the doors are shut"),
        output::BELL => two_states("doors' bell", "ringing", "silent"),
        output::CLOSE_ASSIST => two_states("doors' closing assistance", "on", "off"),
        _ => return None,
    })
}
