//! A line's timestamp.

use super::scan::{decimal, split_once};

const MICROS_PER_SECOND: i64 = 1_000_000;
const MICROSECOND_DIGITS: usize = 6;
/// No part of a date or a time of day is this large, so the sum of the parts cannot overflow.
const PART_LIMIT: i64 = 10_000;
/// The number of 1 January 1970, if 1 March of the year 0 is day 1.
const EPOCH_DAY: i64 = 719_469;

/// A line's timestamp.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub micros: i64,
    /// It is written as both `-tz` and `-td` write theirs, so it may be a time or a gap.
    pub relative: bool,
}

impl Stamp {
    /// Reads seconds with any number of decimals, or a date and a time of day.
    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        let (whole, fraction) = split_once(text, b'.').unwrap_or((text, b"0"));
        let mut micros = decimal(fraction)?;
        // The usual width is spared a division.
        if fraction.len() != MICROSECOND_DIGITS {
            micros = micros * MICROS_PER_SECOND / 10i64.pow(fraction.len() as u32);
        }
        let seconds = decimal(whole).or_else(|| seconds_since_epoch(whole))?;
        Some(Self {
            micros: seconds * MICROS_PER_SECOND + micros,
            relative: matches!(whole, [b'0', _, _]),
        })
    }
}

/// Reads a date and a time of day. The log does not give their zone, so they are taken as UTC.
fn seconds_since_epoch(text: &[u8]) -> Option<i64> {
    let (date, time) = split_once(text, b' ')?;
    let [year, month, day] = three_numbers(date, b'-')?;
    let [hour, minute, second] = three_numbers(time, b':')?;
    let days = days_since_epoch(year, month, day);
    Some(((days * 24 + hour) * 60 + minute) * 60 + second)
}

fn three_numbers(text: &[u8], separator: u8) -> Option<[i64; 3]> {
    let (first, rest) = split_once(text, separator)?;
    let (second, third) = split_once(rest, separator)?;
    let part = |digits| decimal(digits).filter(|&number| number < PART_LIMIT);
    Some([part(first)?, part(second)?, part(third)?])
}

fn days_since_epoch(year: i64, month: i64, day: i64) -> i64 {
    // If years start in March, the leap day is a year's last, and every five months have 153 days.
    let years = if month > 2 { year } else { year - 1 };
    let months = if month > 2 { month - 3 } else { month + 9 };
    let leap_days = years / 4 - years / 100 + years / 400;
    years * 365 + leap_days + (153 * months + 2) / 5 + day - EPOCH_DAY
}
