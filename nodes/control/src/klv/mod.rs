//! Speed supervision on the train: the KLV model, and the guards beside it.
//!
//! ```text
//!  odometer --> motion --> position --beacons--> model --.
//!  tags ---------------------^  |                        v
//!  crossing's go --> permission '--------------------> envelope --> brake
//! ```
//!
//! # The train's rules
//!
//! 1. The **lowest limit** of all holds: the model's, the route's, and the curves to every
//!    restriction and halt ahead. See `envelope.rs`.
//! 2. The **position** comes from tags and wheel pulses, and is always taken at its worse end. With
//!    none, the limit is walking pace. See `position.rs` and `fix.rs`.
//! 3. A **signal** is a halt unless the train holds a go for it, or a permission. See
//!    `signalling.rs`, `go.rs` and `permission.rs`.
//! 4. The emergency **brake** is on from the start and latches. Only the driver releases it, at a
//!    standstill. See `brake.rs`.
//! 5. A silent or doubtful **odometer** applies the brake. The driver can have a doubtful one put
//!    on trial. See `trial.rs`.
//! 6. A train with **no position** on a line with signals moves only on override, and only a little
//!    way unless the crossing holds the road closed for it. See `blind_move.rs`.
//! 7. A train that comes to the road **with no go**, on override or backwards, stops short of it
//!    until the crossing holds it closed. See `road_access.rs`.
//! 8. A train that has not entered its **block** past a go keeps to walking pace, and none backs
//!    out of its block unless the driver insists. See `authority.rs` and `backing.rs`.
//! 9. A standing train may **change ends**. It keeps its position and its block, and is supervised
//!    in the new direction at once. See `position.rs`.
//! 10. A train whose **map** is outdated keeps to walking pace.
//! 11. A **wheel** that has not turned since its node restarted must give pulses as soon as the
//!     brake is released, or it is doubtful. See `wheel_test.rs`.
//! 12. The sealed **isolation** switch bypasses this node by its own contacts. The node reports it,
//!     and starts braked again when the switch is put back.

mod along;
mod authority;
mod backing;
mod blind_move;
mod brake;
mod config;
mod curve;
mod envelope;
mod fix;
mod go;
mod lineside;
mod margins;
pub mod model;
mod motion;
mod permission;
mod position;
mod road_access;
mod route;
mod signalling;
mod sounder;
mod supervisor;
#[cfg(test)]
mod tests;
mod trial;
mod wheel_test;

pub use along::{Along, Placed, shortest_way};
pub use config::KlvConfig;
pub use curve::{Curve, Performance, WorstStop};
pub use envelope::{Thresholds, ThresholdsByAspect, thresholds};
pub use margins::SpeedMargins;
pub use road_access::ROADS_WATCHED_BEHIND;
pub use route::{
    Mark, Protects, Route, RouteEnds, RouteMap, RouteRoad, RouteSignal, Stretch, Tag, Zone,
};
pub use signalling::{PASSING_TIME, SIGNALS_WATCHED};
pub(crate) use supervisor::Supervisor;
