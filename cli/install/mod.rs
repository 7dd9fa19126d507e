//! The commands that set up a board.

mod doctor;
mod init;
mod manuals;
mod upgrade;

pub use self::doctor::DoctorFlags;
pub use self::init::InitFlags;
pub use self::manuals::ManualsFlags;
pub use self::upgrade::UpgradeFlags;
