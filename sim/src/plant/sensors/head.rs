//! One sensing head: the stretch of rail that it watches, and what its faults make of that.

use std::ops::Range;

use railcan_control::pins::{Pin, input};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Fault;
use railcan_site::{Channel, SensorSpec};

use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;

/// A bouncing contact leaves its new level and comes back this many times.
const BOUNCES: i64 = 2;
/// All bounces are over in half of this time, or of the debounce time if that is shorter.
const BOUNCE_WINDOW: Duration = Duration::millis(1);

/// An axle comes onto a head, or goes off it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AxleMove {
    On,
    Off,
}

/// How far the `miscount` fault has got at a head. It costs one axle, however long it lasts.
///
/// | From | When | To |
/// |---|---|---|
/// | `Counting` | An axle comes during the fault | `Missing` |
/// | `Missing` | The head is clear during the fault | `Missed` |
/// | `Missing`, `Missed` | The head is clear after the fault | `Counting` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Miscount {
    Counting,
    Missing,
    Missed,
}

/// One head of an axle counter, a treadle, or a track circuit.
pub(super) struct SensingHead {
    slot: u8,
    pin: Pin,
    channel: Channel,
    node: usize,
    debounce: Duration,
    /// It is a track circuit's second input, which shares no fault with the first.
    is_independent: bool,
    /// The places on the track at which it sees an axle.
    pub stretch: Range<f64>,
    /// How many axles are in that stretch.
    pub axles: i32,
    miscount: Miscount,
}

impl SensingHead {
    pub fn new(sensor: &SensorSpec, channel: Channel, stretch: Range<f64>) -> Self {
        Self {
            slot: sensor.config.slot,
            pin: input::clear(sensor.config.id, channel),
            channel,
            node: sensor.node,
            debounce: sensor.config.debounce,
            is_independent: sensor.config.second_input && channel == Channel::B,
            stretch,
            axles: 0,
            miscount: Miscount::Counting,
        }
    }

    /// Takes an axle's move, or a change of the faults, and sets the head's pin.
    pub fn update(
        &mut self,
        at: Instant,
        axle: Option<AxleMove>,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        match axle {
            Some(AxleMove::On) => self.axles += 1,
            Some(AxleMove::Off) => self.axles -= 1,
            None => {}
        }
        self.miscount = self.next_miscount(axle, faults);

        let pin = self.pin;
        let clear = self.shows_clear(faults);
        if agenda.planned_level(self.node, pin) == clear {
            return;
        }
        agenda.set_at(at, self.node, pin, clear);
        if faults.at_sensor(Fault::Bounce, self.slot) {
            let glitch = self.debounce.min(BOUNCE_WINDOW) / (4 * BOUNCES);
            for bounce in 0..BOUNCES {
                let away = at + glitch * (2 * bounce + 1);
                agenda.set_at(away, self.node, pin, !clear);
                agenda.set_at(away + glitch, self.node, pin, clear);
            }
        }
    }

    fn next_miscount(&self, axle: Option<AxleMove>, faults: &ActiveFaults) -> Miscount {
        let faulty = !self.is_independent && faults.at_sensor(Fault::Miscount, self.slot);
        match self.miscount {
            Miscount::Counting if faulty && axle == Some(AxleMove::On) => Miscount::Missing,
            Miscount::Counting => Miscount::Counting,
            Miscount::Missing | Miscount::Missed if !faulty && self.axles == 0 => {
                Miscount::Counting
            }
            Miscount::Missing if self.axles > 0 => Miscount::Missing,
            Miscount::Missing | Miscount::Missed => Miscount::Missed,
        }
    }

    fn shows_clear(&self, faults: &ActiveFaults) -> bool {
        // Of a sensor's two heads or inputs, only the first sticks or goes blind.
        let suffers = |fault| self.channel == Channel::A && faults.at_sensor(fault, self.slot);
        if suffers(Fault::Stick) {
            return false;
        }
        self.axles == 0 || suffers(Fault::Blind) || self.miscount == Miscount::Missing
    }
}
