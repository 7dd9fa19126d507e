//! Whether a run has come back to rest, so that simulating more of it would show nothing.

use std::collections::BTreeSet;

use railcan_protocol::message::{Alarm, TrackState};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_site::Site;

use crate::hazards::recording::{RecordedRun, Watch};
use crate::scenario::{Action, TimedAction};

/// Nothing must have happened for this long. The end of a fault may itself start a doubt.
const QUIET_TIME: Duration = Duration::secs(5);

/// Something that keeps a run from being at rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Unrest {
    Train(u32),
    Track(u8),
    RoadClosed,
    Alarm,
}

/// Follows a run, to say when every train has gone and the site is as it was before they came.
struct CalmWatch {
    unrest: BTreeSet<Unrest>,
    /// A train may wait for room long after it is due.
    trains_to_come: usize,
    /// When the last event happened, or the last action ends if that is later.
    busy_until: Instant,
}

/// Runs these actions until the site is at rest again.
pub(super) fn record(site: &Site, actions: &[TimedAction], seed: u64) -> RecordedRun {
    RecordedRun::of(site, actions, seed, &mut CalmWatch::new(actions))
}

impl CalmWatch {
    fn new(actions: &[TimedAction]) -> Self {
        let trains = actions.iter().filter(|timed| is_train(timed));
        Self {
            unrest: BTreeSet::new(),
            trains_to_come: trains.count(),
            busy_until: actions.iter().map(end_of).max().unwrap_or_default(),
        }
    }

    fn begin(&mut self, unrest: Unrest) {
        self.unrest.insert(unrest);
    }

    fn end(&mut self, unrest: Unrest) {
        self.unrest.remove(&unrest);
    }
}

impl Watch for CalmWatch {
    fn see(&mut self, record: &Record) {
        self.busy_until = self.busy_until.max(record.at);
        match record.event {
            Event::Enters { train, .. } => {
                self.trains_to_come = self.trains_to_come.saturating_sub(1);
                self.begin(Unrest::Train(train));
            }
            Event::Gone { train, .. } => self.end(Unrest::Train(train)),
            Event::TrackState {
                track,
                state: TrackState::Clear,
            } => self.end(Unrest::Track(track)),
            Event::TrackState { track, .. } => self.begin(Unrest::Track(track)),
            Event::Warning {} => self.begin(Unrest::RoadClosed),
            Event::RoadOpen {} => self.end(Unrest::RoadClosed),
            Event::Alarm { alarm: Alarm::None } => self.end(Unrest::Alarm),
            Event::Alarm { .. } => self.begin(Unrest::Alarm),
            _ => {}
        }
    }

    fn has_seen_enough(&self, now: Instant) -> bool {
        self.unrest.is_empty() && self.trains_to_come == 0 && now - self.busy_until >= QUIET_TIME
    }
}

fn is_train(timed: &TimedAction) -> bool {
    matches!(timed.action, Action::Train(_))
}

fn end_of(timed: &TimedAction) -> Instant {
    match timed.action {
        Action::Inject(injection) => injection
            .lasts
            .map_or(Instant::NEVER, |time| timed.at + time),
        _ => timed.at,
    }
}
