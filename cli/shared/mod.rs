//! What several commands use. Nothing here imports from a command.

pub mod candump;
pub mod capture;
pub mod catalogue;
pub mod caveats;
pub mod conclusion;
pub mod failure;
pub mod input;
pub mod progress;
pub mod server;
pub mod site_flag;
pub mod tap;
pub mod time;
pub mod verdict;
