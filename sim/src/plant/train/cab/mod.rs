//! What a train with nodes has on board: brake, doors, wheel sensor, tag readers, and a crew.

mod crew;
mod doors;
mod readers;
mod wheel;

use fastrand::Rng;
use railcan_control::pins::{Pins, input, output};
use railcan_protocol::message::{Brake, Mode, PositionStatus};
use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_site::{RouteSpec, Site, TrainSpec};

use self::crew::{Crew, CrewView};
use self::doors::SimDoors;
use self::readers::TagReaders;
use self::wheel::MeasuredWheel;
use super::body::TrainBody;
use super::controls::{Buttons, Effort, Intent};
use super::driver::{CabIndications, Driving};
use crate::plant::agenda::{Agenda, Happening};
use crate::plant::faults::ActiveFaults;

/// The emergency brake. It is applied from the start (rule 1).
///
/// | State | The KLV holds it off | The KLV lets go |
/// |---|---|---|
/// | `Applied` | `Released` | `Applied` |
/// | `Released` | `Released` | `Applied`, and it bites after its build-up time |
#[derive(Clone, Copy, Debug)]
enum BrakeValve {
    Applied { since: Instant },
    Released,
}

/// A train's equipment.
pub struct Cab<'a> {
    /// The train's position in the site's list.
    pub index: usize,
    pub(crate) unit: &'a TrainSpec,
    /// The KLV node's outputs, behind its relay.
    klv_outputs: Pins,
    /// The KLV node's last report on the bus.
    report: Option<Brake>,
    /// The train has had no position, and has not been free to move with one since.
    was_unlocated: bool,
    brake: BrakeValve,
    doors: Option<SimDoors>,
    wheel: MeasuredWheel,
    second_wheel: Option<MeasuredWheel>,
    /// Its KLV node's last report of its position.
    position: PositionStatus,
    /// It has reported no position, and has not been free to move with one since.
    was_lost: bool,
    /// The override has been pressed since it last ran fully supervised.
    has_overridden: bool,
    /// Its nodes have power.
    is_on: bool,
    readers: TagReaders<'a>,
    crew: Crew,
}

impl<'a> Cab<'a> {
    pub(crate) fn new(site: &'a Site, index: usize, now: Instant, random: &mut Rng) -> Self {
        let unit = &site.trains[index];
        Self {
            index,
            unit,
            klv_outputs: Pins::LOW,
            report: None,
            was_unlocated: true,
            brake: BrakeValve::Applied {
                since: Instant::LONG_AGO,
            },
            doors: unit.doors.map(|node| SimDoors::new(index, node)),
            wheel: MeasuredWheel::first(index, unit, random),
            second_wheel: MeasuredWheel::second(index, unit, random),
            position: PositionStatus::default(),
            was_lost: true,
            has_overridden: false,
            is_on: true,
            readers: TagReaders::new(site, index, random),
            crew: Crew::new(now, site),
        }
    }

    /// Whether the emergency brake is commanded.
    pub fn braked(&self) -> bool {
        matches!(self.brake, BrakeValve::Applied { .. })
    }

    /// The positions of its nodes in the site's list.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = usize> {
        let always = [self.unit.sensor, self.unit.klv];
        always.into_iter().chain(self.unit.doors)
    }

    /// Switches its nodes on or off.
    pub(super) fn switch(&mut self, on: bool, agenda: &mut Agenda) {
        if on != self.is_on {
            self.is_on = on;
            for node in self.nodes() {
                agenda.push(agenda.now(), Happening::Power { node, on });
            }
        }
    }

    pub(super) fn was_unlocated(&self) -> bool {
        self.was_unlocated
    }

    pub(super) fn was_lost(&self) -> bool {
        self.was_lost
    }

    pub(super) fn indications(&self) -> CabIndications {
        CabIndications {
            walking_pace: self.klv_outputs.get(output::WALKING_LAMP),
            emergency_brake: self.braked(),
            brake_reason: self.report.map(|report| report.reason),
            has_overridden: self.has_overridden,
            has_position: self.position.request.position.known,
            asks_for_road: self.position.request.needs_road,
        }
    }

    /// What the nodes let the driver's intent come to.
    pub(super) fn effort(&self, now: Instant, intent: Intent, body: &TrainBody) -> Effort {
        let doors_permit = self.doors.as_ref().is_none_or(SimDoors::permit_traction);
        Effort {
            intent,
            traction_permitted: self.klv_outputs.get(output::TRACTION) && doors_permit,
            emergency_brake_bites: match self.brake {
                BrakeValve::Applied { since } => {
                    now >= since + self.unit.performance.build_up || body.is_at_rest()
                }
                BrakeValve::Released => false,
            },
        }
    }

    /// The outputs of a node change, which may be one of this train's.
    pub(crate) fn drive(
        &mut self,
        train: u32,
        body: &TrainBody,
        node: usize,
        at: Instant,
        outputs: Pins,
        agenda: &mut Agenda,
    ) {
        if node == self.unit.klv {
            self.drive_klv(train, body, at, outputs, agenda);
        } else if Some(node) == self.unit.doors
            && let Some(doors) = &mut self.doors
        {
            doors.drive(train, at, outputs, agenda);
        }
    }

    fn drive_klv(
        &mut self,
        train: u32,
        body: &TrainBody,
        at: Instant,
        outputs: Pins,
        agenda: &mut Agenda,
    ) {
        self.klv_outputs = outputs;
        let held_off = outputs.get(output::BRAKE_OFF);
        match self.brake {
            BrakeValve::Applied { .. } if held_off => {
                self.brake = BrakeValve::Released;
                agenda.record_at(at, Event::Release { train });
            }
            BrakeValve::Released if !held_off => {
                self.brake = BrakeValve::Applied { since: at };
                if !body.is_standing() {
                    let speed_kmh = body.speed_kmh();
                    agenda.record_at(at, Event::Brake { train, speed_kmh });
                }
            }
            BrakeValve::Applied { .. } | BrakeValve::Released => {}
        }
    }

    pub(crate) fn show_position(
        &mut self,
        train: u32,
        at: Instant,
        report: PositionStatus,
        agenda: &mut Agenda,
    ) {
        let before = std::mem::replace(&mut self.position, report);
        let on = report.request.needs_road;
        if on != before.request.needs_road {
            agenda.record_at(at, Event::RoadRequest { train, on });
        }
        if report.map_outdated && !before.map_outdated {
            agenda.record_at(at, Event::MapOutdated { train });
        }
    }

    pub(crate) fn show_report(
        &mut self,
        train: u32,
        at: Instant,
        report: Brake,
        agenda: &mut Agenda,
    ) {
        let before = self.report.replace(report);
        let reason = report.reason;
        if before.is_none_or(|before| before.reason != reason) {
            agenda.record_at(at, Event::BrakeReason { train, reason });
        }
        // The reason has an event of its own, and the target has none.
        let target = report.target;
        if before.is_none_or(|before| {
            Brake {
                reason,
                target,
                ..before
            } != report
        }) {
            let event = Event::Cab {
                train,
                mode: report.mode,
                limit_kmh: report.limit.value(),
                alarm: report.alarm,
                ground_fault: report.ground_fault,
            };
            agenda.record_at(at, event);
        }
    }

    /// Lets the crew work for one tick, and returns the buttons that they hold.
    pub(super) fn ask_crew(
        &mut self,
        now: Instant,
        body: &TrainBody,
        road_is_protected: bool,
        driver: &mut impl Driving,
    ) -> Buttons {
        let view = CrewView {
            brake_lamp: self.klv_outputs.get(output::BRAKE_LAMP),
            brake_reason: self.report.map(|report| report.reason),
            has_position: self.position.request.position.known,
            road_is_protected,
            doors_shut: self.doors.as_ref().is_none_or(SimDoors::are_shut),
            doors_wide_open: self.doors.as_ref().is_some_and(SimDoors::are_wide_open),
        };
        self.crew.work(now, view, body, driver)
    }

    /// The reverser stays at reverse for as long as the driver backs, or the train still rolls
    /// back.
    pub(super) fn set_reverser(&self, intent: Intent, backing: bool, agenda: &mut Agenda) {
        let in_gear = matches!(intent, Intent::Speed(_));
        let reverse = in_gear && backing;
        agenda.set(self.unit.klv, input::FORWARD, in_gear && !reverse);
        agenda.set(self.unit.klv, input::REVERSE, reverse);
    }

    pub(super) fn set_leading_end(&self, body: &TrainBody, agenda: &mut Agenda) {
        agenda.set(self.unit.klv, input::REAR_LEADS, body.is_turned);
    }

    pub(super) fn press(&mut self, train: u32, buttons: Buttons, agenda: &mut Agenda) {
        agenda.set(self.unit.klv, input::RELEASE, buttons.release);
        agenda.set(self.unit.klv, input::OVERRIDE, buttons.pass);
        if buttons.pass {
            self.has_overridden = true;
        } else if !self.braked() && !self.klv_outputs.get(output::WALKING_LAMP) {
            self.has_overridden = false;
        }
        if let Some(doors) = &mut self.doors {
            doors.press(train, buttons, agenda);
        }
    }

    /// Gives the nodes their inputs, once the train has moved in this tick.
    pub(super) fn sense(
        &mut self,
        train: u32,
        route: &RouteSpec,
        body: &TrainBody,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        if let Some(doors) = &mut self.doors {
            doors.tick(train, faults, agenda);
        }
        self.wheel.turn(body, faults, agenda);
        if let Some(wheel) = &mut self.second_wheel {
            wheel.turn(body, faults, agenda);
        }
        self.readers.read(route.track, body, faults, agenda);

        let mode = self.report.map(|report| report.mode);
        if !matches!(mode, Some(Mode::Full | Mode::Reverse)) {
            self.was_unlocated = true;
        } else if !self.braked() {
            self.was_unlocated = false;
        }
        if !self.position.request.position.known {
            self.was_lost = true;
        } else if !self.braked() {
            self.was_lost = false;
        }
    }
}
