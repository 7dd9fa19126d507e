//! The physical railway: trains, sensors, gate and road, and the heartbeat relay behind each node.
//!
//! | Module | Holds |
//! |---|---|
//! | `railway` | The [`Plant`], and the order of work in one tick |
//! | `traffic` | Random trains, cars and faults |
//! | `track` | One track: its trains, its sensors and its operator |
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
mod displays;
mod envtrain;
mod faults;
mod measures;
mod railway;
mod relay;
mod road;
mod track;
mod traffic;
mod train;

pub(crate) use agenda::Happening;
pub use faults::ActiveFaults;
pub use railway::Plant;
pub(crate) use road::RoadCommand;
pub use road::{CarWaits, SimRoad};
pub(crate) use track::WALKING_TIME;
pub use traffic::random_faults;
pub use train::{Buttons, Cab, Hands, Lever, SimTrain, TrainBody};
