//! The door interlock: the Metro model, and the guards that tie it to a real train.
//!
//! # The doors' rules
//!
//! 1. The doors **open** only at a standstill that two frames show. Traction is cut first, and the
//!    doors wait for as long as a train that had just started would take to show it.
//! 2. They are **let go** at once when the standstill is lost, through movement or silence.
//! 3. To **close** them, the driver holds the button. The bell rings, and after its time the
//!    closing assistance starts.
//! 4. An **obstruction** opens closing doors again, and the next attempt needs a new warning.
//! 5. **Traction** needs the door-closed switch, and an odometer that is heard.
//! 6. A sensor node that **restarts** under way shows no standstill until its wheel has turned, or
//!    the brake must have stopped the train. See `wheel_watch.rs`.

mod interlock;
mod model;

pub use interlock::{DoorConfig, Interlock};
pub use model::{BELL_TIME, DoorModel};
