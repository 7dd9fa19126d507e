//! How much of each node a log shows.
//!
//! A line's gateways forward only what the far bus listens to. So a recording of one bus holds all
//! frames of its own nodes, some of others', and a controller's only while a train follows it.

use railcan_protocol::message::Kind;
use railcan_site::Site;

use crate::listen::Ours;

/// How much of one node's frames a log holds. It only ever grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Coverage {
    /// They may come and go with nothing wrong.
    Glimpses,
    /// A node on a recorded bus always needs some of its states, but its health does not come.
    NeededStates,
    /// Its bus is recorded.
    Whole,
}

pub(super) struct CoverageMap<'a> {
    site: &'a Site,
    nodes: Vec<Coverage>,
}

impl<'a> CoverageMap<'a> {
    pub fn new(site: &'a Site) -> Self {
        let has_gateways = site.line.is_some() && site.buses.len() > 1;
        let at_first = if has_gateways {
            Coverage::Glimpses
        } else {
            Coverage::Whole
        };
        Self {
            site,
            nodes: vec![at_first; site.nodes.len()],
        }
    }

    pub fn of(&self, node: usize) -> Coverage {
        self.nodes[node]
    }

    /// No node listens to another's health, so such a frame shows that its own bus is recorded.
    pub fn hear(&mut self, ours: Ours) {
        if ours.address.kind != Kind::Health || self.of(ours.node) == Coverage::Whole {
            return;
        }
        let nodes = &self.site.nodes;
        let bus = nodes[ours.node].bus;
        for (spec, coverage) in nodes.iter().zip(&mut self.nodes) {
            let mut recorded = nodes.iter().filter(|other| other.bus == bus);
            if spec.bus == bus {
                *coverage = Coverage::Whole;
            } else if recorded.any(|other| other.depends_on(spec.id)) {
                *coverage = Coverage::NeededStates.max(*coverage);
            }
        }
    }
}
