//! How far a train may back before it would leave its block, or strike a buffer stop.

use railcan_protocol::units::Distance;

use super::blind_move::MoveScene;
use super::fix::Span;
use super::route::Route;

/// Who answers for the block behind a train that backs.
///
/// | From | When | To |
/// |---|---|---|
/// | `Supervisor` | A long press of the override, in reverse | `Driver` |
/// | `Driver` | The reverser leaves reverse | `Supervisor` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BlockBehind {
    /// The train stops at the signal that protects it from behind.
    Supervisor,
    Driver,
}

impl BlockBehind {
    pub fn next(self, scene: MoveScene) -> Self {
        if !scene.reversing {
            Self::Supervisor
        } else if scene.insisting {
            Self::Driver
        } else {
            self
        }
    }

    /// How far the tail may go back, if anything but a road limits that.
    pub fn room(self, route: &Route<'_>, tail: Span) -> Option<Distance> {
        let block = match self {
            Self::Supervisor => start_of_block(route, tail),
            Self::Driver => None,
        };
        let stop = block.into_iter().chain(route.buffer_behind()).max()?;
        Some((tail.min - stop).max(Distance::ZERO))
    }
}

/// Where the last block signal that the tail may have passed ceases to hold a train. For a train
/// that has left the last block, it is where that ends.
fn start_of_block(route: &Route<'_>, tail: Span) -> Option<Distance> {
    let signalled = route.signalled?;
    if route.lap().is_none() && tail.max > signalled.to {
        return Some(signalled.to);
    }
    let passed = route.list(route.signals).up_to(tail.max);
    let mut within_a_lap = passed.take(route.signals.len());
    let signal = within_a_lap.find(|signal| signal.protects_block())?;
    Some(signal.until)
}
