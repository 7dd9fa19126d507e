//! The moments at which a failure may begin, taken from a run that had none.

use std::cmp::Reverse;

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, Event, Record};
use railcan_site::{SensorId, SensorSpec, Site};

use crate::hazards::recording::RecordedRun;

/// A moment just before or just after something is this far from it.
const JUST: Duration = Duration::millis(100);
/// A train stands if it is still for this long. The failure begins halfway through that time.
const SHORTEST_STAND: Duration = Duration::secs(6);
/// A reckless driver is stopped again and again, so only this many of the longest stands count.
const MOST_STANDS: usize = 2;

/// What a moment has to do with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OnsetTopic {
    /// No train has come yet.
    Beforehand,
    Sensor(SensorId),
    Tag,
    Standing,
    Doors,
    Signal,
    Road,
    Running,
}

/// A moment at which a failure may begin.
#[derive(Clone, Debug)]
pub(super) struct Onset {
    pub at: Instant,
    pub topic: OnsetTopic,
    pub words: String,
}

/// The moments of a run with this many trains, in order. The first is `ready`.
pub(super) fn of_run(site: &Site, run: &RecordedRun, ready: Instant, trains: usize) -> Vec<Onset> {
    let mut found = Vec::new();
    for record in run.events.iter().filter(|record| record.at > ready) {
        if let Some(onset) = of_event(record)
            && !found.iter().any(|other: &Onset| other.words == onset.words)
        {
            found.push(onset);
        }
    }
    for sensor in site.sensors() {
        found.extend(at_sensor(run, sensor, ready, trains));
    }
    let tags = run.tag_reads.chunk_by(|one, next| one.bytes == next.bytes);
    for (earlier, reads) in tags.enumerate() {
        let words = format!("just before the train reads tag {} of its run", earlier + 1);
        found.push(onset(reads[0].at - JUST, OnsetTopic::Tag, words));
    }
    found.extend(while_standing(run));
    found.retain(|onset| onset.at > ready);
    let words = "before the train comes";
    found.push(onset(ready, OnsetTopic::Beforehand, words));
    found.sort_by_key(|onset| onset.at);
    found
}

fn onset(at: Instant, topic: OnsetTopic, words: impl Into<String>) -> Onset {
    Onset {
        at,
        topic,
        words: words.into(),
    }
}

/// The words for a train, by its number in the events.
fn train_words(number: usize) -> &'static str {
    match number {
        0 | 1 => "the train",
        _ => "the second train",
    }
}

fn of_event(record: &Record) -> Option<Onset> {
    let train = train_words(record.event.train().unwrap_or_default() as usize);
    let before = |topic, words: &str| Some(onset(record.at - JUST, topic, words));
    let after = |topic, words: &str| Some(onset(record.at + JUST, topic, words));
    match record.event {
        Event::Moving { .. } => after(OnsetTopic::Running, &format!("as {train} sets off")),
        Event::Restriction { .. } => before(
            OnsetTopic::Running,
            &format!("as {train} enters a restriction"),
        ),
        Event::DoorsOpen { .. } => after(OnsetTopic::Doors, "as the doors open"),
        Event::CloseButton { on: true, .. } => after(OnsetTopic::Doors, "as the doors close"),
        Event::Warning {} => after(OnsetTopic::Road, "as the road's warning starts"),
        Event::Lower {} => after(OnsetTopic::Road, "as the road starts to close"),
        Event::Down {} => after(OnsetTopic::Road, "once the road is closed"),
        Event::Signal {
            aspect: Aspect::Go, ..
        } => after(OnsetTopic::Signal, "as the signal goes to go"),
        Event::SignalPassed { .. } => {
            before(OnsetTopic::Signal, &format!("with {train} at the signal"))
        }
        Event::Into { .. } => after(OnsetTopic::Road, &format!("with {train} on the road")),
        Event::Outto { .. } => after(OnsetTopic::Road, &format!("as {train} leaves the road")),
        Event::Raise {} => after(OnsetTopic::Road, "as the road starts to open"),
        _ => None,
    }
}

/// The trains of a run are alike, so each makes an equal share of a sensor's edges.
fn at_sensor(run: &RecordedRun, sensor: &SensorSpec, ready: Instant, trains: usize) -> Vec<Onset> {
    let id = sensor.config.id;
    let own = run
        .edges
        .iter()
        .filter(|edge| edge.slot == sensor.config.slot);
    let edges: Vec<_> = own.filter(|edge| edge.at > ready).collect();
    let pulses = edges.iter().filter(|edge| !edge.is_clear).count();
    let edges_per_train = pulses.div_ceil(trains.max(1)).max(1) * 2;

    let mut found = Vec::new();
    let name = &sensor.name;
    for (earlier, passage) in edges.chunks(edges_per_train).enumerate() {
        let train = train_words(earlier + 1);
        let first = passage[0].at;
        let last = passage[passage.len() - 1].at;
        let mut add = |at, words: String| found.push(onset(at, OnsetTopic::Sensor(id), words));
        add(first - JUST, format!("as {train} reaches {name:?}"));
        let halfway = first + (last - first) / 2;
        add(halfway, format!("with {train} over {name:?}"));
        add(last + JUST, format!("once {train} has passed {name:?}"));
    }
    found
}

fn while_standing(run: &RecordedRun) -> Vec<Onset> {
    let mut stands = Vec::new();
    let mut stopped_at = None;
    for record in &run.events {
        match record.event {
            Event::Stopped { train: 1 } => stopped_at = Some(record.at),
            Event::Moving { train: 1 } => {
                stands.extend(stopped_at.take().map(|since| since..record.at));
            }
            _ => {}
        }
    }
    stands.retain(|stand| stand.end - stand.start >= SHORTEST_STAND);
    stands.sort_by_key(|stand| Reverse(stand.end - stand.start));
    let longest = stands.iter().take(MOST_STANDS);
    let times = longest.map(|stand| stand.start + SHORTEST_STAND / 2);
    times
        .map(|at| onset(at, OnsetTopic::Standing, "while the train stands"))
        .collect()
}
