//! The wheel sensor's running count of pulses, which wraps.

/// The most pulses that can be told apart from as many backwards.
pub(crate) const HALF_WRAP: i64 = i16::MAX as i64;

/// The pulses from one value of the running count to another. It is negative for a move backwards.
pub(crate) fn pulses_between(from: u16, to: u16) -> i64 {
    i64::from(to.wrapping_sub(from) as i16)
}

/// A standing train's body may rock its wheel by so many pulses either way.
pub(crate) const ROCKING_PULSES: i64 = 3;

/// So many pulses one way show that a wheel is connected, since both channels have changed.
pub(crate) const PROVING_PULSES: i64 = 2;
