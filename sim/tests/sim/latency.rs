//! Latencies in virtual time against the budget's bounds.

use std::collections::HashMap;

use railcan_control::input::Input;
use railcan_control::pins::input;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_safety::Fault;
use railcan_safety::event::{Aspect, Event, Record};
use railcan_sim::scenario::{Action, DrivingStyle, Move, Scenario, TrainPlan};
use railcan_sim::world::Observer;
use railcan_site::budget::Budget;
use railcan_site::{Place, Site};

use crate::setup::{at, fault_for, run_clean, script, shipped_text, site, sites_folder};

// These are the starts of the chains' names in the budget.
const APPROACH: &str = "approach to gate";
const GATE_LOST: &str = "gate lost";
const OVERSPEED: &str = "overspeed";
const OWN_SILENCE: &str = "a node's silence to the safe state of its own";
const PEER_SILENCE: &str = "a node's silence to the safe state of those";

/// Keeps the longest time seen for each chain, and for a frame on each bus.
#[derive(Default)]
struct Stopwatch {
    /// The place of the sensor that starts the approach chain.
    approach: Option<Place>,
    queued: HashMap<Frame, Instant>,
    longest_frame: HashMap<usize, Duration>,
    started: HashMap<&'static str, Instant>,
    longest: HashMap<&'static str, Duration>,
    road_is_open: bool,
    signal_shows_go: bool,
}

impl Stopwatch {
    fn from_sensor(place: Place) -> Self {
        Self {
            approach: Some(place),
            ..Self::default()
        }
    }

    fn start(&mut self, chain: &'static str, at: Instant) {
        self.started.entry(chain).or_insert(at);
    }

    fn stop(&mut self, chain: &'static str, at: Instant) {
        if let Some(since) = self.started.remove(chain) {
            let longest = self.longest.entry(chain).or_default();
            *longest = (at - since).max(*longest);
        }
    }

    /// The share of its bound that a chain took at most.
    fn chain_share(&self, name: &str, budget: &Budget) -> f64 {
        let chains = budget
            .chains
            .iter()
            .filter(|chain| chain.name.starts_with(name));
        let bound = chains.map(|chain| chain.worst()).max().unwrap();
        self.longest[name].value() / bound.value()
    }

    /// The share of its bus's bound that a frame took at most.
    fn frame_share(&self, budget: &Budget) -> f64 {
        let mut share = 0.0_f64;
        for (&bus, time) in &self.longest_frame {
            share = share.max(time.value() / budget.buses[bus].response.unwrap().value());
        }
        share
    }
}

impl Observer for Stopwatch {
    fn queued(&mut self, at: Instant, frame: &Frame) {
        self.queued.insert(*frame, at);
    }

    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        if let Some(since) = self.queued.remove(frame) {
            let longest = self.longest_frame.entry(bus).or_default();
            *longest = (at - since).max(*longest);
        }
    }

    fn input(&mut self, at: Instant, _node: usize, input: Input) {
        if let Input::Edge(pin, false) = input
            && let Some(sensor) = input::sensor_of(pin)
            && Some(sensor.place) == self.approach
            && self.road_is_open
        {
            self.start(APPROACH, at);
        }
    }

    fn event(&mut self, record: &Record) {
        let at = record.at;
        match &record.event {
            Event::RoadOpen {} => self.road_is_open = true,
            Event::Warning {} => {
                self.road_is_open = false;
                self.stop(OWN_SILENCE, at);
                self.stop(PEER_SILENCE, at);
            }
            Event::Lower {} => self.stop(APPROACH, at),
            Event::GateLost {} if self.signal_shows_go => self.start(GATE_LOST, at),
            Event::Signal { aspect, .. } => {
                self.signal_shows_go = *aspect == Aspect::Go;
                self.stop(GATE_LOST, at);
            }
            Event::Overspeed { .. } => self.start(OVERSPEED, at),
            Event::Brake { .. } => self.stop(OVERSPEED, at),
            Event::Fault {
                fault: Fault::Hang,
                target,
            } if self.road_is_open => match target.as_deref() {
                Some("crossing") => self.start(OWN_SILENCE, at),
                _ => self.start(PEER_SILENCE, at),
            },
            _ => {}
        }
    }
}

/// The simulator's nodes take no time, so the sites here allow them none.
fn instant_site(text: &str) -> Site {
    let mut site = site(text);
    site.latency = Duration::ZERO;
    site
}

#[track_caller]
fn assert_within_bound(what: &str, share: f64, least: f64) {
    assert!(
        least < share && share <= 1.0,
        "{what} took {share} of its bound"
    );
}

#[test]
fn no_frame_on_any_example_site_takes_longer_than_its_bound() {
    for file in std::fs::read_dir(sites_folder()).unwrap() {
        let site = instant_site(&std::fs::read_to_string(file.unwrap().path()).unwrap());
        let mut watch = Stopwatch::default();
        run_clean(&site, &Scenario::random(8), 1, &mut watch);
        assert_within_bound(&site.name, watch.frame_share(&Budget::of(&site)), 0.0);
    }
}

#[test]
fn no_chain_takes_longer_than_its_bound() {
    // An exact odometer keeps the brake from coming on before the true threshold, which would hide
    // the latency.
    let site = instant_site(
        &shipped_text("demo").replace("\npulse =", "\nodometer_error = '0 %'\npulse ="),
    );
    let tram = TrainPlan {
        unit: Some(0),
        style: DrivingStyle::Overspeed,
        moves: vec![Move::Doors(Duration::ZERO)],
        ..TrainPlan::default()
    };
    let scenario = script(vec![
        at(0.0, Action::Train(tram)),
        at(84.0, fault_for(2, Fault::Lift, 0)),
        at(200.0, fault_for(2, Fault::Hang, 0)),
        at(260.0, fault_for(2, Fault::Hang, 1)),
    ]);
    let mut watch = Stopwatch::from_sensor(Place::LowOuter);
    for seed in 0..20 {
        run_clean(&site, &scenario, seed, &mut watch);
    }

    let budget = Budget::of(&site);
    let assert_chain =
        |name, least| assert_within_bound(name, watch.chain_share(name, &budget), least);
    assert_eq!(watch.longest[GATE_LOST], Duration::ZERO);
    assert_chain(APPROACH, 0.99);
    assert_chain(OVERSPEED, 0.4);
    assert_chain(OWN_SILENCE, 0.9);
    assert_chain(PEER_SILENCE, 0.8);
}

/// Sixty foreign frames of higher priority come in a burst, and an edge just after a periodic frame
/// waits out the rate limit and then all of them.
#[test]
fn a_built_worst_case_comes_near_its_bound() {
    let foreign: String = (0..60)
        .map(|id| format!("{{ id = {id}, period = '400 ms' }},"))
        .collect();
    let site = instant_site(&format!(
        "version = 1
        name = 'worst'
        link = {{ gap = '100 ms', timeout = '1 s', challenge = '2 s' }}
        node = [
            {{ name = 'x', kind = 'crossing', id = 0 }},
            {{ name = 's', kind = 'sensor', id = 1 }},
        ]
        [[bus]]
        name = 'b'
        bitrate = '125 kbit/s'
        error_interval = '1 h'
        foreign = [{foreign}]
        [crossing]
        amber = '0 s'
        lower_delay = '0 s'
        raise_delay = '0 s'
        lower_time = '0.2 s'
        raise_time = '0.2 s'
        [[track]]
        name = 't'
        speed = '9 km/h'
        hold = '0 s'
        circuits = [{{ name = 'c', from = '-99 m', to = '9 m', node = 's' }}]"
    ));
    let edges = (1..=20).map(|n| at(f64::from(n) * 4.02, fault_for(1, Fault::Stick, 1)));
    let scenario = script(edges.collect());
    let mut watch = Stopwatch::from_sensor(Place::LowInner);
    for seed in 0..40 {
        run_clean(&site, &scenario, seed, &mut watch);
    }

    let budget = Budget::of(&site);
    let frame = watch.frame_share(&budget);
    let chain = watch.chain_share(APPROACH, &budget);
    println!("a frame took {frame:.2} of its bound, and the chain {chain:.2}");
    assert_within_bound("a frame", frame, 0.8);
    assert_within_bound(APPROACH, chain, 0.8);
}
