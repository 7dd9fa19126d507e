//! For the exhaustive search: time passes by aging the state, while the clock stays at zero.
//!
//! A timer's age stops at the longest time that it is compared with. So states that differ only in ways
//! that can never matter become equal, and the search ends. A node never calls this.

use railcan_protocol::units::Duration;

use super::road::{LIGHTS_TIME, SWITCH_SETTLE};
use super::{Config, Controller};

/// A setting of this length stands for a time that the search never reaches.
pub const NEVER: Duration = Duration::secs(1_000_000_000);

fn longest(times: impl IntoIterator<Item = Duration>) -> Duration {
    times
        .into_iter()
        .filter(|&time| time < NEVER)
        .max()
        .unwrap_or_default()
}

impl Controller<'_> {
    /// Moves everything that the controller remembers `by` this much into the past.
    pub fn age(&mut self, by: Duration) {
        let Config {
            tracks,
            road: times,
            min_open,
            max_wait,
            ..
        } = self.config;
        let warning = longest(tracks.iter().flat_map(|track| track.signals).flatten());
        let road = &mut self.road;
        road.warning
            .age(by, longest([warning, times.lower_delay, times.max_closed]));
        road.free.age(by, times.raise_delay);
        road.arrived.age(
            by,
            longest([
                SWITCH_SETTLE,
                if times.gate { Duration::ZERO } else { warning },
            ]),
        );
        road.under_way.age(
            by,
            longest([times.lower_time, times.raise_time, LIGHTS_TIME]),
        );
        self.open.age(by, min_open);
        self.cars_held.age(by, longest([max_wait * 2]));

        for line in &mut self.lines {
            let (track, stuck) = (
                &mut line.occupancy,
                longest([line.config.layout.stuck_after]),
            );
            track
                .leaving
                .iter_mut()
                .chain(&mut track.active)
                .for_each(|timer| timer.age(by, stuck));
            track
                .vanished
                .iter_mut()
                .for_each(|timer| timer.age(by, line.config.layout.transit));
            track.negative.age(by, line.config.layout.skew);
            track.moved = track.moved.map(|at| at.aged(by, stuck));
            // This chooses only between two names for a doubt.
            track.counted_in = None;
            line.pinned.age(by, longest([max_wait]));
            for signal in line.signals.iter_mut().flatten() {
                signal.waiting.age(by, longest([max_wait]));
                signal.locked = signal.locked.map(|until| until - by);
            }
        }
    }
}
