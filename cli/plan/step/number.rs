//! The numbers in an event.

use anyhow::{Result, bail};

/// Any number below this fits the models' whole-number units.
const TOO_LARGE: f64 = 1e9;

pub fn parse(text: &str) -> Result<f64> {
    match text.parse() {
        Ok(number) if (0.0..TOO_LARGE).contains(&number) => Ok(number),
        _ => bail!("expected a number from 0 up, such as 32.7"),
    }
}
