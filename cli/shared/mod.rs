//! What several commands use.

pub mod capture;
pub mod catalogue;
pub mod input;
pub mod options;
pub mod tap;
