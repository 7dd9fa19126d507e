//! The latency budget: whether a site meets its deadlines, from the site file alone.

mod analysis;
mod bits;
mod buses;
mod cable;
mod chain;
mod chains;
mod following;
mod forwarding;
mod reach;
mod traffic;

use railcan_protocol::units::Duration;

pub use analysis::{Burst, BusModel, FrameStream};
pub use bits::{frame_bits, priority, worst_bits};
pub use buses::BusBudget;
pub use chain::{Chain, Term};

use crate::site::Site;

/// A site's budget.
#[derive(Clone, Debug)]
pub struct Budget {
    /// The site's buses, in its order.
    pub buses: Vec<BusBudget>,
    /// Its chains; none if a bus has no bound.
    pub chains: Vec<Chain>,
}

impl Budget {
    /// Works out a site's budget.
    pub fn of(site: &Site) -> Self {
        let buses = buses::analyse(site);
        let chains = match buses::responses(&buses) {
            Some(responses) => chains::all(site, &responses),
            None => Vec::new(),
        };
        Self { buses, chains }
    }

    /// Refuses a site that misses anything.
    pub fn require(&self) -> Result<(), String> {
        match self.misses().first() {
            Some(miss) => Err(format!(
                "the site cannot meet its deadlines: {miss}. `railcan budget` has the details"
            )),
            None => Ok(()),
        }
    }

    /// Each thing that is missed, with what to change.
    pub fn misses(&self) -> Vec<String> {
        let mut misses = Vec::new();
        for bus in &self.buses {
            misses.extend_from_slice(&bus.misses);
        }
        for chain in &self.chains {
            if chain.slack() < Duration::ZERO {
                misses.push(format!(
                    "{} takes up to {:.3}, and has {:.3}; {}",
                    chain.name,
                    chain.worst(),
                    chain.deadline,
                    chain.remedy
                ));
            }
        }
        misses
    }
}
