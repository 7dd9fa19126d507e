//! A node's inputs and outputs. High permits, so a broken wire restricts (rule 2).

/// One input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pin(pub u8);

/// The levels of all inputs, or of all outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pins(pub u128);

impl Pins {
    /// Everything low.
    pub const LOW: Self = Self(0);

    /// Whether `pin` is high.
    pub fn get(self, pin: Pin) -> bool {
        self.0.wrapping_shr(pin.0.into()) & 1 == 1
    }

    /// The same levels, with `pin` at `level`.
    #[must_use]
    pub fn with(self, pin: Pin, level: bool) -> Self {
        let bit = 1u128.wrapping_shl(pin.0.into());
        Self(if level { self.0 | bit } else { self.0 & !bit })
    }
}

/// What a controller sees of its pins in one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct PinReadings {
    /// The levels now.
    pub levels: Pins,
    /// The pins that went high since the last step. A button that was already held has not.
    pub pressed: Pins,
}

/// The inputs.
pub mod input {
    use railcan_protocol::message::Policy;

    use super::Pin;
    use crate::block::SectionId;
    use crate::track::{Channel, ConditionId, Direction, SensorId, TrackId};

    const PINS_PER_SENSOR: u8 = Channel::BOTH.len() as u8;
    const FIRST_RESET_KEY: u8 = 64;
    const FIRST_POLICY: u8 = 72;
    const FIRST_REQUEST: u8 = 78;
    const FIRST_CONDITION: u8 = 96;
    /// A block controller reads no track sensor itself, so its keys take the sensors' numbers.
    const FIRST_SECTION_KEY: u8 = 0;

    /// High while one channel of a track sensor is clear.
    pub const fn clear(sensor: SensorId, channel: Channel) -> Pin {
        Pin(sensor.slot() * PINS_PER_SENSOR + channel as u8)
    }
    /// The track sensor that a pin belongs to, if any.
    pub fn sensor_of(pin: Pin) -> Option<SensorId> {
        SensorId::from_slot(pin.0 / PINS_PER_SENSOR)
    }
    /// A track's reset key.
    pub const fn reset_key(track: TrackId) -> Pin {
        Pin(FIRST_RESET_KEY + track.slot())
    }
    /// A block section's reset key.
    pub const fn section_reset_key(section: SectionId) -> Pin {
        Pin(FIRST_SECTION_KEY + section.index() as u8)
    }
    /// The plunger that asks for a single line in this direction.
    pub const fn request(direction: Direction) -> Pin {
        Pin(FIRST_REQUEST + direction as u8)
    }
    /// One position of the policy selector.
    pub const fn select(policy: Policy) -> Pin {
        Pin(FIRST_POLICY + policy as u8)
    }
    /// High while a lever, a point-detection switch or another interlocking allows a go.
    pub const fn condition(condition: ConditionId) -> Pin {
        Pin(FIRST_CONDITION + condition.slot())
    }
    /// One channel of the wheel sensor.
    pub const fn wheel(channel: Channel) -> Pin {
        match channel {
            Channel::A => WHEEL_A,
            Channel::B => WHEEL_B,
        }
    }
    /// One channel of the second wheel sensor.
    pub const fn second_wheel(channel: Channel) -> Pin {
        match channel {
            Channel::A => SECOND_WHEEL_A,
            Channel::B => SECOND_WHEEL_B,
        }
    }
    /// The train's rear leads: it is driven from there, or propelled. Forward is then that way.
    pub const REAR_LEADS: Pin = Pin(76);
    /// The sealed isolation switch is in its normal position.
    pub const IN_SERVICE: Pin = Pin(77);
    /// The gate's down limit switch.
    pub const GATE_DOWN: Pin = Pin(80);
    /// The gate's up limit switch.
    pub const GATE_UP: Pin = Pin(81);
    /// Current flows in the red lights.
    pub const LIGHTS_PROVED: Pin = Pin(82);
    /// A car waits.
    pub const CARS: Pin = Pin(83);
    /// The wheel sensor's channel that leads when moving forward.
    pub const WHEEL_A: Pin = Pin(84);
    /// Its other channel.
    pub const WHEEL_B: Pin = Pin(85);
    /// The brake release button.
    pub const RELEASE: Pin = Pin(86);
    /// The override button.
    pub const OVERRIDE: Pin = Pin(87);
    /// The reverser is at forward.
    pub const FORWARD: Pin = Pin(88);
    /// The reverser is at reverse.
    pub const REVERSE: Pin = Pin(89);
    /// The button that opens the doors.
    pub const OPEN_BUTTON: Pin = Pin(90);
    /// The button that closes them.
    pub const CLOSE_BUTTON: Pin = Pin(91);
    /// The door-closed switch.
    pub const DOORS_CLOSED: Pin = Pin(92);
    /// Nothing obstructs the doorway.
    pub const DOORWAY_CLEAR: Pin = Pin(93);
    /// The second wheel sensor's channel that leads when moving forward.
    pub const SECOND_WHEEL_A: Pin = Pin(94);
    /// Its other channel.
    pub const SECOND_WHEEL_B: Pin = Pin(95);
}

/// The outputs.
pub mod output {
    use super::Pin;
    use crate::block::{BlockSignalId, SectionId};
    use crate::track::{Direction, SignalId, TrackId};

    const SIGNALS_PER_TRACK: u8 = Direction::BOTH.len() as u8;
    const FIRST_FREE: u8 = 32;
    const FIRST_LOCKED: u8 = 46;
    const FIRST_BLOCK_GO: u8 = 48;
    const FIRST_BLOCK_CLEAR: u8 = 56;
    const FIRST_SECTION_FREE: u8 = 64;

    /// A signal shows go.
    pub const fn go(signal: SignalId) -> Pin {
        Pin(signal.track.slot() * SIGNALS_PER_TRACK + signal.direction as u8)
    }
    /// A track is known to be empty between its outermost sensors.
    pub const fn free(track: TrackId) -> Pin {
        Pin(FIRST_FREE + track.slot())
    }
    /// A block signal shows go: caution, or clear.
    pub const fn block_go(signal: BlockSignalId) -> Pin {
        Pin(FIRST_BLOCK_GO + signal.index() as u8)
    }
    /// A block signal with three aspects shows clear. Its go is high too.
    pub const fn block_clear(signal: BlockSignalId) -> Pin {
        Pin(FIRST_BLOCK_CLEAR + signal.index() as u8)
    }
    /// A block section is proved clear.
    pub const fn section_free(section: SectionId) -> Pin {
        Pin(FIRST_SECTION_FREE + section.index() as u8)
    }
    /// A single line is locked for this direction.
    pub const fn locked(direction: Direction) -> Pin {
        Pin(FIRST_LOCKED + direction as u8)
    }
    /// Toggles while the control step runs, and so holds the relay that feeds all other outputs.
    pub const HEARTBEAT: Pin = Pin(16);
    /// Holds the gate up.
    pub const GATE_UP: Pin = Pin(17);
    /// Holds the separately powered road lights and bell off.
    pub const ROAD_CLEAR: Pin = Pin(18);
    /// Lights the amber lamp, and holds the red lights off meanwhile.
    pub const AMBER: Pin = Pin(19);
    /// One of two flashing red lamps, where there is no separate flasher.
    pub const RED_A: Pin = Pin(20);
    /// The other.
    pub const RED_B: Pin = Pin(21);
    /// The road's bell, or the doors'.
    pub const BELL: Pin = Pin(22);
    /// The crossing or the block has no alarm and no doubt.
    pub const HEALTHY: Pin = Pin(23);
    /// Holds the emergency brake off.
    pub const BRAKE_OFF: Pin = Pin(24);
    /// Permits traction. The KLV's and the doors' are wired in series.
    pub const TRACTION: Pin = Pin(25);
    /// The cab's overspeed lamp.
    pub const ALARM_LAMP: Pin = Pin(26);
    /// The cab's emergency brake lamp.
    pub const BRAKE_LAMP: Pin = Pin(27);
    /// The cab's ground fault lamp.
    pub const GROUND_FAULT_LAMP: Pin = Pin(28);
    /// The cab's lamp for walking pace.
    pub const WALKING_LAMP: Pin = Pin(29);
    /// Holds the doors open.
    pub const DOORS_OPEN: Pin = Pin(30);
    /// Closing assistance.
    pub const CLOSE_ASSIST: Pin = Pin(31);
    /// The road is proved closed, has had its whole warning, and is not about to open.
    pub const ROAD_CLOSED: Pin = Pin(40);
    /// Runs a barrier's motor upwards.
    pub const MOTOR_RAISE: Pin = Pin(41);
    /// Runs it downwards.
    pub const MOTOR_LOWER: Pin = Pin(42);
    /// The cab's sounder.
    pub const SOUNDER: Pin = Pin(43);
}
