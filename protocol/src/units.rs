//! Physical quantities as integers. All arithmetic saturates, so none of it can panic.

use core::fmt;
use core::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

macro_rules! quantity {
    (
        $(#[$doc:meta])* $name:ident,
        $shown:literal = $per:literal,
        $($new:ident $get:ident $scale:literal),+
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(i64);

        impl $name {
            /// None of it.
            pub const ZERO: Self = Self(0);
            $(
                #[doc = concat!("From a number of `", stringify!($new), "`.")]
                pub const fn $new(count: i64) -> Self {
                    Self(count.saturating_mul($scale))
                }
                #[doc = concat!("In whole `", stringify!($new), "`, rounded towards zero.")]
                pub const fn $get(self) -> i64 {
                    self.0 / $scale
                }
            )+
            /// Without its sign.
            pub const fn abs(self) -> Self {
                Self(self.0.saturating_abs())
            }
            #[doc = concat!("In ", $shown, ", for display and for the simulator's physics.")]
            pub fn value(self) -> f64 {
                self.0 as f64 / $per
            }
        }
        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0.saturating_add(other.0))
            }
        }
        impl AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
        impl Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0.saturating_sub(other.0))
            }
        }
        impl Neg for $name {
            type Output = Self;
            fn neg(self) -> Self {
                Self(self.0.saturating_neg())
            }
        }
        impl Mul<i64> for $name {
            type Output = Self;
            fn mul(self, factor: i64) -> Self {
                Self(self.0.saturating_mul(factor))
            }
        }
        impl Div<i64> for $name {
            type Output = Self;
            fn div(self, divisor: i64) -> Self {
                Self(ratio(self.0, divisor))
            }
        }
        impl Mul<Ratio> for $name {
            type Output = Self;
            fn mul(self, share: Ratio) -> Self {
                Self(self.0.saturating_mul(share.0).saturating_div(1_000_000))
            }
        }
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(&self.value(), f)?;
                f.write_str(concat!(" ", $shown))
            }
        }
    };
}

quantity!(
    /// A length of time, to the microsecond.
    Duration, "s" = 1e6, micros as_micros 1, millis as_millis 1_000, secs as_secs 1_000_000
);
quantity!(
    /// A length, or a place along a track, to the millimetre.
    Distance, "m" = 1e3, mm as_mm 1, metres as_metres 1_000
);
quantity!(
    /// A speed, to the metre per hour, so that limits in km/h compare exactly.
    Speed, "km/h" = 1e3, metres_per_hour as_metres_per_hour 1, kmh as_kmh 1_000
);
quantity!(
    /// A change of speed, to the mm/s².
    Acceleration, "m/s2" = 1e3, mm_per_s2 as_mm_per_s2 1
);
quantity!(
    /// A share of something, to one part per million.
    Ratio, "%" = 1e4, ppm as_ppm 1, percent as_percent 10_000
);

/// Division in which a zero divisor gives the largest value.
fn ratio(dividend: i64, divisor: i64) -> i64 {
    dividend.checked_div(divisor).unwrap_or(i64::MAX)
}

impl Speed {
    /// From millimetres per second.
    pub const fn mm_per_s(count: i64) -> Self {
        Self(count.saturating_mul(18) / 5)
    }

    /// In millimetres per second, rounded towards zero.
    pub const fn as_mm_per_s(self) -> i64 {
        self.0.saturating_mul(5) / 18
    }
}

macro_rules! relation {
    (
        $left:ident $trait:ident $method:ident $right:ident = $result:ident,
        |$a:ident, $b:ident| $value:expr
    ) => {
        impl $trait<$right> for $left {
            type Output = $result;
            fn $method(self, other: $right) -> $result {
                let ($a, $b) = (self.0, other.0);
                $result($value)
            }
        }
    };
}

relation!(Speed Mul mul Duration = Distance, |v, t| ratio(v.saturating_mul(t), 3_600_000));
relation!(Acceleration Mul mul Duration = Speed, |a, t| {
    ratio(a.saturating_mul(t).saturating_mul(36), 10_000_000)
});
relation!(Distance Div div Duration = Speed, |d, t| ratio(d.saturating_mul(3_600_000), t));
relation!(Distance Div div Speed = Duration, |d, v| ratio(d.saturating_mul(3_600_000), v));
relation!(Speed Div div Acceleration = Duration, |v, a| {
    ratio(v.saturating_mul(10_000_000) / 36, a)
});
relation!(Instant Add add Duration = Instant, |at, t| at.saturating_add(t));
relation!(Instant Sub sub Duration = Instant, |at, t| at.saturating_sub(t));
relation!(Instant Sub sub Instant = Duration, |at, earlier| at.saturating_sub(earlier));

/// A reading of a monotonic clock, whose zero means nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(i64);

impl Instant {
    /// The clock's zero.
    pub const ZERO: Self = Self(0);
    /// Later than any reading.
    pub const NEVER: Self = Self(i64::MAX);
    /// Earlier than any reading.
    pub const LONG_AGO: Self = Self(i64::MIN / 2);

    /// From microseconds since the clock's zero.
    pub const fn micros(count: i64) -> Self {
        Self(count)
    }

    /// Microseconds since the clock's zero.
    pub const fn as_micros(self) -> i64 {
        self.0
    }

    /// Earlier `by` this much, but no more than `most` before zero. For a search whose clock stays
    /// at zero.
    #[must_use]
    pub fn aged(self, by: Duration, most: Duration) -> Self {
        (self - by).max(Self::ZERO - most)
    }

    /// Whole milliseconds since the clock's zero.
    pub const fn as_millis(self) -> i64 {
        self.0.div_euclid(1_000)
    }
}

/// The time of one control step, and the earliest deadline that the step has asked about.
///
/// Asking whether a deadline has come is what schedules the wake-up for it, so none can be
/// forgotten.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    now: Instant,
    next: Instant,
}

impl Clock {
    /// Starts a step at `now`.
    pub fn at(now: Instant) -> Self {
        Self {
            now,
            next: Instant::NEVER,
        }
    }

    /// The time of this step.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Whether `deadline` has come. If not, the next step is due no later than it.
    pub fn reached(&mut self, deadline: Instant) -> bool {
        self.wake_at(deadline);
        deadline <= self.now
    }

    /// Makes the next step due no later than `deadline`, unless that has already come.
    pub fn wake_at(&mut self, deadline: Instant) {
        if deadline > self.now {
            self.next = self.next.min(deadline);
        }
    }

    /// When the next step is due if nothing else happens.
    pub fn next(&self) -> Instant {
        self.next
    }
}

/// Since when a condition has held without a break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Timer(Option<Instant>);

impl Timer {
    /// Runs the timer while `condition` holds, and says whether it has held for `time`.
    pub fn held(&mut self, condition: bool, time: Duration, clock: &mut Clock) -> bool {
        self.run(condition, clock.now());
        self.ran_for(time, clock)
    }

    /// Starts the timer if `condition` has just begun to hold, and stops it if it does not hold.
    pub fn run(&mut self, condition: bool, now: Instant) {
        if !condition {
            self.0 = None;
        } else if self.0.is_none() {
            self.0 = Some(now);
        }
    }

    /// Whether the timer is running, and has been for `time`.
    pub fn ran_for(&self, time: Duration, clock: &mut Clock) -> bool {
        self.0.is_some_and(|since| clock.reached(since + time))
    }

    /// See [`Instant::aged`].
    pub fn age(&mut self, by: Duration, most: Duration) {
        self.0 = self.0.map(|since| since.aged(by, most));
    }

    /// Whether the timer is running.
    pub fn running(&self) -> bool {
        self.0.is_some()
    }
}
