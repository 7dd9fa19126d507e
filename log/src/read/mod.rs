//! Logs as they come: packed or not, in any encoding, cut short, and several at once.
//!
//! Memory is constant, and nothing is allocated for a frame. A log goes through these parts:
//!
//! | Part | Does |
//! |---|---|
//! | `open` | Unpacks and decodes it, and refuses other tools' formats |
//! | `splitter` | Cuts it into lines |
//! | `colours` | Removes a terminal's escape sequences |
//! | `syntax` | Reads one line, in any form that candump prints |
//! | `relative` | Turns its timestamps into times |
//! | `file` | Makes an [`Entry`] of each frame, and [`Remarks`] of the rest |
//! | `logs` | Merges it with the others |

mod colours;
mod entry;
mod file;
mod interfaces;
mod logs;
mod open;
mod relative;
mod remarks;
mod splitter;
mod syntax;

pub use entry::{Entry, LogPlace};
pub use logs::{LogError, Logs};
pub use relative::Relative;
pub use remarks::{Excerpt, Remarks};
