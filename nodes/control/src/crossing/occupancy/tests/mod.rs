//! One track's occupancy on its own.

mod beams;
mod circuits;
mod counters;
mod resets;
mod tables;

use railcan_protocol::message::TrackState;
use railcan_protocol::units::Duration;

use super::view::{Doubt, TrackView};
use crate::crossing::config::{Layout, Vanishing};
use crate::track::{Detection, Direction, PerDirection, PerPlace, Place, Side};

fn layout(detection: Detection, places: &[Place], ways: &[Direction]) -> Layout {
    Layout {
        detection,
        has_sensor: PerPlace::from_fn(|place| places.contains(&place)),
        has_traffic: PerDirection::from_fn(|direction| ways.contains(&direction)),
        stuck_after: Duration::secs(20),
        transit: Duration::secs(8),
        skew: Duration::millis(500),
        hold: Duration::secs(1),
        vanishing: Vanishing::NeedsReset,
        is_closed: false,
    }
}

fn doubt(cause: TrackState, place: Place) -> Option<Doubt> {
    Some(Doubt { cause, place })
}

/// Draws the low approach, the island and the high approach. An arrow shows which way a train in an
/// approach is taken to run, so `>#.` is a train that is coming up onto the island.
fn sketch(view: TrackView) -> String {
    let arrow = |side: Side, coming, leaving| match (view.approaching[side], view.departing[side]) {
        (true, _) => coming,
        (false, true) => leaving,
        (false, false) => '.',
    };
    let island = if view.island { '#' } else { '.' };
    String::from_iter([
        arrow(Side::Low, '>', '<'),
        island,
        arrow(Side::High, '<', '>'),
    ])
}
