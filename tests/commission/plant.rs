//! GPIO lines for a machine that has none, through the plant's socket.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use railcan_control::input::Input;
use railcan_control::pins::Pins;
use railcan_nodes::io::plant;
use railcan_site::file::Source;
use railcan_site::{End, Site, Terminal};

use super::railway::Lines;

#[derive(Default)]
struct State {
    /// What is at each input line.
    volts: BTreeMap<u8, bool>,
    /// By the node's id.
    streams: BTreeMap<u8, TcpStream>,
    outputs: BTreeMap<u8, Pins>,
}

impl State {
    fn send(&self, node: u8, input: Input) {
        if let Some(mut stream) = self.streams.get(&node) {
            let mut line = Vec::new();
            plant::write(&mut line, railcan_nodes::now(), input);
            stream.write_all(&line).ok();
        }
    }
}

#[derive(Clone)]
pub struct Plant {
    pub address: String,
    site: Arc<Site>,
    state: Arc<Mutex<State>>,
}

impl Plant {
    pub fn serve(site: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let source = Source::decode("site", site.as_bytes()).unwrap();
        let plant = Self {
            address: listener.local_addr().unwrap().to_string(),
            site: Arc::new(Site::parse(&source).unwrap()),
            state: Arc::default(),
        };
        let server = plant.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = server.clone();
                std::thread::spawn(move || server.serve_node(&stream));
            }
        });
        plant
    }

    pub fn read_tag(&self, node: u8, tag: &str) {
        let state = self.state.lock().unwrap();
        for byte in tag.bytes().chain([b'\n']) {
            state.send(node, Input::Reader(End::Head, byte));
        }
    }

    /// Whether every node that came has hung up.
    pub fn is_deserted(&self) -> bool {
        self.state.lock().unwrap().streams.is_empty()
    }

    /// Whether the last outputs of any node have one that is high.
    pub fn has_high_output(&self) -> bool {
        let state = self.state.lock().unwrap();
        state.outputs.values().any(|&outputs| outputs != Pins::LOW)
    }

    fn serve_node(&self, stream: &TcpStream) {
        stream.set_nodelay(true).unwrap();
        let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
        let id: u8 = lines
            .next()
            .unwrap()
            .strip_prefix("node ")
            .unwrap()
            .parse()
            .unwrap();
        self.greet(id, stream);
        for line in lines {
            let outputs = u128::from_str_radix(line.strip_prefix("out ").unwrap(), 16).unwrap();
            self.state.lock().unwrap().outputs.insert(id, Pins(outputs));
        }
        self.state.lock().unwrap().streams.remove(&id);
    }

    fn greet(&self, id: u8, stream: &TcpStream) {
        let mut state = self.state.lock().unwrap();
        let inputs = &self.site.nodes[self.site.node_with_id(id).unwrap()].inputs;
        let mut levels = Pins::LOW;
        for (&line, &volts) in &state.volts {
            if let Some((terminal, is_active_low)) = on_line(inputs, line) {
                levels = levels.with(terminal.pin, volts != is_active_low);
            }
        }
        state.streams.insert(id, stream.try_clone().unwrap());
        state.send(id, Input::Levels(levels));
    }
}

impl Lines for Plant {
    fn set(&self, line: u8, level: bool) {
        let mut state = self.state.lock().unwrap();
        if state.volts.insert(line, level) == Some(level) {
            return;
        }
        for node in &self.site.nodes {
            if let Some((terminal, is_active_low)) = on_line(&node.inputs, line) {
                state.send(node.id, Input::Edge(terminal.pin, level != is_active_low));
            }
        }
    }

    fn get(&self, line: u8) -> bool {
        let state = self.state.lock().unwrap();
        self.site.nodes.iter().any(|node| {
            let outputs = state.outputs.get(&node.id).copied().unwrap_or_default();
            let found = on_line(&node.outputs, line);
            found
                .is_some_and(|(terminal, is_active_low)| outputs.get(terminal.pin) != is_active_low)
        })
    }
}

/// The terminal on a line, and whether it is active low.
fn on_line(terminals: &[Terminal], number: u8) -> Option<(&Terminal, bool)> {
    let name = format!("GPIO{number}");
    terminals.iter().find_map(|terminal| {
        let line = terminal.line.as_ref().filter(|line| line.is_named(&name))?;
        Some((terminal, line.active_low))
    })
}
