//! The events and the state of the doors' model.

use anyhow::{Result, bail};
use railcan_control::doors::DoorModel;
use railcan_protocol::units::Instant;
use serde_json::{Value, json};

use super::number;
use crate::shared::time;

pub fn step(model: &mut DoorModel, event: &[&str]) -> Result<Value> {
    match event {
        ["accelerate"] => model.accelerate(),
        ["brake"] => model.brake(),
        ["open"] => model.open(),
        ["close"] => model.close(),
        ["close_pressed", at] => model.close_pressed(parse_time(at)?),
        ["close_released", at] => model.close_released(parse_time(at)?),
        _ => bail!(
            "expected accelerate, brake, open, close, close_pressed SECONDS, \
             close_released SECONDS or reset"
        ),
    }
    Ok(json!({
        "doors": if model.is_open() { "open" } else { "closed" },
        "train": if model.is_moving() { "moving" } else { "stopped" },
        "bell": model.bell(),
    }))
}

fn parse_time(text: &str) -> Result<Instant> {
    let seconds = number::parse(text)?;
    Ok(Instant::micros(time::from_seconds(seconds)))
}
