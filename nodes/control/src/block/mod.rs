//! Block signals: they keep the trains of one track apart.
//!
//! ```text
//!  sensors --> sections --proved clear--+--------------------> signals --> go, clear
//!                                       |                        ^  ^
//!  plungers ------------------------> line's ends --> lock ------'  '-- conditions, next signal
//! ```
//!
//! # The block's rules
//!
//! 1. A section is **proved clear** only while its detection is in no doubt and shows nothing.
//!    Doubt, reset, sweep and walk are those of a crossing's island. No train can pass through a
//!    section that ends at a buffer stop, so that cannot be swept. See `section.rs`.
//! 2. A **track circuit** that clears is believed only if its train was seen to go on into the next
//!    section, or if a second input agrees. No timer frees it. See `circuit.rs`.
//! 3. A **signal** shows go only while its block and its overlap are proved clear and its
//!    conditions hold. It needs no train to ask. See `signal.rs`.
//! 4. With three aspects it shows **clear** only while the next signal shows go, and otherwise
//!    caution. Another node's signal must show go in two frames.
//! 5. On a single line a signal also needs the **lock** in its direction. After a start the
//!    direction is unknown, until `locking_time` has passed and the line is proved clear. See
//!    `lock.rs`.
//! 6. A train at an end of the line, or a plunger there, **asks** for the direction away from that
//!    end. A free line is locked for it if the far end can take a train. If both directions can be
//!    served, they take turns. See `line_end.rs` and `single_line.rs`.
//! 7. Trains may follow each other under one lock, but the signal that leads onto the line shows go
//!    only while the far end has **room** for one more. An open end has none while a train waits
//!    there.
//! 8. The lock is **held** while the line is not proved clear. It is also held for a train that is
//!    about to use it, but only for `patience` if the other direction could be served.
//! 9. To **release** the lock, every signal is at halt for `locking_time`. If a train enters the
//!    line meanwhile, the lock returns to its direction.

mod circuit;
mod config;
mod controller;
mod ids;
mod line_end;
mod lock;
mod section;
mod signal;
mod single_line;

pub use config::{
    BlockConfig, BlockSignalConfig, Bounds, LineEnd, NextSignal, SectionConfig, SingleLineConfig,
};
pub use controller::{BlockController, BlockDecision};
pub use ids::{BlockSignalId, SectionId, SectionSet};
