//! One train on a line. It has the body and the cab of any other, and a driver and a witness that
//! know of many crossings, of block signals, and of changing ends.

mod landmarks;
mod sight;
mod witness;

use std::ops::RangeInclusive;

use fastrand::Rng;
use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_site::{RouteSpec, Site};

pub(crate) use self::landmarks::Landmarks;
pub(crate) use self::sight::{Aspects, LineSight, Neighbour};
use self::witness::LineWitness;
use super::body::TrainBody;
use super::cab::Cab;
use super::controls::{Effort, Hands, Intent};
use super::driver::{CabIndications, Driving, LineDriver};
use super::scene::TrainScene;
use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;
use crate::scenario::Move;

/// A train on a line.
pub(crate) struct LineTrain<'a> {
    /// Its number in the events.
    pub number: u32,
    pub route: &'a RouteSpec,
    pub body: TrainBody,
    pub cab: Option<Cab<'a>>,
    pub driver: LineDriver<'a>,
    /// It has nothing to do, and stands.
    pub is_parked: bool,
    site: &'a Site,
    witness: LineWitness,
}

impl<'a> LineTrain<'a> {
    pub fn new(
        site: &'a Site,
        number: u32,
        route: &'a RouteSpec,
        body: TrainBody,
        driver: LineDriver<'a>,
        cab: Option<Cab<'a>>,
    ) -> Self {
        Self {
            number,
            route,
            body,
            cab,
            driver,
            is_parked: false,
            site,
            witness: LineWitness::new(site),
        }
    }

    /// The places on the track that it covers. On a loop they count on from lap to lap.
    pub fn extent(&self) -> RangeInclusive<f64> {
        self.body.on_track_between(0.0, self.body.length)
    }

    pub fn is_backing(&self) -> bool {
        self.driver.is_setting_back() || self.body.speed < 0.0
    }

    /// Whether its programme has come to a change of ends, and it stands for that.
    pub fn is_told_to_change_ends(&self, now: Instant) -> bool {
        matches!(self.driver.current_move(), Some(Move::ChangeEnds(time)) if self.driver.has_stood_for(time, now))
            && self.body.is_at_rest()
    }

    /// Makes the other end lead, if trains run that way.
    pub fn change_ends(&mut self, random: &mut Rng, agenda: &mut Agenda) {
        let now = agenda.now();
        let is_a_move = self.is_told_to_change_ends(now);
        let direction = self.route.direction.opposite();
        let Some(opposite) = self.site.route(self.route.track, direction) else {
            return;
        };
        self.route = opposite;
        self.body.turn();
        self.driver.take_up(opposite, is_a_move, now, random);
        self.witness.turn();
        let train = self.number;
        agenda.record(Event::ChangesEnds { train, direction });
    }

    /// Moves the train by one tick. A visitor's `hands` count only if they are on this train.
    pub fn tick(
        &mut self,
        sight: LineSight<'_>,
        hands: Option<Hands>,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        let indications = self
            .cab
            .as_ref()
            .map_or(CabIndications::default(), Cab::indications);
        let mut intent = self
            .driver
            .drive(agenda.now(), &self.body, sight, indications);
        if self.is_parked {
            intent = Intent::STOP;
        }
        let effort = self.work_controls(intent, sight, hands, agenda);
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
            .observe(&scene, sight, self.driver.authorised_for(), agenda);
    }

    /// Passes what the driver and crew want, or a visitor in their place, through the nodes.
    fn work_controls(
        &mut self,
        mut intent: Intent,
        sight: LineSight<'_>,
        hands: Option<Hands>,
        agenda: &mut Agenda,
    ) -> Effort {
        let Some(cab) = &mut self.cab else {
            return Effort::unsupervised(intent);
        };
        let now = agenda.now();
        let mut buttons =
            cab.ask_crew(now, &self.body, sight.roads_are_protected, &mut self.driver);
        if let Some(hands) = hands
            && hands.unit == cab.index
        {
            self.driver.abandon_moves();
            buttons = hands.buttons;
            intent = self.driver.follow_lever(&self.body, hands.lever, sight);
        }
        let backing = self.driver.is_setting_back() || self.body.speed < 0.0;
        cab.set_reverser(intent, backing, agenda);
        cab.set_leading_end(&self.body, agenda);
        cab.press(self.number, buttons, agenda);
        let wants_off = matches!(self.driver.current_move(), Some(Move::SwitchOff(_)));
        cab.switch(!(wants_off && self.body.is_at_rest()), agenda);
        cab.effort(now, intent, &self.body)
    }
}
