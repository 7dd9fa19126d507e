//! Finds the cause of each violation, from the events that led up to it.
//!
//! The monitor excuses nothing. This only names why a property broke, and so whether any controller
//! could have prevented it.

use std::collections::{BTreeMap, BTreeSet};

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, Event, Excuse, Record};
use railcan_safety::{Cause, Fault, Property, Violation};
use railcan_site::{
    Detection, Direction, SensorSpec, Site, TrackId, TrackSpec, Ways, WeaknessKind,
};

use super::incident::{Incident, NamedFault};

/// Doors that were forced this lately cannot have stopped their train yet.
const FORCING_TIME: Duration = Duration::secs(2);

/// What has happened to one train.
struct TrainHistory {
    track: TrackId,
    direction: Direction,
    /// Its position in the site's list, if it carries nodes.
    unit: Option<usize>,
    entered: Instant,
    /// It came onto the line between the sensors, so none saw it come.
    put_on_inside: bool,
    /// It passed a halt at which it could have stopped, with no authority.
    passed_halt: bool,
    /// Its track was reset after a sensor had lost it and the crossing had forgotten the doubt.
    reset_when_lost: bool,
    /// It came onto the line behind such a train, whose axles cancel its own as they go out.
    follows_lost_train: bool,
    /// It has backed in among the sensors again, from beyond the road.
    has_returned: bool,
    times_on_road: u32,
    doors_opened: Instant,
    /// The faults that have been in effect while it was on the line.
    faults: Vec<NamedFault>,
}

/// The last fault that kept the gate from being down, or the lights from showing.
#[derive(Clone, Copy)]
struct Hindrance {
    fault: Fault,
    /// When the gate was next down, once the fault had ended.
    overcome: Option<Instant>,
}

pub(super) struct Blame<'a> {
    site: &'a Site,
    in_effect: Vec<NamedFault>,
    trains: BTreeMap<u32, TrainHistory>,
    gate_is_let_go: bool,
    hindrance: Option<Hindrance>,
    /// For each track, the sensor faults that may have hidden axles since it was last reported
    /// clear with no train on it.
    hiding_faults: Vec<u32>,
    /// The numbers of the tracks that the crossing does not report as clear.
    unclear_tracks: BTreeSet<u8>,
}

impl<'a> Blame<'a> {
    pub fn new(site: &'a Site) -> Self {
        Self {
            site,
            in_effect: Vec::new(),
            trains: BTreeMap::new(),
            gate_is_let_go: false,
            hindrance: None,
            hiding_faults: vec![0; site.tracks.len()],
            unclear_tracks: BTreeSet::new(),
        }
    }

    pub fn see(&mut self, record: &Record) {
        let at = record.at;
        match record.event {
            Event::Fault { fault, ref target } => self.begin(NamedFault {
                fault,
                target: target.clone(),
            }),
            Event::Healed { fault, ref target } => {
                self.in_effect
                    .retain(|named| named.fault != fault || named.target != *target);
            }
            Event::Lower {} => self.gate_is_let_go = true,
            Event::Raise {} => self.gate_is_let_go = false,
            Event::Down {} => self.gate_is_down(at),
            Event::Enters {
                train,
                track,
                direction,
                ref unit,
                ..
            } => {
                self.enter(at, train, track, direction, unit.as_deref());
            }
            Event::TrackState {
                track,
                state: TrackState::Clear,
            } => {
                self.unclear_tracks.remove(&track);
            }
            Event::TrackState { track, .. } => {
                self.unclear_tracks.insert(track);
            }
            Event::Reset { track } => self.track_is_reset(track),
            Event::Round { train, .. } => {
                if let Some(history) = self.trains.get_mut(&train) {
                    history.faults.clone_from(&self.in_effect);
                }
            }
            Event::Gone { train, .. } => {
                self.trains.remove(&train);
            }
            _ => {}
        }
        if let Some(train) = record
            .event
            .train()
            .and_then(|number| self.trains.get_mut(&number))
        {
            train.see(record);
        }
    }

    /// Names the cause of a violation that has just been found.
    pub fn explain(&self, at: Instant, violation: Violation) -> Incident {
        let history = violation.train.and_then(|number| self.trains.get(&number));
        let faults = history.map_or(&self.in_effect, |train| &train.faults);
        let cause = match (self.omission(violation.property, faults), history) {
            (Some(cause), _) => cause,
            (None, Some(train)) => self.cause(at, violation.property, train),
            (None, None) if self.is_held_by_false_count(violation.property) => Cause::PointSensor,
            (None, None) => Cause::Unexplained,
        };
        Incident {
            at,
            cause,
            remedy: match history {
                Some(train) => self.remedy(cause, train),
                None => self.remedy_for_site(cause),
            },
            faults: faults.clone(),
            violation,
        }
    }

    /// The cause, if hardware that a model goes without would have made these faults harmless.
    fn omission(&self, property: Property, faults: &[NamedFault]) -> Option<Cause> {
        if faults.iter().any(|named| self.freezes_outputs(named)) {
            return Some(Cause::NoRelay);
        }
        let is_timed = self.site.crossing.as_ref()?.road.is_timed;
        let is_hindered = self
            .hindrance
            .is_some_and(|hindrance| hindrance.overcome.is_none());
        let is_false_go = property == Property::GoOnlyDown && is_timed && is_hindered;
        is_false_go.then_some(Cause::NoRoadProof)
    }

    /// Whether the gate is late in opening because point sensors show a train that is not there.
    fn is_held_by_false_count(&self, property: Property) -> bool {
        let mut tracks = self.site.tracks.iter();
        property == Property::GateUp
            && tracks.any(|track| {
                track.detection == Detection::PointSensors
                    && self.unclear_tracks.contains(&track.id.number())
            })
    }

    /// The remedy for a cause that concerns no train in particular.
    fn remedy_for_site(&self, cause: Cause) -> Option<String> {
        let kind = match cause {
            Cause::PointSensor => WeaknessKind::PointSensors,
            Cause::NoRelay => WeaknessKind::NoRelay,
            Cause::NoRoadProof => WeaknessKind::NoRoadProof,
            _ => return None,
        };
        let mut weaknesses = self.site.weaknesses().into_iter();
        Some(weaknesses.find(|weakness| weakness.kind == kind)?.remedy)
    }

    fn freezes_outputs(&self, named: &NamedFault) -> bool {
        let mut nodes = self.site.nodes.iter();
        matches!(named.fault, Fault::Crash | Fault::Hang | Fault::Replay)
            && nodes.any(|node| node.omits.relay && named.target.as_ref() == Some(&node.name))
    }

    fn begin(&mut self, named: NamedFault) {
        if matches!(named.fault, Fault::Jam | Fault::Lift | Fault::Dark) {
            self.hindrance = Some(Hindrance {
                fault: named.fault,
                overcome: None,
            });
        }
        if let Some(track) = self.track_hidden_by(&named) {
            self.hiding_faults[track.index()] += 1;
        }
        for train in self.trains.values_mut() {
            train.faults.push(named.clone());
        }
        self.in_effect.push(named);
    }

    fn track_is_reset(&mut self, track: u8) {
        let on_track = self
            .trains
            .iter()
            .filter(|(_, train)| train.track.number() == track);
        let lost: Vec<u32> = on_track
            .filter(|(_, train)| self.has_left_no_trace(train))
            .map(|(&number, _)| number)
            .collect();
        for (number, train) in &mut self.trains {
            train.reset_when_lost |= lost.contains(number);
        }
    }

    /// Whether the crossing has restarted, and a sensor of the train's track has lost count too.
    fn has_left_no_trace(&self, train: &TrainHistory) -> bool {
        let has_restarted = |node: usize| {
            train.faults.iter().any(|named| {
                matches!(named.fault, Fault::Crash | Fault::Replay)
                    && named.target.as_ref() == Some(&self.site.nodes[node].name)
            })
        };
        let was_hidden = train
            .faults
            .iter()
            .any(|named| self.track_hidden_by(named) == Some(train.track));
        let lost_count = was_hidden
            || self
                .track(train)
                .all_sensors()
                .any(|sensor| has_restarted(sensor.node));
        let mut crossing = self.site.crossing.iter();
        lost_count && crossing.any(|crossing| has_restarted(crossing.node))
    }

    fn gate_is_down(&mut self, at: Instant) {
        if let Some(hindrance) = &mut self.hindrance
            && hindrance.overcome.is_none()
            && !self
                .in_effect
                .iter()
                .any(|named| named.fault == hindrance.fault)
        {
            hindrance.overcome = Some(at);
        }
    }

    fn enter(
        &mut self,
        at: Instant,
        number: u32,
        track: u8,
        direction: Direction,
        unit: Option<&str>,
    ) {
        let Some(track) = TrackId::from_slot(track.wrapping_sub(1)) else {
            return;
        };
        if !self.trains.values().any(|train| train.track == track) {
            let hiding = self
                .in_effect
                .iter()
                .filter(|named| self.track_hidden_by(named) == Some(track));
            self.hiding_faults[track.index()] = hiding.count() as u32;
        }
        let mut units = self.site.trains.iter();
        let history = TrainHistory {
            track,
            direction,
            unit: units.position(|train| Some(&*train.name) == unit),
            entered: at,
            put_on_inside: false,
            passed_halt: false,
            reset_when_lost: false,
            follows_lost_train: self
                .trains
                .values()
                .any(|ahead| ahead.track == track && ahead.reset_when_lost),
            has_returned: false,
            times_on_road: 0,
            doors_opened: Instant::LONG_AGO,
            faults: self.in_effect.clone(),
        };
        self.trains.insert(number, history);
    }

    /// The track on which a fault can keep axles from being seen.
    fn track_hidden_by(&self, named: &NamedFault) -> Option<TrackId> {
        if !matches!(named.fault, Fault::Stick | Fault::Blind | Fault::Miscount) {
            return None;
        }
        let is_target = |sensor: &SensorSpec| Some(&sensor.name) == named.target.as_ref();
        let mut tracks = self.site.tracks.iter();
        Some(tracks.find(|track| track.all_sensors().any(is_target))?.id)
    }

    fn cause(&self, at: Instant, property: Property, train: &TrainHistory) -> Cause {
        let is_about_road = matches!(property, Property::GateDown | Property::WarningTime);
        if is_about_road && let Some(cause) = self.hindered(at, property, train) {
            return cause;
        }
        let forced = self
            .in_effect
            .iter()
            .any(|named| self.is_at_train(named, Fault::ForceDoors, train));
        if property == Property::NotMovingAndOpen
            && forced
            && at - train.doors_opened <= FORCING_TIME
        {
            return Cause::DoorsForced;
        }
        let has_wheel_fault = train.faults.iter().any(|named| {
            self.is_at_train(named, Fault::Slip, train)
                || self.is_at_train(named, Fault::DeadWheel, train)
        });
        if has_wheel_fault && self.weakness(WeaknessKind::LoneWheel, train).is_some() {
            return Cause::Wheel;
        }
        if !self.site.supervision.wheel_test && self.has_had_twin_of_wheel(train) {
            return Cause::NoWheel;
        }
        if train.passed_halt && train.unit.is_none() {
            return Cause::HaltIgnored;
        }
        if is_about_road {
            self.cause_on_track(train)
        } else {
            Cause::Unexplained
        }
    }

    /// The cause, if the controller had asked for the road to be closed and it could not be.
    fn hindered(&self, at: Instant, property: Property, train: &TrainHistory) -> Option<Cause> {
        let crossing = self.site.crossing.as_ref()?;
        let hindrance = self.hindrance?;
        // A gate's fault takes nothing from the warning, but lights that were dark gave none.
        let lingers = match property {
            Property::WarningTime if crossing.road.gate => return None,
            Property::WarningTime => crossing.warning,
            _ => Duration::ZERO,
        };
        let is_over = hindrance.overcome.is_some_and(|when| at - when >= lingers);
        if is_over || !self.gate_is_let_go || train.passed_halt {
            return None;
        }
        let has_signal = self.track(train).signals[train.direction].is_some();
        Some(match hindrance.fault {
            _ if has_signal && crossing.road.is_timed => Cause::NoRoadProof,
            Fault::Jam => Cause::GateJammed,
            Fault::Dark if has_signal => Cause::LightsFailedLate,
            Fault::Dark => Cause::LightsFailed,
            _ => Cause::GateLifted,
        })
    }

    fn cause_on_track(&self, train: &TrainHistory) -> Cause {
        let track = self.track(train);
        let hiding_faults = self.hiding_faults[train.track.index()];
        let has = |kind| self.weakness(kind, train).is_some();
        if train.put_on_inside && track.detection != Detection::TrackCircuits {
            Cause::PutOnUnseen
        } else if train.has_returned && track.ways != Ways::Both && train.unit.is_none() {
            Cause::WrongWay
        } else if has(WeaknessKind::PointSensors) {
            Cause::PointSensor
        } else if hiding_faults > 0 && has(WeaknessKind::LoneCircuits) {
            Cause::TrackCircuit
        } else if has(WeaknessKind::OpensBehindTrains)
            && (train.times_on_road > 1 || hiding_faults > 0)
        {
            Cause::CameBack
        } else if has(WeaknessKind::Layout) {
            Cause::Layout
        } else if hiding_faults > 1 && track.detection == Detection::AxleCounters {
            Cause::TwoMiscounts
        } else if (train.reset_when_lost || train.follows_lost_train)
            && track.detection == Detection::AxleCounters
        {
            Cause::ResetOfLostTrain
        } else {
            Cause::Unexplained
        }
    }

    fn remedy(&self, cause: Cause, train: &TrainHistory) -> Option<String> {
        let has_signal = self.track(train).signals[train.direction].is_some();
        let kind = match cause {
            Cause::Wheel => WeaknessKind::LoneWheel,
            Cause::PointSensor => WeaknessKind::PointSensors,
            Cause::TrackCircuit => WeaknessKind::LoneCircuits,
            Cause::CameBack => WeaknessKind::OpensBehindTrains,
            Cause::Layout => WeaknessKind::Layout,
            Cause::LightsFailed => WeaknessKind::UnguardedLights,
            Cause::NoRelay | Cause::NoRoadProof => return self.remedy_for_site(cause),
            Cause::GateJammed | Cause::GateLifted if !has_signal => {
                return Some(
                    "add `signals` to the track, so that trains stop at a gate that is not down"
                        .into(),
                );
            }
            Cause::HaltIgnored => {
                let remedy = "give the train its own nodes; or set `close_at_halt = true` on the \
                              track, with an approach as long as one with no signal needs";
                return Some(remedy.into());
            }
            Cause::WrongWay => {
                let remedy = "give the track `direction = \"both\"` and an approach on each side";
                return Some(remedy.into());
            }
            Cause::NoWheel => return Some("set `wheel_test = true` under [supervision]".into()),
            Cause::PutOnUnseen => {
                return Some("put vehicles on the track only outside its sensors".into());
            }
            Cause::GateJammed
            | Cause::GateLifted
            | Cause::LightsFailedLate
            | Cause::DoorsForced
            | Cause::TwoMiscounts
            | Cause::ResetOfLostTrain
            | Cause::Unexplained => return None,
        };
        self.weakness(kind, train)
    }

    /// The remedy for a weakness of this kind that concerns a train, if the site has one.
    fn weakness(&self, kind: WeaknessKind, train: &TrainHistory) -> Option<String> {
        let mut weaknesses = self.site.weaknesses().into_iter();
        let found = weaknesses.find(|weakness| {
            let is_of_unit = weakness.train.is_some() && weakness.train == train.unit;
            weakness.kind == kind && (is_of_unit || weakness.track == Some(train.track))
        })?;
        Some(found.remedy)
    }

    fn has_had_twin_of_wheel(&self, train: &TrainHistory) -> bool {
        let Some(unit) = train.unit else {
            return false;
        };
        let sensor = &self.site.nodes[self.site.trains[unit].sensor];
        let mut twins = train
            .faults
            .iter()
            .filter(|named| named.fault == Fault::Twin);
        twins.any(|named| named.target.as_ref() == Some(&sensor.name))
    }

    fn is_at_train(&self, named: &NamedFault, fault: Fault, train: &TrainHistory) -> bool {
        let name = train.unit.map(|unit| &self.site.trains[unit].name);
        named.fault == fault && name.is_some() && named.target.as_ref() == name
    }

    fn track(&self, train: &TrainHistory) -> &TrackSpec {
        &self.site.tracks[train.track.index()]
    }
}

impl TrainHistory {
    fn see(&mut self, record: &Record) {
        match record.event {
            Event::Approach { .. } if record.at == self.entered => self.put_on_inside = true,
            Event::SignalPassed {
                aspect: Aspect::Halt,
                excuse: Excuse::None,
                ..
            }
            | Event::BlockSignalPassed {
                aspect: Aspect::Halt,
                excuse: Excuse::None,
                ..
            } => self.passed_halt = true,
            Event::ChangesEnds { direction, .. } => self.direction = direction,
            Event::Returns { .. } => self.has_returned = true,
            Event::Into { .. } => self.times_on_road += 1,
            Event::DoorsOpen { .. } => self.doors_opened = record.at,
            _ => {}
        }
    }
}
