//! Events in plain words.

use railcan_protocol::field::Words;
use railcan_protocol::message::{Alarm, Mode, Reason};
use railcan_site::Site;

use crate::event::{Aspect, Event, Excuse, Record};

impl Record {
    /// The event as a sentence, after the name of its crossing if it is at one of several.
    pub fn words(&self, site: &Site) -> Option<String> {
        let words = self.event.words(site)?;
        let crossing = self
            .crossing_position()
            .and_then(|position| site.line_crossings().get(position));
        Some(match crossing {
            Some(crossing) => format!("{}: {words}", crossing.name),
            None => words,
        })
    }
}

impl Event {
    /// The event as a sentence; none for those that would only clutter a story.
    pub fn words(&self, site: &Site) -> Option<String> {
        let track = |number: &u8| {
            let mut tracks = site.tracks.iter();
            let found = tracks.find(|track| track.id.number() == *number);
            found.map_or("?", |track| &track.name)
        };
        let at = |target: &Option<String>| {
            target
                .as_ref()
                .map_or(String::new(), |target| format!(" at {target}"))
        };
        Some(match self {
            Self::Enters {
                train,
                track: on,
                unit: Some(unit),
                ..
            } => {
                format!(
                    "Train {train}, {unit}, is switched on, on track {}.",
                    track(on)
                )
            }
            Self::Enters { length_m: 0.0, .. } => return None,
            Self::Enters {
                train,
                track: on,
                length_m,
                ..
            } => {
                // A model's length would round to nothing.
                let decimals = if *length_m < 3.0 { 2 } else { 0 };
                format!(
                    "Train {train}, {length_m:.decimals$} m long, comes onto track {}.",
                    track(on)
                )
            }
            Self::Approach { train, .. } => format!("Train {train} reaches the approach sensor."),
            Self::Into { train, .. } => format!("Train {train} is on the crossing."),
            Self::Outto { train, .. } => format!("Train {train} is off the road."),
            Self::Leave { train, .. } => format!("Train {train} has left the crossing's sensors."),
            Self::Gone { train, .. } => format!("Train {train} has come to the end of the line."),
            Self::Restriction {
                train,
                speed_kmh,
                limit_kmh,
                ..
            } => {
                format!(
                    "Train {train} enters a {limit_kmh} km/h restriction at {speed_kmh:.0} km/h."
                )
            }
            Self::SignalPassed {
                train,
                aspect: Aspect::Go,
                ..
            } => {
                format!("Train {train} passes the signal at go.")
            }
            Self::SignalPassed {
                train,
                excuse: Excuse::None,
                ..
            } => {
                format!("Train {train} passes the signal at halt.")
            }
            Self::SignalPassed { train, excuse, .. } => {
                format!(
                    "Train {train} passes the signal at halt. {}",
                    excuse.meaning()
                )
            }
            Self::Brake { train, speed_kmh } => {
                format!("Train {train}: EMERGENCY BRAKE at {speed_kmh:.0} km/h.")
            }
            Self::Release { train } => format!("Train {train}: the brake is released."),
            Self::Moving { train } => format!("Train {train} moves off."),
            Self::Stopped { train } => format!("Train {train} stands."),
            Self::DoorsOpen { train } => format!("Train {train}: the doors open."),
            Self::DoorsClosed { train } => format!("Train {train}: the doors are closed."),
            Self::Bell { train, on: true } => format!("Train {train}: the door bell rings."),
            Self::CloseAssist { train, on: true } => {
                format!("Train {train}: closing assistance starts.")
            }
            Self::Warning {} => "The road's lights and bell start.".into(),
            Self::Lower {} => "The gate starts to close.".into(),
            Self::Down {} => "The gate is down.".into(),
            Self::GateLost {} => "The gate is no longer down.".into(),
            Self::Raise {} => "The gate starts to open.".into(),
            Self::Up {} => "The gate is up.".into(),
            Self::RoadOpen {} => "The lights go out: the road is open.".into(),
            Self::Signal {
                track: on, aspect, ..
            } => {
                format!("The signal on track {} shows {aspect}.", track(on))
            }
            Self::SensorFooled { track: on } => {
                format!(
                    "A point sensor on track {} has miscounted trains.",
                    track(on)
                )
            }
            Self::Fault { fault, target } => {
                format!("FAULT {fault}{}: {}", at(target), fault.meaning())
            }
            Self::Healed { fault, target } => format!("The fault {fault}{} is over.", at(target)),
            Self::Reset { track: on } => {
                format!("The operator turns the reset key of track {}.", track(on))
            }
            Self::Authorised { train } => {
                format!("The operator tells train {train} to pass the signal at walking pace.")
            }
            Self::TrackState { track: on, state } if state.in_doubt() => {
                format!("Track {} is in doubt. {}", track(on), state.meaning())
            }
            Self::Alarm { alarm: Alarm::None } => "The crossing's alarm is over.".into(),
            Self::Alarm { alarm } => format!("ALARM: {}", alarm.meaning()),
            Self::Policy { policy } => format!("The policy is {policy}."),
            Self::BrakeReason { train, reason } if *reason != Reason::None => {
                format!("Train {train} is held. {}", reason.meaning())
            }
            Self::Cab {
                train, alarm: true, ..
            } => format!("Train {train}: the overspeed alarm sounds."),
            Self::Cab {
                train,
                ground_fault: true,
                ..
            } => {
                format!("Train {train}: the ground fault lamp is lit.")
            }
            Self::Cab {
                train,
                mode: Mode::Override,
                ..
            } => {
                format!("Train {train} is on override, at walking pace.")
            }
            Self::Violation { property, detail } => format!("VIOLATION of {property}: {detail}."),
            Self::Unpreventable {
                property,
                cause,
                detail,
            } => {
                format!("UNSAFE, against {property}: {detail}. {}", cause.meaning())
            }
            Self::Returns { train, .. } => format!("Train {train} backs in among the sensors."),
            Self::RoadRequest { train, on: true } => {
                format!("Train {train} asks for the road to be closed.")
            }
            Self::AwaitsSweep { track: on } => {
                format!(
                    "The reset of track {} waits for a train to pass through.",
                    track(on)
                )
            }
            _ => return self.words_of_line(site),
        })
    }

    /// The sentences for what happens only on a line.
    fn words_of_line(&self, site: &Site) -> Option<String> {
        Some(match self {
            Self::Round { train, .. } => format!("Train {train} has made its round."),
            Self::ChangesEnds { train, direction } => {
                format!("Train {train} changes ends, and now faces {direction}.")
            }
            Self::BlockSignalPassed {
                train,
                signal,
                aspect,
                excuse: Excuse::None,
                ..
            } => {
                format!("Train {train} passes {signal} at {aspect}.")
            }
            Self::BlockSignalPassed {
                train,
                signal,
                excuse,
                ..
            } => {
                format!(
                    "Train {train} passes {signal} at halt. {}",
                    excuse.meaning()
                )
            }
            Self::Collision { train, other } => format!("Train {train} RUNS INTO train {other}."),
            Self::StrikesBuffer { train, .. } => format!("Train {train} STRIKES the buffer stop."),
            Self::BlockSignal {
                signal,
                clear: true,
                ..
            } => format!("{signal} shows clear."),
            Self::BlockSignal { signal, aspect, .. } => format!("{signal} shows {aspect}."),
            Self::SectionReset {
                section,
                walked: false,
            } => {
                format!("The operator turns the reset key of section {section}.")
            }
            Self::SectionReset {
                section,
                walked: true,
            } => {
                format!("The operator has walked section {section}, and holds its key.")
            }
            Self::SectionState { section, state } if state.in_doubt() => {
                format!("Section {section} is in doubt. {}", state.meaning())
            }
            Self::Lock { track, lock } => {
                let name = &site.tracks.get(usize::from(*track).checked_sub(1)?)?.name;
                format!("The lock of track {name} is {lock}. {}", lock.meaning())
            }
            Self::MapOutdated { train } => {
                format!("Train {train} finds that its map is outdated, and keeps to walking pace.")
            }
            _ => return None,
        })
    }
}
