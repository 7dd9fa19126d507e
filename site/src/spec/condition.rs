//! An input from equipment that railcan does not control.

use railcan_control::pins::{Pin, input};
use railcan_control::track::{ConditionId, SignalId};

/// An input of the crossing's node that must be high for some signals to show go.
#[derive(Clone, Debug)]
pub struct ConditionSpec {
    /// Which of the site's conditions it is.
    pub id: ConditionId,
    /// Its name, which is also that of its input.
    pub name: String,
    /// The signals that need it.
    pub signals: Vec<SignalId>,
}

impl ConditionSpec {
    /// Its input.
    pub fn pin(&self) -> Pin {
        input::condition(self.id)
    }
}
