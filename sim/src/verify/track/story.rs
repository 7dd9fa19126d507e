//! A counterexample in words.

use railcan_control::crossing::{ResetKind, Ruling};
use railcan_site::{Detection, Direction, Place, Section, Side};

use super::failure::{Failure, sensor_name};
use super::line::Spot;
use super::setting::SearchedTrack;
use super::state::{Move, Notice, RoadPhase, Rolling, TrackState};
use super::train::{Axles, Cover, Pair};

struct Teller<'a> {
    track: &'a SearchedTrack<'a>,
    /// The numbers of the trains on the track, by their slots.
    numbers: Vec<u8>,
    sentences: Vec<String>,
}

/// Takes a path from the start, and says what happens on it.
pub(super) fn tell(track: &SearchedTrack<'_>, path: &[Move]) -> Vec<String> {
    let mut teller = Teller {
        track,
        numbers: Vec::new(),
        sentences: Vec::new(),
    };
    let mut state = track.start();
    for &step in path {
        let before = state;
        track.apply(&mut state, step);
        teller.tell_move(&before, step);
        teller.tell_response(&before, &state);
    }
    let slot = state.endangered(&track.line);
    if let Some(number) = slot.and_then(|slot| teller.numbers.get(slot.index())) {
        let how = match state.road {
            RoadPhase::Open => "with the gate up",
            RoadPhase::Closing | RoadPhase::Closed => "with too little warning",
        };
        teller.sentences.push(format!(
            "VIOLATION: train {number} can be on the road {how}"
        ));
    }
    teller.sentences
}

impl Teller<'_> {
    fn tell_move(&mut self, before: &TrackState, step: Move) {
        let track = self.track;
        let circuit = |section: Section| sensor_name(track.spec, section.circuit());
        let sentence = match step {
            Move::Roll(rolling) => return self.tell_roll(before, rolling),
            Move::Wait => "time passes, until every timer has run out".into(),
            Move::RoadCloses => "the road is closed".into(),
            Move::FailureBegins(failure) => return self.tell_failure(failure),
            Move::FailureEnds => match before.failure.lasting() {
                Some(Failure::NodeRestart(_)) => "the node is back".into(),
                _ => "the fault ends".into(),
            },
            Move::ContactIsLost(section) => format!("contact is lost on {}", circuit(section)),
            Move::ContactReturns => "contact returns".into(),
            Move::Reset(ResetKind::Ordinary) => "the operator resets the track".into(),
            Move::Reset(ResetKind::Walked | ResetKind::WalkedByKey) => {
                "the operator has walked the track, and resets it".into()
            }
            Move::Rule(Ruling::Grant) => "the policy serves trains again".into(),
            Move::Rule(Ruling::Withhold) => "the policy grants no new go".into(),
            Move::Rule(Ruling::HandOver) => "it is the cars' turn".into(),
            Move::Rule(Ruling::Withdraw) => "all-halt is selected".into(),
        };
        self.sentences.push(sentence);
    }

    fn tell_roll(&mut self, before: &TrackState, rolling: Rolling) {
        let track = self.track;
        let Some(roll) = track.roll_of(before, rolling) else {
            return;
        };
        let slot = rolling.slot.index();
        if let Some(axles) = rolling.newcomer {
            let number = track.freedoms.trains - before.trains_to_come + 1;
            self.numbers.insert(slot, number);
            self.sentences.push(format!(
                "train {number} comes, with {} axles",
                axles.count()
            ));
        }
        let number = self.numbers[slot];
        let part = match (roll.train.axles, rolling.pair) {
            (Axles::Two, _) => String::new(),
            (Axles::Four, Pair::Leading) => {
                format!("the {} end of ", side_name(rolling.direction.exit()))
            }
            (Axles::Four, Pair::Trailing) => {
                format!("the {} end of ", side_name(rolling.direction.entry()))
            }
        };
        let mut sentence = format!(
            "{part}train {number} runs {} {}",
            rolling.direction,
            self.way_to(track.line.spot(roll.to))
        );
        if track.passes_signal(rolling, roll) {
            let is_go = before.logic.shows_go(rolling.direction);
            sentence += if is_go { ", at go" } else { ", at halt" };
        }
        self.sentences.push(sentence);
        if rolling.notice == Notice::Missed
            && let Some(place) = track.line.sensor_between(roll.from, roll.to)
        {
            self.tell_failure(Failure::MissedAxle(place));
        }
        if roll.train.has_left(&track.line) {
            self.numbers.remove(slot);
        }
    }

    fn tell_failure(&mut self, failure: Failure) {
        let words = failure.words(self.track.site, self.track.spec);
        self.sentences.push(format!("FAULT: {words}"));
    }

    fn way_to(&self, spot: Spot) -> String {
        match spot {
            Spot::Outside(_) => "out of the sensors' reach".into(),
            Spot::Astride(place) => format!("until one axle is past {}", self.boundary(place)),
            Spot::Approach(side) => format!("into the {} approach", side_name(side)),
            Spot::PastSignal(side) => {
                format!("to between the {} signal and the island", side_name(side))
            }
            Spot::Road => "onto the island".into(),
        }
    }

    /// A sensor, or the end of a circuit.
    fn boundary(&self, place: Place) -> String {
        let spec = self.track.spec;
        if spec.detection != Detection::TrackCircuits {
            return sensor_name(spec, place).into();
        }
        let side = place.side();
        let section = if place == side.inner() {
            Section::Island
        } else {
            side.approach()
        };
        format!(
            "the {} end of {}",
            side_name(side),
            sensor_name(spec, section.circuit())
        )
    }

    /// Says what the crossing has made of a move.
    fn tell_response(&mut self, before: &TrackState, after: &TrackState) {
        let was_open = before.road == RoadPhase::Open;
        let is_open = after.road == RoadPhase::Open;
        for direction in Direction::BOTH {
            let is_go = after.logic.shows_go(direction);
            if is_go != before.logic.shows_go(direction) {
                let aspect = if is_go { "go" } else { "halt" };
                self.sentences
                    .push(format!("  the {direction} signal shows {aspect}"));
            }
        }
        let is_protected =
            |state: &TrackState| state.trains().any(|train| train.cover == Cover::Protected);
        let has_same_trains = before.trains().count() == after.trains().count();
        let has_opened =
            is_open || (has_same_trains && is_protected(before) && !is_protected(after));
        if !was_open && has_opened {
            self.sentences.push("  the crossing opens the road".into());
        }
        if !is_open && (was_open || has_opened) {
            self.sentences.push("  the crossing warns the road".into());
        }
    }
}

fn side_name(side: Side) -> &'static str {
    match side {
        Side::Low => "low",
        Side::High => "high",
    }
}
