//! The scale of a model railway.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::str::FromStr;

use railcan_protocol::units::{Distance, Speed};

/// The scales that have a name, each with its ratio.
const NAMED: [(&str, f64); 8] = [
    ("S", 64.0),
    ("OO", 76.2),
    ("00", 76.2),
    ("HO", 87.0),
    ("H0", 87.0),
    ("TT", 120.0),
    ("N", 160.0),
    ("Z", 220.0),
];
const RATIOS: RangeInclusive<f64> = 2.0..=220.0;

/// How many times smaller than the real thing a model is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scale {
    hundredths: i64,
}

impl Scale {
    /// The real thing.
    pub const FULL_SIZE: Self = Self { hundredths: 100 };

    /// The scale at which something of this `real` length has that of the `model`.
    pub(crate) fn between(real: Distance, model: Distance) -> Self {
        let hundredths = (real * 100).as_mm() / model.as_mm().max(1);
        Self {
            hundredths: hundredths.max(Self::FULL_SIZE.hundredths),
        }
    }

    /// The 87 of 1:87.
    pub fn ratio(self) -> f64 {
        self.hundredths as f64 / 100.0
    }

    /// What a real length is in the model.
    pub(crate) fn shrink(self, real: Distance) -> Distance {
        real * 100 / self.hundredths
    }

    /// What a real speed is on the model.
    pub(crate) fn slow(self, real: Speed) -> Speed {
        real * 100 / self.hundredths
    }
}

impl Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "1:{}", self.ratio())
    }
}

impl FromStr for Scale {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = text.trim();
        let mut named = NAMED.iter();
        let ratio = match named.find(|(name, _)| name.eq_ignore_ascii_case(plain)) {
            Some(&(_, ratio)) => Some(ratio),
            None => written_ratio(plain),
        };
        match ratio {
            Some(ratio) if RATIOS.contains(&ratio) => Ok(Self {
                hundredths: (ratio * 100.0).round() as i64,
            }),
            Some(_) | None => Err(format!(
                "{text:?} names no one scale; write its ratio, from \"1:{}\" to \"1:{}\", or one \
                 of: S, OO, HO, TT, N, Z",
                RATIOS.start(),
                RATIOS.end()
            )),
        }
    }
}

fn written_ratio(text: &str) -> Option<f64> {
    let (one, ratio) = text.split_once([':', '/'])?;
    if one.trim() != "1" {
        return None;
    }
    ratio.trim().parse().ok()
}
