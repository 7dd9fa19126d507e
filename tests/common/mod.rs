//! What the whole-system tests share.
//!
//! | Module | Holds |
//! |---|---|
//! | `files` | The repository's files, and a folder for a test's own |
//! | `commands` | Running a program to its end |
//! | `gpio_sim` | The guest kernel's simulated GPIO lines |
//! | `processes` | Programs that run beside a test, such as the virtual bus |
//! | `rig` | The real nodes on a bus, with the simulated plant at their pins |
#![allow(dead_code, reason = "each test binary uses a part of this")]

pub mod commands;
pub mod files;
pub mod gpio_sim;
pub mod processes;
pub mod rig;
