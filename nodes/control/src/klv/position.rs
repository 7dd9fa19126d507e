//! Where the train is, from tags and wheel pulses.

use railcan_protocol::message::Reason;
use railcan_protocol::units::Distance;

use super::config::KlvConfig;
use super::fix::{Fix, ReaderNews, Sighting};
use super::model::KlvModel;
use super::motion::Motion;
use super::permission::{Permission, SignalEvent};
use super::route::{Route, Tag};
use crate::track::Direction;

/// What the train knows of its place.
///
/// | From | When | To |
/// |---|---|---|
/// | `Unknown` | A tag on a one-way track, or a second one on a two-way track | `Known` |
/// | `Known` | A tag that agrees with the odometer | `Known`, corrected |
/// | `Known` | Any other tag after the route's last beacon, if it gives a route | `Known`, anew |
/// | `Known` | Any other tag before that, which also brakes | Anew if it can, else as below |
/// | `Known` | The odometer fails, or the route ends | `Unknown` |
#[derive(Clone, Debug)]
enum Whereabouts<'a> {
    /// The limit is walking pace.
    Unknown,
    Known(Fix<'a>),
}

/// The train's place, and all that holds only for as long as that does.
#[derive(Clone, Debug)]
pub(super) struct Locator<'a> {
    whereabouts: Whereabouts<'a>,
    /// The first of the two tags that tell which way the train faces on a two-way track.
    first_tag: Option<Sighting>,
    permission: Permission,
}

impl<'a> Locator<'a> {
    pub fn new() -> Self {
        Self {
            whereabouts: Whereabouts::Unknown,
            first_tag: None,
            permission: Permission::None,
        }
    }

    pub fn fix(&self) -> Option<&Fix<'a>> {
        match &self.whereabouts {
            Whereabouts::Known(fix) => Some(fix),
            Whereabouts::Unknown => None,
        }
    }

    pub fn permission(&self) -> Permission {
        self.permission
    }

    pub fn review_permission(&mut self, event: SignalEvent) {
        self.permission = self.permission.next(event);
    }

    pub fn lose(&mut self, model: &mut KlvModel) {
        *self = Self::new();
        model.forget_beacons();
    }

    /// The head has read a tag. Returns a reason to brake, if that is one.
    pub fn head_read(
        &mut self,
        config: &KlvConfig<'a>,
        model: &mut KlvModel,
        sighting: Sighting,
    ) -> Option<Reason> {
        if let Whereabouts::Known(fix) = &mut self.whereabouts
            && fix.agrees_with(config, sighting)
        {
            return reason_to_brake(fix.correct(config, model, sighting));
        }
        // After a route's last beacon any tag may come: the line is a loop, or leads elsewhere.
        if !self.fix().is_some_and(Fix::expects_more_beacons) {
            self.locate(config, model, sighting);
            return None;
        }
        self.lose(model);
        self.locate(config, model, sighting);
        model.raise_ground_fault();
        Some(Reason::BeaconMisplaced)
    }

    /// The tail's own reader has read a tag.
    pub fn tail_read(&mut self, model: &mut KlvModel, tag: Tag) {
        if let Whereabouts::Known(fix) = &mut self.whereabouts
            && fix.route().track == tag.track
        {
            fix.move_tail(model, fix.route().along(tag.at));
        }
    }

    /// Follows the odometer. Returns a reason to brake, if beacons are overdue.
    pub fn advance(
        &mut self,
        config: &KlvConfig<'_>,
        model: &mut KlvModel,
        motion: Motion,
    ) -> Option<Reason> {
        let Whereabouts::Known(fix) = &mut self.whereabouts else {
            return None;
        };
        // A tag that was read since this reading may not have been heard of yet.
        let reported = motion.confirmed - motion.speed * config.reaction;
        let out_of_reach = fix.span(config, reported).min - config.beacon_accuracy;
        let news = fix.give_up_before(model, out_of_reach);

        let head = fix.span(config, motion.confirmed);
        if !config.tail_reader {
            fix.move_tail(model, head.min - config.length);
        }
        if head.min > fix.route().end {
            self.lose(model);
        }
        reason_to_brake(news)
    }

    /// Takes a new fix from a tag, or else keeps the tag until a second one tells the direction.
    fn locate(&mut self, config: &KlvConfig<'a>, model: &mut KlvModel, sighting: Sighting) {
        let track = sighting.tag.track;
        let mut routes = config.routes.iter().filter(|route| route.track == track);
        let route: Option<&Route> = if routes.clone().count() == 1 {
            routes.next()
        } else {
            match bearing(config, self.first_tag, sighting) {
                Bearing::Facing(direction) => routes.find(|route| route.direction == direction),
                Bearing::TooClose => None,
                Bearing::Unrelated => {
                    self.first_tag = Some(sighting);
                    None
                }
            }
        };
        if let Some(route) = route {
            let fix = Fix::new(config, model, route, sighting);
            *self = Self {
                whereabouts: Whereabouts::Known(fix),
                ..Self::new()
            };
        }
    }
}

/// What two tags tell of the way that a train faces.
enum Bearing {
    Facing(Direction),
    /// The two could have been read in either order.
    TooClose,
    /// There is no first tag, or the distance run does not lead from it to the second.
    Unrelated,
}

fn bearing(config: &KlvConfig<'_>, first: Option<Sighting>, second: Sighting) -> Bearing {
    let Some(first) = first else {
        return Bearing::Unrelated;
    };
    let apart = second.tag.at - first.tag.at;
    let run = second.travel - first.travel;
    let blur = config.beacon_accuracy * 2 + config.pulse;
    let mismatch = (apart.abs() - run.abs()).abs();
    if first.tag.track != second.tag.track || mismatch > blur + run.abs() * config.odometer_error {
        return Bearing::Unrelated;
    }
    if apart.abs() <= blur {
        return Bearing::TooClose;
    }
    let moved = if apart < Distance::ZERO {
        Direction::Down
    } else {
        Direction::Up
    };
    if run < Distance::ZERO {
        Bearing::Facing(moved.opposite())
    } else {
        Bearing::Facing(moved)
    }
}

fn reason_to_brake(news: ReaderNews) -> Option<Reason> {
    match news {
        ReaderNews::Nothing => None,
        ReaderNews::WentBlind => Some(Reason::BeaconsMissed),
    }
}
