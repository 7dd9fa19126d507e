//! Times in which none of the site's frames is heard. Either the bus failed or the capture did.

use railcan_protocol::units::{Duration, Instant};
use railcan_site::Site;

use super::item::{Cause, Moment};
use super::nodes::{LinkFollower, MissTally};
use super::timeline::{ItemId, Timeline};

/// Other traffic that takes more than this share of the bit rate is a flood.
const FLOOD_SHARE: f64 = 0.9;

/// The other frames since the last of the site's.
#[derive(Clone, Copy, Default)]
pub(super) struct ForeignTraffic {
    pub bits: u64,
    pub last_id: u32,
}

/// What the time between two of the site's frames amounts to.
pub(super) enum Lull {
    /// No more than the nodes' period explains.
    Usual,
    /// Other traffic filled the bus.
    Flood,
    /// Too short for any node to have timed out.
    Short,
    /// Long enough for the nodes to have timed out, if it was the bus that failed.
    Long,
}

impl Lull {
    pub fn of(length: Duration, traffic: ForeignTraffic, site: &Site) -> Self {
        if length <= site.timing.period * 3 / 2 {
            return Self::Usual;
        }
        let slowest_bitrate = site.buses.iter().map(|bus| bus.bitrate.0).min();
        let capacity = length.value() * slowest_bitrate.unwrap_or_default() as f64;
        if traffic.bits as f64 > capacity * FLOOD_SHARE {
            Self::Flood
        } else if length <= site.timing.timeout {
            Self::Short
        } else {
            Self::Long
        }
    }
}

/// By when every node will have reported on a lull that ends now.
pub(super) fn all_reported_by(now: Instant, site: &Site) -> Instant {
    now + site.timing.challenge * 2 + site.timing.timeout
}

/// What the nodes' reports make of an outage.
///
/// Nodes count each time-out. Unless all that need another have counted one, the bus was working.
enum OutageCause {
    /// The reports have not come.
    Unknown,
    BusFailed,
    HoleWithMiss,
    Hole,
    /// By the nodes' counters, no time went by.
    ClockStepped,
}

/// A long lull, whose cause the nodes' next reports will show.
pub(super) struct Outage {
    item: ItemId,
    length: Duration,
    decide_at: Instant,
    /// What each node had reported before it.
    tallies_before: Vec<Option<MissTally>>,
}

impl Outage {
    pub fn begin(
        since: Moment,
        now: Instant,
        site: &Site,
        link: &LinkFollower<'_>,
        timeline: &mut Timeline,
    ) -> Self {
        let length = now - since.time;
        let text = format!("nothing is heard for {length:.2}");
        let nodes = 0..site.nodes.len();
        Self {
            item: timeline.begin(since, Cause::Silent, None, text),
            length,
            decide_at: all_reported_by(now, site),
            tallies_before: nodes.map(|node| link.miss_tally(node)).collect(),
        }
    }

    pub fn is_due(&self, now: Instant) -> bool {
        now >= self.decide_at
    }

    /// Finishes its line. Returns for how long the railway ran on unseen.
    pub fn decide(
        self,
        now: Moment,
        site: &Site,
        link: &LinkFollower<'_>,
        timeline: &mut Timeline,
    ) -> Duration {
        let length = self.length;
        let mut tell = |cause, text| timeline.finish(self.item, now, cause, None, text);
        let unheard = |why| format!("nothing is heard for {length:.2}: {why}");
        match self.cause(now.time, site, link) {
            OutageCause::Unknown => {
                let why = "cannot tell a hole in the capture from a failure of the bus";
                tell(Cause::Silent, unheard(why));
                Duration::ZERO
            }
            OutageCause::BusFailed => {
                let why = "the nodes lost each other too, \
                           so the bus, its power or a node that all need failed";
                tell(Cause::Bus, unheard(why));
                Duration::ZERO
            }
            OutageCause::HoleWithMiss => {
                let why = "a hole in the capture, in which a node missed another";
                tell(Cause::Capture, unheard(why));
                length
            }
            OutageCause::Hole => {
                let why = "no node missed another, so this is a hole in the capture";
                tell(Cause::Capture, unheard(why));
                length
            }
            OutageCause::ClockStepped => {
                let text = format!("the log's clock steps forward by {length:.2}");
                tell(Cause::Capture, text);
                Duration::ZERO
            }
        }
    }

    fn cause(&self, now: Instant, site: &Site, link: &LinkFollower<'_>) -> OutageCause {
        if !self.is_due(now) {
            return OutageCause::Unknown;
        }
        let mut some_missed = false;
        let mut some_missed_nothing = false;
        for (node, before) in self.tallies_before.iter().enumerate() {
            if site.nodes[node].needs.is_empty() || link.is_silent(node) {
                continue;
            }
            match before.zip(link.miss_tally(node)) {
                Some((before, after)) if before == after => some_missed_nothing = true,
                Some(_) => some_missed = true,
                None => {}
            }
        }
        match (some_missed, some_missed_nothing) {
            (false, false) => OutageCause::Unknown,
            (true, false) => OutageCause::BusFailed,
            (true, true) => OutageCause::HoleWithMiss,
            (false, true) if link.time_passed_unseen() => OutageCause::Hole,
            (false, true) => OutageCause::ClockStepped,
        }
    }
}
