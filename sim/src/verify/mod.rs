//! Exhaustive search of the production crossing and door logic.
//!
//! | Module | Holds |
//! |---|---|
//! | `crossing` | One route over the crossing, as a system to search |
//! | `track` | One track under sensor faults, with a search of its own that counts no time |
//! | `doors` | One train's doors, as a system to search |
//! | `search` | The search on a grid of time |
//! | `system` | What the search needs of a system |
//! | `grid` | Times as whole ticks |

mod crossing;
mod doors;
mod grid;
mod search;
mod system;
mod track;

pub use crossing::{Bounds, Textbook, search_route};
pub use doors::{DOOR_GRID, search_doors};
pub use search::{STATE_LIMIT, SearchReport};
pub use track::{
    Failure, Freedoms, HEADWAY, Resets, Reversals, TrackReport, TrackSearch, TrackVerdict,
    search_track,
};
