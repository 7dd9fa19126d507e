//! The commands that run a railway, real or simulated.

mod bus;
mod console;
mod demo;
mod panel;

pub use self::bus::BusFlags;
pub use self::console::{PolicyFlags, ResetFlags};
pub use self::demo::{ChildNodeFlags, DemoFlags, PlantFlags};
pub use self::panel::PanelFlags;
