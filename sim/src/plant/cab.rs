//! What a train with nodes has on board: brake, doors, wheel sensor, tag readers, and a crew at the buttons.

use railcan_control::input::Input;
use railcan_control::pins::{Pins, input, output};
use railcan_control::track::End;
use railcan_protocol::message::{Brake, Mode, Reason};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{self as site, Site};

use super::ActiveFaults;
use super::agenda::{Agenda, DT, Happening, changed};
use super::driver::Driver;
use super::train::TrainBody;
use crate::scenario::Move;
use railcan_safety::Fault;
use railcan_safety::event::Event;

/// Seconds that the doors take to open, or to close with assistance. Without it they take twice as long.
const DOOR_TIME: f64 = 1.5;
/// A reader repeats a tag this often.
const REPEAT: Duration = Duration::millis(50);

/// The cab's buttons.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Buttons {
    /// Brake release.
    pub release: bool,
    /// Override.
    pub pass: bool,
    /// Open the doors.
    pub open: bool,
    /// Close them.
    pub close: bool,
}

/// A train's equipment.
pub struct Cab<'a> {
    /// The train in the site file.
    pub(super) unit: &'a site::TrainSpec,
    /// Its position in the site's list.
    pub index: usize,
    /// The doors' position, from 0 for shut to 1 for open.
    pub(super) doors: f64,
    /// The KLV node's outputs, behind its relay.
    pub(super) klv: Pins,
    /// The door node's.
    pub(super) door: Pins,
    pub(super) report: Option<Brake>,
    /// The train has moved without a position since it last had one.
    pub(super) was_unlocated: bool,
    braked_at: Instant,
    /// The distance that the measured wheel has turned, in pulses, and its error.
    wheel: (f64, f64),
    /// How far from a tag this train's readers see it.
    range: f64,
    read_at: [Instant; 2],
    buttons: Buttons,
    open: bool,
    opened_at: Option<Instant>,
    stood_at: Instant,
    closing_at: Instant,
}

impl<'a> Cab<'a> {
    pub(super) fn new(
        site: &'a Site,
        index: usize,
        now: Instant,
        random: &mut fastrand::Rng,
    ) -> Self {
        let unit = &site.trains[index];
        Self {
            unit,
            index,
            doors: 0.0,
            klv: Pins::LOW,
            door: Pins::LOW,
            report: None,
            was_unlocated: true,
            braked_at: Instant::LONG_AGO,
            wheel: (
                0.5,
                (random.f64() * 1.8 - 0.9) * unit.odometer_error.value() / 100.0,
            ),
            range: site.supervision.beacon_accuracy.value() * (0.1 + 0.8 * random.f64()),
            read_at: [Instant::LONG_AGO; 2],
            buttons: Buttons::default(),
            open: false,
            opened_at: None,
            stood_at: now,
            closing_at: now,
        }
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = usize> + use<> {
        [self.unit.sensor, self.unit.klv]
            .into_iter()
            .chain(self.unit.doors)
    }

    /// Whether the emergency brake is commanded.
    pub fn braked(&self) -> bool {
        !self.klv.get(output::BRAKE_OFF)
    }

    pub(super) fn brake_bites(&self, now: Instant, body: &TrainBody) -> bool {
        self.braked()
            && (now >= self.braked_at + self.unit.performance.build_up || body.speed == 0.0)
    }

    pub(super) fn traction(&self) -> bool {
        self.klv.get(output::TRACTION)
            && (self.unit.doors.is_none() || self.door.get(output::TRACTION))
    }

    /// One of this train's nodes changed its outputs.
    pub(super) fn drive(
        &mut self,
        node: usize,
        at: Instant,
        outputs: Pins,
        (train, body): (u32, &TrainBody),
        agenda: &mut Agenda,
    ) {
        if node == self.unit.klv {
            let was_braked = self.braked();
            self.klv = outputs;
            if self.braked() && !was_braked {
                self.braked_at = at;
                (!body.standing()).then(|| {
                    agenda.event(
                        at,
                        Event::Brake {
                            train,
                            speed_kmh: body.kmh(),
                        },
                    )
                });
            } else if was_braked && !self.braked() {
                agenda.event(at, Event::Release { train });
            }
        } else if Some(node) == self.unit.doors {
            let before = std::mem::replace(&mut self.door, outputs);
            let edge = |pin| (before.get(pin) != outputs.get(pin)).then(|| outputs.get(pin));
            let assist = edge(output::CLOSE_ASSIST).map(|on| Event::CloseAssist { train, on });
            let bell = edge(output::BELL).map(|on| Event::Bell { train, on });
            assist
                .into_iter()
                .chain(bell)
                .for_each(|event| agenda.event(at, event));
        }
    }

    /// What the crew presses. They keep trying, as people do, so that a passing fault does not strand them.
    pub(super) fn crew(
        &mut self,
        now: Instant,
        body: &TrainBody,
        driver: &mut Driver<'_>,
    ) -> Buttons {
        if body.speed != 0.0 {
            self.stood_at = now;
        }
        let pulse = now.as_millis() / 300 % 2 == 0;
        let settled = now - self.stood_at >= Duration::secs(2);
        let boarding = match driver.moves.front() {
            Some(&Move::Doors(time)) => Some(self.opened_at.is_none_or(|since| now - since < time)),
            _ => None,
        };
        if boarding.is_some() && self.doors >= 1.0 {
            self.opened_at.get_or_insert(now);
        }
        let close = self.doors > 0.0 && boarding != Some(true);
        if !close || now - self.closing_at > Duration::secs(7) {
            self.closing_at = now;
        }
        if boarding == Some(false) && self.doors <= 0.0 {
            self.opened_at = None;
            driver.next_move();
        }
        let stranded = self.report.is_some_and(|report| {
            matches!(report.reason, Reason::OdometerFault | Reason::PositionLost)
        });
        let beyond = self
            .report
            .is_some_and(|report| report.reason == Reason::SignalPassed)
            && body.head > driver.signal();
        Buttons {
            release: pulse && settled && self.klv.get(output::BRAKE_LAMP),
            pass: pulse
                && settled
                && (stranded || driver.authorised || (beyond && !driver.reckless())),
            // A reckless crew also tries the doors under way.
            open: pulse
                && ((boarding == Some(true) && self.doors <= 0.0)
                    || (driver.reckless() && body.speed > 1.0)),
            close: close && now > self.closing_at,
        }
    }

    /// Sets the buttons, and the reverser for the speed that the driver wants.
    pub(super) fn press(
        &mut self,
        train: u32,
        buttons: Buttons,
        want: Option<f64>,
        speed: f64,
        agenda: &mut Agenda,
    ) {
        let (now, klv) = (agenda.now, self.unit.klv);
        let reverse = want.is_some_and(|want| want < 0.0 || speed < 0.0);
        agenda.set(now, klv, input::FORWARD, want.is_some() && !reverse);
        agenda.set(now, klv, input::REVERSE, reverse);
        agenda.set(now, klv, input::RELEASE, buttons.release);
        agenda.set(now, klv, input::OVERRIDE, buttons.pass);
        if let Some(doors) = self.unit.doors {
            if buttons.close != self.buttons.close {
                agenda.event(
                    now,
                    Event::CloseButton {
                        train,
                        on: buttons.close,
                    },
                );
            }
            agenda.set(now, doors, input::OPEN_BUTTON, buttons.open);
            agenda.set(now, doors, input::CLOSE_BUTTON, buttons.close);
        }
        self.buttons = buttons;
    }

    pub(super) fn move_doors(&mut self, train: u32, faults: &ActiveFaults, agenda: &mut Agenda) {
        let Some(node) = self.unit.doors else { return };
        let obstructed = faults.has(Fault::Obstruct, self.index) && self.doors > 0.0;
        let step = DT / DOOR_TIME
            * if self.door.get(output::CLOSE_ASSIST) {
                1.0
            } else {
                0.5
            };
        self.doors = match self.door.get(output::DOORS_OPEN) {
            true => (self.doors + DT / DOOR_TIME).min(1.0),
            false if faults.has(Fault::ForceDoors, self.index) => (self.doors - step).max(0.3),
            false => (self.doors - step).max(if obstructed { self.doors.min(0.3) } else { 0.0 }),
        };
        if changed(&mut self.open, self.doors > 0.0) {
            agenda.event(
                agenda.now,
                if self.open {
                    Event::DoorsOpen { train }
                } else {
                    Event::DoorsClosed { train }
                },
            );
        }
        agenda.set(agenda.now, node, input::DOORS_CLOSED, !self.open);
        agenda.set(
            agenda.now,
            node,
            input::DOORWAY_CLEAR,
            !(obstructed && self.doors <= 0.3),
        );
    }

    /// Makes the pulses for a run of `distance`: channel A leads going forward.
    pub(super) fn turn_wheel(&mut self, distance: f64, faults: &ActiveFaults, agenda: &mut Agenda) {
        let slip = faults
            .get(Fault::Slip, self.index)
            .map_or(0.0, |slip| slip.amount);
        let dead = faults.has(Fault::DeadWheel, self.index);
        let turned = if dead {
            0.0
        } else {
            distance * (1.0 + slip) / (1.0 + self.wheel.1) / self.unit.odometer.pulse.value()
        };
        let (from, to) = (self.wheel.0, self.wheel.0 + turned);
        let (mut count, last) = (from.floor() as i64, to.floor() as i64);
        let mut at = agenda.now;
        loop {
            agenda.set(
                at,
                self.unit.sensor,
                input::WHEEL_A,
                matches!(count.rem_euclid(4), 1 | 2),
            );
            agenda.set(
                at,
                self.unit.sensor,
                input::WHEEL_B,
                count.rem_euclid(4) >= 2,
            );
            if count == last {
                break;
            }
            let next = count + (last - count).signum();
            (at, count) = (
                agenda.within((count.max(next) as f64 - from) / turned),
                next,
            );
        }
        self.wheel.0 = to;
        let located = self
            .report
            .is_some_and(|report| matches!(report.mode, Mode::Full | Mode::Reverse));
        self.was_unlocated = !located || (self.was_unlocated && self.braked());
    }

    /// Reads the tags that are in range, the head having come from `before`.
    pub(super) fn read_tags(
        &mut self,
        site: &Site,
        track: site::TrackId,
        (body, before): (&TrainBody, f64),
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        let ends = [(End::Head, 0.0), (End::Tail, body.length)];
        for (end, back) in ends
            .into_iter()
            .take(1 + usize::from(self.unit.tail_reader))
        {
            if faults.has(Fault::DeadReader, self.index)
                || agenda.now - self.read_at[end as usize] < REPEAT
            {
                continue;
            }
            let swept = before.min(body.head) - back - self.range
                ..=before.max(body.head) - back + self.range;
            let strange = faults
                .has(Fault::StrangeTag, self.index)
                .then_some((0.0, 0xBAD_7A6));
            let seen = site
                .beacons
                .iter()
                .enumerate()
                .filter_map(|(index, beacon)| {
                    let at = body.on_track(beacon.tag.at.value());
                    let readable = beacon.tag.track == track
                        && swept.contains(&at)
                        && !faults.has(Fault::DeadBeacon, index);
                    readable.then(|| {
                        (
                            (at - self.range + back - before) / (body.head - before).max(1e-9),
                            beacon.tag.number,
                        )
                    })
                });
            // A reader holds on to one tag while several are in range.
            if let Some((share, number)) = seen.chain(strange).next() {
                let at = agenda.within(share);
                self.read_at[end as usize] = at;
                for byte in telegram(number, self.index.is_multiple_of(2)).bytes() {
                    agenda.push(
                        at,
                        Happening::Input(self.unit.sensor, Input::Reader(end, byte)),
                    );
                }
            }
        }
    }
}

/// What a reader sends for a tag: framed as by an RDM6300 if wanted and possible, or else as a line.
fn telegram(number: u128, framed: bool) -> String {
    let sum = number
        .to_le_bytes()
        .into_iter()
        .fold(0, |sum, byte| sum ^ byte);
    if framed && number < 1 << 40 {
        format!("\x02{number:010X}{sum:02X}\x03")
    } else {
        format!("{number:X}\r\n")
    }
}
