//! Latencies in virtual time against the budget's bounds.
#![cfg(test)]

use std::collections::HashMap;

use railcan_control::node::Input;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_safety::event::{Aspect, Event, Record};
use railcan_sim::scenario::{Action, Fault, Injection, Move, Plan, Scenario, Style};
use railcan_sim::world::{self, Observer};
use railcan_site::Site;
use railcan_site::budget::Budget;
use railcan_site::file::Source;

/// The longest time seen for each chain, by the start of its name, and for a frame on each bus.
#[derive(Default)]
struct Stopwatch {
    queued: HashMap<Frame, Instant>,
    frames: HashMap<usize, Duration>,
    started: HashMap<&'static str, Instant>,
    longest: HashMap<&'static str, Duration>,
    open: bool,
    go: bool,
    /// The slots of the approach sensors.
    approaches: Vec<u8>,
}

const APPROACH: &str = "approach to gate";
const GATE_LOST: &str = "gate lost";
const OVERSPEED: &str = "overspeed";
const OWN_SILENCE: &str = "a node's silence to the safe state of its own";
const PEER_SILENCE: &str = "a node's silence to the safe state of those";

impl Stopwatch {
    fn start(&mut self, chain: &'static str, at: Instant) {
        self.started.entry(chain).or_insert(at);
    }

    fn stop(&mut self, chain: &'static str, at: Instant) {
        if let Some(since) = self.started.remove(chain) {
            let longest = self.longest.entry(chain).or_default();
            *longest = (at - since).max(*longest);
        }
    }

    /// The share of its bound that the longest time took, which must not be over 1.
    fn share(&self, chain: &str, budget: &Budget) -> f64 {
        let bounds = budget
            .chains
            .iter()
            .filter(|other| other.name.starts_with(chain));
        let share = self.longest[chain].value()
            / bounds
                .map(|chain| chain.worst().value())
                .fold(0.0, f64::max);
        assert!(
            share <= 1.0,
            "{chain} took {}, which is {share} of its bound",
            self.longest[chain]
        );
        share
    }

    fn frame_share(&self, budget: &Budget) -> f64 {
        let share = self
            .frames
            .iter()
            .map(|(&bus, time)| time.value() / budget.buses[bus].response.unwrap().value())
            .fold(0.0, f64::max);
        assert!(
            0.0 < share && share <= 1.0,
            "a frame took {share} of its bound"
        );
        share
    }
}

impl Observer for Stopwatch {
    fn queued(&mut self, at: Instant, frame: &Frame) {
        self.queued.insert(*frame, at);
    }

    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        let longest = self.frames.entry(bus).or_default();
        *longest = self
            .queued
            .remove(frame)
            .map_or(Duration::ZERO, |since| at - since)
            .max(*longest);
    }

    fn input(&mut self, at: Instant, _: usize, input: Input) {
        if matches!(input, Input::Edge(pin, false) if self.open && self.approaches.contains(&(pin.0 / 2)))
        {
            self.start(APPROACH, at);
        }
    }

    fn event(&mut self, &Record { at, ref event }: &Record) {
        match event {
            Event::RoadOpen {} => self.open = true,
            Event::Warning {} => {
                self.open = false;
                [OWN_SILENCE, PEER_SILENCE]
                    .into_iter()
                    .for_each(|chain| self.stop(chain, at));
            }
            Event::Lower {} => self.stop(APPROACH, at),
            Event::GateLost {} if self.go => self.start(GATE_LOST, at),
            Event::Signal { aspect, .. } => {
                self.go = *aspect == Aspect::Go;
                self.stop(GATE_LOST, at);
            }
            Event::Overspeed { .. } => self.start(OVERSPEED, at),
            Event::Brake { .. } => self.stop(OVERSPEED, at),
            Event::Fault {
                fault: Fault::Hang,
                target,
            } if self.open => {
                self.start(
                    if target.as_deref() == Some("crossing") {
                        OWN_SILENCE
                    } else {
                        PEER_SILENCE
                    },
                    at,
                );
            }
            _ => {}
        }
    }
}

/// The simulator's nodes take no time, so the sites here allow them none.
fn site(text: &str) -> Site {
    let mut site = Site::parse(&Source {
        name: "site".into(),
        text: text.into(),
    })
    .unwrap();
    site.latency = Duration::ZERO;
    site
}

fn at(seconds: f64, action: Action) -> (Instant, Action) {
    (Instant::micros((seconds * 1e6) as i64), action)
}

fn inject(seconds: f64, fault: Fault, target: usize, lasts: i64) -> (Instant, Action) {
    at(
        seconds,
        Action::Inject(Injection::new(fault, target, Some(Duration::secs(lasts)))),
    )
}

#[test]
fn no_frame_on_any_example_site_takes_longer_than_its_bound() {
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../deploy/sites")).unwrap()
    {
        let (site, mut watch) = (
            site(&std::fs::read_to_string(file.unwrap().path()).unwrap()),
            Stopwatch::default(),
        );
        world::run(&site, &Scenario::random(8), 1, &mut watch);
        watch.frame_share(&Budget::of(&site));
    }
}

#[test]
fn no_chain_takes_longer_than_its_bound() {
    // With an exact odometer the brake cannot come on before the true threshold, which would hide the latency.
    let text = include_str!("../../deploy/sites/demo.toml")
        .replace("pulse =", "odometer_error = '0 %'\npulse =");
    let (site, mut watch) = (
        site(&text),
        Stopwatch {
            approaches: vec![0],
            ..Stopwatch::default()
        },
    );
    let tram = Plan {
        unit: Some(0),
        style: Style::Overspeed,
        moves: vec![Move::Doors(Duration::ZERO)],
        ..Plan::default()
    };
    let faults = [
        inject(84.0, Fault::Lift, 0, 2),
        inject(200.0, Fault::Hang, 0, 2),
        inject(260.0, Fault::Hang, 1, 2),
    ];
    let scenario = Scenario {
        actions: [at(0.0, Action::Train(tram))]
            .into_iter()
            .chain(faults)
            .collect(),
        ..Scenario::default()
    };
    (0..20).for_each(|seed| _ = world::run(&site, &scenario, seed, &mut watch));
    let budget = Budget::of(&site);
    assert_eq!(watch.longest[GATE_LOST], Duration::ZERO);
    for (chain, least) in [
        (APPROACH, 0.99),
        (OVERSPEED, 0.4),
        (OWN_SILENCE, 0.9),
        (PEER_SILENCE, 0.8),
    ] {
        assert!(
            watch.share(chain, &budget) > least,
            "{chain}: {}",
            watch.longest[chain]
        );
    }
}

/// Sixty foreign frames of higher priority come in a burst, and an edge just after a periodic frame
/// waits out the rate limit and then all of them.
#[test]
fn a_built_worst_case_comes_near_its_bound() {
    let foreign: Vec<_> = (0..60)
        .map(|id| format!("{{ id = {id}, period = '400 ms' }}"))
        .collect();
    let site = site(&format!(
        "version = 1\nname = 'worst'\nlink = {{ gap = '100 ms', timeout = '1 s', challenge = '2 s' }}
        bus = [{{ name = 'b', bitrate = '125 kbit/s', error_interval = '1 h', foreign = [{}] }}]
        node = [{{ name = 'x', kind = 'crossing', id = 0 }}, {{ name = 's', kind = 'sensor', id = 1 }}]
        crossing = {{ amber = '0 s', lower_delay = '0 s', raise_delay = '0 s', lower_time = '0.2 s', raise_time = '0.2 s' }}
        [[track]]\nname = 't'\nspeed = '9 km/h'\nhold = '0 s'\ncircuits = [{{ name = 'c', from = '-99 m', to = '9 m', node = 's' }}]",
        foreign.join(",")
    ));
    let mut watch = Stopwatch {
        approaches: vec![1],
        ..Stopwatch::default()
    };
    let actions: Vec<_> = (1..=20)
        .map(|n| inject(f64::from(n) * 4.02, Fault::Stick, 1, 1))
        .collect();
    for seed in 0..40 {
        world::run(
            &site,
            &Scenario {
                actions: actions.clone(),
                ..Scenario::default()
            },
            seed,
            &mut watch,
        );
    }
    let shares = [
        watch.frame_share(&Budget::of(&site)),
        watch.share(APPROACH, &Budget::of(&site)),
    ];
    println!("a frame and the chain took {shares:.2?} of their bounds");
    assert!(shares.iter().all(|&share| share > 0.8), "{shares:?}");
}
