//! What the link shows of each node: its silences and why, its restarts, and what happened to its
//! frames.
//!
//! | Part | Holds |
//! |---|---|
//! | `silence` | Whether a node is heard, and what is known of a time when it was not |
//! | `symptoms` | The cause that a spoilt frame or a health report points to |
//! | `drift` | Each node's clock against the log's |
//! | `node` | One node |
//! | `link` | All nodes, and what concerns them together |

mod drift;
mod link;
mod node;
mod silence;
mod symptoms;

pub(super) use link::LinkFollower;
pub(super) use node::MissTally;
