//! Exhaustive search of the production crossing and door logic, on a grid of time.
//!
//! | Module | Holds |
//! |---|---|
//! | `crossing` | One route over the crossing, as a system to search |
//! | `doors` | One train's doors, as a system to search |
//! | `search` | The search |
//! | `system` | What the search needs of a system |
//! | `grid` | Times as whole ticks |

mod crossing;
mod doors;
mod grid;
mod search;
mod system;

pub use crossing::{Bounds, Textbook, search_route};
pub use doors::{DOOR_GRID, search_doors};
pub use search::{STATE_LIMIT, SearchReport};
