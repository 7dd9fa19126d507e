//! The rows for equipment: each kind of fault at each place that it can be at.

use railcan_safety::{Fault, Subject};
use railcan_site::{NodeKind, Site};

use super::moments::{Onset, OnsetTopic};
use super::pattern::{Pattern, PatternKind};
use super::rehearsal::Rehearsal;
use super::trial::{FailureLength, Mishap, Trial};
use crate::hazards::attempt::TrialWeight;
use crate::hazards::row_plan::{RowPlan, Thoroughness};
use crate::hazards::spot::FaultSpot;
use crate::scenario::Injection;

const SENSOR_TRAFFIC: &[PatternKind] = &[
    PatternKind::Through,
    PatternKind::SlowAndShort,
    PatternKind::StopsOnRoad,
    PatternKind::CloseFollower,
    PatternKind::LateFollower,
    PatternKind::FarSide,
    PatternKind::Waits,
];
const TRACKSIDE_TRAFFIC: &[PatternKind] = &[
    PatternKind::Through,
    PatternKind::StopsOnRoad,
    PatternKind::LateFollower,
    PatternKind::Waits,
    PatternKind::UnitThrough,
];
const UNIT_TRAFFIC: &[PatternKind] = &[
    PatternKind::UnitThrough,
    PatternKind::UnitStops,
    PatternKind::UnitWaits,
    PatternKind::Reckless,
    PatternKind::RecklessStops,
];
const DOOR_TRAFFIC: &[PatternKind] = &[PatternKind::UnitStops];
const TAG_TRAFFIC: &[PatternKind] = &[PatternKind::UnitThrough, PatternKind::Reckless];

/// A row for each fault that the site can have, with those of one part together.
pub(super) fn plans<'a>(
    site: &'a Site,
    rehearsals: &'a [Rehearsal<'a>],
) -> Vec<RowPlan<Trial<'a>>> {
    let spots = FaultSpot::all(site);
    spots.iter().map(|spot| spot.plan(rehearsals)).collect()
}

impl<'a> FaultSpot<'a> {
    fn plan(&self, rehearsals: &'a [Rehearsal<'a>]) -> RowPlan<Trial<'a>> {
        let those = |is_wanted: &dyn Fn(&Pattern<'_>) -> bool| -> Vec<_> {
            let all = rehearsals.iter();
            all.filter(|one| is_wanted(&one.pattern)).collect()
        };
        let mut concerned = those(&|pattern| self.concerns(pattern));
        // No traffic concerns a node that only senses cars, or a tag that no train reads.
        if concerned.is_empty() {
            concerned = those(&|pattern| pattern.kind == PatternKind::Through);
        }
        let mut trials = Vec::new();
        for rehearsal in concerned {
            for onset in &rehearsal.onsets {
                trials.extend(self.trials_at(rehearsal, onset));
            }
        }
        self.row(trials)
    }

    fn trials_at(&self, rehearsal: &'a Rehearsal<'a>, onset: &'a Onset) -> Vec<Trial<'a>> {
        // A tag is read at one moment only, so all that matters is whether it is dead by then.
        let is_all_or_nothing = self.fault == Fault::DeadBeacon
            || rehearsal.pattern.kind == PatternKind::RecklessLongHalt;
        let lengths: &[FailureLength] = if is_all_or_nothing {
            match onset.topic {
                OnsetTopic::Beforehand => &[FailureLength::Outlasting],
                _ => &[],
            }
        } else if self.thoroughness() == Thoroughness::Glance {
            &[FailureLength::Outlasting, FailureLength::Short]
        } else {
            &FailureLength::ALL
        };
        let mut trials = Vec::new();
        for length in lengths {
            for amount in self.amounts() {
                let injection = Injection {
                    amount,
                    lasts: Some(length.time(rehearsal, onset.at)),
                    ..self.injection()
                };
                trials.push(Trial {
                    variant: trials.len(),
                    weight: TrialWeight::key_if(self.matters_most(onset.topic)),
                    ..Trial::at(rehearsal, onset, Mishap::Fault(injection))
                });
            }
        }
        trials
    }

    /// Whether this traffic depends on the part that fails.
    fn concerns(&self, pattern: &Pattern<'_>) -> bool {
        let is = |kinds: &[PatternKind]| kinds.contains(&pattern.kind);
        let track = self.site.track_of(pattern.route);
        let mut sensors = track.all_sensors();
        match self.fault.subject() {
            Subject::Site if self.fault == Fault::Partition => is(UNIT_TRAFFIC),
            Subject::Site => is(TRACKSIDE_TRAFFIC) || is(&[PatternKind::Reckless]),
            Subject::Sensor => {
                is(SENSOR_TRAFFIC)
                    && sensors.any(|sensor| usize::from(sensor.config.id.slot()) == self.target)
            }
            Subject::Node => {
                let node = &self.site.nodes[self.target];
                if node.train.is_some() {
                    return is(UNIT_TRAFFIC) && pattern.unit == node.train;
                }
                let serves_track = node.kind == NodeKind::Crossing
                    || sensors.any(|sensor| sensor.node == self.target);
                is(TRACKSIDE_TRAFFIC) && serves_track
            }
            Subject::Train if pattern.unit != Some(self.target) => false,
            Subject::Train if self.needs_doors() => is(DOOR_TRAFFIC),
            Subject::Train if self.fault == Fault::DeadReader => {
                is(UNIT_TRAFFIC) || is(&[PatternKind::RecklessLongHalt])
            }
            Subject::Train => is(UNIT_TRAFFIC),
            Subject::Condition => {
                let signals = &self.site.conditions[self.target].signals;
                let meets_it = signals.contains(&pattern.route.signal_id());
                meets_it && (is(TRACKSIDE_TRAFFIC) || is(&[PatternKind::Reckless]))
            }
            Subject::Beacon => {
                is(TAG_TRAFFIC) && self.site.beacons[self.target].tag.track == track.id
            }
        }
    }

    /// Whether the fault is likeliest to do harm if it begins at such a moment.
    fn matters_most(&self, topic: OnsetTopic) -> bool {
        let subject = self.fault.subject();
        let is_on_train = subject == Subject::Train
            || (subject == Subject::Node && self.site.nodes[self.target].train.is_some());
        match topic {
            // A fault of a node that is still switched off may be over before it can matter.
            OnsetTopic::Beforehand => !(subject == Subject::Node && is_on_train),
            OnsetTopic::Sensor(id) => match subject {
                Subject::Sensor => usize::from(id.slot()) == self.target,
                Subject::Node => !is_on_train,
                Subject::Site | Subject::Train | Subject::Beacon | Subject::Condition => false,
            },
            OnsetTopic::Tag => self.fault == Fault::DeadReader,
            OnsetTopic::Standing | OnsetTopic::Doors | OnsetTopic::Running => is_on_train,
            OnsetTopic::Signal => {
                matches!(subject, Subject::Site | Subject::Node | Subject::Condition)
            }
            OnsetTopic::Road => subject == Subject::Site,
        }
    }
}
