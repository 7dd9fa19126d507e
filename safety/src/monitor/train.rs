//! One train, and the properties of its speed.

use railcan_protocol::units::{Duration, Instant, Speed};
use railcan_site::SpeedMargins;

use super::doors::DoorWatch;
use super::findings::Findings;
use super::passage::PassageWatch;
use super::road::RoadWatch;
use crate::allowances::Allowances;
use crate::event::{Aspect, Event, Excuse};
use crate::property::Property;

/// What a train is judged against.
pub(super) struct Surroundings<'a> {
    pub now: Instant,
    pub allow: &'a Allowances,
    pub speed_margins: SpeedMargins,
    pub road: &'a RoadWatch,
}

/// Whether a train is owed a brake.
///
/// | State | `overspeed` | `brake` | Time is up |
/// |---|---|---|---|
/// | `NotDue` | `Due` | | |
/// | `Due` | `Due`, timed afresh | `NotDue`, with a margin | `NotDue`, with a violation |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Braking {
    NotDue,
    Due { since: Instant },
}

/// One train.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct TrainWatch {
    number: u32,
    /// Whether it carries nodes.
    is_supervised: bool,
    /// Whether its nodes ask for the road to be closed.
    asks_for_road: bool,
    passage: PassageWatch,
    braking: Braking,
    doors: DoorWatch,
}

impl TrainWatch {
    pub fn new(now: Instant, number: u32, is_supervised: bool) -> Self {
        Self {
            number,
            is_supervised,
            asks_for_road: false,
            passage: PassageWatch::default(),
            braking: Braking::NotDue,
            doors: DoorWatch::new(now),
        }
    }

    pub fn asks_for_road(&self) -> bool {
        self.asks_for_road
    }

    pub fn needs_gate(&self) -> bool {
        self.passage.is_within_sensors() || self.asks_for_road
    }

    /// Takes any event, whatever it is about, for what it does to this train.
    pub fn see_surroundings(&mut self, event: &Event, around: &Surroundings, found: &mut Findings) {
        match event {
            Event::Down {} => self.passage.gate_came_down(around.now, found),
            Event::Raise {} | Event::GateLost {} if self.passage.is_on_road() => {
                let detail = format!("the gate opens on train {}", self.number);
                found.broken_for(self.number, Property::GateDown, detail);
            }
            _ => {}
        }
    }

    /// Takes an event about this train.
    pub fn see(&mut self, event: &Event, around: &Surroundings, found: &mut Findings) {
        let Surroundings { now, allow, .. } = *around;
        self.passage.see(event);
        self.doors.see(now, event);
        match *event {
            Event::Into { .. } => {
                self.passage
                    .judge_arrival(now, self.number, around.road, allow, found)
            }
            Event::RoadRequest { on, .. } => self.asks_for_road = on,
            Event::Overspeed { .. } => self.braking = Braking::Due { since: now },
            Event::LimitRises { .. } => self.braking = Braking::NotDue,
            Event::Brake { .. } => self.is_braked(now, allow, found),
            Event::Restriction {
                speed_kmh,
                limit_kmh,
                ..
            } => {
                self.enters_restriction(speed_kmh, limit_kmh, around.speed_margins, found);
            }
            Event::SignalPassed {
                aspect: Aspect::Halt,
                excuse: Excuse::None,
                ..
            } => {
                let detail = format!("train {} passes a signal at halt", self.number);
                found.broken_for(self.number, Property::SignalObeyed, detail);
            }
            Event::Moving { .. } | Event::DoorsOpen { .. } => {
                self.doors.judge_movement(self.number, found);
            }

            Event::CloseAssist { on: true, .. } => {
                self.doors.judge_assistance(now, self.number, allow, found);
            }
            _ => {}
        }
    }

    /// Judges the deadlines that have passed by `now`.
    pub fn wait(&mut self, now: Instant, allow: &Allowances, found: &mut Findings) {
        if let Braking::Due { since } = self.braking
            && now - since > allow.brake
        {
            self.braking = Braking::NotDue;
            let detail = format!("train {} is not braked after {}", self.number, allow.brake);
            found.broken_for(self.number, Property::BrakeInTime, detail);
        }
        self.doors.wait(now, self.number, allow, found);
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        self.passage.age(by, allow);
        self.doors.age(by, allow);
    }

    fn is_braked(&mut self, now: Instant, allow: &Allowances, found: &mut Findings) {
        if let Braking::Due { since } = self.braking {
            found.spare(Property::BrakeInTime, allow.brake - (now - since));
            self.braking = Braking::NotDue;
        }
    }

    /// Judges `restriction-entry`, which is promised only of a supervised train.
    fn enters_restriction(
        &self,
        speed_kmh: f64,
        limit_kmh: f64,
        margins: SpeedMargins,
        found: &mut Findings,
    ) {
        if !self.is_supervised {
            return;
        }
        let margin =
            margins.brake_above(Speed::metres_per_hour((limit_kmh * 1_000.0).round() as i64));
        // Events give speeds to a hundredth of a km/h, so the margin is cut to the same steps.
        let margin_hundredths = (margin.as_metres_per_hour() / 10) as f64;
        if (speed_kmh - limit_kmh) * 100.0 >= margin_hundredths {
            let detail = format!(
                "train {} enters {limit_kmh} at {speed_kmh} km/h",
                self.number
            );
            found.broken_for(self.number, Property::RestrictionEntry, detail);
        }
    }
}
