//! A train's doors, with their switches, buttons and bell.

use railcan_control::pins::{Pins, input, output};
use railcan_protocol::units::Instant;
use railcan_safety::Fault;
use railcan_safety::event::Event;

use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;
use crate::plant::measures::TICK_SECONDS;
use crate::plant::train::controls::Buttons;

const SHUT: f64 = 0.0;
const WIDE_OPEN: f64 = 1.0;
/// The gap that an obstruction keeps open, or that somebody forces.
const AJAR: f64 = 0.3;
/// The time that the doors take to open, or to close with assistance.
const TRAVEL_SECONDS: f64 = 1.5;
/// With no assistance they close at this share of that speed.
const UNASSISTED_SHARE: f64 = 0.5;

/// The doors' state is their position. In each tick the first row that applies moves them.
///
/// | When | They move |
/// |---|---|
/// | The node holds them open | Towards [`WIDE_OPEN`] |
/// | Somebody forces them | Towards [`AJAR`], and from a smaller gap at once |
/// | They are obstructed | Towards [`AJAR`], but never open |
/// | Otherwise | Towards [`SHUT`] |
pub(super) struct SimDoors {
    unit: usize,
    node: usize,
    /// The door node's outputs, behind its relay.
    outputs: Pins,
    position: f64,
    close_button: bool,
}

impl SimDoors {
    pub fn new(unit: usize, node: usize) -> Self {
        Self {
            unit,
            node,
            outputs: Pins::LOW,
            position: SHUT,
            close_button: false,
        }
    }

    pub fn are_shut(&self) -> bool {
        self.position <= SHUT
    }

    pub fn are_wide_open(&self) -> bool {
        self.position >= WIDE_OPEN
    }

    pub fn permit_traction(&self) -> bool {
        self.outputs.get(output::TRACTION)
    }

    /// The door node's outputs change.
    pub fn drive(&mut self, train: u32, at: Instant, outputs: Pins, agenda: &mut Agenda) {
        let assist = outputs.get(output::CLOSE_ASSIST);
        if assist != self.outputs.get(output::CLOSE_ASSIST) {
            agenda.record_at(at, Event::CloseAssist { train, on: assist });
        }
        let bell = outputs.get(output::BELL);
        if bell != self.outputs.get(output::BELL) {
            agenda.record_at(at, Event::Bell { train, on: bell });
        }
        self.outputs = outputs;
    }

    pub fn press(&mut self, train: u32, buttons: Buttons, agenda: &mut Agenda) {
        if buttons.close != self.close_button {
            self.close_button = buttons.close;
            let on = buttons.close;
            agenda.record(Event::CloseButton { train, on });
        }
        agenda.set(self.node, input::OPEN_BUTTON, buttons.open);
        agenda.set(self.node, input::CLOSE_BUTTON, buttons.close);
    }

    pub fn tick(&mut self, train: u32, faults: &ActiveFaults, agenda: &mut Agenda) {
        let were_shut = self.are_shut();
        let obstructed = !were_shut && faults.has(Fault::Obstruct, self.unit);
        self.position = self.next_position(obstructed, faults);
        if were_shut && !self.are_shut() {
            agenda.record(Event::DoorsOpen { train });
        } else if !were_shut && self.are_shut() {
            agenda.record(Event::DoorsClosed { train });
        }
        let touch_obstruction = obstructed && self.position <= AJAR;
        agenda.set(self.node, input::DOORS_CLOSED, self.are_shut());
        agenda.set(self.node, input::DOORWAY_CLEAR, !touch_obstruction);
    }

    fn next_position(&self, obstructed: bool, faults: &ActiveFaults) -> f64 {
        let mut step = TICK_SECONDS / TRAVEL_SECONDS;
        if self.outputs.get(output::DOORS_OPEN) {
            return (self.position + step).min(WIDE_OPEN);
        }
        if !self.outputs.get(output::CLOSE_ASSIST) {
            step *= UNASSISTED_SHARE;
        }
        let narrowest = if faults.has(Fault::ForceDoors, self.unit) {
            AJAR
        } else if obstructed {
            self.position.min(AJAR)
        } else {
            SHUT
        };
        (self.position - step).max(narrowest)
    }
}
