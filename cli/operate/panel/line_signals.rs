//! All the signals of a line in one list. The page knows each by its position there.

use railcan_control::klv::RouteSignal;
use railcan_protocol::message::{BlockSignals, Crossing, Message};
use railcan_site::{BlockAspect, BlockSignalSpec, RouteSpec, Site};

/// A block signal, or a crossing's signal.
pub struct LineSignal<'a> {
    pub route: &'a RouteSpec,
    pub on_route: RouteSignal,
    /// The position of its controller in the site's list.
    pub node: usize,
    /// It is `None` for a crossing's signal.
    pub block: Option<&'a BlockSignalSpec>,
}

impl LineSignal<'_> {
    /// What it shows, by the payload of its controller's report.
    pub fn aspect(&self, payload: u32) -> Option<BlockAspect> {
        if let Some(spec) = self.block {
            return Some(spec.aspect(BlockSignals::unpack(payload)?));
        }
        if Crossing::unpack(payload)?.go & self.on_route.bit == 0 {
            Some(BlockAspect::Halt)
        } else {
            Some(BlockAspect::Go)
        }
    }

    /// Whether it is this signal of a route, in any lap.
    pub fn is(&self, signal: RouteSignal) -> bool {
        self.on_route.controller == signal.controller && self.on_route.bit == signal.bit
    }
}

/// The signals of each route in turn, in the order in which its trains meet them.
pub fn all(site: &Site) -> impl Iterator<Item = LineSignal<'_>> {
    site.routes.iter().flat_map(move |route| {
        route.signals.iter().filter_map(move |&on_route| {
            let node = site.node_with_id(on_route.controller)?;
            let mut specs = site
                .block_of(node)
                .into_iter()
                .flat_map(|block| &block.signals);
            Some(LineSignal {
                route,
                on_route,
                node,
                block: specs.find(|spec| u16::from(spec.id.bit()) == on_route.bit),
            })
        })
    })
}
