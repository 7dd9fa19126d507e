//! Axles that are counted in, and that a counter's fault may have let out uncounted.
//!
//! A sweep writes off only such axles. This guards against the hazard of a mistaken reset that
//! erases a real train (rule 9).

use super::ledger::{AxleBalance, CounterNews};
use crate::track::{PerSection, Place, Section};

/// A head's first pulse with no count is not reported, so one stray pulse may be two axles.
const AXLES_PER_STRAY: u16 = 2;

/// How many of each section's axles may have gone. Axles that come in later are not among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Leftovers(PerSection<u16>);

impl Leftovers {
    /// Takes a counter's news. Call [`Self::limit_to`] once every counter's has been taken.
    pub fn note(&mut self, place: Place, news: CounterNews) {
        let missed = match news.fault {
            Some(_) => u16::MAX,
            None => u16::from(news.strays) * AXLES_PER_STRAY,
        };
        for &section in place.sections() {
            self.0[section] = self.0[section].saturating_add(missed);
        }
    }

    /// No more axles can have gone from a section than it is thought to hold.
    pub fn limit_to(&mut self, balance: AxleBalance) {
        for section in Section::ALL {
            let held = balance.axles_in(section).max(0).unsigned_abs();
            self.0[section] = self.0[section].min(held);
        }
    }

    /// The axles that are counted in, and that no fault explains.
    pub fn unexplained(&self, balance: AxleBalance) -> u16 {
        balance.total().saturating_sub(self.0.values().sum())
    }
}
