//! What frames report of trouble. Nothing here looks at the plant, because nobody on site can.

use std::collections::BTreeMap;

use embedded_can::Frame as _;
use railcan_protocol::message::{Alarm, Health, Kind, Message, Reason, Reject, TrackState};
use railcan_protocol::units::Instant;
use railcan_protocol::wire::{Body, Frame};
use railcan_safety::event::{Event, Record};
use railcan_site::Site;

use super::table::SignKind;

/// One report of trouble. A node is named by its id, a line's crossing by its number, and a
/// section by the slot of its report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TroubleSign {
    Doubt {
        crossing: Option<u8>,
        track: u8,
        state: TrackState,
    },
    SectionDoubt {
        section: u8,
        state: TrackState,
    },
    Alarm {
        crossing: Option<u8>,
        alarm: Alarm,
    },
    ConditionLow {
        crossing: Option<u8>,
        track: u8,
    },
    OutdatedMap,
    Brake(Reason),
    GroundFault,
    Rejected {
        node: u8,
        why: Reject,
    },
    Missing {
        node: u8,
        peers: u8,
    },
    Silent {
        node: u8,
    },
}

impl TroubleSign {
    pub fn kind(self) -> SignKind {
        match self {
            Self::Doubt { .. } | Self::SectionDoubt { .. } => SignKind::TrackInDoubt,
            Self::OutdatedMap => SignKind::OutdatedMap,
            Self::Alarm { .. } => SignKind::Alarm,
            Self::ConditionLow { .. } => SignKind::ConditionLow,
            Self::Brake(_) => SignKind::Brake,
            Self::GroundFault => SignKind::GroundFault,
            Self::Rejected { .. } => SignKind::Rejected,
            Self::Missing { .. } => SignKind::Missing,
            Self::Silent { .. } => SignKind::Silent,
        }
    }
}

/// A report of trouble, and when it was on the bus.
#[derive(Clone, Copy, Debug)]
pub(super) struct TimedSign {
    pub at: Instant,
    pub sign: TroubleSign,
}

/// What a node has reported since it last started.
#[derive(Clone, Copy, Debug)]
struct ReportedHealth {
    /// The number of that start, which each frame's CRC covers.
    boot: u16,
    health: Health,
}

/// Collects the reports of one run.
#[derive(Clone, Debug, Default)]
pub(super) struct SignReader {
    nodes: BTreeMap<u8, ReportedHealth>,
    /// When each node was last heard or switched on, by its position in the site's list.
    last_heard: BTreeMap<usize, Instant>,
    pub signs: Vec<TimedSign>,
}

impl SignReader {
    pub fn see(&mut self, site: &Site, record: &Record) {
        let crossing = record.crossing;
        let sign = match record.event {
            Event::Enters {
                unit: Some(ref name),
                ..
            } => return self.expect_train(site, record.at, name),
            Event::TrackState { track, state } if state.in_doubt() => TroubleSign::Doubt {
                crossing,
                track,
                state,
            },
            Event::SectionState { ref section, state } if state.in_doubt() => {
                let mut sections = site.blocks().iter().flat_map(|block| &block.sections);
                let Some(spec) = sections.find(|spec| spec.name == *section) else {
                    return;
                };
                let section = spec.config.report_slot;
                TroubleSign::SectionDoubt { section, state }
            }
            Event::MapOutdated { .. } => TroubleSign::OutdatedMap,
            Event::Alarm { alarm } if alarm != Alarm::None => {
                TroubleSign::Alarm { crossing, alarm }
            }
            Event::ConditionLow { track, on: true } => {
                TroubleSign::ConditionLow { crossing, track }
            }
            Event::BrakeReason { reason, .. } if reason != Reason::None => {
                TroubleSign::Brake(reason)
            }
            Event::Cab {
                ground_fault: true, ..
            } => TroubleSign::GroundFault,
            _ => return,
        };
        self.note(record.at, sign);
    }

    pub fn hear(&mut self, site: &Site, at: Instant, frame: &Frame) {
        let Some(address) = site.wire.address(frame) else {
            return;
        };
        if let Some(sender) = site.sender(address) {
            self.end_silence(site, at, sender);
        }
        if !matches!(address.kind, Kind::Hello | Kind::Health) {
            return;
        }
        let Some(body) = Body::parse(frame.data()) else {
            return;
        };
        let node = address.slot;
        let known = self.nodes.get(&node).copied();
        if address.kind == Kind::Hello {
            let boot = body.counter;
            if known.is_none_or(|known| known.boot != boot) {
                let health = Health::default();
                self.nodes.insert(node, ReportedHealth { boot, health });
            }
        } else if let Some(known) = known
            && site.wire.verifies(address, known.boot, body)
            && let Some(health) = Health::unpack(body.payload)
        {
            self.compare(site, at, node, known.health, health);
            self.nodes.insert(node, ReportedHealth { health, ..known });
        }
    }

    /// A train's nodes are off until it comes, and from then on they should be heard.
    fn expect_train(&mut self, site: &Site, at: Instant, name: &str) {
        for (position, node) in site.nodes.iter().enumerate() {
            if node
                .train
                .is_some_and(|unit| site.trains[unit].name == name)
            {
                self.last_heard.insert(position, at);
            }
        }
    }

    /// A silence counts only once it ends, because a train that has gone is silent by right.
    fn end_silence(&mut self, site: &Site, at: Instant, sender: usize) {
        let Some(last) = self.last_heard.insert(sender, at) else {
            return;
        };
        let overdue = last + site.timing.challenge + site.timing.timeout;
        if at > overdue {
            let node = site.nodes[sender].id;
            self.note(overdue, TroubleSign::Silent { node });
        }
    }

    fn compare(&mut self, site: &Site, at: Instant, node: u8, before: Health, health: Health) {
        if health.rejected != before.rejected {
            let why = health.last;
            self.note(at, TroubleSign::Rejected { node, why });
        }
        // A train on a line misses each controller for a moment as it comes near, with no failure.
        let roams = |position: usize| !site.nodes[position].may_follow.is_empty();
        if health.missing > before.missing && !site.node_with_id(node).is_some_and(roams) {
            let peers = health.missing;
            self.note(at, TroubleSign::Missing { node, peers });
        }
    }

    fn note(&mut self, at: Instant, sign: TroubleSign) {
        self.signs.push(TimedSign { at, sign });
    }
}

/// The reports since `onset` of a sort that the run with no failure does not have since then.
pub(super) fn unusual(signs: &[TimedSign], usual: &[TimedSign], onset: Instant) -> Vec<TimedSign> {
    let is_usual = |sign| {
        let mut others = usual.iter();
        others.any(|other| other.at >= onset && other.sign == sign)
    };
    let since = signs.iter().filter(|timed| timed.at >= onset);
    since
        .filter(|timed| !is_usual(timed.sign))
        .copied()
        .collect()
}
