//! Exhaustive search of the production crossing, block and door logic.
//!
//! | Module | Holds |
//! |---|---|
//! | `crossing` | One route over the crossing, as a system to search |
//! | `track` | One track under sensor faults, in a search that counts no time |
//! | `block` | One block controller with two trains |
//! | `doors` | One train's doors, as a system to search |
//! | `likeness` | Whether one crossing of a line can stand for another |
//! | `search` | The search on a grid of time |
//! | `explore` | The search that keeps only the order of events |
//! | `system` | What the search needs of a system |
//! | `grid` | Times as whole ticks |

mod block;
mod crossing;
mod doors;
mod explore;
mod grid;
mod likeness;
mod search;
mod system;
mod track;

pub use block::{BlockReport, BlockSearch, BlockVerdict, search_block};
pub use crossing::{Bounds, Textbook, search_route};
pub use doors::{DOOR_GRID, search_doors};
pub use likeness::{TrackLogic, are_alike};
pub use search::{STATE_LIMIT, SearchReport};
pub use track::{
    Failure, Freedoms, HEADWAY, Resets, Reversals, TrackReport, TrackSearch, TrackVerdict,
    search_track, search_track_in_all_ways,
};
