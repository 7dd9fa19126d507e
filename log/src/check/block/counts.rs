//! What a section's own sensors show to be in it. Nothing here is shared with the controller.

use railcan_protocol::field::signed;
use railcan_protocol::message::{AXLE_BITS, Detector};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Bounds, PerSide, Side};

/// The net count at each end of a section: what has passed going up, less what has passed going
/// down. A buffer stop's is always zero.
type NetCounts = PerSide<u16>;

pub(super) struct SectionCounts {
    bounds: Bounds,
    /// The last state of the sensor at each end. A circuit is kept as the low end's.
    states: PerSide<Option<Detector>>,
    /// When a state last changed.
    changed_at: Instant,
    /// The counts at a time when the section was empty. A log that starts in mid-run cannot tell
    /// from the counts alone when that is.
    when_empty: Option<NetCounts>,
    occupied_since: Option<Instant>,
}

impl SectionCounts {
    pub fn new(bounds: Bounds) -> Self {
        Self {
            bounds,
            states: PerSide::default(),
            changed_at: Instant::ZERO,
            when_empty: None,
            occupied_since: None,
        }
    }

    /// The slot of the sensor on one side.
    pub fn slot(&self, side: Side) -> Option<u8> {
        match (self.bounds, side) {
            (Bounds::Counters { low, .. }, Side::Low) => low,
            (Bounds::Counters { high, .. }, Side::High) => high,
            (Bounds::Circuit(slot), Side::Low) => Some(slot),
            (Bounds::Circuit(_), Side::High) => None,
        }
    }

    pub fn hear(&mut self, now: Instant, slot: u8, state: Detector) {
        for side in Side::BOTH {
            if self.slot(side) == Some(slot) && self.states[side] != Some(state) {
                self.states[side] = Some(state);
                self.changed_at = now;
                self.review(now);
            }
        }
    }

    /// Takes the section to be empty, if nothing better is known and its sensors have been at rest
    /// for so long.
    pub fn learn_empty(&mut self, now: Instant, rest: Duration) {
        if self.when_empty.is_none() && now - self.changed_at > rest {
            self.when_empty = self.net_counts();
        }
    }

    /// The counts no longer say what is in the section, as after a reset.
    pub fn forget_empty(&mut self) {
        if matches!(self.bounds, Bounds::Counters { .. }) {
            self.when_empty = None;
            self.occupied_since = None;
        }
    }

    /// Whether the sensors tell if something is in it.
    pub fn is_known(&self) -> bool {
        self.is_occupied().is_some()
    }

    pub fn occupied_since(&self) -> Option<Instant> {
        self.occupied_since
    }

    /// What the counter on one side has counted since the section was empty.
    pub fn tally(&self, side: Side) -> Option<u32> {
        self.slot(side)?;
        Some(self.passed(side)?.unsigned_abs())
    }

    /// What is in it, in words.
    pub fn describe(&self) -> String {
        match self.axles() {
            Some(axles) => format!("has {axles} axle(s) counted in"),
            None => "has its circuit occupied".into(),
        }
    }

    fn review(&mut self, now: Instant) {
        if self.is_occupied() == Some(true) {
            self.occupied_since.get_or_insert(now);
        } else {
            self.occupied_since = None;
        }
        // Counting on from each time that it is empty keeps the tallies those of one train.
        if self.axles() == Some(0) {
            self.when_empty = self.net_counts();
        }
    }

    fn is_occupied(&self) -> Option<bool> {
        match self.bounds {
            Bounds::Counters { .. } => Some(self.axles()? > 0),
            Bounds::Circuit(_) => Some(self.states.low?.active),
        }
    }

    fn axles(&self) -> Option<i32> {
        let surplus = self.passed(Side::Low)? - self.passed(Side::High)?;
        Some(signed(surplus as u32 % (1 << AXLE_BITS), AXLE_BITS))
    }

    /// The net count on one side since the section was empty.
    fn passed(&self, side: Side) -> Option<i32> {
        let count = self.net_counts()?[side].wrapping_sub(self.when_empty?[side]);
        Some(signed(u32::from(count) % (1 << AXLE_BITS), AXLE_BITS))
    }

    fn net_counts(&self) -> Option<NetCounts> {
        if matches!(self.bounds, Bounds::Circuit(_)) {
            return None;
        }
        let net_count = |side| match self.slot(side) {
            Some(_) => self.states[side].map(|state| state.up.wrapping_sub(state.down)),
            None => Some(0),
        };
        Some(PerSide {
            low: net_count(Side::Low)?,
            high: net_count(Side::High)?,
        })
    }
}
