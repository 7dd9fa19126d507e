//! Sites, scenarios and runs, as the tests make them.

use std::path::{Path, PathBuf};

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Fault;
use railcan_safety::event::Record;
use railcan_sim::scenario::{Action, Injection, Scenario, TimedAction};
use railcan_sim::world::{self, Observer};
use railcan_site::Site;
use railcan_site::file::Source;

pub fn sites_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../deploy/sites")
}

/// The text of a site in `deploy/sites`.
pub fn shipped_text(name: &str) -> String {
    std::fs::read_to_string(sites_folder().join(format!("{name}.toml"))).unwrap()
}

pub fn shipped(name: &str) -> Site {
    site(&shipped_text(name))
}

pub fn source(text: &str) -> Source {
    Source {
        name: "test".into(),
        text: text.into(),
    }
}

pub fn site(text: &str) -> Site {
    Site::parse(&source(text)).unwrap()
}

pub fn at(seconds: f64, action: Action) -> TimedAction {
    TimedAction {
        at: Instant::micros((seconds * 1e6) as i64),
        action,
    }
}

pub fn fault_for(seconds: i64, fault: Fault, target: usize) -> Action {
    Action::Inject(Injection::new(fault, target, Some(Duration::secs(seconds))))
}

pub fn script(mut actions: Vec<TimedAction>) -> Scenario {
    actions.sort_by_key(|timed| timed.at);
    Scenario {
        actions,
        ..Scenario::default()
    }
}

/// Runs a scenario in which the judge must find no fault.
#[track_caller]
pub fn run_clean(site: &Site, scenario: &Scenario, seed: u64, observer: &mut impl Observer) {
    let failures = world::run(site, scenario, seed, observer).failures;
    assert!(failures.is_empty(), "seed {seed}: {failures:#?}");
}

/// The events of a scenario file's text, in which the judge must find no fault.
#[track_caller]
pub fn events_of(site: &Site, scenario: &str) -> Vec<Record> {
    let scenario = Scenario::parse(&source(&format!("version = 1\n{scenario}")), site).unwrap();
    let mut events = Vec::new();
    run_clean(site, &scenario, 1, &mut events);
    events
}
