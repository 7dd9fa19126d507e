//! The incident report: what happened in a log and why, in constant memory.
//!
//! | Part | Holds |
//! |---|---|
//! | `item` | A line of the story, and the causes that it can name |
//! | `timeline` | The lines that are not yet complete |
//! | `story` | The timeline, with the safety monitor whose violations go into it |
//! | `load` | How busy an interface is |
//! | `summary` | What is known at the end, and whether that is enough for a verdict |
//! | `nodes` | What the link shows of each node: silences, restarts and spoilt frames |
//! | `outage` | Times in which no node at all is heard |
//! | `crossing`, `train` | What the messages say of the crossing, and of one train |
//! | `railway` | Which of those each message goes to |
//! | `checker` | The way of one frame through all of these |
//!
//! Each part uses only those above it. In a table of transitions, an empty cell leaves the state
//! as it is.

mod checker;
mod crossing;
mod item;
mod load;
mod nodes;
mod outage;
mod railway;
mod story;
mod summary;
mod timeline;
mod train;

pub use checker::Checker;
pub use item::{Cause, Item, Moment};
pub use load::Load;
pub use summary::{Figures, Summary, TimedStep};
