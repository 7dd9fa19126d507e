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
//!    train approaches with no signal before it, and while a signal is granted or locked. With
//!    `hold_until_clear`, a departing train holds it too. See `guarded_track.rs`.
//! 2. A track is **in doubt** from the start, while a sensor is not heard, and when its sensors
//!    contradict each other. A doubt that may have lost a count ends only with a **reset**, which
//!    is refused while a sensor is active or silent. See `occupancy/`.
//! 3. While any track holds the gate, the **road** is warned and then closed. The gate rises
//!    `raise_delay` after the last hold has ended, and a new hold turns it round. See `road/`.
//! 4. A **signal** rests at halt. It shows go only when a train has asked, the policy has granted,
//!    the gate is proved down, and the road has been warned for long enough. See `signal.rs`.
//! 5. A go that is taken from a train **locks** the gate down for `approach_locking`, because the
//!    train may be too close to stop.
//! 6. The **policy** shares the crossing between trains and cars. It can only withhold or withdraw
//!    a go: it never lets the gate rise. See `policy.rs`.

mod config;
mod controller;
mod guarded_track;
mod occupancy;
mod policy;
mod road;
mod signal;

pub use config::{CrossingConfig, Layout, RoadConfig, TrackConfig};
pub use controller::{CrossingController, Decision};
pub use occupancy::Readings;
pub use road::LIGHTS_TIME;
