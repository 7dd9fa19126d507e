//! Each kind of fault at each place that it can be at.

use railcan_protocol::field::Words;
use railcan_safety::{Fault, Subject};
use railcan_site::Site;

use super::row_plan::{RowPlan, Thoroughness};
use super::table::{PartKind, SitePart};
use crate::scenario::Injection;

/// The shares by which a wheel is off: it slides badly, spins, or slides a little.
const SLIPS: [f64; 3] = [-0.5, 0.5, -0.1];
/// The shares by which a clock is off.
const DRIFTS: [f64; 2] = [0.002, -0.002];

/// One kind of fault at one place.
#[derive(Clone, Copy)]
pub(super) struct FaultSpot<'a> {
    pub site: &'a Site,
    pub fault: Fault,
    pub target: usize,
}

impl<'a> FaultSpot<'a> {
    /// Each fault that the site can have, with those of one part together.
    pub fn all(site: &'a Site) -> Vec<Self> {
        let mut spots = Vec::new();
        for &fault in Fault::ALL.iter().filter(|fault| fault.is_possible_on(site)) {
            let spot = |target| Self {
                site,
                fault,
                target,
            };
            let targets = fault.targets(site);
            if targets.is_empty() {
                spots.push(spot(Injection::WHOLE_SITE));
            }
            spots.extend(targets.iter().map(|target| spot(target.index)));
        }
        spots.retain(|spot| !spot.needs_doors() || site.trains[spot.target].doors.is_some());
        spots.sort_by_key(|spot| (spot.part_kind(), spot.target));
        spots
    }

    /// Its row, with these trials.
    pub fn row<T>(&self, trials: Vec<T>) -> RowPlan<T> {
        RowPlan {
            part: SitePart {
                kind: self.part_kind(),
                name: self.injection().target_name(self.site),
            },
            failure: self.fault.name(),
            description: plain_words(self.fault),
            thoroughness: self.thoroughness(),
            trials,
        }
    }

    pub fn injection(&self) -> Injection {
        Injection::new(self.fault, self.target, None)
    }

    /// The strengths at which it is tried.
    pub fn amounts(&self) -> Vec<f64> {
        match self.fault {
            Fault::Slip => SLIPS.to_vec(),
            Fault::Drift => DRIFTS.to_vec(),
            _ => vec![self.injection().amount],
        }
    }

    pub fn needs_doors(&self) -> bool {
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

    pub fn thoroughness(&self) -> Thoroughness {
        match self.fault {
            Fault::Twin | Fault::Babble | Fault::Drift | Fault::Lose | Fault::Repeat => {
                Thoroughness::Glance
            }
            Fault::Reorder | Fault::Delay | Fault::Corrupt | Fault::Forge | Fault::Replay => {
                Thoroughness::Glance
            }
            Fault::Crash | Fault::Hang | Fault::BusOff | Fault::Bounce | Fault::DeadBeacon => {
                Thoroughness::Fair
            }
            Fault::StrangeTag | Fault::Obstruct | Fault::ForceDoors | Fault::Rock => {
                Thoroughness::Fair
            }
            Fault::Partition | Fault::Jam | Fault::Lift | Fault::Dark => Thoroughness::Close,
            Fault::Slip | Fault::DeadWheel | Fault::DeadReader | Fault::LowInput => {
                Thoroughness::Close
            }
            Fault::OutdatedMap => Thoroughness::Fair,
            Fault::Stick | Fault::Blind | Fault::Miscount => Thoroughness::Closest,
        }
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
