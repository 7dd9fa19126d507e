//! Times as logs have them: a count of microseconds.

use std::time::{SystemTime, UNIX_EPOCH};

pub const SECOND: i64 = 1_000_000;

/// Microseconds since 1970.
pub fn date() -> i64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |time| time.as_micros() as i64)
}

pub fn to_seconds(micros: i64) -> f64 {
    micros as f64 / SECOND as f64
}

/// The nearest number of microseconds.
pub fn from_seconds(seconds: f64) -> i64 {
    (seconds * SECOND as f64).round() as i64
}

/// Appends microseconds as seconds with six decimals, faster than `write!` would.
pub fn write_seconds(out: &mut Vec<u8>, micros: i64) {
    let second = SECOND.unsigned_abs();
    let whole = micros.unsigned_abs() / second;
    let fraction = micros.unsigned_abs() % second;
    let mut digits = itoa::Buffer::new();
    if micros < 0 {
        out.push(b'-');
    }
    out.extend_from_slice(digits.format(whole).as_bytes());
    out.push(b'.');
    // Adding a second keeps the fraction's leading zeros, behind a 1 that is then left out.
    let padded = digits.format(second + fraction).as_bytes();
    out.extend_from_slice(&padded[1..]);
}
