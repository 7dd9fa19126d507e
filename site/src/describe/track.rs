//! A crossing's track in words.

use railcan_control::LONG_PRESS;
use railcan_control::track::{Detection, Place, Section, TrackId};
use railcan_protocol::field::Words;
use railcan_protocol::message::{Track, TrackState};
use railcan_protocol::wire::Format;

use crate::site::Site;
use crate::spec::track::{SensorSpec, TrackSpec};

impl TrackSpec {
    /// Why the crossing may refuse to reset this track. Its frames do not say which reason held.
    pub fn describe_refusal(&self) -> String {
        format!(
            "a reset of track {} was refused: a sensor is active or not heard, \
             or a train is counted in and its counts have not been still for {}",
            self.name, self.stuck_after
        )
    }
}

impl Site {
    /// What a preparatory reset of a track means.
    pub fn describe_preparation(&self, track: &TrackSpec) -> String {
        format!(
            "track {} is reset, but a train may still be on it, so the road stays closed until the \
             counts show otherwise, as when a train has passed through. If you have walked the \
             whole track, hold its key for {LONG_PRESS} and let go, or run `{} --walked`.",
            track.name,
            self.reset_command()
        )
    }

    /// The state of a track's conditions in words. Its frames do not say which of them is low.
    pub fn describe_conditions(&self, track: &TrackSpec, any_is_low: bool) -> String {
        let name = &track.name;
        if !any_is_low {
            return format!("the conditions of track {name} all hold");
        }
        let conditions = self.conditions_of(track.id);
        let names: Vec<&str> = conditions
            .map(|condition| condition.name.as_str())
            .collect();
        format!(
            "a signal of track {name} cannot show go, since one of these inputs is low: {}",
            names.join(", ")
        )
    }

    /// A track's state in words: what holds the gate down, and how to end a doubt.
    pub fn describe_track(&self, id: TrackId, report: Track) -> String {
        let Some(track) = self.track(id) else {
            return format!("track {} is not in the site file", id.number());
        };
        let state = report.state;
        let mut words = format!("track {}", track.name);
        if report.holds_gate {
            words += " holds the gate down";
        }
        words += &format!(", {state}: {}", state.meaning());
        words += &self.point_to(suspects(track, report));
        if needs_reset(state, track.detection == Detection::TrackCircuits) {
            words += &format!(
                " Once you have seen that it is clear, turn its reset key or run `{}`.",
                self.reset_command()
            );
        }
        words
    }

    /// Each crossing of a line is a site of its own, under its own name and in the line's format.
    fn reset_command(&self) -> String {
        match self.wire.format {
            Format::One => "railcan reset".into(),
            Format::Two => format!("railcan reset --crossing {}", self.name),
        }
    }
}

/// Whether a state lasts until the operator ends it. Circuits see what is on them.
pub(super) fn needs_reset(state: TrackState, has_circuits: bool) -> bool {
    match state {
        TrackState::SensorSilent => false,
        TrackState::Restart | TrackState::SensorStuck => !has_circuits,
        _ => state.in_doubt(),
    }
}

/// The sensors that a track's doubt concerns.
fn suspects(track: &TrackSpec, report: Track) -> Vec<&SensorSpec> {
    let concerns_a_sensor = report.state.in_doubt() && report.state != TrackState::Restart;
    let Some(place) = Place::from_number(report.sensor) else {
        return Vec::new();
    };
    if !concerns_a_sensor || track.sensors[place].is_none() {
        return Vec::new();
    }
    let counts_differ = track.detection != Detection::TrackCircuits
        && matches!(
            report.state,
            TrackState::CountsDisagree | TrackState::LeaveWithoutApproach
        );
    let mut suspects = Vec::new();
    for section in Section::ALL {
        // Two counts that differ do not show which end of their section is wrong.
        if counts_differ && section.high_end() == place {
            suspects.extend(&track.sensors[section.low_end()]);
        }
    }
    suspects.extend(&track.sensors[place]);
    suspects
}
