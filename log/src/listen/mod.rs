//! A verdict on each frame, from one who only listens.
//!
//! A node proves a frame's age by a challenge. A reader of a log cannot ask, so it goes by the
//! log's clock, and by the challenges that the nodes put to each other.
//!
//! | Part | Holds |
//! |---|---|
//! | `verdict` | What can be said of a frame |
//! | `notice` | A line's map notices |
//! | `sender` | What is known of one node: its boot numbers and its counter |
//! | `stream` | The last frames under one identifier |
//! | `listener` | The order in which a frame is tested |

mod listener;
mod notice;
mod sender;
mod stream;
mod verdict;

pub use listener::Listener;
pub use notice::Notice;
pub use verdict::{Hearing, Ours, Verdict};
