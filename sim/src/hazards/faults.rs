//! The rows for equipment: each kind of fault at each place that it can be at.

use railcan_protocol::field::Words;
use railcan_safety::{Fault, Subject};
use railcan_site::{NodeKind, Site};

use super::moments::{Onset, OnsetTopic};
use super::pattern::{Pattern, PatternKind};
use super::rehearsal::Rehearsal;
use super::row_plan::{RowPlan, Thoroughness};
use super::table::{PartKind, SitePart};
use super::trial::{FailureLength, Mishap, Trial, TrialWeight};
use crate::scenario::Injection;

/// The shares by which a wheel is off: it slides badly, spins, or slides a little.
const SLIPS: [f64; 3] = [-0.5, 0.5, -0.1];
/// The shares by which a clock is off.
const DRIFTS: [f64; 2] = [0.002, -0.002];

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

/// One kind of fault at one place.
#[derive(Clone, Copy)]
struct FaultSpot<'a> {
    site: &'a Site,
    fault: Fault,
    target: usize,
}

/// A row for each fault that the site can have, with those of one part together.
pub(super) fn plans<'a>(site: &'a Site, rehearsals: &'a [Rehearsal<'a>]) -> Vec<RowPlan<'a>> {
    let mut spots = Vec::new();
    for &fault in Fault::ALL.iter().filter(|fault| fault.is_possible_on(site)) {
        let spot = |target| FaultSpot {
            site,
            fault,
            target,
        };
        if fault.subject() == Subject::Site {
            spots.push(spot(Injection::WHOLE_SITE));
        }
        spots.extend(fault.targets(site).iter().map(|target| spot(target.index)));
    }
    spots.retain(|spot| !spot.needs_doors() || site.trains[spot.target].doors.is_some());
    spots.sort_by_key(|spot| (spot.part_kind(), spot.target));
    spots.iter().map(|spot| spot.plan(rehearsals)).collect()
}

impl<'a> FaultSpot<'a> {
    fn plan(&self, rehearsals: &'a [Rehearsal<'a>]) -> RowPlan<'a> {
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
        RowPlan {
            part: SitePart {
                kind: self.part_kind(),
                name: self.injection().target_name(self.site),
            },
            failure: self.fault.name(),
            description: plain_words(self.fault),
            thoroughness: thoroughness(self.fault),
            trials,
        }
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
        } else if thoroughness(self.fault) == Thoroughness::Glance {
            &[FailureLength::Outlasting, FailureLength::Short]
        } else {
            &FailureLength::ALL
        };
        let amounts: &[f64] = match self.fault {
            Fault::Slip => &SLIPS,
            Fault::Drift => &DRIFTS,
            _ => &[self.injection().amount],
        };
        let mut trials = Vec::new();
        for length in lengths {
            for &amount in amounts {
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

    fn injection(&self) -> Injection {
        Injection::new(self.fault, self.target, None)
    }

    fn needs_doors(&self) -> bool {
        matches!(self.fault, Fault::Obstruct | Fault::ForceDoors)
    }

    fn part_kind(&self) -> PartKind {
        match self.fault.subject() {
            Subject::Site if self.fault == Fault::Partition => PartKind::Link,
            Subject::Site => PartKind::Road,
            Subject::Sensor => PartKind::Sensor,
            Subject::Node => PartKind::Node,
            Subject::Train => PartKind::Train,
            Subject::Beacon => PartKind::Tag,
            Subject::Condition => PartKind::Condition,
        }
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

fn thoroughness(fault: Fault) -> Thoroughness {
    match fault {
        Fault::Twin | Fault::Babble | Fault::Drift | Fault::Lose | Fault::Repeat => {
            Thoroughness::Glance
        }
        Fault::Reorder | Fault::Delay | Fault::Corrupt | Fault::Forge | Fault::Replay => {
            Thoroughness::Glance
        }
        Fault::Crash | Fault::Hang | Fault::BusOff | Fault::Bounce | Fault::DeadBeacon => {
            Thoroughness::Fair
        }
        Fault::StrangeTag | Fault::Obstruct | Fault::ForceDoors | Fault::Rock => Thoroughness::Fair,
        Fault::Partition | Fault::Jam | Fault::Lift | Fault::Dark => Thoroughness::Close,
        Fault::Slip | Fault::DeadWheel | Fault::DeadReader | Fault::LowInput => Thoroughness::Close,
        Fault::OutdatedMap => Thoroughness::Fair,
        Fault::Stick | Fault::Blind | Fault::Miscount => Thoroughness::Closest,
    }
}

/// A fault in words that need no knowledge of the bus.
fn plain_words(fault: Fault) -> &'static str {
    match fault {
        Fault::Crash => "It stops, and later starts afresh.",
        Fault::Hang => "It freezes, and later carries on.",
        Fault::BusOff => "It is cut off from the cable.",
        Fault::Twin => "A second board runs under its name.",
        Fault::Babble => "It floods the cable with messages.",
        Fault::Drift => "Its clock runs fast or slow.",
        Fault::Lose => "Some of its messages are lost.",
        Fault::Repeat => "Some of its messages come twice.",
        Fault::Reorder => "Some of its messages come out of order.",
        Fault::Delay => "Its messages are held up, and then all come at once.",
        Fault::Corrupt => "Some of its messages are garbled.",
        Fault::Forge => "Something else sends nonsense in its name.",
        Fault::Replay => "It is off, and its old messages are played back.",
        Fault::OutdatedMap => "It is restarted with an older map.",
        Fault::Stick => "It shows a train whether or not one is there.",
        Fault::Blind => "It sees nothing.",
        Fault::Bounce => "Its contacts bounce.",
        Fault::Miscount => "It misses the next axle.",
        Fault::DeadBeacon => "It cannot be read.",
        Fault::LowInput => "It goes low: its lever is put back, or its wire is cut.",
        Fault::Slip => "Its measured wheel spins or slides.",
        Fault::DeadWheel => "Its wheel sensor gives no pulses.",
        Fault::DeadReader => "Its tag readers read nothing.",
        Fault::StrangeTag => "It reads a tag that is not in the site file.",
        Fault::Obstruct => "Something is in its doorway.",
        Fault::ForceDoors => "Somebody forces its doors open.",
        Fault::Rock => "Its body rocks its wheels to and fro while it stands.",
        Fault::Partition | Fault::Jam | Fault::Lift | Fault::Dark => fault.meaning(),
    }
}
