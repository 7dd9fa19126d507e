//! One track and the trains on it: how they come in, follow each other and go.

use std::collections::VecDeque;

use fastrand::Rng;
use railcan_control::pins::{Pins, output};
use railcan_protocol::units::Instant;
use railcan_site::{Site, TrackId};

use super::agenda::{Agenda, Happening};
use super::cab::Cab;
use super::driver::{Driver, Outlook};
use super::operator::Desk;
use super::sensors::{Sensors, scale};
use super::traffic::usual_length;
use super::train::{Controls, SimTrain, TrainBody, metres_per_second};
use super::{ActiveFaults, Hands};
use crate::scenario::{Move, TrainPlan};
use railcan_safety::event::{Event, hundredths};

/// What all tracks share.
pub(super) struct Yard {
    pub random: Rng,
    /// The last train's number.
    pub numbered: u32,
    /// When each of the site's trains can next come onto the line.
    pub free_at: Vec<Instant>,
    /// A visitor who has taken over from a driver.
    pub hands: Option<Hands>,
}

pub(super) struct Line<'a> {
    site: &'a Site,
    number: TrackId,
    /// The trains on the track, the foremost first. They all face one way.
    pub trains: Vec<SimTrain<'a>>,
    /// The trains waiting to come in, and since when.
    pub waiting: VecDeque<(TrainPlan, Instant)>,
    pub desk: Desk,
    sensors: Sensors,
}

impl<'a> Line<'a> {
    pub fn new(site: &'a Site, number: TrackId) -> Self {
        let sensors = Sensors::new(&site.tracks[number.index()]);
        Self {
            site,
            number,
            trains: Vec::new(),
            waiting: VecDeque::new(),
            desk: Desk::new(),
            sensors,
        }
    }

    /// Lets the first waiting train in, if there is room for it.
    pub fn admit(&mut self, yard: &mut Yard, agenda: &mut Agenda) -> Option<()> {
        let (site, (plan, since)) = (self.site, self.waiting.front()?);
        let last = self.trains.last().map(|train| &train.body);
        if plan
            .unit
            .is_some_and(|unit| agenda.now < yard.free_at[unit])
            || last.is_some_and(|last| last.direction != plan.direction)
        {
            return None;
        }
        let (route, unit) = (
            site.route(plan.track, plan.direction)?,
            plan.unit.map(|unit| &site.trains[unit]),
        );
        let track = &site.tracks[plan.track.index()];
        // A train with nodes starts at rest, just before the first tag.
        let tags = site
            .beacons
            .iter()
            .filter(|beacon| beacon.tag.track == self.number);
        let first = tags
            .map(|beacon| route.along(beacon.tag.at))
            .chain([-track.approach(plan.direction)])
            .min()?;
        let usual = if unit.is_some() {
            (first - site.supervision.beacon_accuracy * 3).max(route.start)
        } else {
            route.start
        };
        let head = plan.start.map_or(usual, |start| route.along(start)).value();
        if last.is_some_and(|last| last.tail() <= head) {
            return None;
        }

        let length = unit
            .map(|unit| unit.length)
            .or(plan.length)
            .unwrap_or(usual_length(track))
            .value();
        let at_rest = unit.is_some() || plan.start.is_some();
        let mut body = TrainBody {
            direction: plan.direction,
            head,
            speed: if at_rest { 0.0 } else { f64::MAX },
            length,
            axles: Vec::new(),
            acceleration: unit.map_or(0.6, |unit| unit.performance.acceleration.value()),
            deceleration: unit.map_or(1.0 + route.gradient.abs().value() * 0.1, |unit| {
                unit.performance.deceleration.value()
            }),
            slope: -route.gradient.value() * 0.0981,
        };
        let margin = metres_per_second(site.supervision.limits.brake_margin);
        let mut driver = Driver::new(site, route, plan, unit, margin * 2.0);
        body.speed = driver
            .entry_speed(&body, last.map(TrainBody::tail))?
            .min(body.speed);
        body.axles = TrainBody::axles(length, 15.0 * scale(track));
        driver.delay = (agenda.now - *since).value();
        driver.vary(&mut yard.random);

        let cab = plan
            .unit
            .map(|unit| Cab::new(site, unit, agenda.now, &mut yard.random));
        self.waiting.pop_front();
        self.sensors.place(&body, 1);
        self.add(
            self.trains.len(),
            SimTrain::new(0, route, body, driver, cab),
            yard,
            agenda,
        );
        Some(())
    }

    fn add(
        &mut self,
        position: usize,
        mut train: SimTrain<'a>,
        yard: &mut Yard,
        agenda: &mut Agenda,
    ) {
        yard.numbered += 1;
        train.number = yard.numbered;
        let direction = train.body.direction;
        let (length_m, unit) = (
            hundredths(train.body.length),
            train.cab.as_ref().map(|cab| cab.unit.name.clone()),
        );
        agenda.event(
            agenda.now,
            Event::Enters {
                train: train.number,
                track: self.number.number(),
                direction,
                length_m,
                unit,
            },
        );
        if let Some(cab) = &train.cab {
            yard.free_at[cab.index] = Instant::NEVER;
            cab.nodes()
                .for_each(|node| agenda.push(agenda.within(1.0), Happening::Power(node, true)));
        }
        self.trains.insert(position, train);
    }

    /// Moves every train by one tick. `signals` are the crossing's outputs.
    pub fn tick(
        &mut self,
        signals: Pins,
        faults: &ActiveFaults,
        yard: &mut Yard,
        agenda: &mut Agenda,
    ) {
        let mut ahead = None;
        for train in &mut self.trains {
            let (before, go) = (
                train.body.head,
                signals.get(output::go(train.route.signal_id())),
            );
            let hands = yard.hands.filter(|hands| {
                train
                    .cab
                    .as_ref()
                    .is_some_and(|cab| cab.index == hands.unit)
            });
            let controls = control(train, go, ahead, hands, agenda);
            train.body.advance(controls);
            if let Some(cab) = &mut train.cab {
                cab.move_doors(train.number, faults, agenda);
                cab.turn_wheel(train.body.head - before, faults, agenda);
                cab.read_tags(
                    self.site,
                    self.number,
                    (&train.body, before),
                    faults,
                    agenda,
                );
            }
            train.observe(self.site, before, go, agenda);
            self.sensors.sweep(&train.body, before);
            if self.sensors.fooled(agenda.now, train.number, &train.body) {
                agenda.event(
                    agenda.now,
                    Event::SensorFooled {
                        track: self.number.number(),
                    },
                );
            }
            ahead = Some((train.body.tail(), train.body.speed == 0.0));
        }
        self.sensors.tick(faults, agenda);

        if let Some(position) = self
            .trains
            .iter()
            .position(|train| train.driver.arrived(&train.body))
        {
            self.remove(position, yard, agenda);
        }
        let dividing = |train: &SimTrain<'_>| {
            matches!(train.driver.moves.front(), Some(Move::Divide(_))) && train.body.speed == 0.0
        };
        if let Some(position) = self.trains.iter().position(dividing) {
            self.divide(position, yard, agenda);
        }
    }

    fn remove(&mut self, position: usize, yard: &mut Yard, agenda: &mut Agenda) {
        let (train, end) = (self.trains.remove(position), agenda.within(1.0));
        self.sensors.place(&train.body, -1);
        if let Some(cab) = &train.cab {
            yard.free_at[cab.index] = end + self.site.timing.timeout * 4;
            yard.hands = yard.hands.filter(|hands| hands.unit != cab.index);
            cab.nodes()
                .for_each(|node| agenda.push(end, Happening::Power(node, false)));
        }
        agenda.event(
            end,
            Event::Gone {
                train: train.number,
                track: self.number.number(),
                delay_s: hundredths(train.driver.delay),
            },
        );
    }

    /// The rear half of the wagons becomes a train of its own, which waits and then follows.
    fn divide(&mut self, position: usize, yard: &mut Yard, agenda: &mut Agenda) {
        let front = &mut self.trains[position];
        let Some(&Move::Divide(time)) = front.driver.moves.front() else {
            return;
        };
        front.driver.next_move();
        let wagons = front.body.axles.len() / 4;
        if wagons < 2 {
            return;
        }
        let kept = front.body.length * (wagons / 2) as f64 / wagons as f64;
        let axles = front
            .body
            .axles
            .split_off(wagons / 2 * 4)
            .into_iter()
            .map(|back| back - kept)
            .collect();
        let body = TrainBody {
            head: front.body.head - kept,
            length: front.body.length - kept,
            axles,
            ..front.body.clone()
        };
        front.body.length = kept;
        let plan = TrainPlan {
            track: self.number,
            direction: body.direction,
            moves: vec![Move::Wait(time)],
            ..TrainPlan::default()
        };
        let rear = SimTrain::new(
            0,
            front.route,
            body,
            Driver::new(self.site, front.route, &plan, None, 0.0),
            None,
        );
        self.add(position + 1, rear, yard, agenda);
    }
}

/// What the driver, the crew and the nodes ask of a train in this tick.
fn control(
    train: &mut SimTrain<'_>,
    go: bool,
    ahead: Option<(f64, bool)>,
    hands: Option<Hands>,
    agenda: &mut Agenda,
) -> Controls {
    let (now, body, driver) = (agenda.now, &train.body, &mut train.driver);
    let walking = train
        .cab
        .as_ref()
        .is_some_and(|cab| cab.klv.get(output::WALKING_LAMP));
    let braked = train.cab.as_ref().is_some_and(Cab::braked);
    let mode = driver.env.mode();
    let mut want = driver.drive(
        now,
        body,
        Outlook {
            go,
            ahead,
            walking,
            braked,
        },
    );
    if driver.env.mode() != mode {
        agenda.event(
            now,
            Event::Mode {
                train: train.number,
                mode: driver.env.mode(),
            },
        );
    }
    let Some(cab) = &mut train.cab else {
        return Controls {
            want,
            traction: true,
            emergency: false,
        };
    };
    let mut buttons = cab.crew(now, body, driver);
    if let Some(hands) = hands {
        (buttons, want) = (
            hands.buttons,
            Some(driver.by_hand(body, hands.lever, ahead)),
        );
    }
    cab.press(train.number, buttons, want, body.speed, agenda);
    Controls {
        want,
        traction: cab.traction(),
        emergency: cab.brake_bites(now, body),
    }
}
