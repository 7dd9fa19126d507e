//! The spots at which a pair of axles can be, from the low end of a track to the high end.
//!
//! ```text
//!  Outside  Astride  Approach  PastSignal  Astride  Road  Astride  ...  Outside
//!            outer          signal          inner          inner
//! ```
//!
//! `Road` is all of the island that no signal guards, since no sensor can tell one part of that
//! from another.

use std::ops::RangeInclusive;

use railcan_control::crossing::TrackConfig;
use railcan_site::{Direction, Place, Side};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spot {
    /// Beyond the last sensor.
    Outside(Side),
    /// One axle is on each side of a sensor, or of the joint between two circuits.
    Astride(Place),
    /// Within the first sensor, and before the signal if there is one.
    Approach(Side),
    /// Between a signal and the inner sensor.
    PastSignal(Side),
    Road,
}

/// A spot's position in its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Position(u8);

pub(super) struct Line(Vec<Spot>);

impl Line {
    pub fn of(config: &TrackConfig) -> Self {
        let mut spots = towards_road(config, Side::Low);
        spots.push(Spot::Road);
        spots.extend(towards_road(config, Side::High).into_iter().rev());
        Self(spots)
    }

    pub fn spot(&self, position: Position) -> Spot {
        self.0[usize::from(position.0)]
    }

    /// The spots from one position to another.
    pub fn spots(&self, stretch: RangeInclusive<Position>) -> &[Spot] {
        &self.0[usize::from(stretch.start().0)..=usize::from(stretch.end().0)]
    }

    pub fn position(&self, spot: Spot) -> Option<Position> {
        let index = self.0.iter().position(|&other| other == spot)?;
        Some(Position(index as u8))
    }

    pub fn end(&self, side: Side) -> Position {
        match side {
            Side::Low => Position(0),
            Side::High => Position(self.0.len() as u8 - 1),
        }
    }

    /// The next position in a direction, unless the line ends there.
    pub fn next(&self, from: Position, direction: Direction) -> Option<Position> {
        if from == self.end(direction.exit()) {
            return None;
        }
        Some(match direction {
            Direction::Up => Position(from.0 + 1),
            Direction::Down => Position(from.0 - 1),
        })
    }

    /// Whether a position is astride the outermost sensor of a side.
    pub fn is_at_first_sensor(&self, position: Position, side: Side) -> bool {
        self.next(self.end(side), side.inbound()) == Some(position)
    }

    /// The sensor that one axle passes when its pair rolls between two neighbouring positions.
    pub fn sensor_between(&self, one: Position, other: Position) -> Option<Place> {
        match (self.spot(one), self.spot(other)) {
            (Spot::Astride(place), _) | (_, Spot::Astride(place)) => Some(place),
            _ => None,
        }
    }

    /// How often an axle passes a sensor as its pair rolls from the low end to a position.
    pub fn passings_below(&self, position: Position) -> usize {
        let is_sensor = |spot: &&Spot| matches!(spot, Spot::Astride(_));
        let below = &self.0[..usize::from(position.0)];
        below.iter().filter(is_sensor).count() * 2 + usize::from(is_sensor(&&self.spot(position)))
    }
}

/// One side's spots, from the outside in.
fn towards_road(config: &TrackConfig, side: Side) -> Vec<Spot> {
    let has_signal = config.signals[side.inbound()].is_some();
    let mut spots = vec![Spot::Outside(side)];
    if config.layout.has_sensor[side.outer()] {
        spots.push(Spot::Astride(side.outer()));
        spots.push(Spot::Approach(side));
        if has_signal {
            spots.push(Spot::PastSignal(side));
        }
        spots.push(Spot::Astride(side.inner()));
    } else {
        spots.push(Spot::Astride(side.inner()));
        if has_signal {
            spots.push(Spot::Approach(side));
        }
    }
    spots
}
