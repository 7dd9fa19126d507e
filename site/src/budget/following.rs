//! How many of a line's controllers a train hears at one time.

use railcan_control::klv::{ROADS_WATCHED_BEHIND, SIGNALS_WATCHED};

use crate::site::Site;
use crate::spec::node::NodeSpec;

/// The most controllers that a node follows at one time, beside the senders that it always needs.
///
/// A train that knows its place hears those of its next signals, and of the roads that it backs
/// towards. One with no position hears every crossing.
pub(super) fn most_followed(site: &Site, node: &NodeSpec) -> usize {
    let crossings = site.line_crossings().len();
    let located = SIGNALS_WATCHED + ROADS_WATCHED_BEHIND.min(crossings);
    located.max(crossings).min(node.may_follow.len())
}
