//! What can happen next on a track. Every assumption about trains and people is a condition here.

use railcan_control::crossing::{ResetKind, Ruling};
use railcan_site::{Direction, Section};

use super::failure::Failure;
use super::freedoms::{Resets, Reversals};
use super::line::Spot;
use super::setting::SearchedTrack;
use super::state::{FailurePhase, Move, Notice, RoadPhase, Rolling, Slot, TrackState};
use super::train::{Pair, Roll, are_in_order};

impl SearchedTrack<'_> {
    /// Adds every move that is possible in a state.
    pub fn list_moves(&self, state: &TrackState, moves: &mut Vec<Move>) {
        // With no train left to come to the road, nothing more can go wrong.
        if state.trains_to_come == 0 && state.trains().next().is_none() {
            return;
        }
        self.list_rolls(state, moves);
        if state.resets != Resets::UnlessAcrossASensor || !self.has_train_across_a_sensor(state) {
            moves.push(Move::Wait);
        }
        self.list_failures(state, moves);
        self.list_losses_of_contact(state, moves);
        if state.road == RoadPhase::Closing && self.has_signals() {
            moves.push(Move::RoadCloses);
        }
        if self.may_reset(state) {
            moves.push(Move::Reset(ResetKind::Ordinary));
            // An operator who has walked the track has seen every train on it.
            if state.trains().next().is_none() {
                moves.push(Move::Reset(ResetKind::Walked));
            }
        }
        if self.has_signals() {
            let rulings = self.freedoms.rulings.iter().copied().chain([Ruling::Grant]);
            moves.extend(
                rulings
                    .filter(|&ruling| ruling != state.ruling)
                    .map(Move::Rule),
            );
        }
    }

    fn may_reset(&self, state: &TrackState) -> bool {
        match state.resets {
            Resets::NoMistake => state.trains().next().is_none(),
            Resets::OneMistake => state.failure != FailurePhase::Aftermath,
            Resets::UnlessAcrossASensor => !self.has_train_across_a_sensor(state),
            Resets::Always => true,
        }
    }

    fn has_train_across_a_sensor(&self, state: &TrackState) -> bool {
        state
            .trains()
            .any(|train| train.is_across_a_sensor(&self.line))
    }

    fn list_rolls(&self, state: &TrackState, moves: &mut Vec<Move>) {
        for direction in Direction::BOTH {
            let mut add = |slot, pair, newcomer| {
                let rolling = Rolling {
                    slot,
                    direction,
                    pair,
                    newcomer,
                    notice: Notice::Seen,
                };
                self.list_roll(state, rolling, moves);
            };
            for slot in Slot::BOTH {
                add(slot, Pair::Leading, None);
                add(slot, Pair::Trailing, None);
            }
            let has_room = state.trains_to_come > 0 && state.trains().count() < Slot::BOTH.len();
            // Two trains that face each other can never pass, unless one of them may turn round.
            let faces_another = state.reversals == Reversals::Never
                && state.trains().any(|train| train.bound != Some(direction));
            if has_room && !faces_another && self.spec.ways.includes(direction) {
                for &axles in self.kinds_of_train() {
                    add(
                        state.slot_for_newcomer(direction),
                        Pair::Leading,
                        Some(axles),
                    );
                }
            }
        }
    }

    fn list_roll(&self, state: &TrackState, rolling: Rolling, moves: &mut Vec<Move>) {
        let Some(roll) = self.roll_of(state, rolling) else {
            return;
        };
        let turns_round = roll.train.bound == Some(rolling.direction.opposite());
        if (turns_round && state.reversals == Reversals::Never)
            || self.is_blocked(state, rolling, roll)
            || self.is_held_by_signal(state, rolling, roll)
            || self.comes_back_unannounced(rolling, roll)
        {
            return;
        }
        moves.push(Move::Roll(rolling));
        let counter = self.line.sensor_between(roll.from, roll.to);
        let may_miss =
            counter.is_some_and(|place| self.failures.contains(&Failure::MissedAxle(place)));
        if may_miss && state.failure == FailurePhase::ToCome {
            moves.push(Move::Roll(Rolling {
                notice: Notice::Missed,
                ..rolling
            }));
        }
    }

    /// Trains do not run into each other. The few metres between a signal and the island hold only
    /// one, so a follower enters them once the train ahead is wholly on the island.
    fn is_blocked(&self, state: &TrackState, rolling: Rolling, roll: Roll) -> bool {
        let Some(other) = state.other_train(rolling) else {
            return false;
        };
        let has_room = match rolling.slot {
            Slot::Lower => are_in_order(&self.line, roll.train.high, other.low),
            Slot::Higher => are_in_order(&self.line, other.high, roll.train.low),
        };
        let shares =
            |section| roll.train.is_in(&self.line, section) && other.is_in(&self.line, section);
        let side = rolling.direction.entry();
        let gap = Spot::PastSignal(side);
        let follows_at_signal = self.passes_signal(rolling, roll)
            && self.line.spot(roll.to) == gap
            && other.covers(&self.line, Spot::Astride(side.inner()));
        let target = self.line.spot(roll.to);
        let shares_gap = matches!(target, Spot::PastSignal(_)) && other.covers(&self.line, target);
        !has_room
            || follows_at_signal
            || shares_gap
            || (!self.freedoms.close_following && Section::ALL.into_iter().any(shares))
    }

    fn is_held_by_signal(&self, state: &TrackState, rolling: Rolling, roll: Roll) -> bool {
        self.passes_signal(rolling, roll)
            && !self.freedoms.passing_halts
            && !state.logic.shows_go(rolling.direction)
    }

    /// With no approach on its side, nothing announces a train that has left and backs in again. A
    /// count may be out by one, so a train has left once its last pair of axles is at the last
    /// sensor.
    fn comes_back_unannounced(&self, rolling: Rolling, roll: Roll) -> bool {
        let side = rolling.direction.entry();
        rolling.pair == Pair::Leading
            && self.line.spot(roll.from) == Spot::Astride(side.inner())
            && self.line.is_at_first_sensor(roll.from, side)
            && !self.spec.ways.includes(rolling.direction)
    }

    fn list_failures(&self, state: &TrackState, moves: &mut Vec<Move>) {
        match state.failure {
            FailurePhase::ToCome => {
                for &failure in self.failures {
                    // A missed axle is part of a roll.
                    if !matches!(failure, Failure::MissedAxle(_)) {
                        moves.push(Move::FailureBegins(failure));
                    }
                }
            }
            FailurePhase::Lasting(_) => moves.push(Move::FailureEnds),
            FailurePhase::Aftermath | FailurePhase::Over => {}
        }
    }

    fn list_losses_of_contact(&self, state: &TrackState, moves: &mut Vec<Move>) {
        // With one input dead, a loss of contact at the other would be a second failure.
        if !self.freedoms.contact_loss || matches!(state.failure.lasting(), Some(Failure::Dead(..)))
        {
            return;
        }
        if state.no_contact.is_some() {
            moves.push(Move::ContactReturns);
            return;
        }
        for section in Section::ALL {
            if state.trains().any(|train| train.is_in(&self.line, section)) {
                moves.push(Move::ContactIsLost(section));
            }
        }
    }
}
