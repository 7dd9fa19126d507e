//! What a node logs of the spikes and bounces that it has ignored.

use railcan_control::pins::Pin;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::NodeSpec;
use tracing::warn;

/// The counts are looked at this often.
const LOOK_INTERVAL: Duration = Duration::secs(5);
/// After a line in the log they are left for this long, since a worn contact bounces each time.
const QUIET_TIME: Duration = Duration::secs(60);

pub(super) struct SpikeJournal<'a> {
    node: &'a NodeSpec,
    /// The count at each of its inputs when that was last logged.
    logged: Vec<u32>,
    next_look: Instant,
}

impl<'a> SpikeJournal<'a> {
    pub fn new(node: &'a NodeSpec, now: Instant) -> Self {
        Self {
            node,
            logged: vec![0; node.inputs.len()],
            next_look: now + LOOK_INTERVAL,
        }
    }

    pub fn update(&mut self, now: Instant, count_at: impl Fn(Pin) -> u32) {
        if now < self.next_look {
            return;
        }
        self.next_look = now + LOOK_INTERVAL;
        for (input, logged) in self.node.inputs.iter().zip(&mut self.logged) {
            let count = count_at(input.pin);
            if count != *logged {
                *logged = count;
                self.next_look = now + QUIET_TIME;
                warn!(
                    "input {}: spikes and bounces ignored since the start: {count}",
                    input.name
                );
            }
        }
    }
}
