//! The physical railway: trains, sensors, gate and road, and the heartbeat relay behind each node.
//!
//! | Module | Holds |
//! |---|---|
//! | `railway` | The [`Plant`], and the order of work in one tick |
//! | `line` | The railway of a whole line, with its dispatcher and signaller |
//! | `one_crossing` | The railway of any other site |
//! | `traffic` | Random trains, cars and faults |
//! | `track` | One track of such a site, which trains run through |
//! | `desk`, `key_keeper` | The operator at a crossing, and at a reset key |
//! | `sensors` | One track's sensors |
//! | `yard`, `picture` | The site's own trains, and what can be seen of any train |
//! | `train` | One train: its body, its driver and its cab |
//! | `envtrain` | The EnvTrain model, by which a driver queues for a signal |
//! | `road` | The gate, the lights and the cars |
//! | `relay` | The heartbeat relay |
//! | `displays` | What the operator and the crews read from the bus |
//! | `faults` | The faults in effect, which each part looks up for itself |
//! | `agenda` | What the plant has worked out, waiting for its time |
//! | `measures` | The plant's units |
//!
//! A module imports only those below it in the table.

mod agenda;
mod desk;
mod displays;
mod envtrain;
mod faults;
mod key_keeper;
mod line;
mod measures;
mod one_crossing;
mod picture;
mod railway;
mod relay;
mod road;
mod sensors;
mod track;
mod traffic;
mod train;
mod yard;

pub(crate) use agenda::Happening;
pub use faults::ActiveFaults;
pub(crate) use key_keeper::WALKING_TIME;
pub use picture::TrainPicture;
pub use railway::Plant;
pub(crate) use road::RoadCommand;
pub use road::{CarWaits, SimRoad};
pub use traffic::random_faults;
pub use train::{Buttons, Hands, Lever};
