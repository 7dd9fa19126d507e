//! The events and the state of the speed supervision's model.

use anyhow::{Result, bail};
use railcan_control::klv::model::{Beacon, KlvModel};
use railcan_protocol::units::Speed;
use serde_json::{Value, json};

use super::number;

const METRES_PER_KILOMETRE: i64 = 1_000;
/// A decimal such as 32.7 may be held as slightly less, which must not round it down a step.
const ROUNDING_SLACK: f64 = 1e-7;

pub fn step(model: &mut KlvModel, event: &[&str]) -> Result<Value> {
    match event {
        ["head", beacon @ ..] => model.head(parse_beacon(beacon)?),
        ["tail", beacon @ ..] => model.tail(parse_beacon(beacon)?),
        ["no_beacon"] => model.no_beacon(),
        ["speed", speed] => model.check_speed(parse_speed(speed)?),
        ["release", speed] => model.release(parse_speed(speed)?),
        _ => bail!("expected head, tail, no_beacon, speed KMH, release KMH or reset"),
    }
    let lamps = model.lamps();
    Ok(json!({
        "announced": model.announced().iter().map(in_kmh).collect::<Value>(),
        "restrictions": model.restrictions().iter().map(in_kmh).collect::<Value>(),
        "max": in_kmh(&model.max_speed()),
        "alarm": lamps.alarm,
        "brake": lamps.brake,
        "ground_fault": lamps.ground_fault,
    }))
}

fn parse_beacon(words: &[&str]) -> Result<Beacon> {
    match words {
        ["tiv_d", target] => parse_speed(target).map(Beacon::Announce),
        ["tiv_e"] => Ok(Beacon::Start),
        ["tiv_a"] => Ok(Beacon::Cancel),
        ["fltv"] => Ok(Beacon::End),
        _ => bail!("expected TIV_D and a speed, TIV_E, TIV_A or FLTV"),
    }
}

/// A speed is rounded down, as thresholds are reached from below; but only zero is a standstill.
fn parse_speed(text: &str) -> Result<Speed> {
    let kmh = number::parse(text)?;
    let rounded_down = (kmh * METRES_PER_KILOMETRE as f64 + ROUNDING_SLACK) as i64;
    let least = if kmh > 0.0 { 1 } else { 0 };
    Ok(Speed::metres_per_hour(rounded_down.max(least)))
}

/// A whole number of km/h is printed without decimals.
fn in_kmh(speed: &Speed) -> Value {
    if speed.as_metres_per_hour() % METRES_PER_KILOMETRE == 0 {
        speed.as_kmh().into()
    } else {
        speed.value().into()
    }
}
