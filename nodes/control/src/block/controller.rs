//! One control step of the block: first the sections, then the lock, and then the signals.

use heapless::Vec;
use railcan_protocol::link::{Heard, Link};
use railcan_protocol::message::{BlockSignals, Detector, LineLock, TrackStatus};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::config::{BlockConfig, NextSignal};
use super::ids::{BlockSignalId, SectionId, SectionSet};
use super::section::BlockSection;
use super::signal::BlockSignal;
use super::single_line::SingleLine;
use crate::aging::Aging;
use crate::crossing::ResetKind;
use crate::input::Input;
use crate::pins::{PinReadings, Pins, output};
use crate::track::PerSide;

/// What a block controller decided in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockDecision {
    /// What it tells the other nodes.
    pub signals: BlockSignals,
    /// The levels for signals and indications.
    pub outputs: Pins,
}

/// The block controller.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BlockController<'a> {
    config: BlockConfig<'a>,
    sections: Vec<BlockSection, { SectionId::COUNT }>,
    signals: Vec<BlockSignal, { BlockSignalId::COUNT }>,
    single_line: Option<SingleLine>,
}

impl<'a> BlockController<'a> {
    /// Starts with signals at halt, every section in doubt and the direction unknown (rule 1).
    pub fn new(config: BlockConfig<'a>, now: Instant) -> Self {
        let sections = config.sections.iter().take(SectionId::COUNT);
        let signals = config.signals.iter().take(BlockSignalId::COUNT);
        Self {
            config,
            sections: sections.copied().map(BlockSection::new).collect(),
            signals: signals.copied().map(BlockSignal::new).collect(),
            single_line: single_line_at_start(&config, now),
        }
    }

    /// Takes the operator's commands.
    pub fn input(&mut self, event: Input) {
        match event {
            Input::ResetSection(section) => self.command(section, ResetKind::Ordinary),
            Input::WalkedSection(section) => self.command(section, ResetKind::Walked),
            Input::Levels(_)
            | Input::Edge(..)
            | Input::Reader(..)
            | Input::Reset(_)
            | Input::Walked(_)
            | Input::Policy(_) => {}
        }
    }

    /// The heartbeat relay has dropped, and with it every go (rule 7).
    pub fn relay_dropped(&mut self, now: Instant) {
        for section in &mut self.sections {
            section.forget_commands();
        }
        for signal in &mut self.signals {
            *signal = BlockSignal::new(signal.config);
        }
        self.single_line = single_line_at_start(&self.config, now);
    }

    /// One control step over the link, for the node with this `id`. Returns the outputs.
    pub fn step(&mut self, clock: &mut Clock, pins: PinReadings, link: &mut Link, id: u8) -> Pins {
        let decision = self.decide(
            clock,
            pins,
            |slot| link.heard(slot),
            |node| link.heard(node),
        );
        link.publish(id, decision.signals);
        for (config, status) in self.config.sections.iter().zip(self.sections()) {
            link.publish(config.report_slot, status);
        }
        decision.outputs
    }

    /// One control step, from the pins, the sensor in each slot, and each other node's signals.
    pub fn decide(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        detectors: impl Fn(u8) -> Option<Heard<Detector>>,
        other_nodes: impl Fn(u8) -> Option<Heard<BlockSignals>>,
    ) -> BlockDecision {
        for (id, section) in SectionId::all().zip(&mut self.sections) {
            section.detect(clock, id, pins, &detectors);
        }
        if self.config.has_circuits() {
            for id in SectionId::all().take(self.sections.len()) {
                self.follow_train(clock, id);
            }
        }
        let clear = self.sections_that(BlockSection::is_proved_clear);
        let doubted = self.sections_that(BlockSection::is_doubted);

        for signal in &mut self.signals {
            signal.watch_conditions(clock, pins.levels);
        }
        if let Some(line) = &mut self.single_line {
            line.step(clock, pins, clear, doubted, &self.signals);
        }

        let go = self.go_bits(clear);
        let signals = BlockSignals {
            go,
            clear: self.clear_bits(go, other_nodes),
            lock: match &self.single_line {
                Some(line) => line.lock().report(),
                None => LineLock::NotFitted,
            },
            go_lasts: if go == 0 {
                Duration::ZERO
            } else {
                self.config.go_lasts
            },
        };
        let outputs = self.outputs(signals, clear);
        BlockDecision { signals, outputs }
    }

    /// What the controller makes of each section.
    pub fn sections(&self) -> impl Iterator<Item = TrackStatus> {
        SectionId::all().zip(&self.sections).map(|(id, section)| {
            let mut signals = self.signals.iter();
            section.status(signals.any(|signal| signal.lacks_consent_for(id)))
        })
    }

    /// For the exhaustive search: takes every sensor's running counts to be zero from now on, and
    /// forgets all that is only reported. Without this, no two passages would lead to one state.
    pub fn forget_tallies(&mut self) {
        for section in &mut self.sections {
            section.forget_tallies();
        }
    }

    /// For the exhaustive search: lets time pass for the sections, and not for the lock.
    pub fn age_sections(&mut self, by: Duration) {
        for section in &mut self.sections {
            section.age(by);
        }
    }

    fn command(&mut self, section: SectionId, kind: ResetKind) {
        if let Some(section) = self.sections.get_mut(section.index()) {
            section.command(kind);
        }
    }

    fn follow_train(&mut self, clock: &mut Clock, id: SectionId) {
        let beside = PerSide::from_fn(|side| self.config.neighbour(id, side));
        let traces = PerSide::from_fn(|side| {
            let neighbour = self.sections.get(beside[side]?.index())?;
            Some(neighbour.trace())
        });
        // Nothing beyond the edge could show that a train has gone. So it is taken on trust there,
        // but only if no go depends on it.
        let is_at_edge = beside.values().any(Option::is_none);
        let is_way_out = is_at_edge && !self.config.relies_on(id);
        let Some(section) = self.sections.get_mut(id.index()) else {
            return;
        };
        if let Some(side) = section.follow(clock, traces, is_way_out)
            && let Some(source) = beside[side]
            && let Some(source) = self.sections.get_mut(source.index())
        {
            source.hand_over(side.opposite());
        }
    }

    fn sections_that(&self, test: impl Fn(&BlockSection) -> bool) -> SectionSet {
        let sections = SectionId::all().zip(&self.sections);
        let passed = sections.filter(|(_, section)| test(section));
        passed.map(|(id, _)| id).collect()
    }

    fn go_bits(&self, clear: SectionSet) -> u8 {
        let mut bits = 0;
        for (id, signal) in BlockSignalId::all().zip(&self.signals) {
            let line_permits = match &self.single_line {
                Some(line) => line.permits(&signal.config),
                None => true,
            };
            if signal.is_ready(clear) && line_permits {
                bits |= id.bit();
            }
        }
        bits
    }

    fn clear_bits(&self, go: u8, other_nodes: impl Fn(u8) -> Option<Heard<BlockSignals>>) -> u8 {
        let mut bits = 0;
        for (id, signal) in BlockSignalId::all().zip(&self.signals) {
            let next_shows_go = match signal.config.next {
                NextSignal::NotShown | NextSignal::Stop => false,
                NextSignal::Own(next) => go & next.bit() != 0,
                NextSignal::Remote { node, signal } => other_nodes(node)
                    .is_some_and(|heard| heard.both(|other| other.go & signal.bit() != 0)),
            };
            if go & id.bit() != 0 && next_shows_go {
                bits |= id.bit();
            }
        }
        bits
    }

    fn outputs(&self, signals: BlockSignals, clear: SectionSet) -> Pins {
        let healthy = self.sections.iter().all(BlockSection::is_healthy);
        let mut outputs = Pins::LOW.with(output::HEALTHY, healthy);
        for id in BlockSignalId::all() {
            outputs = outputs.with(output::block_go(id), signals.go & id.bit() != 0);
            outputs = outputs.with(output::block_clear(id), signals.clear & id.bit() != 0);
        }
        for section in clear.iter() {
            outputs = outputs.with(output::section_free(section), true);
        }
        if let Some(line) = &self.single_line
            && let Some(direction) = line.lock().direction()
        {
            outputs = outputs.with(output::locked(direction), true);
        }
        outputs
    }
}

impl Aging for BlockController<'_> {
    fn age(&mut self, by: Duration) {
        self.age_sections(by);
        for signal in &mut self.signals {
            signal.age(by);
        }
        if let Some(line) = &mut self.single_line {
            line.age(by);
        }
    }
}

fn single_line_at_start(config: &BlockConfig<'_>, now: Instant) -> Option<SingleLine> {
    let line = config.single_line?;
    Some(SingleLine::new(line, config.sections, now))
}
