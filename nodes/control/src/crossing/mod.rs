//! The level crossing: each track says whether it needs the road closed, and the road says whether
//! it is.
//!
//! ```text
//!  sensors --> occupancy --> track --holds the gate--> road --> lights, bell, gate
//!                              |                         |
//!  cars ------> policy ----> signal <--proved closed-----'
//! ```
//!
//! # The crossing's rules
//!
//! 1. A track **holds the gate** down while it is in doubt, while its island is occupied, while a
//!    train approaches with no signal before it, while a train departs and so may come back, and
//!    while a signal is granted or locked. See `guarded_track.rs`.
//! 2. A track is **in doubt** from the start, while a sensor is not heard, and when its sensors
//!    contradict each other. A doubt that may have lost a train ends only with a **reset**. While
//!    the counts show any sign of a train, that is preparatory, and a **sweep** must confirm it.
//!    See `occupancy/`.
//! 3. While anything holds the gate, the **road** is warned and then closed. The gate rises
//!    `raise_delay` after the last hold has ended, and a new hold turns it round. See `road/`.
//! 4. A **signal** rests at halt. It shows go only when a train has asked, the policy has granted,
//!    the gate is proved down, and the road has been warned for long enough. See `signal.rs`.
//! 5. A go **locks** the gate down until its trains have passed, because one may stand beyond the
//!    signal. A train that meets all-halt locks it for `approach_locking`, in case it does not
//!    stop.
//! 6. The **policy** shares the crossing between trains and cars. It can only withhold or withdraw
//!    a go: it never lets the gate rise. See `policy.rs`.
//! 7. A supervised train that may come to the road with no go **asks** for it. That holds the gate
//!    too, and the train is told once the road is protected. See `road_hold.rs`.
//! 8. A signal may also need **conditions**: inputs from a lever, from points or from another
//!    interlocking. While one is low the signal is at halt, as under all-halt. See `conditions.rs`.

mod conditions;
mod config;
mod controller;
mod guarded_track;
mod occupancy;
mod policy;
mod probe;
mod reset_controls;
mod road;
mod road_hold;
mod road_requests;
mod signal;
#[cfg(test)]
mod tests;

pub use conditions::ConditionSet;
pub(crate) use conditions::Consent;
pub use config::{
    CrossingConfig, Layout, RoadConfig, RoadVicinity, TrackConfig, TrackSlots, Vanishing,
};
pub use controller::{Callers, CrossingController, Decision};
pub(crate) use occupancy::Occupancy;
pub use occupancy::{Readings, ResetKind};
pub use policy::Ruling;
pub use probe::TrackProbe;
pub(crate) use reset_controls::ResetControls;
pub use road::LIGHTS_TIME;
pub(crate) use road_requests::RequestListener;
pub use road_requests::RoadRequest;
