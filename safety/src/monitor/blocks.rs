//! Keeping trains apart: the properties `go-only-clear`, `one-direction`, `one-in-block` and
//! `no-collision`, and what other signals also owe: `signal-obeyed` and `go-only-allowed`.
//!
//! It goes by where trains physically are, and knows nothing of counts, doubts or locks.

use std::collections::{BTreeMap, BTreeSet};

use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_site::{BlockSignalSpec, BlockSpec, Direction, Site, TrackId};

use crate::allowances::TICK;
use crate::event::{Aspect, Event, Excuse};
use crate::fault::Fault;
use crate::property::{Margins, Property, Violation};

/// One block signal, and what it protects.
#[derive(Clone, Debug)]
struct WatchedSignal {
    name: String,
    track: TrackId,
    direction: Direction,
    block: Vec<String>,
    overlap: Vec<String>,
    /// Its block ends where trains come on from unsignalled track.
    leads_off_line: bool,
    conditions: Vec<String>,
    shows_go: bool,
    /// What is wrong with its go, and since when.
    wrong: Option<WrongGo>,
}

/// A go that lacks something. Its signal has the time of the slowest news to return to halt.
#[derive(Clone, Copy, Debug)]
struct WrongGo {
    property: Property,
    train: Option<u32>,
    since: Instant,
    is_reported: bool,
}

/// Judges a line's block signals. Give it every event in order with [`see`](Self::see), and tell
/// it of time that passes without one with [`wait`](Self::wait).
#[derive(Clone, Debug)]
pub struct BlockMonitor {
    signals: Vec<WatchedSignal>,
    /// For a signal to follow a sensor, even if that falls silent just then.
    allowance: Duration,
    /// The trains in each section, by its name.
    occupants: BTreeMap<String, BTreeSet<u32>>,
    facing: BTreeMap<u32, Direction>,
    low_conditions: BTreeSet<String>,
    margins: Margins,
}

impl BlockMonitor {
    /// A monitor for a site with no train on it, and every signal at halt.
    pub fn new(site: &Site) -> Self {
        let mut signals = Vec::new();
        for block in site.blocks() {
            let specs = block.signals.iter();
            signals.extend(specs.map(|signal| WatchedSignal::new(site, block, signal)));
        }
        let debounce = site.tracks.iter().map(|track| track.debounce).max();
        let noticing = debounce.unwrap_or_default() + site.timing.timeout;
        Self {
            signals,
            allowance: noticing + site.watchdog + site.latency + TICK * 2,
            occupants: BTreeMap::new(),
            facing: BTreeMap::new(),
            low_conditions: BTreeSet::new(),
            margins: Margins::default(),
        }
    }

    /// Takes out the margins that have been measured so far.
    pub fn take_margins(&mut self) -> Margins {
        std::mem::take(&mut self.margins)
    }

    /// Takes the next event, and returns what is broken by it or by the time up to it.
    pub fn see(&mut self, now: Instant, event: &Event) -> Vec<Violation> {
        let mut violations = self.wait(now);
        violations.extend(self.judge(event));
        if self.note(event) {
            self.compare(now);
        }
        violations
    }

    /// Returns the deadlines that have passed by `now`.
    pub fn wait(&mut self, now: Instant) -> Vec<Violation> {
        let mut violations = Vec::new();
        for signal in &mut self.signals {
            if let Some(wrong) = &mut signal.wrong
                && !wrong.is_reported
                && now - wrong.since > self.allowance
            {
                wrong.is_reported = true;
                let name = &signal.name;
                violations.push(Violation {
                    property: wrong.property,
                    train: wrong.train,
                    detail: match wrong.train {
                        Some(train) => format!("{name} shows go towards train {train}"),
                        None => format!("{name} shows go and one of its conditions is low"),
                    },
                });
            }
        }
        violations
    }

    fn judge(&self, event: &Event) -> Option<Violation> {
        let broken = |property, train, detail| {
            Some(Violation {
                property,
                train,
                detail,
            })
        };
        match *event {
            Event::Collision { train, other } => {
                let detail = format!("train {train} runs into train {other}");
                broken(Property::NoCollision, Some(train), detail)
            }
            Event::StrikesBuffer { train, speed_kmh } => {
                let detail = format!("train {train} strikes the buffer stop at {speed_kmh} km/h");
                broken(Property::NoCollision, Some(train), detail)
            }
            Event::BlockSignalPassed {
                train,
                ref signal,
                aspect: Aspect::Halt,
                excuse: Excuse::None,
                ..
            } => {
                let detail = format!("train {train} passes {signal} at halt");
                broken(Property::SignalObeyed, Some(train), detail)
            }
            Event::EntersBlock { train, ref signal } => {
                let watched = self.signal(signal)?;
                let other = self
                    .trains_in(&watched.block)
                    .find(|&other| other != train && !self.is_coming_on(watched, other))?;
                let detail =
                    format!("train {train} is in the block of {signal} with train {other}");
                broken(Property::OneInBlock, Some(other), detail)
            }
            Event::BlockSignal {
                ref signal,
                aspect: Aspect::Go,
                ..
            } => {
                let cleared = self.signal(signal)?;
                let opposing = self.signals.iter().find(|other| {
                    other.shows_go
                        && other.track == cleared.track
                        && other.direction != cleared.direction
                })?;
                let detail = format!("{signal} and {} show go against each other", opposing.name);
                broken(Property::OneDirection, None, detail)
            }
            _ => None,
        }
    }

    /// Returns whether the event changes anything that a go depends on.
    fn note(&mut self, event: &Event) -> bool {
        match *event {
            Event::BlockSignal {
                ref signal, aspect, ..
            } => {
                for watched in self.signals.iter_mut().filter(|one| one.name == *signal) {
                    watched.shows_go = aspect == Aspect::Go;
                }
            }
            Event::EntersSection { train, ref section } => {
                self.occupants
                    .entry(section.clone())
                    .or_default()
                    .insert(train);
            }
            Event::LeavesSection { train, ref section } => {
                self.occupants
                    .entry(section.clone())
                    .or_default()
                    .remove(&train);
            }
            Event::Enters {
                train, direction, ..
            }
            | Event::ChangesEnds { train, direction } => {
                self.facing.insert(train, direction);
            }
            Event::Gone { train, .. } => {
                self.facing.remove(&train);
            }
            Event::Fault {
                fault: Fault::LowInput,
                target: Some(ref name),
            } => {
                self.low_conditions.insert(name.clone());
            }
            Event::Healed {
                fault: Fault::LowInput,
                target: Some(ref name),
            } => {
                self.low_conditions.remove(name);
            }
            _ => return false,
        }
        true
    }

    fn compare(&mut self, now: Instant) {
        for position in 0..self.signals.len() {
            let found = self.wrong_go(&self.signals[position], now);
            let known = &mut self.signals[position].wrong;
            match (*known, found) {
                (Some(was), None) => {
                    let spare = self.allowance - (now - was.since);
                    self.margins.note(was.property, spare);
                    *known = None;
                }
                (None, found) => *known = found,
                (Some(_), Some(_)) => {}
            }
        }
    }

    fn wrong_go(&self, signal: &WatchedSignal, now: Instant) -> Option<WrongGo> {
        if !signal.shows_go {
            return None;
        }
        let in_route = self.trains_in(&signal.block);
        let train = in_route.chain(self.trains_in(&signal.overlap)).next();
        let mut conditions = signal.conditions.iter();
        let property = if train.is_some() {
            Property::GoOnlyClear
        } else if conditions.any(|name| self.low_conditions.contains(name)) {
            Property::GoOnlyAllowed
        } else {
            return None;
        };
        Some(WrongGo {
            property,
            train,
            since: now,
            is_reported: false,
        })
    }

    /// Whether a train has come from unsignalled track into the last block, against its signal. No
    /// signal could have kept it out, so trains drive on sight there.
    fn is_coming_on(&self, signal: &WatchedSignal, train: u32) -> bool {
        signal.leads_off_line && self.facing.get(&train) != Some(&signal.direction)
    }

    fn signal(&self, name: &str) -> Option<&WatchedSignal> {
        self.signals.iter().find(|signal| signal.name == name)
    }

    fn trains_in<'a>(&'a self, sections: &'a [String]) -> impl Iterator<Item = u32> + 'a {
        let occupants = sections.iter().filter_map(|name| self.occupants.get(name));
        occupants.flatten().copied()
    }
}

impl WatchedSignal {
    fn new(site: &Site, block: &BlockSpec, signal: &BlockSignalSpec) -> Self {
        let track = &site.tracks[block.track.index()];
        // The sections are found from the places alone, and not from the controller's settings.
        let within = |from, to| {
            let sections = block.sections.iter().filter(|section| {
                let middle = (section.from + section.to) / 2;
                let mut ahead = signal.direction.along(middle - signal.at);
                if let Some(lap) = track.lap() {
                    ahead = Distance::mm(ahead.as_mm().rem_euclid(lap.as_mm()));
                }
                from < ahead && ahead < to
            });
            sections.map(|section| section.name.clone()).collect()
        };
        let conditions = signal.conditions.iter();
        Self {
            name: signal.name.clone(),
            track: block.track,
            direction: signal.direction,
            block: within(signal.to_block, signal.to_block_end),
            overlap: within(signal.to_block_end, signal.to_overlap_end),
            leads_off_line: signal.overlap_length.is_none()
                && !track.has_buffer(signal.direction.exit()),
            conditions: conditions
                .map(|&position| site.conditions[position].name.clone())
                .collect(),
            shows_go: false,
            wrong: None,
        }
    }
}
