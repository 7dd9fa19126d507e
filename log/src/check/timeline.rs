//! The story of a log, told in order although a line's cause or count may be known only later.

use std::collections::VecDeque;

use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::words;

use crate::read::Place;

/// A fault that has not shown for this long is over.
const EPISODE: Duration = Duration::secs(5);
/// The most lines held back for one that is not finished.
const HELD: usize = 2_000;

words! {
    /// What a line of the story is about. All from `silent` on are faults.
    Cause {
        /// The railway at work.
        Service = "service",
        /// A train was braked, or its driver overrode.
        Intervention = "intervention",
        /// The capture lost frames, or its clock stepped. The railway did not.
        Capture = "capture",
        /// A node's control step came later than the site allows.
        Overrun = "overrun",
        /// A node is silent, and the log does not show why.
        Silent = "silent",
        /// A node's process ended and started again.
        Restart = "restart",
        /// A node's process stopped and went on.
        Hang = "hang",
        /// A node ran on, and its controller could not send.
        CannotSend = "cannot-send",
        /// A node ran on, and its frames did not get here.
        LinkCut = "link-cut",
        /// Some of a node's frames are missing.
        Lost = "lost",
        /// A node's frames came twice.
        Repeated = "repeated",
        /// A node's frames came out of order.
        Reordered = "reordered",
        /// A node's frames came later than the time-out.
        Delayed = "delayed",
        /// A node's frames came with bits changed.
        Corrupted = "corrupted",
        /// Something else sends with a node's identifiers.
        Forged = "forged",
        /// A node's old frames are being played again.
        Replayed = "replayed",
        /// Two boards run under one name.
        Twin = "twin",
        /// A node has another site file.
        OtherSite = "other-site",
        /// A node's clock runs fast or slow against the log's.
        Drift = "drift",
        /// Other traffic left no room on the bus.
        Flood = "flood",
        /// The whole bus failed, or a controller reported errors.
        Bus = "bus",
        /// A track sensor misbehaved.
        Sensor = "sensor",
        /// The gate or the lights misbehaved.
        Gate = "gate",
        /// A train's wheel pulses made no sense.
        Odometer = "odometer",
        /// A beacon was missed, unknown or out of place.
        Beacon = "beacon",
        /// A train's doors were obstructed or forced.
        Doors = "doors",
        /// A safety property or a timing window was broken.
        Violation = "violation",
    }
}

impl Cause {
    /// Whether this is something wrong with the railway.
    pub fn is_fault(self) -> bool {
        self >= Self::Silent
    }
}

/// A time in microseconds, and the place of its frame.
pub type At = (i64, Place);

/// A time in the log, and the place of the frame that bears it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// The time by the log's clock.
    pub time: Instant,
    /// Where the frame stands.
    pub place: Place,
}

/// One line of the story.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// When and where it begins.
    pub at: Moment,
    /// What it is about.
    pub cause: Cause,
    /// The position in the site's list of the node concerned.
    pub node: Option<usize>,
    /// What happened.
    pub text: String,
    /// How often, for a fault that keeps showing.
    pub count: u64,
}

pub(super) struct Timeline {
    /// How long after its time a line may still be added, in microseconds.
    lateness: i64,
    /// Each line with its number, and until when more may be added to it.
    held: VecDeque<(Item, u64, i64)>,
    numbered: u64,
    /// The lines of faults that may show again.
    episodes: Vec<(Cause, Option<usize>, u64)>,
}

impl Timeline {
    pub fn new(lateness: Duration) -> Self {
        Self {
            lateness: lateness.as_micros(),
            held: VecDeque::new(),
            numbered: 0,
            episodes: Vec::new(),
        }
    }

    pub fn add(&mut self, at: At, cause: Cause, node: Option<usize>, text: String) {
        self.hold(
            Item {
                at: Moment {
                    time: Instant::micros(at.0),
                    place: at.1,
                },
                cause,
                node,
                text,
                count: 1,
            },
            at.0 + self.lateness,
        );
    }

    /// Adds a line that waits for [`Timeline::finish`], and returns its number.
    pub fn begin(&mut self, at: At, cause: Cause, node: Option<usize>, text: String) -> u64 {
        self.hold(
            Item {
                at: Moment {
                    time: Instant::micros(at.0),
                    place: at.1,
                },
                cause,
                node,
                text,
                count: 1,
            },
            i64::MAX,
        )
    }

    /// Rewrites a line that was waiting. If it has been told meanwhile, this is told as a new one.
    pub fn finish(
        &mut self,
        number: u64,
        now: At,
        cause: Cause,
        node: Option<usize>,
        text: String,
    ) {
        match self.held.iter_mut().rfind(|(_, other, _)| *other == number) {
            Some((item, _, until)) => (item.cause, item.text, *until) = (cause, text, i64::MIN),
            None => self.add(now, cause, node, text),
        }
    }

    /// Counts one more showing of a fault, which is a new line if the last is over.
    pub fn again(
        &mut self,
        at: At,
        cause: Cause,
        node: Option<usize>,
        text: impl FnOnce() -> String,
    ) {
        let until = at.0 + EPISODE.as_micros();
        if let Some(line) = self.episode(at.0, cause, node) {
            let (item, _, end) = &mut self.held[line];
            return (item.count, *end) = (item.count + 1, until);
        }
        let number = self.hold(
            Item {
                at: Moment {
                    time: Instant::micros(at.0),
                    place: at.1,
                },
                cause,
                node,
                text: text(),
                count: 1,
            },
            until,
        );
        self.episodes
            .retain(|&(other, of, _)| (other, of) != (cause, node));
        self.episodes.push((cause, node, number));
    }

    /// The position of the line of a fault that is showing at `now`.
    fn episode(&self, now: i64, cause: Cause, node: Option<usize>) -> Option<usize> {
        let &(.., number) = self
            .episodes
            .iter()
            .find(|&&(other, of, _)| (other, of) == (cause, node))?;
        self.held
            .iter()
            .rposition(|&(_, other, until)| other == number && now <= until)
    }

    /// How often a fault has shown, unless it is over.
    pub fn showings(&self, now: i64, cause: Cause, node: Option<usize>) -> u64 {
        self.episode(now, cause, node)
            .map_or(0, |line| self.held[line].0.count)
    }

    /// Takes back a fault that has only just begun to show, and has turned out to be another.
    pub fn retract(&mut self, now: i64, cause: Cause, node: Option<usize>) {
        let line = self
            .episode(now, cause, node)
            .filter(|&line| now - self.held[line].0.at.time.as_micros() <= self.lateness);
        line.and_then(|line| self.held.remove(line));
    }

    fn hold(&mut self, item: Item, until: i64) -> u64 {
        let later = |(other, ..): &&(Item, u64, i64)| {
            (1..=self.lateness).contains(&(other.at.time.as_micros() - item.at.time.as_micros()))
        };
        let place = self.held.len() - self.held.iter().rev().take_while(later).count();
        self.numbered += 1;
        self.held.insert(place, (item, self.numbered, until));
        self.numbered
    }

    /// The next line that is complete at `now`.
    pub fn pop(&mut self, now: i64) -> Option<Item> {
        self.held
            .front()
            .filter(|&&(_, _, until)| until < now || now == i64::MAX || self.held.len() > HELD)?;
        self.held.pop_front().map(|(item, ..)| item)
    }

    /// The lines that are not yet complete, or wait for one that is not.
    pub fn pending(&self) -> impl DoubleEndedIterator<Item = &Item> {
        self.held.iter().map(|(item, ..)| item)
    }
}
