//! One train on the line.
//!
//! ```text
//!  signal, train ahead --> driver --> cab --> body --> witness --> events
//!                                     ^ |       |
//!                       its nodes ----' '<------' wheel pulses, tags
//! ```
//!
//! A train that carries no nodes has no cab, and its driver works the body directly.

mod body;
mod cab;
mod controls;
mod driver;
mod line;
mod running;
mod scene;
mod witness;

use railcan_control::pins::Pins;
use railcan_protocol::message::{Brake, PositionStatus};
use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_site::{RouteSpec, Site};

pub use self::body::TrainBody;
pub use self::cab::Cab;
pub use self::controls::{Buttons, Hands, Lever};
use self::controls::{Effort, Intent};
use self::driver::CabIndications;
pub(super) use self::driver::{Driver, Driving, LineAhead, LineDriver};
pub(super) use self::line::{Aspects, Landmarks, LineSight, LineTrain, Neighbour};
use self::scene::TrainScene;
use self::witness::Witness;
use super::agenda::Agenda;
use super::faults::ActiveFaults;
use crate::scenario::{Move, TrainPlan};

/// A train on the line.
pub struct SimTrain<'a> {
    /// Its number in the events.
    pub number: u32,
    /// Its route.
    pub route: &'a RouteSpec,
    /// Its body.
    pub body: TrainBody,
    /// Its cab, if it carries nodes.
    pub cab: Option<Cab<'a>>,
    pub(super) driver: Driver<'a>,
    site: &'a Site,
    witness: Witness,
}

impl<'a> SimTrain<'a> {
    pub(super) fn new(
        site: &'a Site,
        number: u32,
        route: &'a RouteSpec,
        body: TrainBody,
        driver: Driver<'a>,
        cab: Option<Cab<'a>>,
    ) -> Self {
        Self {
            number,
            route,
            body,
            cab,
            driver,
            site,
            witness: Witness::new(site, route),
        }
    }

    /// Whether any part of it is between the crossing's outermost sensors.
    pub(super) fn is_within_sensors(&self) -> bool {
        self.witness.is_within_sensors()
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.driver.has_arrived(&self.body)
    }

    pub(super) fn is_dividing(&self) -> bool {
        matches!(self.driver.current_move(), Some(Move::Divide(_))) && self.body.is_at_rest()
    }

    /// Makes the rear half of the wagons a train of its own, which waits and then follows.
    pub(super) fn divide(&mut self, rear_number: u32) -> Option<Self> {
        let Some(Move::Divide(wait)) = self.driver.current_move() else {
            return None;
        };
        self.driver.finish_move();
        let body = self.body.uncouple_rear_half()?;
        let plan = TrainPlan {
            track: self.route.track,
            direction: self.route.direction,
            moves: vec![Move::Wait(wait)],
            ..TrainPlan::default()
        };
        let driver = Driver::new(self.site, self.route, &plan);
        Some(Self::new(
            self.site,
            rear_number,
            self.route,
            body,
            driver,
            None,
        ))
    }

    /// The outputs of a node change, which may be one of this train's.
    pub(super) fn drive(&mut self, node: usize, at: Instant, outputs: Pins, agenda: &mut Agenda) {
        if let Some(cab) = &mut self.cab {
            cab.drive(self.number, &self.body, node, at, outputs, agenda);
        }
    }

    /// A KLV node reports on the bus, which may be this train's.
    pub(super) fn show_report(
        &mut self,
        node: usize,
        at: Instant,
        report: Brake,
        agenda: &mut Agenda,
    ) {
        if let Some(cab) = &mut self.cab
            && node == cab.unit.klv
        {
            cab.show_report(self.number, at, report, agenda);
        }
    }

    /// A KLV node reports its position, and it may be this train's.
    pub(super) fn show_position(
        &mut self,
        node: usize,
        at: Instant,
        report: PositionStatus,
        agenda: &mut Agenda,
    ) {
        if let Some(cab) = &mut self.cab
            && node == cab.unit.klv
        {
            cab.show_position(self.number, at, report, agenda);
        }
    }

    /// Moves the train by one tick. A visitor's `hands` count only if they are on this train.
    pub(super) fn tick(
        &mut self,
        line: LineAhead,
        hands: Option<Hands>,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        let intent = self.ask_driver(line, agenda);
        let effort = self.work_controls(intent, line, hands, agenda);
        self.work_master_switch(agenda);
        self.body.advance(effort);
        if let Some(cab) = &mut self.cab {
            cab.sense(self.number, self.route, &self.body, faults, agenda);
        }
        let scene = TrainScene {
            site: self.site,
            train: self.number,
            route: self.route,
            body: &self.body,
            cab: self.cab.as_ref(),
            has_faults: faults.iter().next().is_some(),
        };
        self.witness
            .observe(&scene, line.aspect, self.driver.is_authorised(), agenda);
    }

    fn work_master_switch(&mut self, agenda: &mut Agenda) {
        let wants_off = matches!(self.driver.current_move(), Some(Move::SwitchOff(_)));
        if let Some(cab) = &mut self.cab {
            cab.switch(!(wants_off && self.body.is_at_rest()), agenda);
        }
    }

    fn ask_driver(&mut self, line: LineAhead, agenda: &mut Agenda) -> Intent {
        let indications = match &self.cab {
            Some(cab) => cab.indications(),
            None => CabIndications::default(),
        };
        let mode_before = self.driver.mode();
        let intent = self
            .driver
            .drive(agenda.now(), &self.body, line, indications);
        if self.driver.mode() != mode_before {
            agenda.record(Event::Mode {
                train: self.number,
                mode: self.driver.mode(),
            });
        }
        intent
    }

    /// Passes what the driver and crew want, or a visitor in their place, through the nodes.
    fn work_controls(
        &mut self,
        mut intent: Intent,
        line: LineAhead,
        hands: Option<Hands>,
        agenda: &mut Agenda,
    ) -> Effort {
        let Some(cab) = &mut self.cab else {
            return Effort::unsupervised(intent);
        };
        let mut buttons = cab.ask_crew(
            agenda.now(),
            &self.body,
            line.road_is_protected,
            &mut self.driver,
        );
        if let Some(hands) = hands
            && hands.unit == cab.index
        {
            self.driver.abandon_moves();
            buttons = hands.buttons;
            intent = self.driver.follow_lever(&self.body, hands.lever, line);
        }
        cab.set_reverser(
            intent,
            self.driver.is_setting_back() || self.body.speed < 0.0,
            agenda,
        );
        cab.press(self.number, buttons, agenda);
        cab.effort(agenda.now(), intent, &self.body)
    }
}
