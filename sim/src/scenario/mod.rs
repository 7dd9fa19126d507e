//! A scenario: the trains, faults and operator's actions of one run, and what must come of them.

mod injection;
mod line_key;
mod read;
mod script;
mod train_plan;

pub use injection::Injection;
pub use line_key::{KeyAction, LineKey};
pub use read::site_of;
pub use script::{Action, Expectation, Operator, Scenario, TimedAction, Traffic};
pub use train_plan::{DrivingStyle, Move, TrainPlan};
