//! A flood on one of a line's buses, while the log goes on hearing the others.

use railcan_protocol::units::Instant;
use railcan_site::Site;

use super::item::Moment;
use super::outage::{ForeignTraffic, Lull};

/// One interface, since the last of the site's frames came on it.
#[derive(Clone, Copy, Default)]
pub(super) struct InterfaceWatch {
    /// The position in the site's list of its bus, once a node's health has shown that.
    pub bus: Option<usize>,
    last_of_ours: Option<Moment>,
    traffic: ForeignTraffic,
}

/// A flood that goes on now.
pub(super) struct Flood {
    pub bus: usize,
    pub since: Moment,
    /// The identifier of one of its frames.
    pub id: u32,
}

impl InterfaceWatch {
    pub fn hear_ours(&mut self, now: Moment) {
        self.last_of_ours = Some(now);
        self.traffic = ForeignTraffic::default();
    }

    pub fn hear_foreign(&mut self, id: u32, bits: u64) {
        self.traffic.bits += bits;
        self.traffic.last_id = id;
    }

    pub fn flood(&self, now: Instant, site: &Site) -> Option<Flood> {
        let since = self.last_of_ours?;
        let lull = Lull::of(now - since.time, self.traffic, site);
        matches!(lull, Lull::Flood).then_some(Flood {
            bus: self.bus?,
            since,
            id: self.traffic.last_id,
        })
    }
}
