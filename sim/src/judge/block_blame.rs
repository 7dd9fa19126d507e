//! Finds the cause when block signals have not kept trains apart.

use std::collections::{BTreeMap, BTreeSet};

use railcan_control::block::Bounds;
use railcan_protocol::message::TrackState;
use railcan_safety::event::{Event, Record};
use railcan_safety::{Cause, Fault};
use railcan_site::{Site, TrackSpec};

/// What has befallen one section since it was last rightly reported clear.
struct SectionHistory<'a> {
    track: &'a TrackSpec,
    sensors: Vec<&'a str>,
    sensor_nodes: Vec<&'a str>,
    controllers: Vec<&'a str>,
    trains: BTreeSet<u32>,
    /// The faults of its sensors that may have hidden axles, and how many are still in effect.
    hiding_faults: u32,
    hiding_now: u32,
    sensor_has_restarted: bool,
    controller_has_restarted: bool,
}

impl SectionHistory<'_> {
    /// Whether the controller has forgotten the section, and its counters have lost count too.
    fn has_left_no_trace(&self) -> bool {
        self.controller_has_restarted && (self.sensor_has_restarted || self.hiding_faults > 0)
    }
}

pub(super) struct BlockBlame<'a> {
    sections: BTreeMap<&'a str, SectionHistory<'a>>,
    /// The trains that a reset has erased, with the section that they were in.
    erased: BTreeMap<u32, &'a str>,
}

impl<'a> BlockBlame<'a> {
    pub fn new(site: &'a Site) -> Self {
        let mut sections = BTreeMap::new();
        for block in site.blocks() {
            for section in &block.sections {
                let slots = match section.config.bounds {
                    Bounds::Counters { low, high } => [low, high],
                    Bounds::Circuit(slot) => [Some(slot), None],
                };
                let sensors = slots
                    .into_iter()
                    .flatten()
                    .filter_map(|slot| site.sensor_in_slot(slot));
                let history = sections.entry(&*section.name).or_insert(SectionHistory {
                    track: &site.tracks[block.track.index()],
                    sensors: sensors.clone().map(|sensor| &*sensor.name).collect(),
                    sensor_nodes: sensors
                        .map(|sensor| &*site.nodes[sensor.node].name)
                        .collect(),
                    controllers: Vec::new(),
                    trains: BTreeSet::new(),
                    hiding_faults: 0,
                    hiding_now: 0,
                    // The run begins with the whole lineside being switched on.
                    sensor_has_restarted: true,
                    controller_has_restarted: true,
                });
                history.controllers.push(&site.nodes[block.node].name);
            }
        }
        Self {
            sections,
            erased: BTreeMap::new(),
        }
    }

    pub fn see(&mut self, record: &Record) {
        match record.event {
            Event::Fault {
                fault,
                target: Some(ref name),
            } => self.begin(fault, name),
            Event::Healed {
                fault,
                target: Some(ref name),
            } if hides_axles(fault) => {
                for history in self
                    .sections
                    .values_mut()
                    .filter(|one| one.sensors.contains(&&**name))
                {
                    history.hiding_now = history.hiding_now.saturating_sub(1);
                }
            }
            Event::EntersSection { train, ref section } => {
                if let Some(history) = self.sections.get_mut(&**section) {
                    history.trains.insert(train);
                }
            }
            Event::LeavesSection { train, ref section } => {
                if let Some(history) = self.sections.get_mut(&**section) {
                    history.trains.remove(&train);
                }
                self.erased
                    .retain(|&erased, name| erased != train || name != section);
            }
            Event::SectionReset { ref section, .. } => {
                if let Some((&name, history)) = self.sections.get_key_value(&**section)
                    && history.has_left_no_trace()
                {
                    self.erased
                        .extend(history.trains.iter().map(|&train| (train, name)));
                }
            }
            Event::SectionState {
                ref section,
                state: TrackState::Clear,
            } => {
                if let Some(history) = self.sections.get_mut(&**section)
                    && history.trains.is_empty()
                {
                    history.hiding_faults = history.hiding_now;
                    history.sensor_has_restarted = false;
                    history.controller_has_restarted = false;
                }
            }
            _ => {}
        }
    }

    /// Why the detection may have lost this train.
    pub fn cause(&self, train: u32) -> Option<Cause> {
        if self.erased.contains_key(&train) {
            return Some(Cause::ResetOfLostTrain);
        }
        let mut holding = self
            .sections
            .values()
            .filter(|one| one.trains.contains(&train));
        holding.find_map(|history| match history.hiding_faults {
            0 => None,
            _ if history.track.has_lone_circuits() => Some(Cause::TrackCircuit),
            1 => None,
            _ => Some(Cause::TwoMiscounts),
        })
    }

    fn begin(&mut self, fault: Fault, name: &str) {
        let restarts = matches!(fault, Fault::Crash | Fault::Replay);
        for history in self.sections.values_mut() {
            if hides_axles(fault) && history.sensors.contains(&name) {
                history.hiding_faults += 1;
                history.hiding_now += 1;
            }
            history.sensor_has_restarted |= restarts && history.sensor_nodes.contains(&name);
            history.controller_has_restarted |= restarts && history.controllers.contains(&name);
        }
    }
}

fn hides_axles(fault: Fault) -> bool {
    matches!(fault, Fault::Stick | Fault::Blind | Fault::Miscount)
}
