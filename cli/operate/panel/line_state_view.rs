//! What the page is told of a line's state. Each list is in the order of `line_site_view`.
//!
//! Whatever is stale is null, so the page has no old "clear" or "go" that it could show.

use railcan_protocol::field::Words;
use railcan_protocol::message::{
    BlockSignals, Cars, Crossing, Kind, Message, TrackState, TrackStatus,
};
use railcan_protocol::wire::Address;
use railcan_site::{BlockSpec, LineCrossing, SectionSpec, Site};
use serde_json::{Value, json};

use super::history::History;
use super::line_signals;

/// It is null for a site that is no line.
pub fn line(site: &Site, history: &History<'_>, now: i64) -> Value {
    let Some(line) = &site.line else {
        return Value::Null;
    };
    let reports = FreshReports { site, history, now };
    let crossings = line.crossings.iter().map(|spec| crossing(&reports, spec));
    let blocks = line.blocks.iter().map(|spec| block(&reports, spec));
    let aspects = line_signals::all(site).map(|signal| {
        let payload = reports.payload_of(signal.node, Kind::Crossing)?;
        Some(signal.aspect(payload)?.name())
    });
    json!({
        "crossings": crossings.collect::<Value>(),
        "blocks": blocks.collect::<Value>(),
        "signals": aspects.collect::<Value>(),
        "bit_rate": history.busiest_bit_rate(now),
    })
}

/// The reports that can be believed at one time.
struct FreshReports<'a> {
    site: &'a Site,
    history: &'a History<'a>,
    now: i64,
}

impl FreshReports<'_> {
    /// What a node says under its own id.
    fn payload_of(&self, node: usize, kind: Kind) -> Option<u32> {
        let address = Address::new(kind, self.site.nodes[node].id);
        Some(self.history.fresh(address, self.now)?.value)
    }

    fn of<M: Message>(&self, node: usize) -> Option<M> {
        M::unpack(self.payload_of(node, M::KIND)?)
    }

    /// A report on a track comes so seldom that it would outlive its controller by seconds. So it
    /// counts only if that controller has been heard ever since, with no break and no restart.
    fn on_track(&self, controller: usize, slot: u8) -> Option<TrackStatus> {
        self.payload_of(controller, Kind::Crossing)?;
        let node = &self.history.nodes()[controller];
        let unbroken_since = node
            .heard
            .at(self.now)?
            .from
            .max(node.boot.at(self.now)?.from);
        let report = self
            .history
            .fresh(Address::new(Kind::Track, slot), self.now)?;
        if report.to < unbroken_since {
            return None;
        }
        TrackStatus::unpack(report.value)
    }
}

fn crossing(reports: &FreshReports<'_>, crossing: &LineCrossing) -> Option<Value> {
    let spec = crossing.site.crossing.as_ref()?;
    let report: Crossing = reports.of(crossing.node)?;
    let cars = spec.cars.and_then(|node| reports.of::<Cars>(node));
    let tracks = spec.slots.iter().map(|slots| {
        let status = reports.on_track(crossing.node, slots.report)?;
        Some(track(status, Occupancy::of(status.report.state)))
    });
    Some(json!({
        "road": report.road.name(),
        "down": report.down,
        "up": report.up,
        "policy": report.policy.name(),
        "alarm": report.alarm.name(),
        "cars": cars.map(|cars| cars.waiting),
        "tracks": tracks.collect::<Value>(),
    }))
}

fn block(reports: &FreshReports<'_>, block: &BlockSpec) -> Option<Value> {
    let report: BlockSignals = reports.of(block.node)?;
    let sections = block
        .sections
        .iter()
        .map(|spec| section(reports, block, spec));
    Some(json!({
        "lock": report.lock.name(),
        "sections": sections.collect::<Value>(),
    }))
}

fn section(reports: &FreshReports<'_>, block: &BlockSpec, section: &SectionSpec) -> Option<Value> {
    let status = reports.on_track(block.node, section.config.report_slot)?;
    let is_proved_clear = !status.report.holds_gate;
    let occupancy = match Occupancy::of(status.report.state) {
        Occupancy::Doubt if is_proved_clear => Occupancy::Defect,
        other => other,
    };
    Some(track(status, occupancy))
}

/// A crossing's track, or a block section.
fn track(status: TrackStatus, occupancy: Occupancy) -> Value {
    json!({
        "occupancy": occupancy.name(),
        "state": status.report.state.name(),
        "awaits_sweep": status.awaits_sweep,
        "condition_low": status.condition_low,
    })
}

/// A track's state, as coarsely as the page draws it.
#[derive(Clone, Copy)]
enum Occupancy {
    Clear,
    /// A section is proved clear, although one of its sensors has a defect.
    Defect,
    Occupied,
    Doubt,
}

impl Occupancy {
    fn of(state: TrackState) -> Self {
        if state.in_doubt() {
            Self::Doubt
        } else if state == TrackState::Clear {
            Self::Clear
        } else {
            Self::Occupied
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Clear => "clear",
            Self::Defect => "defect",
            Self::Occupied => "occupied",
            Self::Doubt => "doubt",
        }
    }
}
