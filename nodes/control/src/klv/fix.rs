//! A known place on a route, and the model's beacon events that follow as the train moves on.

use railcan_protocol::units::Distance;

use super::config::KlvConfig;
use super::model::{Beacon, KlvModel, RESTRICTIONS};
use super::route::{MARKS, Mark, Route, Tag};

/// After this many missed beacons running, the reader is taken to be dead.
const MISSES_OF_A_DEAD_READER: u8 = 2;

/// An interval that surely holds a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub min: Distance,
    pub max: Distance,
}

/// A tag, and the odometer's reading when the head read it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting {
    pub tag: Tag,
    pub travel: Distance,
}

/// What became of the beacons that the head has just left behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReaderNews {
    Nothing,
    /// The reader has just missed its second beacon running.
    WentBlind,
}

/// A known place on a route, and how far along the route's marks head and tail have come.
#[derive(Clone, Debug)]
pub(super) struct Fix<'a> {
    route: &'a Route,
    /// The last tag that was read.
    datum: Sighting,
    /// How many marks the head has passed, read or not.
    head_passed: usize,
    /// How many marks lie behind a tag that was read. The tail lifts nothing beyond them, because
    /// the odometer alone must never end a restriction.
    confirmed: usize,
    /// How many marks the tail has passed.
    tail_passed: usize,
    /// The marks whose restrictions the model does not hold, so that the tail must not end one.
    not_in_model: [bool; MARKS],
    missed_running: u8,
}

impl<'a> Fix<'a> {
    /// Fixes the train on `route`, and gives the model the beacons behind it.
    pub fn new(
        config: &KlvConfig<'_>,
        model: &mut KlvModel,
        route: &'a Route,
        datum: Sighting,
    ) -> Self {
        let mut fix = Self {
            route,
            datum,
            head_passed: 0,
            confirmed: 0,
            tail_passed: 0,
            not_in_model: [false; MARKS],
            missed_running: 0,
        };
        model.forget_beacons();
        while let Some(mark) = fix.next_mark()
            && mark.at <= route.along(datum.tag.at)
        {
            fix.move_tail(model, mark.at - config.length - config.beacon_accuracy);
            fix.read_mark(model, mark);
        }
        fix
    }

    pub fn route(&self) -> &'a Route {
        self.route
    }

    /// Where the head is when the odometer reads `travel`.
    pub fn span(&self, config: &KlvConfig<'_>, travel: Distance) -> Span {
        let run = travel - self.datum.travel;
        let at = self.route.along(self.datum.tag.at) + run;
        let error = config.beacon_accuracy + config.pulse + run.abs() * config.odometer_error;
        Span {
            min: at - error,
            max: at + error,
        }
    }

    /// Whether the reader has lately been as silent as a dead one.
    pub fn is_blind(&self) -> bool {
        self.missed_running >= MISSES_OF_A_DEAD_READER
    }

    pub fn expects_more_beacons(&self) -> bool {
        self.next_mark().is_some()
    }

    /// Whether a tag was read where the odometer says that it can be.
    pub fn agrees_with(&self, config: &KlvConfig<'_>, sighting: Sighting) -> bool {
        let head = self.span(config, sighting.travel);
        let in_reach = head.min - config.beacon_accuracy..=head.max + config.beacon_accuracy;
        let at = self.route.along(sighting.tag.at);
        sighting.tag.track == self.route.track && in_reach.contains(&at)
    }

    /// Corrects the place by a tag that agrees with it.
    pub fn correct(
        &mut self,
        config: &KlvConfig<'_>,
        model: &mut KlvModel,
        sighting: Sighting,
    ) -> ReaderNews {
        let at = self.route.along(sighting.tag.at);
        // Tags closer together than this may reach the bus as one, so those count as read.
        let news = self.give_up_before(model, at - config.beacon_accuracy * 2);
        while let Some(mark) = self.next_mark()
            && mark.at <= at
        {
            self.read_mark(model, mark);
        }
        let behind = self.route.marks.partition_point(|mark| mark.at <= at);
        self.confirmed = self.confirmed.max(behind);
        self.datum = sighting;
        self.missed_running = 0;
        news
    }

    /// Counts each unread beacon before `place` as missed. It is enforced as if it had been read.
    pub fn give_up_before(&mut self, model: &mut KlvModel, place: Distance) -> ReaderNews {
        let was_blind = self.is_blind();
        while let Some(mark) = self.next_mark()
            && mark.at < place
        {
            match mark.beacon {
                Some(Beacon::Start) => self.keep_start_from_model(model),
                Some(beacon) => model.head(beacon),
                None => {}
            }
            model.raise_ground_fault();
            self.head_passed += 1;
            self.missed_running = self.missed_running.saturating_add(1);
        }
        if self.is_blind() && !was_blind {
            ReaderNews::WentBlind
        } else {
            ReaderNews::Nothing
        }
    }

    /// Gives the model the tail's events up to `place`.
    pub fn move_tail(&mut self, model: &mut KlvModel, place: Distance) {
        while self.tail_passed < self.confirmed
            && let Some(mark) = self.route.marks.get(self.tail_passed)
            && mark.at <= place
        {
            if let Some(beacon) = mark.beacon
                && !self.not_in_model[self.tail_passed]
            {
                model.tail(beacon);
            }
            self.tail_passed += 1;
        }
    }

    fn next_mark(&self) -> Option<Mark> {
        self.route.marks.get(self.head_passed).copied()
    }

    /// The head has read the next mark.
    fn read_mark(&mut self, model: &mut KlvModel, mark: Mark) {
        let model_is_full = model.restrictions().len() == RESTRICTIONS;
        match mark.beacon {
            // The model would keep the announcement, and give it to the wrong restriction later.
            Some(Beacon::Start) if model_is_full => self.keep_start_from_model(model),
            Some(beacon) => model.head(beacon),
            None => {}
        }
        self.head_passed += 1;
        self.confirmed = self.head_passed;
    }

    /// The next mark starts a restriction that only the envelope will enforce.
    fn keep_start_from_model(&mut self, model: &mut KlvModel) {
        model.no_beacon();
        self.not_in_model[self.head_passed] = true;
    }
}
