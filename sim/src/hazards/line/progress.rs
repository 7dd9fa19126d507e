//! When each train reached each place, so that two runs can be compared.

use std::collections::BTreeMap;

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Place<'a> {
    Section(&'a str),
    /// The first sensor of the crossing with this number.
    Approach(Option<u8>),
    Road(Option<u8>),
}

/// One train comes to one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arrival<'a> {
    pub train: u32,
    place: Place<'a>,
    /// How often it has been there before.
    earlier: usize,
}

/// Every arrival of a run, with its time.
pub(super) fn arrivals(events: &[Record]) -> BTreeMap<Arrival<'_>, Instant> {
    let mut found = BTreeMap::new();
    for record in events {
        let (train, place) = match record.event {
            Event::EntersSection { train, ref section } => (train, Place::Section(section)),
            Event::Approach { train, .. } => (train, Place::Approach(record.crossing)),
            Event::Into { train, .. } => (train, Place::Road(record.crossing)),
            _ => continue,
        };
        let mut arrival = Arrival {
            train,
            place,
            earlier: 0,
        };
        while found.contains_key(&arrival) {
            arrival.earlier += 1;
        }
        found.insert(arrival, record.at);
    }
    found
}

/// The most by which any train came anywhere later than in the usual run.
pub(super) fn worst_lateness(events: &[Record], usual: &[Record]) -> Duration {
    let due = arrivals(usual);
    let made = arrivals(events).into_iter();
    let latenesses = made.filter_map(|(arrival, at)| Some(at - *due.get(&arrival)?));
    latenesses.fold(Duration::ZERO, Duration::max)
}
