//! The moments at which a failure may begin, taken from a run that had none.

use std::collections::BTreeMap;

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_site::{Direction, SensorSpec, Site};

use crate::hazards::recording::{RecordedRun, SensorEdge};

/// A moment just before or just after something is this far from it.
const JUST: Duration = Duration::millis(100);
/// A train is nearing a signal this long before it passes it.
const NEARING: Duration = Duration::secs(15);
/// A train has settled into a stand after this long.
const SETTLING: Duration = Duration::secs(3);
/// A sensor that has been clear for this long is between two trains.
const GAP_BETWEEN_TRAINS: Duration = Duration::secs(10);

/// What a moment has to do with. A crossing is named by its position in the line's list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    /// The sensor in this slot on the wire.
    Sensor(u8),
    Section(String),
    BlockSignal(String),
    Crossing(usize),
    CrossingSignal(usize),
    Tag,
    Standing,
    Doors,
    ChangingEnds,
}

/// How far a train has got with what a moment is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Before,
    During,
    After,
}

/// A train of a run, as it was at some moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Runner {
    /// Its number in the events.
    pub number: u32,
    /// Its position in the site's list, if it is supervised.
    pub unit: Option<usize>,
    pub direction: Direction,
}

/// A moment at which a failure may begin.
#[derive(Clone, Debug)]
pub(super) struct Moment {
    pub at: Instant,
    pub topic: Topic,
    pub phase: Phase,
    /// The train that it is about. A sensor does not tell.
    pub train: Option<Runner>,
    /// When that train has passed what the moment is about.
    pub passed: Instant,
    pub words: String,
}

/// The moments of a run, in order.
pub(super) fn of_run(site: &Site, run: &RecordedRun) -> Vec<Moment> {
    let mut found = Vec::new();
    let mut trains = BTreeMap::new();
    for (position, record) in run.events.iter().enumerate() {
        keep_roll(site, &mut trains, &record.event);
        if let Some(&train) = record.event.train().and_then(|number| trains.get(&number)) {
            found.extend(of_event(site, train, record, &run.events[position..]));
        }
    }
    for sensor in site.sensors() {
        found.extend(at_sensor(run, sensor));
    }
    for (unit, spec) in site.trains.iter().enumerate() {
        let train = trains.values().find(|train| train.unit == Some(unit));
        let own: Vec<_> = run
            .tag_reads
            .iter()
            .filter(|read| read.node == spec.sensor)
            .collect();
        let tags = own.chunk_by(|one, next| one.bytes == next.bytes);
        for (earlier, reads) in tags.enumerate() {
            found.push(Moment {
                at: reads[0].at - JUST,
                topic: Topic::Tag,
                phase: Phase::Before,
                train: train.copied(),
                passed: reads[0].at,
                words: format!(
                    "just before {:?} reads tag {} of its run",
                    spec.name,
                    earlier + 1
                ),
            });
        }
    }
    found.sort_by_key(|moment| moment.at);
    found
}

fn keep_roll(site: &Site, trains: &mut BTreeMap<u32, Runner>, event: &Event) {
    match *event {
        Event::Enters {
            train: number,
            direction,
            ref unit,
            ..
        } => {
            let unit = site
                .trains
                .iter()
                .position(|spec| Some(&spec.name) == unit.as_ref());
            trains.insert(
                number,
                Runner {
                    number,
                    unit,
                    direction,
                },
            );
        }
        Event::ChangesEnds { train, direction } => {
            trains
                .entry(train)
                .and_modify(|runner| runner.direction = direction);
        }
        _ => {}
    }
}

/// `later` holds the events from this one on.
fn of_event(site: &Site, train: Runner, record: &Record, later: &[Record]) -> Vec<Moment> {
    let now = record.at;
    let who = format!("train {}, going {},", train.number, train.direction);
    let next = |is_wanted: &dyn Fn(&Event) -> bool| {
        let mut own = later.iter().filter(|other| {
            other.crossing == record.crossing && other.event.train() == Some(train.number)
        });
        own.find(|other| is_wanted(&other.event))
            .map_or(now, |other| other.at)
    };
    let moment = |at, topic, phase, passed, what: String| Moment {
        at,
        topic,
        phase,
        train: Some(train),
        passed,
        words: format!("as {who} {what}"),
    };
    let at_signal = |topic: Topic, name: String| {
        vec![
            moment(
                now - NEARING,
                topic.clone(),
                Phase::Before,
                now,
                format!("nears {name}"),
            ),
            moment(
                now - JUST,
                topic.clone(),
                Phase::During,
                now,
                format!("is at {name}"),
            ),
            moment(
                now + JUST,
                topic,
                Phase::After,
                now,
                format!("has passed {name}"),
            ),
        ]
    };
    if let Some(crossing) = record.crossing_position() {
        let name = &site.line_crossings()[crossing].name;
        let clear = next(&|event| matches!(event, Event::Clear { .. }));
        let at_road = |at, phase, what| {
            vec![moment(
                at,
                Topic::Crossing(crossing),
                phase,
                clear,
                format!("{what} {name:?}"),
            )]
        };
        return match record.event {
            Event::Approach { .. } => {
                let road = next(&|event| matches!(event, Event::Into { .. }));
                let halfway = now + (road - now) / 2;
                let mut both = at_road(now - JUST, Phase::Before, "reaches the first sensor of");
                both.extend(at_road(halfway, Phase::During, "is in the approach of"));
                both
            }
            Event::SignalPassed { .. } => at_signal(
                Topic::CrossingSignal(crossing),
                format!("the signal of {name:?}"),
            ),
            Event::Into { .. } => at_road(now + JUST, Phase::During, "is on the road of"),
            Event::Outto { .. } => at_road(now + JUST, Phase::During, "leaves the road of"),
            Event::Clear { .. } => at_road(now + JUST, Phase::After, "has passed every sensor of"),
            _ => Vec::new(),
        };
    }
    let only = |at, topic, what: &str| vec![moment(at, topic, Phase::During, at, what.into())];
    match &record.event {
        Event::BlockSignalPassed { signal, .. } => {
            at_signal(Topic::BlockSignal(signal.clone()), format!("{signal:?}"))
        }
        Event::EntersSection { section, .. } => {
            let left = next(
                &|event| matches!(event, Event::LeavesSection { section: other, .. } if other == section),
            );
            let inside = |at, what| {
                let topic = Topic::Section(section.clone());
                moment(
                    at,
                    topic,
                    Phase::During,
                    left,
                    format!("{what} {section:?}"),
                )
            };
            vec![
                inside(now + JUST, "enters"),
                inside(now + (left - now) / 2, "is in"),
            ]
        }
        Event::Stopped { .. } => {
            let stand = next(&|event| matches!(event, Event::Moving { .. })) - now;
            only(now + (stand / 2).min(SETTLING), Topic::Standing, "stands")
        }
        Event::ChangesEnds { .. } => only(now + JUST, Topic::ChangingEnds, "has changed ends"),
        Event::DoorsOpen { .. } => only(now + JUST, Topic::Doors, "opens its doors"),
        Event::CloseButton { on: true, .. } => only(now + JUST, Topic::Doors, "closes its doors"),
        _ => Vec::new(),
    }
}

fn at_sensor(run: &RecordedRun, sensor: &SensorSpec) -> Vec<Moment> {
    let slot = sensor.config.slot;
    let edges: Vec<&SensorEdge> = run.edges.iter().filter(|edge| edge.slot == slot).collect();
    let passages =
        edges.chunk_by(|one, next| !one.is_clear || next.at - one.at < GAP_BETWEEN_TRAINS);
    let mut found = Vec::new();
    let mut number = 0;
    for passage in passages {
        // A sensor also shows clear when it is switched on.
        let (Some(first), Some(last)) =
            (passage.iter().find(|edge| !edge.is_clear), passage.last())
        else {
            continue;
        };
        number += 1;
        let halfway = first.at + (last.at - first.at) / 2;
        for (at, phase, what) in [
            (first.at - JUST, Phase::Before, "reaches"),
            (halfway, Phase::During, "is over"),
            (last.at + JUST, Phase::After, "has passed"),
        ] {
            found.push(Moment {
                at,
                topic: Topic::Sensor(slot),
                phase,
                train: None,
                passed: last.at,
                words: format!(
                    "as a train {what} {:?}, in passage {number} there",
                    sensor.name
                ),
            });
        }
    }
    found
}
