//! What somebody beside the line sees of a train.

use railcan_protocol::units::Distance;
use railcan_site::{Direction, RouteSpec, TrackId};

use super::measures::distance;
use super::train::{Cab, TrainBody};

/// One train, as it physically is.
#[derive(Clone, Copy, Debug)]
pub struct TrainPicture {
    /// Its number in the events.
    pub number: u32,
    /// Its track.
    pub track: TrackId,
    /// The way that it faces.
    pub direction: Direction,
    /// The place on that track of the end that leads.
    pub head: Distance,
    /// Its length in metres.
    pub length: f64,
    /// Its speed in m/s, negative backwards.
    pub speed: f64,
    /// Its position in the site's list, if it carries nodes.
    pub unit: Option<usize>,
    /// Whether its emergency brake is commanded.
    pub is_braked: bool,
}

impl TrainPicture {
    pub(super) fn of(
        number: u32,
        route: &RouteSpec,
        body: &TrainBody,
        cab: Option<&Cab<'_>>,
    ) -> Self {
        Self {
            number,
            track: route.track,
            direction: body.direction,
            head: route.route().on_track(distance(body.head)),
            length: body.length,
            speed: body.speed,
            unit: cab.map(|cab| cab.index),
            is_braked: cab.is_some_and(Cab::braked),
        }
    }
}
