//! One entry of `[node.inputs]` or `[node.outputs]`, as it is written.

use railcan_protocol::units::Duration;
use serde::Deserialize;

use crate::file::{Setting, Spanned, Word};
use crate::spec::terminal::Bias;

/// A GPIO line, or for an output a servo.
#[derive(Clone, Debug, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a pin, written like { line = \"GPIO17\" }"
)]
pub struct LineTable {
    pub line: Option<String>,
    pub chip: Option<String>,
    pub offset: Option<Spanned<i64>>,
    #[serde(default)]
    pub active_low: bool,
    pub bias: Option<Word<Bias>>,
    pub debounce: Setting<Duration>,
    pub pwm: Option<String>,
    pub channel: Option<Spanned<i64>>,
    pub low: Setting<Duration>,
    pub high: Setting<Duration>,
    pub travel: Setting<Duration>,
}

impl LineTable {
    pub fn has_key_of_a_servo(&self) -> bool {
        let has_motion = self.low.is_some() || self.high.is_some() || self.travel.is_some();
        self.pwm.is_some() || self.channel.is_some() || has_motion
    }

    pub fn has_key_of_a_line(&self) -> bool {
        let has_place = self.line.is_some() || self.chip.is_some() || self.offset.is_some();
        has_place || self.active_low || self.bias.is_some() || self.debounce.is_some()
    }
}
