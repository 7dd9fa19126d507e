//! The chains that a site must complete in time.

use railcan_control::pins::{Pin, input};
use railcan_control::sensor::STANDSTILL;
use railcan_control::track::{Channel, Direction};
use railcan_protocol::units::Duration;

use super::chain::{Chain, Term, total};
use crate::site::Site;
use crate::spec::block::BlockSpec;
use crate::spec::crossing::CrossingSpec;
use crate::spec::node::{NodeKind, NodeSpec};
use crate::spec::route::RouteSpec;
use crate::spec::track::SensorSpec;
use crate::spec::train::TrainSpec;

const SILENCE_REMEDY: &str =
    "shorten `timeout` and `watchdog` in [link], or raise `silence` in [deadlines]";

/// Every chain of a site whose buses have these response times.
pub(super) fn all(site: &Site, responses: &[Duration]) -> Vec<Chain> {
    let delays = Delays { site, responses };
    let mut chains = delays.of_crossing(site);
    for crossing in site.line_crossings() {
        for mut chain in delays.of_crossing(&crossing.site) {
            chain.name = format!("crossing {}: {}", crossing.name, chain.name);
            chains.push(chain);
        }
    }
    for block in site.blocks() {
        chains.extend(delays.section_entered(block));
        chains.extend(delays.halt_to_brake(block));
    }
    for train in &site.trains {
        chains.push(delays.overspeed(train));
        if let Some(doors) = train.doors {
            chains.push(delays.movement(train, doors));
        }
    }
    let has_relay = |node: &NodeSpec| node.kind != NodeKind::Sensor && !node.omits.relay;
    if site.nodes.iter().any(has_relay) {
        chains.push(delays.own_silence());
    }
    if let Some(slowest_link) = delays.links().into_iter().min_by_key(Chain::slack) {
        chains.push(delays.senders_silence());
        chains.push(slowest_link);
    }
    chains
}

/// A site, and the response time of each of its buses. Nodes are named by their positions.
struct Delays<'a> {
    site: &'a Site,
    responses: &'a [Duration],
}

impl Delays<'_> {
    /// The chains of a site of one crossing, or of the `own` site of one of a line's crossings.
    fn of_crossing(&self, own: &Site) -> Vec<Chain> {
        let mut chains = Vec::new();
        if let Some(crossing) = &own.crossing {
            for route in &own.routes {
                chains.extend(self.approach(own, crossing, route));
            }
            if own.has_signals() && !crossing.road.is_timed {
                chains.push(self.gate_lost(crossing));
            }
        }
        chains
    }

    fn approach(&self, site: &Site, crossing: &CrossingSpec, route: &RouteSpec) -> Option<Chain> {
        let track = site.track_of(route);
        let sensor = match route.direction {
            Direction::Up => track.all_sensors().next()?,
            Direction::Down => track.all_sensors().next_back()?,
        };
        // Only the whole site's own record of the sensor names its pins.
        let sensor = self.site.sensor_in_slot(sensor.config.slot)?;
        let lower_delay = crossing.road.lower_delay;
        let mut terms = self.detection(sensor, crossing.node);
        terms.push(Term::new("warning before the gate moves", lower_delay));
        terms.push(Term::new("step that lowers it", site.latency));

        let direction = route.direction;
        let name = format!("approach to gate command ({}, {direction})", track.name);
        if route.signal.is_some() {
            return Some(Chain {
                name,
                terms,
                deadline: lower_delay + site.deadlines.approach,
                remedy: "shorten `gap` in [link], or raise `approach` in [deadlines]",
            });
        }
        let run = (track.approach(direction) - site.road_edge()) / site.top_speed(track);
        Some(Chain {
            name,
            terms,
            deadline: lower_delay + (run - crossing.closing_time()),
            remedy: "detect trains further out, or shorten `gap` in [link]",
        })
    }

    fn gate_lost(&self, crossing: &CrossingSpec) -> Chain {
        let switches = [input::GATE_DOWN, input::LIGHTS_PROVED];
        Chain {
            name: "gate lost to signal at halt".into(),
            terms: vec![
                Term::new("debounce", self.line_debounce(crossing.node, &switches)),
                self.step(crossing.node),
            ],
            deadline: self.site.deadlines.gate_lost,
            remedy: "shorten the switch's `debounce`, or raise `gate_lost` in [deadlines]",
        }
    }

    /// The chain of the block node's slowest sensor.
    fn section_entered(&self, block: &BlockSpec) -> Option<Chain> {
        let site = self.site;
        let node = &site.nodes[block.node].name;
        let chains = site
            .sensors_heard_by(block.node)
            .into_iter()
            .map(|sensor| Chain {
                name: format!(
                    "block {node}: train enters a section to signal at halt ({})",
                    sensor.name
                ),
                terms: self.detection(sensor, block.node),
                deadline: site.deadlines.approach,
                remedy: "shorten `gap` in [link] or the track's `debounce`, \
                     or raise `approach` in [deadlines]",
            });
        chains.min_by_key(Chain::slack)
    }

    /// The chain of the train that is slowest to hear the block node.
    fn halt_to_brake(&self, block: &BlockSpec) -> Option<Chain> {
        let site = self.site;
        let node = &site.nodes[block.node].name;
        let chains = site.trains.iter().map(|train| {
            let mut terms = vec![Term::new("rate limit", site.timing.gap)];
            terms.extend(self.hop(block.node, train.klv));
            Chain {
                name: format!("block {node}: halt to brake command ({})", train.name),
                terms,
                // Braking distances and the lock's release count on the time-out.
                deadline: site.timing.timeout,
                remedy: "shorten `gap` or lengthen `timeout` in [link]",
            }
        });
        chains.min_by_key(Chain::slack)
    }

    /// From a train reaching a sensor to the end of the controller's step that acts on it.
    fn detection(&self, sensor: &SensorSpec, controller: usize) -> Vec<Term> {
        let heads = Channel::BOTH.map(|channel| input::clear(sensor.config.id, channel));
        let debounce = sensor.config.debounce + self.line_debounce(sensor.node, &heads);
        let mut terms = vec![
            Term::new("debounce", debounce),
            Term::new("rate limit", self.site.timing.gap),
        ];
        terms.extend(self.hop(sensor.node, controller));
        terms
    }

    fn overspeed(&self, train: &TrainSpec) -> Chain {
        let site = self.site;
        let slowest = site.walking_pace() + site.margins().brake_above(site.walking_pace());
        let measuring = (train.odometer.window + train.odometer.pulse / slowest) * 2;
        let mut terms = vec![
            Term::new("measuring the speed", measuring),
            Term::new("odometer's period", site.timing.period),
        ];
        terms.extend(self.hop(train.sensor, train.klv));
        Chain {
            name: format!("overspeed to brake ({})", train.name),
            terms,
            // The braking curves count on the reaction time.
            deadline: site.deadlines.overspeed.min(site.reaction()),
            remedy: "use a shorter `pulse`, shorten `period` or lengthen `timeout` in [link], \
                     or raise `overspeed` in [deadlines]",
        }
    }

    fn movement(&self, train: &TrainSpec, doors: usize) -> Chain {
        let creeping = train.odometer.pulse * 2 / STANDSTILL;
        let mut terms = vec![
            Term::new("two pulses at a creep", creeping),
            Term::new("odometer's period", self.site.timing.period),
        ];
        terms.extend(self.hop(train.sensor, doors));
        Chain {
            name: format!("movement to door lock ({})", train.name),
            terms,
            deadline: self.site.deadlines.movement,
            remedy: "use a shorter `pulse`, or raise `movement` in [deadlines]",
        }
    }

    fn own_silence(&self) -> Chain {
        Chain {
            name: "a node's silence to the safe state of its own outputs".into(),
            terms: vec![Term::new("heartbeat relay", self.site.watchdog)],
            deadline: self.site.deadlines.silence,
            remedy: SILENCE_REMEDY,
        }
    }

    fn senders_silence(&self) -> Chain {
        Chain {
            name: "a node's silence to the safe state of those that need it".into(),
            terms: vec![
                Term::new("time-out", self.site.timing.timeout),
                Term::new("receiver's step", self.site.latency),
            ],
            deadline: self.site.deadlines.silence,
            remedy: SILENCE_REMEDY,
        }
    }

    /// A chain for each node and each sender that it may depend on.
    fn links(&self) -> Vec<Chain> {
        let nodes = &self.site.nodes;
        let mut links = Vec::new();
        for (from, sender) in nodes.iter().enumerate() {
            for (to, receiver) in nodes.iter().enumerate() {
                if receiver.may_depend_on(sender.id) {
                    links.push(self.link(from, to));
                }
            }
        }
        links
    }

    /// A receiver's bound on a frame's age also holds the way of the challenge that it rests on.
    fn link(&self, from: usize, to: usize) -> Chain {
        let site = self.site;
        let sender = &site.nodes[from];
        let listeners = site
            .nodes
            .iter()
            .filter(|node| node.may_depend_on(sender.id));
        let answering = site.timing.gap * listeners.count() as i64;
        let mut terms = vec![Term::new("two periods", site.timing.period * 2)];
        terms.extend(self.hop(from, to));
        terms.push(Term::new("challenge", total(&self.hop(to, from))));
        terms.push(Term::new("answer's wait", answering));
        Chain {
            name: format!(
                "age of a state with one frame lost ({} to {})",
                sender.name, site.nodes[to].name
            ),
            terms,
            deadline: site.timing.timeout,
            remedy: "lengthen `timeout` or shorten `period` in [link]",
        }
    }

    /// From one node's step to the end of the next one's.
    fn hop(&self, from: usize, to: usize) -> Vec<Term> {
        let first_bus = self.site.nodes[from].bus;
        let last_bus = self.site.nodes[to].bus;
        let mut terms = vec![self.step(from), self.bus(first_bus)];
        if last_bus != first_bus {
            terms.push(Term::new("gateway", self.site.gateway_delay));
            terms.push(self.bus(last_bus));
        }
        terms.push(self.step(to));
        terms
    }

    fn step(&self, node: usize) -> Term {
        let name = &self.site.nodes[node].name;
        Term::new(format!("step of {name}"), self.site.latency)
    }

    fn bus(&self, bus: usize) -> Term {
        let name = &self.site.buses[bus].name;
        Term::new(format!("bus {name}"), self.responses[bus])
    }

    /// The longest `debounce` of any of these inputs.
    fn line_debounce(&self, node: usize, pins: &[Pin]) -> Duration {
        let mut longest = Duration::ZERO;
        for terminal in &self.site.nodes[node].inputs {
            if let Some(line) = &terminal.line
                && pins.contains(&terminal.pin)
            {
                longest = longest.max(line.debounce);
            }
        }
        longest
    }
}
