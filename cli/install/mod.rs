//! The commands that set up a board.

mod commission;
mod doctor;
mod init;
mod manuals;
mod upgrade;
mod wiring;

use anyhow::{Error, Result};
use railcan_site::Site;

pub use self::commission::CommissionFlags;
pub use self::doctor::DoctorFlags;
pub use self::init::InitFlags;
pub use self::manuals::ManualsFlags;
pub use self::upgrade::UpgradeFlags;
pub use self::wiring::WiringFlags;

/// The positions of the nodes that `--name` gives as one board's, each once.
fn named_nodes(site: &Site, names: &[String]) -> Result<Vec<usize>> {
    let mut positions = Vec::new();
    for name in names {
        let position = site.node_named(name).map_err(Error::msg)?;
        if !positions.contains(&position) {
            positions.push(position);
        }
    }
    Ok(positions)
}
