//! Values that files write as text: quantities with units, and words.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use railcan_protocol::field::Words;
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};
use serde::de::{Deserialize, Deserializer, Error, Visitor};
use toml::Spanned;

use super::problem::Problem;
use crate::require;

/// A quantity that is written as a number and a unit.
pub trait Parse: Sized {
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

macro_rules! units {
    ($($type:ty = $new:expr, $($unit:literal $scale:expr),+;)+) => {$(
        impl Parse for $type {
            fn parse(text: &str) -> Result<Self, String> {
                scaled(text, &[$(Unit { name: $unit, scale: $scale }),+]).map($new)
            }
        }
    )+};
}

units! {
    Duration = Duration::micros, "s" 1e6, "ms" 1e3, "us" 1.0, "min" 6e7, "h" 3.6e9;
    Distance = Distance::mm, "m" 1e3, "mm" 1.0, "cm" 10.0, "km" 1e6, "ft" 304.8, "yd" 914.4;
    Speed = Speed::metres_per_hour, "km/h" 1e3, "m/s" 3.6e3, "mph" 1609.344;
    Acceleration = Acceleration::mm_per_s2, "m/s2" 1e3, "m/s²" 1e3, "m/s^2" 1e3;
    Ratio = Ratio::ppm, "%" 1e4, "ppm" 1.0;
    Bitrate = Bitrate, "kbit/s" 1e3, "bit/s" 1.0, "Mbit/s" 1e6;
}

/// A unit as files write it.
struct Unit {
    name: &'static str,
    /// How many of the quantity's smallest steps it is.
    scale: f64,
}

fn scaled(text: &str, units: &[Unit]) -> Result<i64, String> {
    let plain = text.trim().replace('−', "-");
    let end = plain
        .find(|c: char| !c.is_ascii_digit() && !"+-.,_".contains(c))
        .unwrap_or(plain.len());
    let number = plain[..end].replace('_', "");
    let unit = plain[end..].trim();
    let names = units.iter().map(|unit| unit.name).collect::<Vec<_>>();
    let example = names.first().unwrap_or(&"");
    let names = names.join(", ");
    if number.contains(',') {
        return Err(format!(
            "the comma in {text:?} could mark decimals or thousands; write 1.5 or 1500"
        ));
    }
    let value = number
        .parse::<f64>()
        .map_err(|_| format!("{text:?} is no quantity; write it like \"5 {example}\""))?;
    let mut known = units.iter();
    let found = known.find(|known| known.name.eq_ignore_ascii_case(unit));
    match found.map(|unit| value * unit.scale) {
        Some(steps) if steps.abs() < 1e15 => Ok(steps.round() as i64),
        Some(_) => Err(format!("{text:?} is too large")),
        None if unit.is_empty() => Err(format!(
            "{number} has no unit; write \"{number} {example}\" (units: {names})"
        )),
        None => Err(format!(
            "{unit:?} is not a unit for this; use one of: {names}"
        )),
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
            fn visit_i64<E: Error>(self, number: i64) -> Result<T, E> {
                self.visit_str(&number.to_string())
            }
            fn visit_f64<E: Error>(self, number: f64) -> Result<T, E> {
                self.visit_str(&number.to_string())
            }
        }
        deserializer
            .deserialize_any(Quantity(PhantomData))
            .map(Self)
    }
}

impl<W: Words> std::str::FromStr for Word<W> {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        W::named(text)
            .map(Self)
            .ok_or_else(|| format!("{text:?} is not known; use one of: {}", W::NAMES.join(", ")))
    }
}

impl<'de, W: Words> Deserialize<'de> for Word<W> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(D::Error::custom)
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
