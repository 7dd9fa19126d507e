//! The latency budget: whether a site meets its deadlines, from the site file alone.

mod analysis;
mod bits;
mod buses;

use railcan_control::pins::{Pin, input};
use railcan_control::sensor::odometer::STANDSTILL;
use railcan_protocol::units::Duration;

pub use analysis::{Channel, Stream};
pub use bits::{frame_bits, priority, worst_bits};
pub use buses::BusBudget;

use crate::{Crossing, Direction, NodeKind, Site, Train};

/// One named part of a chain's time.
pub type Term = (String, Duration);

/// The way from a cause to its effect.
#[derive(Clone, Debug)]
pub struct Chain {
    /// From what to what.
    pub name: String,
    /// The worst case of each step on the way.
    pub terms: Vec<Term>,
    /// The time allowed.
    pub deadline: Duration,
    /// What to change if that is missed.
    pub remedy: &'static str,
}

impl Chain {
    /// The worst case.
    pub fn worst(&self) -> Duration {
        self.terms
            .iter()
            .fold(Duration::ZERO, |sum, &(_, time)| sum + time)
    }

    /// The time to spare; negative if the deadline is missed.
    pub fn slack(&self) -> Duration {
        self.deadline - self.worst()
    }
}

/// A site's budget.
#[derive(Clone, Debug)]
pub struct Budget {
    /// The site's buses, in its order.
    pub buses: Vec<BusBudget>,
    /// Its chains; none if a bus has no bound.
    pub chains: Vec<Chain>,
}

impl Budget {
    /// Works out a site's budget.
    pub fn of(site: &Site) -> Self {
        let buses = buses::analyse(site);
        let responses: Option<Vec<_>> = buses.iter().map(|bus| bus.response).collect();
        Self {
            chains: responses.map_or(Vec::new(), |responses| Chains { site, responses }.all()),
            buses,
        }
    }

    /// Refuses a site that misses anything.
    pub fn require(&self) -> Result<(), String> {
        let first = self.misses().into_iter().next();
        first.map_or(Ok(()), |miss| {
            Err(format!(
                "the site cannot meet its deadlines: {miss}. `railcan budget` has the details"
            ))
        })
    }

    /// Each thing that is missed, with what to change.
    pub fn misses(&self) -> Vec<String> {
        let late = self
            .chains
            .iter()
            .filter(|chain| chain.slack() < Duration::ZERO);
        let late = late.map(|c| {
            format!(
                "{} takes up to {:.3}, and has {:.3}; {}",
                c.name,
                c.worst(),
                c.deadline,
                c.remedy
            )
        });
        self.buses
            .iter()
            .flat_map(|bus| bus.misses.clone())
            .chain(late)
            .collect()
    }
}

struct Chains<'a> {
    site: &'a Site,
    responses: Vec<Duration>,
}

fn term(name: &str, time: Duration) -> Vec<Term> {
    vec![(name.into(), time)]
}

fn chain<const N: usize>(
    name: String,
    terms: [Vec<Term>; N],
    deadline: Duration,
    remedy: &'static str,
) -> Chain {
    Chain {
        name,
        terms: terms.concat(),
        deadline,
        remedy,
    }
}

impl Chains<'_> {
    fn all(&self) -> Vec<Chain> {
        let site = self.site;
        let mut chains: Vec<_> = site
            .crossing
            .iter()
            .flat_map(|crossing| self.crossing(crossing))
            .collect();
        chains.extend(site.trains.iter().flat_map(|train| self.train(train)));
        let (deadline, remedy) = (
            site.deadlines.silence,
            "shorten `timeout` and `watchdog` in [link], or raise `silence` in [deadlines]",
        );
        if site.nodes.iter().any(|node| node.kind != NodeKind::Sensor) {
            let relay = [term("heartbeat relay", site.watchdog)];
            chains.push(chain(
                "a node's silence to the safe state of its own outputs".into(),
                relay,
                deadline,
                remedy,
            ));
        }
        if let Some(link) = self.links().min_by_key(Chain::slack) {
            let terms = [
                term("time-out", site.timing.timeout),
                term("receiver's step", site.latency),
            ];
            chains.extend([
                chain(
                    "a node's silence to the safe state of those that need it".into(),
                    terms,
                    deadline,
                    remedy,
                ),
                link,
            ]);
        }
        chains
    }

    fn step(&self, node: usize) -> Vec<Term> {
        term(
            &format!("step of {}", self.site.nodes[node].name),
            self.site.latency,
        )
    }

    /// From one node's step to the end of the next one's.
    fn hop(&self, from: usize, to: usize) -> Vec<Term> {
        let bus = |node: usize| {
            let bus = self.site.nodes[node].bus;
            term(
                &format!("bus {}", self.site.buses[bus].name),
                self.responses[bus],
            )
        };
        let linked = self.site.nodes[from].bus != self.site.nodes[to].bus;
        let onward = if linked {
            [term("gateway", self.site.gateway_delay), bus(to)].concat()
        } else {
            Vec::new()
        };
        [self.step(from), bus(from), onward, self.step(to)].concat()
    }

    /// The longest that the kernel debounces any of these inputs.
    fn debounce(&self, node: usize, pins: &[Pin]) -> Duration {
        let wired = self.site.nodes[node]
            .inputs
            .iter()
            .filter(|terminal| pins.contains(&terminal.pin));
        wired
            .filter_map(|terminal| Some(terminal.line.as_ref()?.debounce))
            .max()
            .unwrap_or_default()
    }

    fn crossing(&self, crossing: &Crossing) -> Vec<Chain> {
        let (site, mut chains) = (self.site, Vec::new());
        for route in &site.routes {
            let track = &site.tracks[usize::from(route.track)];
            let mut sensors = track.sensors.iter().flatten();
            let Some(sensor) = (if route.down {
                sensors.next_back()
            } else {
                sensors.next()
            }) else {
                continue;
            };
            let heads = [false, true].map(|second| input::clear(sensor.config.slot, second));
            let run = (track.approach(route.down) - site.road_edge()) / site.top_speed(track);
            let (time, remedy) = match route.signal {
                Some(_) => (
                    site.deadlines.approach,
                    "shorten `gap` in [link], or raise `approach` in [deadlines]",
                ),
                None => (
                    run - crossing.closing_time(),
                    "detect trains further out, or shorten `gap` in [link]",
                ),
            };
            let terms = [
                term(
                    "debounce",
                    sensor.config.debounce + self.debounce(sensor.node, &heads),
                ),
                term("rate limit", site.timing.gap),
                self.hop(sensor.node, crossing.node),
                term("warning before the gate moves", crossing.road.lower_delay),
                term("step that lowers it", site.latency),
            ];
            let name = format!(
                "approach to gate command ({}, {})",
                track.name,
                Direction::of(route.down)
            );
            chains.push(chain(name, terms, crossing.road.lower_delay + time, remedy));
        }
        if site.has_signals() {
            let terms = [
                term(
                    "debounce",
                    self.debounce(crossing.node, &[input::GATE_DOWN, input::LIGHTS_PROVED]),
                ),
                self.step(crossing.node),
            ];
            let remedy = "shorten the switch's `debounce`, or raise `gate_lost` in [deadlines]";
            chains.push(chain(
                "gate lost to signal at halt".into(),
                terms,
                site.deadlines.gate_lost,
                remedy,
            ));
        }
        chains
    }

    fn train(&self, train: &Train) -> Vec<Chain> {
        let (site, odometer) = (self.site, train.odometer);
        let period = term("odometer's period", site.timing.period);
        let slowest = site.walking_pace() + site.supervision.limits.brake_margin;
        let measure = term(
            "measuring the speed",
            (odometer.window + odometer.pulse / slowest) * 2,
        );
        let overspeed = chain(
            format!("overspeed to brake ({})", train.name),
            [measure, period.clone(), self.hop(train.sensor, train.klv)],
            // The braking curves count on the reaction time.
            site.deadlines.overspeed.min(site.reaction()),
            "use a shorter `pulse`, shorten `period` or lengthen `timeout` in [link], or raise `overspeed` in [deadlines]",
        );
        let movement = train.doors.map(|doors| {
            let terms = [
                term("two pulses at a creep", odometer.pulse * 2 / STANDSTILL),
                period,
                self.hop(train.sensor, doors),
            ];
            let remedy = "use a shorter `pulse`, or raise `movement` in [deadlines]";
            chain(
                format!("movement to door lock ({})", train.name),
                terms,
                site.deadlines.movement,
                remedy,
            )
        });
        [overspeed].into_iter().chain(movement).collect()
    }

    /// A receiver's bound on a frame's age also holds the way of the challenge that it rests on.
    fn links(&self) -> impl Iterator<Item = Chain> {
        let (site, nodes) = (self.site, self.site.nodes.iter().enumerate());
        let pairs = nodes
            .clone()
            .flat_map(move |sender| nodes.clone().map(move |receiver| (sender, receiver)));
        pairs
            .filter(|((_, sender), (_, receiver))| receiver.depends_on(sender.id))
            .map(move |((from, sender), (to, receiver))| {
                let asking = self
                    .hop(to, from)
                    .into_iter()
                    .fold(Duration::ZERO, |sum, (_, time)| sum + time);
                let listeners = site
                    .nodes
                    .iter()
                    .filter(|other| other.depends_on(sender.id))
                    .count();
                let terms = [
                    term("two periods", site.timing.period * 2),
                    self.hop(from, to),
                    term("challenge", asking),
                    term("answer's wait", site.timing.gap * listeners as i64),
                ];
                let name = format!(
                    "age of a state with one frame lost ({} to {})",
                    sender.name, receiver.name
                );
                chain(
                    name,
                    terms,
                    site.timing.timeout,
                    "lengthen `timeout` or shorten `period` in [link]",
                )
            })
    }
}
