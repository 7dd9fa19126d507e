//! Values that files write as text: quantities with units, and words.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::str::FromStr;

use railcan_control::sensor::FineDistance;
use railcan_protocol::field::Words;
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};
use serde::de::{Deserialize, Deserializer, Error, Visitor};
use toml::Spanned;

use super::measure::{self, Measure};
use super::problem::Problem;
use super::scale::Scale;
use crate::require;

/// A quantity that is written as a number and a unit.
pub trait Parse: Sized {
    /// Its kind.
    const MEASURE: &Measure;

    /// Reads it, or says what is wrong and how to write it.
    fn parse(text: &str) -> Result<Self, String>;
}

/// The speed of a CAN bus, in bits per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bitrate(pub i64);

impl Display for Bitrate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kbit/s", self.0 as f64 / 1e3)
    }
}

macro_rules! measures {
    ($($type:ty = $new:expr, $measure:expr;)+) => {$(
        impl Parse for $type {
            const MEASURE: &Measure = &$measure;

            fn parse(text: &str) -> Result<Self, String> {
                Self::MEASURE.steps(text).map($new)
            }
        }
    )+};
}

measures! {
    Duration = Duration::micros, measure::TIME;
    Distance = Distance::mm, measure::LENGTH;
    FineDistance = FineDistance::nanometres, measure::PULSE;
    Speed = Speed::metres_per_hour, measure::SPEED;
    Acceleration = Acceleration::mm_per_s2, measure::ACCELERATION;
    Ratio = Ratio::ppm, measure::SHARE;
    Bitrate = Bitrate, measure::BITRATE;
}

/// The pulse of a train's first wheel, which is also part of the site's digest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WrittenPulse {
    pub exact: FineDistance,
    /// The digest has it to the nearest millimetre.
    pub nearest: Distance,
}

impl Parse for WrittenPulse {
    const MEASURE: &Measure = FineDistance::MEASURE;

    fn parse(text: &str) -> Result<Self, String> {
        Ok(Self {
            exact: FineDistance::parse(text)?,
            nearest: Distance::parse(text)?,
        })
    }
}

/// A quantity in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text<T>(pub T);

/// One of an enumeration's words in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Word<W>(pub W);

/// An optional quantity in a file, with its place.
pub type Setting<T> = Option<Spanned<Text<T>>>;

impl<'de, T: Parse> Deserialize<'de> for Text<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Quantity<T>(PhantomData<T>);
        impl<T: Parse> Visitor<'_> for Quantity<T> {
            type Value = T;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number and its unit, in quotes")
            }
            fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
                T::parse(text).map_err(E::custom)
            }
        }
        deserializer
            .deserialize_newtype_struct(T::MEASURE.name, Quantity(PhantomData))
            .map(Self)
    }
}

impl<W: Words> FromStr for Word<W> {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        W::named(text)
            .map(Self)
            .ok_or_else(|| format!("{text:?} is not known; use one of: {}", W::NAMES.join(", ")))
    }
}

impl<'de, W: Words> Deserialize<'de> for Word<W> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_string(Spelled(PhantomData))
    }
}

impl<'de> Deserialize<'de> for Scale {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_string(Spelled(PhantomData))
    }
}

/// Reads a value from its text while the file's reader is still at it, so that a refusal has its
/// line.
struct Spelled<T>(PhantomData<T>);

impl<T: FromStr<Err = String>> Visitor<'_> for Spelled<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a word, in quotes")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }
}

/// A quantity that must lie in `range`.
pub fn within<T: Copy + Ord + Display>(
    value: &Spanned<Text<T>>,
    range: RangeInclusive<T>,
) -> Result<T, Problem> {
    let Text(given) = *value.get_ref();
    require!(
        range.contains(&given),
        value.span(),
        "{given} is out of range; use {} to {}",
        range.start(),
        range.end()
    );
    Ok(given)
}

/// A quantity that may be left out, and otherwise must lie in `range`.
pub fn if_given<T: Copy + Ord + Display>(
    value: &Setting<T>,
    range: RangeInclusive<T>,
) -> Result<Option<T>, Problem> {
    value.as_ref().map(|value| within(value, range)).transpose()
}

/// A quantity that has a default, and otherwise must lie in `range`.
pub fn setting<T: Copy + Ord + Display>(
    value: &Setting<T>,
    default: T,
    range: RangeInclusive<T>,
) -> Result<T, Problem> {
    Ok(if_given(value, range)?.unwrap_or(default))
}
