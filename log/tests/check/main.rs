//! From a simulated log and the site file alone, `check` names the node and the cause.
#![cfg(test)]

mod capture;
mod causes;
mod quiet;

use std::fmt::Write;
use std::ops::Range;

use railcan_log::check::{Cause, Checker, Item, Summary};
use railcan_log::read::Logs;
use railcan_protocol::field::Words;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_protocol::wire::{Body, Frame};
use railcan_safety::Fault;
use railcan_safety::{Property, Subject};
use railcan_sim::scenario::{
    Action, DrivingStyle, Injection, Move, Scenario, TimedAction, TrainPlan,
};
use railcan_sim::world::{self, Observer};
use railcan_site::Site;

fn timed(at: Instant, action: Action) -> TimedAction {
    TimedAction { at, action }
}

fn site(name: &str) -> Site {
    Site::read(format!("{}/../deploy/sites/{name}.toml", env!("CARGO_MANIFEST_DIR")).as_ref())
        .unwrap()
}

#[derive(Default)]
struct Log(Vec<(f64, String)>);

impl Observer for Log {
    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        let mut line = format!("can{bus} {:03X}#", frame.raw_id());
        embedded_can::Frame::data(frame)
            .iter()
            .for_each(|byte| write!(line, "{byte:02X}").unwrap());
        self.0.push(((at - Instant::ZERO).value(), line));
    }
}

fn simulate(site: &Site, scenario: &Scenario, seed: u64) -> Vec<(f64, String)> {
    let mut log = Log::default();
    world::run(site, scenario, seed, &mut log);
    log.0
}

fn check(site: &Site, frames: &[(f64, String)]) -> (Vec<Item>, Summary) {
    let text: String = frames
        .iter()
        .map(|(time, line)| format!("({:.6}) {line}\n", 1e9 + time))
        .collect();
    let (mut logs, mut checker, mut items) = (Logs::default(), Checker::new(site), Vec::new());
    logs.add("log", text.as_bytes(), None).unwrap();
    while let Some(entry) = logs.next(&mut || {}).unwrap() {
        checker.hear(&entry);
        items.extend(std::iter::from_fn(|| checker.pop()));
    }
    let (rest, summary) = checker.finish();
    ([items, rest].concat(), summary)
}

fn faults(site: &Site, frames: &[(f64, String)]) -> Vec<Item> {
    check(site, frames)
        .0
        .into_iter()
        .filter(|item| item.cause.is_fault())
        .collect()
}

fn tram(style: DrivingStyle) -> Scenario {
    let plan = TrainPlan {
        unit: Some(0),
        style,
        moves: vec![Move::Doors(Duration::secs(2))],
        ..TrainPlan::default()
    };
    Scenario {
        actions: vec![timed(Instant::ZERO, Action::Train(plan))],
        ..Scenario::default()
    }
}

/// The tram's run, with these faults, each at a node or sensor and between two times.
fn tram_with(site: &Site, faults: &[(Fault, usize, Range<i64>)]) -> Vec<(f64, String)> {
    let mut scenario = tram(DrivingStyle::Careful);
    scenario
        .actions
        .extend(faults.iter().map(|(fault, target, time)| {
            let injection =
                Injection::new(*fault, *target, Some(Duration::secs(time.end - time.start)));
            timed(
                Instant::ZERO + Duration::secs(time.start),
                Action::Inject(injection),
            )
        }));
    simulate(site, &scenario, 1)
}

fn without(frames: &[(f64, String)], hole: Range<f64>) -> Vec<(f64, String)> {
    frames
        .iter()
        .filter(|(time, _)| !hole.contains(time))
        .cloned()
        .collect()
}

fn causes(items: &[Item]) -> Vec<Cause> {
    items
        .iter()
        .map(|item| item.cause)
        .filter(|&cause| cause >= Cause::Capture)
        .collect()
}
