//! A train: where it is, and the go that it has seen.

use railcan_control::block::{SectionId, SectionSet};
use railcan_control::track::{Direction, PerDirection, Side};

use super::railway::{Joint, Post, Railway};

/// The axles at each end of a train, which pass a joint together.
pub(super) const AXLES_OF_A_PAIR: i16 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Position {
    /// Beyond the controller's sections, on this side.
    Outside(Side),
    In(SectionId),
    /// One pair of axles is on each side of the joint.
    Across(Joint),
}

/// A train. It has no heading, since it may change ends wherever it may run both ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Train {
    pub position: Position,
    /// For how many more ticks it may pass the signal that it faces in each direction.
    pub go_left: PerDirection<u8>,
}

impl Train {
    pub fn at(position: Position) -> Self {
        Self {
            position,
            go_left: PerDirection::default(),
        }
    }

    pub fn covers(&self, railway: &Railway) -> SectionSet {
        self.ends(railway).into_iter().flatten().collect()
    }

    pub fn axles_in(&self, railway: &Railway, section: SectionId) -> i16 {
        let ends = self.ends(railway).into_iter();
        ends.filter(|&end| end == Some(section)).count() as i16 * AXLES_OF_A_PAIR
    }

    /// The next joint that its leading axles come to.
    pub fn joint_ahead(&self, railway: &Railway, direction: Direction) -> Option<Joint> {
        match self.position {
            Position::Outside(side) => (side == direction.entry()).then(|| railway.edge(side)),
            Position::In(section) => Some(railway.exit(section, direction)),
            Position::Across(joint) => {
                Some(railway.exit(railway.beyond(joint, direction)?, direction))
            }
        }
    }

    /// The signal at that joint, if one faces it.
    pub fn faces<'a>(&self, railway: &'a Railway, direction: Direction) -> Option<&'a Post> {
        railway.post_at(self.joint_ahead(railway, direction)?, direction)
    }

    /// Rolls one pair of axles over a joint, and returns which joint that was.
    pub fn roll(&mut self, railway: &Railway, direction: Direction) -> Option<Joint> {
        match self.position {
            Position::Outside(_) | Position::In(_) => {
                let joint = self.joint_ahead(railway, direction)?;
                self.position = Position::Across(joint);
                self.go_left[direction] = 0;
                Some(joint)
            }
            Position::Across(joint) => {
                self.position = match railway.beyond(joint, direction) {
                    Some(section) => Position::In(section),
                    None => Position::Outside(direction.exit()),
                };
                self.go_left[direction.opposite()] = 0;
                Some(joint)
            }
        }
    }

    /// The section under each pair of axles.
    fn ends(&self, railway: &Railway) -> [Option<SectionId>; 2] {
        match self.position {
            Position::Outside(_) => [None; 2],
            Position::In(section) => [Some(section); 2],
            Position::Across(joint) => Direction::BOTH.map(|way| railway.beyond(joint, way)),
        }
    }
}
