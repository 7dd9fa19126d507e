//! How busy an interface is.

use railcan_protocol::units::{Duration, Instant};

const SECOND: Duration = Duration::secs(1);

/// One interface's load, in bits at their worst-case length.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    /// All that it carried.
    pub bits: u64,
    /// The most that it carried in one second.
    pub peak: u64,
    /// The position in the site's list of the bus that it seems to be.
    pub bus: usize,
    /// The whole second of the log's clock in which its last frame came.
    second: i64,
    bits_in_second: u64,
}

impl Load {
    pub(super) fn carry(&mut self, now: Instant, bits: u64) {
        let second = now.as_micros().div_euclid(SECOND.as_micros());
        if second != self.second {
            self.second = second;
            self.bits_in_second = 0;
        }
        self.bits += bits;
        self.bits_in_second += bits;
        self.peak = self.peak.max(self.bits_in_second);
    }
}
