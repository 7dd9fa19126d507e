//! What a command that checks something has found, and the exit status that says so.

use std::process::{ExitCode, Termination};

/// Whether all that a command checked holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conclusion {
    Holds,
    Fails,
}

impl Conclusion {
    pub fn holds_if(holds: bool) -> Self {
        if holds { Self::Holds } else { Self::Fails }
    }
}

impl Termination for Conclusion {
    fn report(self) -> ExitCode {
        match self {
            Self::Holds => ExitCode::SUCCESS,
            Self::Fails => ExitCode::FAILURE,
        }
    }
}
