//! How many of a line's controllers a train hears at one time.

use railcan_control::klv::SIGNALS_WATCHED;

use crate::site::Site;
use crate::spec::node::NodeSpec;

/// How many of the roads behind it a train that backs listens to.
const ROADS_HEARD_BEHIND: usize = 2;

/// The most controllers that a node follows at one time, beside the senders that it always needs.
///
/// A train that knows its place hears those of its next signals, and of the roads that it backs
/// towards. One with no position hears every crossing.
pub(super) fn most_followed(site: &Site, node: &NodeSpec) -> usize {
    let crossings = site.line_crossings().len();
    let located = SIGNALS_WATCHED + ROADS_HEARD_BEHIND.min(crossings);
    located.max(crossings).min(node.may_follow.len())
}
