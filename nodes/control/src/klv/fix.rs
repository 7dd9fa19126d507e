//! A known place on a route, and the model's beacon events that follow as the train moves on.

use railcan_protocol::units::Distance;

use super::along::Along;
use super::config::KlvConfig;
use super::model::{Beacon, KlvModel, RESTRICTIONS};
use super::route::{Mark, Route, Tag};
use crate::track::End;

/// After this many missed beacons running, the reader is taken to be dead.
const MISSES_OF_A_DEAD_READER: u8 = 2;

/// An interval that surely holds a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub min: Distance,
    pub max: Distance,
}

impl Span {
    pub fn middle(self) -> Distance {
        (self.min + self.max) / 2
    }

    pub fn moved(self, by: Distance) -> Self {
        Self {
            min: self.min + by,
            max: self.max + by,
        }
    }
}

/// A tag, and the odometer's reading when the reader passed it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting {
    pub tag: Tag,
    pub travel: Distance,
}

/// Where the reader was when the odometer read `travel`, to within `error`.
#[derive(Clone, Copy, Debug)]
struct Datum {
    at: Distance,
    travel: Distance,
    error: Distance,
}

impl Datum {
    fn of_tag(config: &KlvConfig<'_>, at: Distance, travel: Distance) -> Self {
        Self {
            at,
            travel,
            error: config.beacon_accuracy + config.pulse.rounded_up(),
        }
    }
}

/// What became of the beacons that the reader has just left behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReaderNews {
    Nothing,
    /// The reader has just missed its second beacon running.
    WentBlind,
}

/// Some of the marks that lie between the reader and the tail, by their numbers.
#[derive(Clone, Copy, Debug, Default)]
struct RecentMarks(u128);

impl RecentMarks {
    fn bit(number: i64) -> u128 {
        1 << number.rem_euclid(u128::BITS.into())
    }

    fn insert(&mut self, number: i64) {
        self.0 |= Self::bit(number);
    }

    /// Returns whether it was among them.
    fn remove(&mut self, number: i64) -> bool {
        let was_there = self.0 & Self::bit(number) != 0;
        self.0 &= !Self::bit(number);
        was_there
    }
}

/// A known place on a route, and how far along the route's marks reader and tail have come.
///
/// Head and tail are the ends that lead and follow. The reader is fixed to the train's front, so it
/// is at the tail while the rear leads.
#[derive(Clone, Debug)]
pub(super) struct Fix<'a> {
    route: Route<'a>,
    /// How far behind the head the reader is.
    reader_lag: Distance,
    datum: Datum,
    /// The number of the first mark that the reader has not passed, read or not.
    reader_passed: i64,
    /// That of the first mark beyond the last tag that was read. The tail lifts nothing from there
    /// on, because the odometer alone must never end a restriction.
    confirmed: i64,
    /// That of the first mark that the tail has not passed.
    tail_passed: i64,
    /// The marks whose restrictions the model does not hold, so that the tail must not end one.
    not_in_model: RecentMarks,
    missed_running: u8,
}

impl<'a> Fix<'a> {
    /// Fixes the train on `route` by a tag.
    pub fn new(
        config: &KlvConfig<'_>,
        model: &mut KlvModel,
        route: Route<'a>,
        sighting: Sighting,
        leading: End,
    ) -> Self {
        let datum = Datum::of_tag(config, route.along(sighting.tag.at), sighting.travel);
        let mut fix = Self::at(config, route, datum, leading);
        fix.catch_up(config, model, datum.at);
        fix
    }

    /// The same place on the `opposite` route, for a standing train whose other end now leads.
    pub fn turned(
        &self,
        config: &KlvConfig<'_>,
        model: &mut KlvModel,
        opposite: Route<'a>,
        travel: Distance,
        leading: End,
    ) -> Self {
        let reader = self.reader(config, travel);
        let datum = Datum {
            at: -reader.middle(),
            travel,
            error: (reader.max - reader.min) / 2,
        };
        let mut fix = Self::at(config, opposite, datum, leading);
        fix.missed_running = self.missed_running;
        // A tag that the reader may be over now will not be read anew.
        let within_reach = datum.at + datum.error + config.beacon_accuracy * 2;
        fix.catch_up(config, model, within_reach);
        fix
    }

    pub fn route(&self) -> &Route<'a> {
        &self.route
    }

    /// Where the head is when the odometer reads `travel`.
    pub fn span(&self, config: &KlvConfig<'_>, travel: Distance) -> Span {
        self.reader(config, travel).moved(self.reader_lag)
    }

    /// Where the reader is then.
    pub fn reader(&self, config: &KlvConfig<'_>, travel: Distance) -> Span {
        let run = travel - self.datum.travel;
        let at = self.datum.at + run;
        let error = self.datum.error + run.abs() * config.odometer_error;
        Span {
            min: at - error,
            max: at + error,
        }
    }

    /// The place on the route of a tag that is near the train.
    pub fn place_of(&self, tag: Tag, travel: Distance) -> Distance {
        let reader = self.datum.at + (travel - self.datum.travel);
        self.route.place_near(tag.at, reader)
    }

    /// Whether the reader has lately been as silent as a dead one.
    pub fn is_blind(&self) -> bool {
        self.missed_running >= MISSES_OF_A_DEAD_READER
    }

    /// Whether a tag that does not agree with this place shows a fault. Past the last beacon
    /// before an open end any tag may come, since the track leads elsewhere.
    pub fn knows_what_comes(&self) -> bool {
        self.next_mark().is_some() || self.route.buffer_ahead().is_some()
    }

    /// Whether a tag was read where the odometer says that it can be.
    pub fn agrees_with(&self, config: &KlvConfig<'_>, sighting: Sighting) -> bool {
        let reader = self.reader(config, sighting.travel);
        let in_reach = reader.min - config.beacon_accuracy..=reader.max + config.beacon_accuracy;
        let at = self.place_of(sighting.tag, sighting.travel);
        sighting.tag.track == self.route.track && in_reach.contains(&at)
    }

    /// Corrects the place by a tag that agrees with it.
    pub fn correct(
        &mut self,
        config: &KlvConfig<'_>,
        model: &mut KlvModel,
        sighting: Sighting,
    ) -> ReaderNews {
        let at = self.place_of(sighting.tag, sighting.travel);
        // Tags closer together than this may reach the bus as one, so those count as read.
        let news = self.give_up_before(model, at - config.beacon_accuracy * 2);
        while let Some(mark) = self.next_mark()
            && mark.at <= at
        {
            self.read_mark(model, mark);
        }
        self.confirmed = self.confirmed.max(self.marks().first_beyond(at));
        self.datum = Datum::of_tag(config, at, sighting.travel);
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
            self.reader_passed += 1;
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
            && let Some(mark) = self.marks().get(self.tail_passed)
            && mark.at <= place
        {
            let is_in_model = !self.not_in_model.remove(self.tail_passed);
            if is_in_model && let Some(beacon) = mark.beacon {
                model.tail(beacon);
            }
            self.tail_passed += 1;
        }
    }

    /// A fix that has passed no mark yet in its lap.
    fn at(config: &KlvConfig<'_>, route: Route<'a>, datum: Datum, leading: End) -> Self {
        let first = route.list(route.marks).first_of_lap(datum.at);
        Self {
            route,
            reader_lag: match leading {
                End::Head => Distance::ZERO,
                End::Tail => config.length,
            },
            datum,
            reader_passed: first,
            confirmed: first,
            tail_passed: first,
            not_in_model: RecentMarks::default(),
            missed_running: 0,
        }
    }

    /// Gives the model the beacons up to a place, as if the train had run there.
    fn catch_up(&mut self, config: &KlvConfig<'_>, model: &mut KlvModel, place: Distance) {
        model.forget_beacons();
        while let Some(mark) = self.next_mark()
            && mark.at <= place
        {
            self.move_tail(model, mark.at - config.length - config.beacon_accuracy);
            self.read_mark(model, mark);
        }
    }

    fn marks(&self) -> Along<'a, Mark> {
        self.route.list(self.route.marks)
    }

    fn next_mark(&self) -> Option<Mark> {
        self.marks().get(self.reader_passed)
    }

    /// The reader has read the next mark.
    fn read_mark(&mut self, model: &mut KlvModel, mark: Mark) {
        let model_is_full = model.restrictions().len() == RESTRICTIONS;
        match mark.beacon {
            // The model would keep the announcement, and give it to the wrong restriction later.
            Some(Beacon::Start) if model_is_full => self.keep_start_from_model(model),
            Some(beacon) => model.head(beacon),
            None => {}
        }
        self.reader_passed += 1;
        self.confirmed = self.reader_passed;
    }

    /// The next mark starts a restriction that only the envelope will enforce.
    fn keep_start_from_model(&mut self, model: &mut KlvModel) {
        model.no_beacon();
        self.not_in_model.insert(self.reader_passed);
    }
}
