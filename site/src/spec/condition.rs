//! An input from equipment that railcan does not control.

use railcan_control::pins::{Pin, input};
use railcan_control::track::{ConditionId, SignalId};

/// An input of a crossing's or a block's node that must be high for some signals to show go.
#[derive(Clone, Debug)]
pub struct ConditionSpec {
    /// The position of its node in the site's list.
    pub node: usize,
    /// Which of that node's conditions it is.
    pub id: ConditionId,
    /// Its name, which is also that of its input.
    pub name: String,
    /// On a site of one crossing, the signals that need it.
    pub signals: Vec<SignalId>,
}

impl ConditionSpec {
    /// Its input.
    pub fn pin(&self) -> Pin {
        input::condition(self.id)
    }
}
