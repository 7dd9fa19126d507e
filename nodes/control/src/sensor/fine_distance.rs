//! A length that is finer than a millimetre.
//!
//! A wheel's pulse is counted thousands of times, so what it lacks in one counts as often.

use core::fmt;
use core::ops::{Add, Div, Mul, Sub};

use railcan_protocol::units::{Distance, Duration, Ratio, Speed};

const NANOMETRES_PER_MM: i64 = 1_000_000;

/// A length to the nanometre. All its arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FineDistance(i64);

impl FineDistance {
    /// From nanometres.
    pub const fn nanometres(count: i64) -> Self {
        Self(count)
    }

    /// From micrometres.
    pub const fn micrometres(count: i64) -> Self {
        Self(count.saturating_mul(1_000))
    }

    /// From millimetres.
    pub const fn mm(count: i64) -> Self {
        Self(count.saturating_mul(NANOMETRES_PER_MM))
    }

    /// The least whole millimetres that are no less.
    pub const fn rounded_up(self) -> Distance {
        let whole = self.0.div_euclid(NANOMETRES_PER_MM);
        if self.0.rem_euclid(NANOMETRES_PER_MM) == 0 {
            Distance::mm(whole)
        } else {
            Distance::mm(whole + 1)
        }
    }

    /// Without its sign.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// In metres, for display and for the simulator's physics.
    pub fn value(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// One nanometre in a microsecond is 3.6 metres in an hour, so this gives a speed from a time,
    /// or a time from a speed. A zero divisor gives the largest value.
    fn per(self, divisor: i64) -> i64 {
        let dividend = self.0.saturating_mul(36) / 10;
        dividend.checked_div(divisor).unwrap_or(i64::MAX)
    }
}

impl Add for FineDistance {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for FineDistance {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<i64> for FineDistance {
    type Output = Self;
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl Mul<Ratio> for FineDistance {
    type Output = Self;
    fn mul(self, share: Ratio) -> Self {
        Self(
            self.0
                .saturating_mul(share.as_ppm())
                .saturating_div(1_000_000),
        )
    }
}

impl Div<Duration> for FineDistance {
    type Output = Speed;
    fn div(self, time: Duration) -> Speed {
        Speed::metres_per_hour(self.per(time.as_micros()))
    }
}

impl Div<Speed> for FineDistance {
    type Output = Duration;
    fn div(self, speed: Speed) -> Duration {
        Duration::micros(self.per(speed.as_metres_per_hour()))
    }
}

impl fmt::Display for FineDistance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&(self.0 as f64 / NANOMETRES_PER_MM as f64), f)?;
        f.write_str(" mm")
    }
}
