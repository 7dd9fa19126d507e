//! Where the train is, from tags and wheel pulses, and the model's beacon events that follow from it.

use railcan_protocol::message::Reason;
use railcan_protocol::units::Distance;

use super::Config;
use super::model::{Beacon, Model, RESTRICTIONS};
use super::route::{Route, Tag};

/// An interval that surely holds a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub min: Distance,
    pub max: Distance,
}

/// A known place on a route, and how far along its beacons head and tail have come.
#[derive(Clone, Debug)]
pub(super) struct Fix<'a> {
    pub route: &'a Route,
    /// The head was at `at` when the odometer read `travel`.
    at: Distance,
    travel: Distance,
    head: usize,
    tail: usize,
    /// The tail lifts nothing beyond this mark: the odometer alone never ends a restriction.
    confirmed: usize,
    /// A bit for each mark whose restriction the model does not hold, so that the tail must not end one.
    skipped: u64,
    missed_running: u8,
}

impl<'a> Fix<'a> {
    /// Fixes the train on `route`, and gives the model the beacons behind it.
    fn new(
        config: &Config<'_>,
        model: &mut Model,
        route: &'a Route,
        at: Distance,
        travel: Distance,
    ) -> Self {
        let mut fix = Self {
            route,
            at,
            travel,
            head: 0,
            tail: 0,
            confirmed: 0,
            skipped: 0,
            missed_running: 0,
        };
        model.forget_beacons();
        while let Some(mark) = route.marks.get(fix.head).filter(|mark| mark.at <= at) {
            fix.tail_at(model, mark.at - config.length - config.beacon_accuracy);
            fix.read_next(model);
        }
        fix
    }

    /// Where the head is when the odometer reads `travel`.
    pub fn span(&self, config: &Config<'_>, travel: Distance) -> Span {
        let run = travel - self.travel;
        let error = config.beacon_accuracy + config.pulse + run.abs() * config.odometer_error;
        Span {
            min: self.at + run - error,
            max: self.at + run + error,
        }
    }

    /// Whether the reader has lately been as silent as a dead one.
    pub fn blind(&self) -> bool {
        self.missed_running >= 2
    }

    fn read_next(&mut self, model: &mut Model) {
        match self.route.marks.get(self.head).and_then(|mark| mark.beacon) {
            // The model would keep the announcement, and give it to the wrong restriction later.
            Some(Beacon::Start) if model.restrictions().len() == RESTRICTIONS => {
                self.skip_start(model)
            }
            Some(beacon) => model.head(beacon),
            None => {}
        }
        self.head += 1;
        self.confirmed = self.head;
    }

    fn skip_start(&mut self, model: &mut Model) {
        model.no_beacon();
        self.skipped |= 1u64.wrapping_shl(self.head as u32);
    }

    /// Gives up on each beacon before `place`. Returns whether that made two running.
    fn overdue(&mut self, model: &mut Model, place: Distance) -> bool {
        let was_blind = self.blind();
        while let Some(mark) = self
            .route
            .marks
            .get(self.head)
            .filter(|mark| mark.at < place)
        {
            match mark.beacon {
                Some(Beacon::Start) => self.skip_start(model),
                Some(beacon) => model.head(beacon),
                None => {}
            }
            model.raise_ground_fault();
            self.head += 1;
            self.missed_running = self.missed_running.saturating_add(1);
        }
        self.blind() && !was_blind
    }

    /// Gives the model the tail's events up to `place`.
    fn tail_at(&mut self, model: &mut Model, place: Distance) {
        while let Some(mark) = self
            .route
            .marks
            .get(self.tail)
            .filter(|m| m.at <= place && self.tail < self.confirmed)
        {
            if let Some(beacon) = mark
                .beacon
                .filter(|_| self.skipped.wrapping_shr(self.tail as u32) & 1 == 0)
            {
                model.tail(beacon);
            }
            self.tail += 1;
        }
    }
}

/// The train's knowledge of where it is.
#[derive(Clone, Debug, Default)]
pub(super) struct Locator<'a> {
    pub fix: Option<Fix<'a>>,
    /// The first of the two tags that tell which way the train faces on a two-way track.
    first: Option<(Tag, Distance)>,
    /// Counts fixes on a new run, so that nothing granted on one run carries over to the next.
    pub runs: u8,
    /// The position was lost before the train had passed its signal, and has not been found since.
    pub astray: bool,
}

impl<'a> Locator<'a> {
    /// Forgets the position, which was last known when the odometer read `travel`.
    pub fn lose(&mut self, config: &Config<'_>, model: &mut Model, travel: Distance) {
        let ahead = |fix: &Fix<'_>| {
            fix.route.signal.is_some() && fix.span(config, travel).min < config.road_edge
        };
        let astray = self.fix.as_ref().map_or(self.astray, ahead);
        *self = Self {
            runs: self.runs.wrapping_add(1),
            astray,
            ..Self::default()
        };
        model.forget_beacons();
    }

    /// The head read `tag` when the odometer read `travel`. Returns a reason to brake, if that is one.
    pub fn head_read(
        &mut self,
        config: &Config<'a>,
        model: &mut Model,
        tag: Tag,
        travel: Distance,
    ) -> Option<Reason> {
        let accuracy = config.beacon_accuracy;
        if let Some(fix) = &mut self.fix {
            let (at, span) = (fix.route.along(tag.at), fix.span(config, travel));
            if tag.track == fix.route.track
                && (span.min - accuracy..=span.max + accuracy).contains(&at)
            {
                // Tags this close together may reach the bus as one.
                let missed = fix.overdue(model, at - accuracy * 2);
                while fix
                    .route
                    .marks
                    .get(fix.head)
                    .is_some_and(|mark| mark.at <= at)
                {
                    fix.read_next(model);
                }
                fix.confirmed = fix
                    .confirmed
                    .max(fix.route.marks.partition_point(|mark| mark.at <= at));
                (fix.at, fix.travel, fix.missed_running) = (at, travel, 0);
                return missed.then_some(Reason::BeaconsMissed);
            }
        }
        // After a route's last beacon any tag may come: the line is a loop, or leads to another track.
        let misplaced = self
            .fix
            .as_ref()
            .is_some_and(|fix| fix.head < fix.route.marks.len());
        if misplaced {
            self.lose(config, model, travel);
        }
        if let Some(route) = self.route_of(config, tag, travel) {
            self.lose(config, model, travel);
            (self.fix, self.astray) = (
                Some(Fix::new(config, model, route, route.along(tag.at), travel)),
                false,
            );
        }
        if misplaced {
            model.raise_ground_fault();
        }
        misplaced.then_some(Reason::BeaconMisplaced)
    }

    /// The route that a tag puts the train on, if that is certain.
    fn route_of(&mut self, config: &Config<'a>, tag: Tag, travel: Distance) -> Option<&'a Route> {
        let mut routes = config
            .routes
            .iter()
            .filter(|route| route.track == tag.track);
        if routes.clone().count() == 1 {
            return routes.next();
        }
        let blur = config.beacon_accuracy * 2 + config.pulse;
        let first = self.first.filter(|(first, _)| first.track == tag.track);
        if let Some((first, then)) = first {
            let (apart, run) = (tag.at - first.at, travel - then);
            if (apart.abs() - run.abs()).abs() <= blur + run.abs() * config.odometer_error {
                let down = (apart < Distance::ZERO) != (run < Distance::ZERO);
                return routes.find(|route| route.down == down && apart.abs() > blur);
            }
        }
        self.first = Some((tag, travel));
        None
    }

    /// The tail's own reader read `tag`.
    pub fn tail_read(&mut self, model: &mut Model, tag: Tag) {
        if let Some(fix) = self.fix.as_mut().filter(|fix| fix.route.track == tag.track) {
            fix.tail_at(model, fix.route.along(tag.at));
        }
    }

    /// The odometer has surely passed `travel`, and every tag read before `reported` has been heard of.
    pub fn advance(
        &mut self,
        config: &Config<'_>,
        model: &mut Model,
        travel: Distance,
        reported: Distance,
    ) -> Option<Reason> {
        let fix = self.fix.as_mut()?;
        let missed = fix.overdue(
            model,
            fix.span(config, reported).min - config.beacon_accuracy,
        );
        let head = fix.span(config, travel);
        if !config.tail_reader {
            fix.tail_at(model, head.min - config.length);
        }
        if head.min > fix.route.end {
            self.lose(config, model, travel);
        }
        missed.then_some(Reason::BeaconsMissed)
    }
}
