//! A node's inputs and outputs, and their GPIO lines and servos.

use std::fmt::{self, Display};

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

impl Bias {
    /// The bias with which a cut wire reads as low, and so restricts.
    pub fn restricting(active_low: bool) -> Self {
        if active_low {
            Self::PullUp
        } else {
            Self::PullDown
        }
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
    /// The servo that an output works, in place of a line.
    pub servo: Option<Servo>,
}

impl Terminal {
    /// Whether the site file gives it a line or a servo.
    pub fn is_wired(&self) -> bool {
        self.line.is_some() || self.servo.is_some()
    }

    /// Whether the terminal for this pin is among these, and is wired.
    pub fn is_wired_among(terminals: &[Self], pin: Pin) -> bool {
        let mut terminals = terminals.iter();
        terminals.any(|terminal| terminal.pin == pin && terminal.is_wired())
    }

    /// Whether both have one line, or one channel.
    pub fn clashes_with(&self, other: &Self) -> bool {
        let mut lines = self.line.iter().zip(&other.line);
        let mut servos = self.servo.iter().zip(&other.servo);
        lines.any(|(own, other)| own.is_same_as(other))
            || servos.any(|(own, other)| own.chip == other.chip && own.channel == other.channel)
    }
}

/// A servo on a channel of one of the kernel's PWM chips.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Servo {
    /// Its chip, such as `pwmchip0`; or that chip's device, such as `1-0040`.
    pub chip: String,
    /// Its channel on that chip.
    pub channel: u32,
    /// The width of the pulse while its output is low: barrier down, or signal at halt.
    pub low: Duration,
    /// The width of the pulse while its output is high.
    pub high: Duration,
    /// How long it takes from one end to the other.
    pub travel: Duration,
}

impl Display for Servo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "channel {} of {}", self.channel, self.chip)
    }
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
    /// An input's debounce time, as the file gives it.
    pub debounce: Duration,
    /// A level that is shorter than this is ignored. It is at least the debounce time.
    pub shortest_level: Duration,
}

impl GpioLine {
    /// What kernels call the two lines of a Raspberry Pi's I2C bus.
    const PULLED_UP: [&str; 4] = ["GPIO2", "GPIO3", "SDA1", "SCL1"];

    /// Whether it is named as one of the two lines that a Raspberry Pi's board pulls up.
    pub fn has_fixed_pull_up(&self) -> bool {
        let is_named = |name: &&str| self.is_named(name);
        let is_on_first_chip = self.chip.as_deref().map(device_name) == Some("gpiochip0");
        Self::PULLED_UP.iter().any(is_named)
            || (is_on_first_chip && matches!(self.offset, Some(2 | 3)))
    }

    /// Whether it has this name, in any letter case.
    pub fn is_named(&self, name: &str) -> bool {
        self.name
            .as_ref()
            .is_some_and(|own| own.eq_ignore_ascii_case(name))
    }

    fn is_same_as(&self, other: &Self) -> bool {
        let chips = [self, other].map(|line| line.chip.as_deref().map(device_name));
        match &other.name {
            // A name with no chip is looked for on every chip.
            Some(name) => self.is_named(name) && (chips[0] == chips[1] || chips.contains(&None)),
            None => self.offset == other.offset && chips[0] == chips[1],
        }
    }
}

impl Display for GpioLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.name, &self.chip, self.offset) {
            (Some(name), ..) => f.write_str(name),
            (None, Some(chip), Some(offset)) => write!(f, "line {offset} of {chip}"),
            (None, ..) => f.write_str("no line"),
        }
    }
}

fn device_name(chip: &str) -> &str {
    chip.strip_prefix("/dev/").unwrap_or(chip)
}
