//! The commands that try a site before it is built.

mod bench;
mod budget;
mod hazards;
mod sim;
mod step;
mod verify;

pub use self::bench::{BenchFlags, RelayFlags};
pub use self::budget::BudgetFlags;
pub use self::hazards::HazardsFlags;
pub use self::sim::SimFlags;
pub use self::step::StepFlags;
pub use self::verify::VerifyFlags;
