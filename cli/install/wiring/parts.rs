//! A board's parts list.

use railcan_control::pins::output;
use railcan_site::{End, NodeSpec, Site};

use super::board::{Board, is_cable};
use super::terminals::{Connection, Flow};

/// What stands for a reader's device until the site file gives one.
pub const NO_DEVICE: &str = "no device yet";

/// So many of one thing.
pub struct Part {
    pub count: usize,
    pub name: String,
}

#[derive(Default)]
struct PartsList(Vec<Part>);

impl PartsList {
    fn add(&mut self, name: impl Into<String>) {
        let name = name.into();
        match self.0.iter_mut().find(|part| part.name == name) {
            Some(part) => part.count += 1,
            None => self.0.push(Part { count: 1, name }),
        }
    }

    /// Adds something of which a board needs only one.
    fn add_once(&mut self, name: &str) {
        if self.0.iter().all(|part| part.name != name) {
            self.add(name);
        }
    }
}

/// One of a train's tag readers.
pub struct Reader {
    pub part: &'static str,
    pub device: Option<String>,
}

pub fn of(board: &Board<'_>) -> Vec<Part> {
    let site = board.site;
    let mut list = PartsList::default();
    list.add("Raspberry Pi 3 or later, with its supply");
    for _ in board.buses().filter(|bus| is_cable(bus)) {
        list.add("CAN HAT or USB adapter");
    }
    for &node in &board.positions {
        let connections = Connection::all_of(site, node);
        for connection in &connections {
            add_interface(&mut list, site, connection);
        }
        add_railway_parts(&mut list, &connections);
        for reader in readers(site, &site.nodes[node]) {
            list.add(reader.part);
            list.add("level shifter or divider, from 5 V to 3.3 V");
        }
    }
    list.0
}

/// The readers that a node has or needs.
pub fn readers(site: &Site, node: &NodeSpec) -> Vec<Reader> {
    let mut trains = site.trains.iter();
    let Some(train) = trains.find(|train| site.nodes[train.sensor].id == node.id) else {
        return Vec::new();
    };
    let reader = |part, end: End| Reader {
        part,
        device: node.readers[end]
            .as_ref()
            .map(|path| path.display().to_string()),
    };
    let mut readers = vec![reader("tag reader at the head", End::Head)];
    if train.tail_reader {
        readers.push(reader("tag reader at the tail", End::Tail));
    }
    readers
}

/// Adds what stands between a terminal and the railway.
fn add_interface(list: &mut PartsList, site: &Site, connection: &Connection<'_>) {
    if connection.flow == Flow::Input {
        list.add("opto-isolated input");
    } else if connection.is_servo() {
        list.add("servo");
        list.add_once("5 V supply for the servos alone");
    } else if connection.terminal.pin == output::HEARTBEAT {
        list.add(format!(
            "heartbeat relay that drops within {} of the last edge",
            site.watchdog
        ));
    } else {
        list.add("relay driver");
    }
}

fn add_railway_parts(list: &mut PartsList, connections: &[Connection<'_>]) {
    let mut listed = Vec::new();
    for connection in connections {
        let part = &connection.meaning.part;
        let output_pin = (connection.flow == Flow::Output).then_some(connection.terminal.pin);
        if output_pin != Some(output::HEARTBEAT) && !listed.contains(&part) {
            listed.push(part);
            list.add(part);
        }
        match output_pin {
            Some(output::ROAD_CLEAR) => list.add("red lights, flasher and bell, with own supply"),
            Some(output::AMBER) => {
                list.add("relay K2, which holds the red lights off during amber")
            }
            Some(output::MOTOR_RAISE | output::MOTOR_LOWER) => list.add("motor contactor"),
            _ => {}
        }
    }
}
