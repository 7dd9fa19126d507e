//! The incident report: what happened in a log and why, in constant memory.
//!
//! | Part | Holds |
//! |---|---|
//! | `item` | A line of the story, and the causes that it can name |
//! | `timeline` | The lines that are not yet complete |
//! | `rule` | What block signals must do |
//! | `story` | The timeline, with the safety monitors whose violations go into it |
//! | `load` | How busy an interface is |
//! | `summary` | What is known at the end, and whether that is enough for a verdict |
//! | `coverage` | How much of each of a line's nodes the log shows |
//! | `nodes` | What the link shows of each node: silences, restarts and spoilt frames |
//! | `outage` | Times in which no node at all is heard |
//! | `flood` | A flood on one of a line's buses |
//! | `heads`, `map` | Axle counters that stick, and the editions of a line's map |
//! | `standing` | Whether a train at rest explains the axles that are counted in |
//! | `crossing`, `block`, `train` | What the messages say of one crossing, block controller or train |
//! | `railway` | Which of those each message goes to |
//! | `checker` | The way of one frame through all of these |
//!
//! Each part uses only those above it. In a table of transitions, an empty cell leaves the state
//! as it is.

mod block;
mod checker;
mod coverage;
mod crossing;
mod flood;
mod heads;
mod item;
mod load;
mod map;
mod nodes;
mod outage;
mod railway;
mod rule;
mod standing;
mod story;
mod summary;
mod timeline;
mod train;

pub use checker::Checker;
pub use item::{Cause, Item, Moment};
pub use load::Load;
pub use rule::{BlockRule, RuleRecord};
pub use summary::{CrossingFigures, Figures, Summary, TimedStep};
