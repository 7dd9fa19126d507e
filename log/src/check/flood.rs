//! A flood on one of a line's buses, while the log goes on hearing the others.

use railcan_protocol::message::Kind;
use railcan_protocol::units::Instant;
use railcan_site::Site;

use super::item::Moment;
use super::outage::{ForeignTraffic, Lull};
use crate::listen::Ours;

/// One bus, since the last frame from one of its own nodes.
#[derive(Clone, Copy)]
struct WatchedBus {
    /// The interface on which its nodes' health comes.
    interface: u8,
    last_of_ours: Moment,
    traffic: ForeignTraffic,
}

/// A flood that goes on now.
pub(super) struct Flood {
    /// The position of its bus in the site's list.
    pub bus: usize,
    pub since: Moment,
    /// The identifier of one of its frames.
    pub id: u32,
}

pub(super) struct FloodWatch<'a> {
    site: &'a Site,
    /// The site's buses, as far as the log has shown them.
    buses: Vec<Option<WatchedBus>>,
}

impl<'a> FloodWatch<'a> {
    pub fn new(site: &'a Site) -> Self {
        let buses = vec![None; site.buses.len()];
        Self { site, buses }
    }

    pub fn hear_ours(&mut self, now: Moment, interface: u8, ours: Ours) {
        let bus = &mut self.buses[self.site.nodes[ours.node].bus];
        let is_at_home = match bus {
            Some(bus) => bus.interface == interface,
            None => ours.address.kind == Kind::Health,
        };
        if is_at_home {
            *bus = Some(WatchedBus {
                interface,
                last_of_ours: now,
                traffic: ForeignTraffic::default(),
            });
        }
    }

    pub fn hear_foreign(&mut self, interface: u8, id: u32, bits: u64) {
        for bus in self.buses.iter_mut().flatten() {
            if bus.interface == interface {
                bus.traffic.bits += bits;
                bus.traffic.last_id = id;
            }
        }
    }

    pub fn floods(&self, now: Instant) -> impl Iterator<Item = Flood> {
        self.buses
            .iter()
            .enumerate()
            .filter_map(move |(bus, watched)| {
                let watched = (*watched)?;
                let since = watched.last_of_ours;
                let lull = Lull::of(now - since.time, watched.traffic, self.site);
                matches!(lull, Lull::Flood).then_some(Flood {
                    bus,
                    since,
                    id: watched.traffic.last_id,
                })
            })
    }
}
