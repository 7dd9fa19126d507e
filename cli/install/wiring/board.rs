//! A board, and the nodes that it runs. The site file does not say which nodes share one.

use railcan_control::pins::{Pin, output};
use railcan_site::{BusSpec, Endpoint, NodeSpec, Site, Terminal};

/// One computer.
pub struct Board<'a> {
    pub site: &'a Site,
    /// The positions of its nodes in the site's list.
    pub positions: Vec<usize>,
}

impl<'a> Board<'a> {
    pub fn new(site: &'a Site, positions: Vec<usize>) -> Self {
        Self { site, positions }
    }

    pub fn one_for_each_node(site: &'a Site) -> Vec<Self> {
        let positions = 0..site.nodes.len();
        positions.map(|node| Self::new(site, vec![node])).collect()
    }

    pub fn nodes(&self) -> impl Iterator<Item = &'a NodeSpec> {
        self.positions.iter().map(|&node| &self.site.nodes[node])
    }

    pub fn name(&self) -> String {
        let names: Vec<&str> = self.nodes().map(|node| node.name.as_str()).collect();
        names.join(" + ")
    }

    /// Whether one of its nodes is on the bus in this position.
    pub fn is_on(&self, bus: usize) -> bool {
        self.nodes().any(|node| node.bus == bus)
    }

    pub fn buses(&self) -> impl Iterator<Item = &'a BusSpec> {
        let buses = self.site.buses.iter().enumerate();
        buses.filter_map(|(position, bus)| self.is_on(position).then_some(bus))
    }

    /// Why its nodes cannot all be on one board.
    pub fn clashes(&self) -> Vec<String> {
        let nodes: Vec<&NodeSpec> = self.nodes().collect();
        let mut clashes = Vec::new();
        for (position, node) in nodes.iter().enumerate() {
            for earlier in &nodes[..position] {
                clashes.extend(clashes_between(self.site, earlier, node));
            }
        }
        clashes
    }

    /// The other nodes on its bus, any one of which it could run too.
    pub fn possible_companions(&self) -> Vec<&'a str> {
        let mut names = Vec::new();
        for (position, other) in self.site.nodes.iter().enumerate() {
            let mut nodes = self.nodes();
            let fits = nodes.all(|node| clashes_between(self.site, node, other).is_empty());
            if fits && self.is_on(other.bus) && !self.positions.contains(&position) {
                names.push(other.name.as_str());
            }
        }
        names
    }
}

/// Whether a terminal has a wire, or must be given one.
pub fn is_in_use(terminal: &Terminal) -> bool {
    terminal.required || terminal.is_wired()
}

pub fn uses(terminals: &[Terminal], pin: Pin) -> bool {
    let mut terminals = terminals.iter();
    terminals.any(|terminal| terminal.pin == pin && is_in_use(terminal))
}

pub fn has_relay(node: &NodeSpec) -> bool {
    uses(&node.outputs, output::HEARTBEAT)
}

/// Whether a bus is a cable, and not one that a program or the kernel simulates.
pub fn is_cable(bus: &BusSpec) -> bool {
    matches!(&bus.endpoint, Endpoint::Interface(name) if !name.starts_with("vcan"))
}

fn clashes_between(site: &Site, one: &NodeSpec, other: &NodeSpec) -> Vec<String> {
    let both = format!("{} and {}", one.name, other.name);
    let mut clashes = Vec::new();
    if one.train != other.train {
        clashes.push(format!("{both} do not travel together"));
    }
    let endpoint = &site.buses[one.bus].endpoint;
    if one.bus != other.bus && *endpoint == site.buses[other.bus].endpoint {
        clashes.push(format!("{both} each need {endpoint} for a different bus"));
    }
    for own in one.inputs.iter().chain(&one.outputs) {
        for theirs in other.inputs.iter().chain(&other.outputs) {
            if own.clashes_with(theirs) {
                clashes.push(format!(
                    "{} of {} and {} of {} both use {}",
                    own.name,
                    one.name,
                    theirs.name,
                    other.name,
                    place_of(own)
                ));
            }
        }
    }
    clashes
}

/// A terminal's line, or its servo's channel.
pub fn place_of(terminal: &Terminal) -> String {
    match (&terminal.line, &terminal.servo) {
        (Some(line), _) => line.to_string(),
        (None, Some(servo)) => servo.to_string(),
        (None, None) => "no line yet".into(),
    }
}
