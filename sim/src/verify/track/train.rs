//! A train, as one or two pairs of axles.
//!
//! The axles of a pair are close together. The pairs roll one at a time, so one train stands for
//! every length.

use railcan_site::{Direction, Place, Section, Side};

use super::line::{Line, Position, Spot};

/// The pairs of one train are at most this many passings of a sensor apart. So no section is short
/// enough to lie between them.
const LONGEST_GAP: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Axles {
    Two,
    Four,
}

impl Axles {
    pub fn count(self) -> u16 {
        match self {
            Self::Two => 2,
            Self::Four => 4,
        }
    }
}

/// Which of a train's pairs rolls. With two axles there is only the leading one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pair {
    Leading,
    Trailing,
}

/// What the road would be like if a train ran to it now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cover {
    /// The gate has been held without a break since the train passed a go, or since it was far
    /// enough away for the road to close in time.
    Protected,
    /// The gate may be up, or the warning too short.
    Exposed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Train {
    pub axles: Axles,
    /// Where its lowest pair is.
    pub low: Position,
    /// Where its highest pair is.
    pub high: Position,
    /// The way that it runs, unless it may turn round at will.
    pub bound: Option<Direction>,
    pub cover: Cover,
}

/// One pair's roll to the next spot.
#[derive(Clone, Copy)]
pub(super) struct Roll {
    pub from: Position,
    pub to: Position,
    /// The train once it has rolled.
    pub train: Train,
}

impl Train {
    pub fn end(&self, side: Side) -> Position {
        match side {
            Side::Low => self.low,
            Side::High => self.high,
        }
    }

    /// Rolls a pair on by one spot, if the train's own shape allows that.
    pub fn roll(&self, line: &Line, direction: Direction, pair: Pair) -> Option<Roll> {
        let side = match (pair, self.axles) {
            (Pair::Leading, _) => direction.exit(),
            (Pair::Trailing, Axles::Four) => direction.entry(),
            (Pair::Trailing, Axles::Two) => return None,
        };
        let from = self.end(side);
        let to = line.next(from, direction)?;
        let mut train = *self;
        if self.axles == Axles::Two || side == Side::Low {
            train.low = to;
        }
        if self.axles == Axles::Two || side == Side::High {
            train.high = to;
        }
        let is_whole = self.axles == Axles::Two
            || (are_in_order(line, train.low, train.high)
                && line.passings_below(train.high) - line.passings_below(train.low) <= LONGEST_GAP);
        is_whole.then_some(Roll { from, to, train })
    }

    pub fn covers(&self, line: &Line, spot: Spot) -> bool {
        line.spots(self.low..=self.high).contains(&spot)
    }

    pub fn is_in(&self, line: &Line, section: Section) -> bool {
        let end = |place| line.position(Spot::Astride(place));
        match (end(section.low_end()), end(section.high_end())) {
            (Some(low), Some(high)) => self.high >= low && self.low <= high,
            _ => false,
        }
    }

    pub fn is_across_a_sensor(&self, line: &Line) -> bool {
        let mut spots = line.spots(self.low..=self.high).iter();
        spots.any(|spot| matches!(spot, Spot::Astride(_)))
    }

    pub fn has_left(&self, line: &Line) -> bool {
        self.high == line.end(Side::Low) || self.low == line.end(Side::High)
    }

    /// How many of its axles are higher up the track than a sensor.
    pub fn axles_above(&self, line: &Line, place: Place) -> u16 {
        let of_pair = |pair: Position| match line.position(Spot::Astride(place)) {
            Some(sensor) if pair > sensor => 2,
            Some(sensor) if pair == sensor => 1,
            Some(_) | None => 0,
        };
        match self.axles {
            Axles::Two => of_pair(self.low),
            Axles::Four => of_pair(self.low) + of_pair(self.high),
        }
    }
}

/// Whether one pair can be below another. Only one fits astride a sensor.
pub(super) fn are_in_order(line: &Line, lower: Position, higher: Position) -> bool {
    lower < higher || (lower == higher && !matches!(line.spot(lower), Spot::Astride(_)))
}
