//! An output that works a servo.

use std::ops::RangeInclusive;

use railcan_control::pins::{Pin, output};
use railcan_protocol::units::Duration;

use super::Flow;
use super::table::LineTable;
use crate::file::{Problem, setting, within};
use crate::read::schema::Name;
use crate::require;
use crate::spec::crossing::CrossingSpec;
use crate::spec::terminal::Servo;

/// No hobby servo turns further than this.
const PULSE_WIDTHS: RangeInclusive<Duration> = Duration::micros(400)..=Duration::micros(2_600);
const TRAVEL_TIMES: RangeInclusive<Duration> = Duration::ZERO..=Duration::secs(60);
/// A driver who reads a signal must not go on seeing a go for longer than this.
const LONGEST_SIGNAL_TRAVEL: Duration = Duration::secs(3);
const USUAL_TRAVEL: Duration = Duration::secs(2);
const CHANNELS: RangeInclusive<i64> = 0..=255;

/// These must act at once, and fail with their power.
const NEVER_A_SERVO: [Pin; 6] = [
    output::HEARTBEAT,
    output::BRAKE_OFF,
    output::TRACTION,
    output::ROAD_CLEAR,
    output::MOTOR_RAISE,
    output::MOTOR_LOWER,
];

pub fn read(flow: Flow, key: &Name, pin: Pin, given: &LineTable) -> Result<Servo, Problem> {
    require!(
        flow == Flow::Output && !NEVER_A_SERVO.contains(&pin),
        key.span(),
        "{:?} cannot be a servo; give it a line, such as line = \"GPIO17\"",
        key.get_ref()
    );
    require!(
        !given.has_key_of_a_line(),
        key.span(),
        "a servo has only `pwm`, `channel`, `low`, `high` and `travel`; to reverse it, swap `low` \
         and `high`"
    );
    let (Some(chip), Some(channel), Some(low), Some(high)) =
        (&given.pwm, &given.channel, &given.low, &given.high)
    else {
        let message = "give a servo its chip, its channel and the pulse for each end, like \
                       { pwm = \"pwmchip0\", channel = 0, low = \"1.2 ms\", high = \"1.8 ms\" }";
        return Err(Problem::new(key.span(), message));
    };
    require!(
        !chip.trim().is_empty() && !chip.contains('/'),
        key.span(),
        "give `pwm` a chip's name, such as \"pwmchip0\", or its device's, such as \"1-0040\""
    );
    require!(
        CHANNELS.contains(channel.get_ref()),
        channel.span(),
        "a servo's channel is its number on its chip, from 0"
    );
    let servo = Servo {
        chip: chip.trim().to_owned(),
        channel: *channel.get_ref() as u32,
        low: within(low, PULSE_WIDTHS)?,
        high: within(high, PULSE_WIDTHS)?,
        travel: setting(&given.travel, USUAL_TRAVEL, TRAVEL_TIMES)?,
    };
    require!(
        servo.low != servo.high,
        key.span(),
        "`low` and `high` are the same, so this servo would never move"
    );
    require!(
        pin == output::GATE_UP || servo.travel <= LONGEST_SIGNAL_TRAVEL,
        key.span(),
        "this would take {} to restrict; give it a `travel` of at most {LONGEST_SIGNAL_TRAVEL}",
        servo.travel
    );
    Ok(servo)
}

/// The crossing allows its gate only so long to close and to open.
pub fn check_gate(key: &Name, servo: &Servo, crossing: &CrossingSpec) -> Result<(), Problem> {
    let allowed = crossing.road.lower_time.min(crossing.road.raise_time);
    require!(
        servo.travel < allowed,
        key.span(),
        "this barrier travels for {}, and the crossing allows it {allowed}; shorten `travel`, or \
         raise `lower_time` and `raise_time`",
        servo.travel
    );
    Ok(())
}
