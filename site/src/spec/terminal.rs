//! A node's inputs and outputs, and their GPIO lines.

use railcan_control::pins::Pin;
use railcan_protocol::units::Duration;
use railcan_protocol::words;

words! {
    /// What holds an input that nothing drives.
    Bias {
        /// A resistor to ground.
        PullDown = "pull-down",
        /// A resistor to the supply.
        PullUp = "pull-up",
        /// Nothing.
        None = "none",
    }
}

/// One input or output of a node.
#[derive(Clone, Debug)]
pub struct Terminal {
    /// Its name in the site file.
    pub name: String,
    /// Its number in the controller.
    pub pin: Pin,
    /// Whether a node on GPIO cannot work without it.
    pub required: bool,
    /// Its GPIO line.
    pub line: Option<GpioLine>,
}

/// A GPIO line, and how it is set up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GpioLine {
    /// Its name; if it has none, it has a chip and an offset.
    pub name: Option<String>,
    /// Its chip: a device's name or path.
    pub chip: Option<String>,
    /// Its offset on that chip.
    pub offset: Option<u32>,
    /// Whether a low voltage is the high level.
    pub active_low: bool,
    /// An input's bias.
    pub bias: Bias,
    /// An input's debounce time in the kernel.
    pub debounce: Duration,
}
