//! One block node's signals, and the operator at its sections' keys.

use railcan_control::block::SectionId;
use railcan_control::pins::{Pins, input, output};
use railcan_protocol::message::{BlockSignals, LineLock, TrackStatus};
use railcan_protocol::units::Instant;
use railcan_safety::event::{Aspect, Event};
use railcan_site::{BlockSpec, Site};

use super::track::LineTrack;
use crate::plant::agenda::Agenda;
use crate::plant::key_keeper::KeyKeeper;
use crate::scenario::{KeyAction, Operator};

pub(super) struct SimBlock<'a> {
    spec: &'a BlockSpec,
    /// Its node's outputs, behind the relay.
    outputs: Pins,
    keys: Vec<KeyKeeper>,
    lock: Option<LineLock>,
}

impl<'a> SimBlock<'a> {
    pub fn new(site: &Site, spec: &'a BlockSpec, operator: Operator) -> Self {
        let track = &site.tracks[spec.track.index()];
        let sections = spec.sections.iter();
        Self {
            spec,
            outputs: Pins::LOW,
            keys: sections.map(|_| KeyKeeper::new(track, operator)).collect(),
            lock: None,
        }
    }

    /// Its node's outputs change. Returns a bit for each signal that shows go.
    pub fn drive(&mut self, at: Instant, outputs: Pins, agenda: &mut Agenda) -> u16 {
        let mut gos = 0;
        for signal in &self.spec.signals {
            let shown = |pins: Pins| {
                [output::block_go(signal.id), output::block_clear(signal.id)]
                    .map(|pin| pins.get(pin))
            };
            let [go, clear] = shown(outputs);
            if [go, clear] != shown(self.outputs) {
                let event = Event::BlockSignal {
                    signal: signal.name.clone(),
                    aspect: Aspect::of(go),
                    clear,
                };
                agenda.record_at(at, event);
            }
            gos |= u16::from(go) << signal.id.index();
        }
        self.outputs = outputs;
        gos
    }

    pub fn show_report(&mut self, at: Instant, report: BlockSignals, agenda: &mut Agenda) {
        let lock = report.lock;
        if self.lock.replace(lock) != Some(lock) && self.spec.single_line.is_some() {
            let track = self.spec.track.number();
            agenda.record_at(at, Event::Lock { track, lock });
        }
    }

    pub fn show_section(&mut self, at: Instant, slot: u8, heard: TrackStatus, agenda: &mut Agenda) {
        let mut sections = self.spec.sections.iter();
        let Some(section) = sections.find(|section| section.config.report_slot == slot) else {
            return;
        };
        let before = self.keys[section.id.index()].hear(heard);
        let state = heard.report.state;
        if before.is_none_or(|before| before.report.state != state) {
            let section = section.name.clone();
            agenda.record_at(at, Event::SectionState { section, state });
        }
    }

    pub fn work_key(&mut self, section: SectionId, action: KeyAction, agenda: &mut Agenda) {
        self.keys[section.index()].work(action, agenda.now());
        agenda.record(Event::SectionReset {
            section: self.spec.sections[section.index()].name.clone(),
            walked: action == KeyAction::Hold,
        });
    }

    /// Lets the operator attend to the sections, if they are on this track.
    pub fn tick(&mut self, track: &LineTrack<'_>, agenda: &mut Agenda) {
        if track.spec.id != self.spec.track {
            return;
        }
        let now = agenda.now();
        for section in &self.spec.sections {
            let key = &mut self.keys[section.id.index()];
            if let Some(action) = key.look(now, || track.outlook_on(section.from..=section.to)) {
                self.work_key(section.id, action, agenda);
            }
            let is_turned = self.keys[section.id.index()].is_turned(now);
            agenda.set(
                self.spec.node,
                input::section_reset_key(section.id),
                is_turned,
            );
        }
    }
}
