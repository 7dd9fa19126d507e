//! For the exhaustive search: time passes by aging the state, while the clock stays at zero.
//!
//! A remembered time stops aging at the longest time that it is compared with. States that differ
//! only in ways that can never matter then become equal, and so the search ends. A node never ages
//! its controller.

use railcan_protocol::units::Duration;

/// A setting of this length stands for a time that the search never reaches.
pub const NEVER: Duration = Duration::secs(1_000_000_000);

/// State that remembers times.
pub trait Aging {
    /// Moves everything that is remembered `by` this much into the past.
    fn age(&mut self, by: Duration);
}

/// The longest of `times` that the search can reach.
pub(crate) fn horizon(times: impl IntoIterator<Item = Duration>) -> Duration {
    let reachable = times.into_iter().filter(|&time| time < NEVER);
    reachable.max().unwrap_or(Duration::ZERO)
}
