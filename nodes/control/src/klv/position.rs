//! Where the train is, from tags and wheel pulses.

use railcan_protocol::message::Reason;
use railcan_protocol::units::Distance;

use super::along::shortest_way;
use super::config::KlvConfig;
use super::fix::{Fix, ReaderNews, Sighting};
use super::model::KlvModel;
use super::motion::Motion;
use super::route::{Route, Tag};
use super::signalling::Signalling;
use crate::track::{Direction, End};

/// A train's place, and all that holds only for as long as that does (rule 4).
#[derive(Clone, Debug)]
pub(super) struct Located<'a> {
    pub fix: Fix<'a>,
    pub signalling: Signalling,
}

/// What the train knows of its place. With none, the limit is walking pace.
///
/// | From | When | To |
/// |---|---|---|
/// | Unknown | A tag on a one-way track, or a second one on a two-way track | Known |
/// | Known | A tag that agrees with the odometer | Known, corrected |
/// | Known | Any other tag after the last beacon before an open end | Known anew, if it can be |
/// | Known | Any other tag, which also brakes | Known anew if it can be, else unknown |
/// | Known | The train changes ends | Known, on the opposite route |
/// | Known | The odometer fails, or the route ends | Unknown |
#[derive(Clone, Debug)]
pub(super) struct Locator<'a> {
    located: Option<Located<'a>>,
    /// The first of the two tags that tell which way the train faces on a two-way track.
    first_tag: Option<Sighting>,
    /// The end of the train that is its head now.
    leading: End,
}

impl<'a> Locator<'a> {
    pub fn new() -> Self {
        Self {
            located: None,
            first_tag: None,
            leading: End::Head,
        }
    }

    pub fn located(&self) -> Option<&Located<'a>> {
        self.located.as_ref()
    }

    pub fn located_mut(&mut self) -> Option<&mut Located<'a>> {
        self.located.as_mut()
    }

    pub fn fix(&self) -> Option<&Fix<'a>> {
        self.located.as_ref().map(|located| &located.fix)
    }

    pub fn leading(&self) -> End {
        self.leading
    }

    pub fn lose(&mut self, model: &mut KlvModel) {
        self.located = None;
        self.first_tag = None;
        model.forget_beacons();
    }

    /// The other end of a standing train is to lead. That is refused where the train knows that
    /// its track is one-way. Returns whether it was done.
    pub fn change_ends(
        &mut self,
        config: &KlvConfig<'a>,
        model: &mut KlvModel,
        travel: Distance,
    ) -> bool {
        let leading = self.leading.opposite();
        if let Some(Located { fix, signalling }) = &mut self.located {
            let route = fix.route();
            let Some(opposite) = config.map.find(route.track, route.direction.opposite()) else {
                return false;
            };
            *fix = fix.turned(config, model, opposite, travel, leading);
            *signalling = signalling.turned();
        }
        self.first_tag = None;
        self.leading = leading;
        true
    }

    /// The reader at the front has read a tag. Returns a reason to brake, if that is one.
    pub fn head_read(
        &mut self,
        config: &KlvConfig<'a>,
        model: &mut KlvModel,
        sighting: Sighting,
    ) -> Option<Reason> {
        if let Some(Located { fix, .. }) = &mut self.located
            && fix.agrees_with(config, sighting)
        {
            return reason_to_brake(fix.correct(config, model, sighting));
        }
        if !self.fix().is_some_and(Fix::knows_what_comes) {
            self.locate(config, model, sighting);
            return None;
        }
        self.lose(model);
        self.locate(config, model, sighting);
        model.raise_ground_fault();
        Some(Reason::BeaconMisplaced)
    }

    /// The reader at the rear has read a tag.
    pub fn tail_read(&mut self, model: &mut KlvModel, tag: Tag, travel: Distance) {
        if let Some(Located { fix, .. }) = &mut self.located
            && fix.route().track == tag.track
            && self.leading == End::Head
        {
            fix.move_tail(model, fix.place_of(tag, travel));
        }
    }

    /// Follows the odometer. Returns a reason to brake, if beacons are overdue.
    pub fn advance(
        &mut self,
        config: &KlvConfig<'_>,
        model: &mut KlvModel,
        motion: Motion,
    ) -> Option<Reason> {
        let fix = &mut self.located.as_mut()?.fix;
        // A tag that was read since this reading may not have been heard of yet.
        let reported = motion.confirmed - motion.speed * config.reaction;
        let out_of_reach = fix.reader(config, reported).min - config.beacon_accuracy;
        let news = fix.give_up_before(model, out_of_reach);

        let head = fix.span(config, motion.confirmed);
        if !config.tail_reader || self.leading == End::Tail {
            fix.move_tail(model, head.min - config.length);
        }
        if fix.route().lap().is_none() && head.min > fix.route().end {
            self.lose(model);
        }
        reason_to_brake(news)
    }

    /// Takes a new fix from a tag, or else keeps the tag until a second one tells the direction.
    fn locate(&mut self, config: &KlvConfig<'a>, model: &mut KlvModel, sighting: Sighting) {
        let route_going = |direction| config.map.find(sighting.tag.track, direction);
        let route = match (route_going(Direction::Up), route_going(Direction::Down)) {
            (Some(up), Some(_)) => match bearing(config, &up, self.first_tag, sighting) {
                Bearing::Facing(direction) => route_going(direction),
                Bearing::TooClose => None,
                Bearing::Unrelated => {
                    self.first_tag = Some(sighting);
                    None
                }
            },
            (up, down) => up.or(down),
        };
        if let Some(route) = route {
            self.first_tag = None;
            self.located = Some(Located {
                fix: Fix::new(config, model, route, sighting, self.leading),
                signalling: Signalling::new(),
            });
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

fn bearing(
    config: &KlvConfig<'_>,
    route: &Route<'_>,
    first: Option<Sighting>,
    second: Sighting,
) -> Bearing {
    let Some(first) = first else {
        return Bearing::Unrelated;
    };
    let apart = shortest_way(first.tag.at, second.tag.at, route.lap());
    let run = second.travel - first.travel;
    let blur = config.beacon_accuracy * 2 + config.pulse.rounded_up();
    let tolerance = blur + run.abs() * config.odometer_error;
    let mismatch = (apart.abs() - run.abs()).abs();
    if first.tag.track != second.tag.track || mismatch > tolerance {
        return Bearing::Unrelated;
    }
    // Half a lap is as far one way as the other.
    let is_either_way = |lap: Distance| lap / 2 - apart.abs() <= tolerance;
    if route.lap().is_some_and(is_either_way) {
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
