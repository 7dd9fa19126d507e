//! One train: which properties apply to it, and those of its speed.

use railcan_protocol::units::{Duration, Instant, Speed};

use super::doors::DoorWatch;
use super::faults::FaultWatch;
use super::findings::Findings;
use super::passage::PassageWatch;
use super::road::RoadWatch;
use crate::allowances::Allowances;
use crate::event::{Aspect, Event, Excuse};
use crate::fault::Fault;
use crate::property::Property;

/// What a train is judged against.
pub(super) struct Surroundings<'a> {
    pub now: Instant,
    pub allow: &'a Allowances,
    pub brake_margin: Speed,
    pub road: &'a RoadWatch,
    pub faults: &'a FaultWatch,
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

/// The assumptions of `docs/safety.md` that a train has left. Each one suspends some properties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Exemptions {
    /// `gate-down` and `warning-time` are not judged for the rest of its run.
    road: bool,
    /// Its wheel has given wrong pulses, so nothing that depends on its speed or place is judged
    /// for the rest of its run.
    odometry: bool,
    /// Its doors were forced, so `not-moving-and-open` is not judged until they are closed.
    doors: bool,
}

/// One train.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct TrainWatch {
    number: u32,
    /// Its name in the site file, if it carries nodes.
    unit: Option<String>,
    track: u8,
    meets_signal: bool,
    passage: PassageWatch,
    braking: Braking,
    doors: DoorWatch,
    exempt: Exemptions,
}

impl TrainWatch {
    pub fn new(
        now: Instant,
        number: u32,
        unit: Option<String>,
        track: u8,
        meets_signal: bool,
    ) -> Self {
        Self {
            number,
            unit,
            track,
            meets_signal,
            passage: PassageWatch::default(),
            braking: Braking::NotDue,
            doors: DoorWatch::new(now),
            exempt: Exemptions::default(),
        }
    }

    pub fn is_within_sensors(&self) -> bool {
        self.passage.is_within_sensors()
    }

    /// Whether it is outside what `gate-down` and `warning-time` promise.
    pub fn is_excused(&self) -> bool {
        self.exempt.road
    }

    /// Takes any event, whatever it is about, for what it does to this train.
    pub fn see_surroundings(&mut self, event: &Event, around: &Surroundings, found: &mut Findings) {
        match event {
            Event::Down {} => self.passage.gate_came_down(around.now, found),
            Event::Raise {} | Event::GateLost {} => self.gate_opens(around.faults, found),
            _ => {}
        }
        let suffers = |fault| around.faults.has(fault, self.unit.as_deref());
        if suffers(Fault::Slip) || suffers(Fault::DeadWheel) {
            self.exempt.odometry = true;
        }
        if suffers(Fault::ForceDoors) {
            self.exempt.doors = true;
        }
        if self.is_within_sensors() && around.faults.is_fooled(self.track) {
            self.exempt.road = true;
        }
    }

    /// Takes an event about this train.
    pub fn see(&mut self, event: &Event, around: &Surroundings, found: &mut Findings) {
        let Surroundings { now, allow, .. } = *around;
        self.passage.see(event);
        self.doors.see(now, event);
        match *event {
            Event::Into { .. } => self.reaches_road(around, found),
            Event::Overspeed { .. } => self.braking = Braking::Due { since: now },
            Event::Brake { .. } => self.is_braked(now, allow, found),
            Event::Restriction {
                speed_kmh,
                limit_kmh,
                ..
            } => {
                self.enters_restriction(speed_kmh, limit_kmh, around.brake_margin, found);
            }
            Event::SignalPassed {
                aspect: Aspect::Halt,
                excuse,
                ..
            } => {
                self.passes_halt(excuse, found);
            }
            Event::Moving { .. } | Event::DoorsOpen { .. }
                if !self.exempt.doors && !self.exempt.odometry =>
            {
                self.doors.judge_movement(self.number, found);
            }
            Event::DoorsClosed { .. } => self.exempt.doors = false,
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
            if !self.exempt.odometry {
                let detail = format!("train {} is not braked after {}", self.number, allow.brake);
                found.broken(Property::BrakeInTime, detail);
            }
        }
        self.doors.wait(now, self.number, allow, found);
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        self.passage.age(by, allow);
        self.doors.age(by, allow);
    }

    fn gate_opens(&mut self, faults: &FaultWatch, found: &mut Findings) {
        // Nothing can save a train that is already on its way when somebody lifts the gate.
        if faults.gate_lifted() && self.is_within_sensors() {
            self.exempt.road = true;
        }
        if self.passage.is_on_road() && !self.exempt.road {
            let detail = format!("the gate opens on train {}", self.number);
            found.broken(Property::GateDown, detail);
        }
    }

    fn reaches_road(&mut self, around: &Surroundings, found: &mut Findings) {
        let Surroundings {
            now,
            allow,
            road,
            faults,
            ..
        } = *around;
        // A train with no signal cannot be saved from a gate that will not fall.
        let unstoppable = faults.gate_hindered() && !self.meets_signal;
        if !road.gate.is_down() && (faults.gate_lifted() || unstoppable) {
            self.exempt.road = true;
        }
        if !self.exempt.road {
            self.passage
                .judge_arrival(now, self.number, road, allow, found);
        }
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
        margin: Speed,
        found: &mut Findings,
    ) {
        if self.unit.is_none() || self.exempt.odometry {
            return;
        }
        // Events give speeds to a hundredth of a km/h, so the margin is cut to the same steps.
        let margin_hundredths = (margin.as_metres_per_hour() / 10) as f64;
        if (speed_kmh - limit_kmh) * 100.0 >= margin_hundredths {
            let detail = format!(
                "train {} enters {limit_kmh} at {speed_kmh} km/h",
                self.number
            );
            found.broken(Property::RestrictionEntry, detail);
        }
    }

    /// Judges `signal-obeyed`.
    fn passes_halt(&mut self, excuse: Excuse, found: &mut Findings) {
        match excuse {
            Excuse::TooClose | Excuse::Authorised => {}
            Excuse::Unlocated => self.exempt.road = true,
            Excuse::None if self.exempt.odometry => self.exempt.road = true,
            Excuse::None => {
                let detail = format!("train {} passes a signal at halt", self.number);
                found.broken(Property::SignalObeyed, detail);
            }
        }
    }
}
