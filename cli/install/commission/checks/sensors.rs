//! A wheel is taken over each track sensor, at the place that the site file gives it.

use anyhow::Result;
use railcan_site::{Detection, SensorSpec, TrackSpec};

use super::inputs::{IF_INVERTED, inverted, moved, swapped};
use crate::install::commission::finding::Finding;
use crate::install::commission::judge::sensor::{self, SensorVerdict};
use crate::install::commission::trace::Wire;
use crate::install::commission::visit::Visit;
use crate::install::wiring::meaning::describe_sensor;

pub fn check(visit: &mut Visit<'_>, node: usize) -> Result<()> {
    for track in &visit.site.tracks {
        for sensor in track.all_sensors().filter(|sensor| sensor.node == node) {
            let name = &sensor.name;
            visit.examine(&describe_sensor(sensor), |visit| {
                visit.instruct(&format!(
                    "{name}: see that nothing is on or near any sensor."
                ))?;
                let trace = visit.watch(&instruction(track, sensor))?;
                let verdict = sensor::judge(&trace, node, &sensor.config);
                Ok(finding(visit, sensor, verdict))
            })?;
        }
    }
    Ok(())
}

fn instruction(track: &TrackSpec, sensor: &SensorSpec) -> String {
    let SensorSpec { name, from, to, .. } = sensor;
    let track = &track.name;
    let action = match sensor.config.detection {
        Detection::AxleCounters => format!(
            "roll a wheel right over the sensor at {from} on {track}, going up, which is towards \
             higher places"
        ),
        Detection::PointSensors => format!("take a wheel past the sensor at {from} on {track}"),
        Detection::TrackCircuits => format!(
            "join the rails of {track} with a wheelset midway between {from} and {to}, and then \
             take it off"
        ),
    };
    format!("{name}: {action}. Go by the place, not by a label, and pass no other sensor.")
}

fn finding(visit: &Visit<'_>, sensor: &SensorSpec, verdict: SensorVerdict) -> Finding {
    match verdict {
        SensorVerdict::Right { axles: 0 } => {
            Finding::pass("it alone answered at its place, and cleared")
        }
        SensorVerdict::Right { axles } => Finding::pass(format!(
            "it alone answered at its place; axles counted up: {axles}"
        )),
        SensorVerdict::SwappedHeads => {
            let heads = sensor::wires_of(sensor.node, &sensor.config);
            let pairs = heads.iter().zip(heads.iter().skip(1));
            Finding::fail("swapped heads: a wheel that went up was counted down")
                .remedy("Exchange its two wires, or change the file.")
                .offer(pairs.flat_map(|(&a, &b)| swapped(visit, a, b)))
        }
        SensorVerdict::Inverted(wires) => Finding::fail(format!(
            "inverted: low when clear at {}",
            visit.names_of(&wires)
        ))
        .remedy(IF_INVERTED)
        .offer(wires.iter().filter_map(|&wire| inverted(visit, wire))),
        SensorVerdict::Silent(wires) => Finding::fail(format!(
            "no change at {}",
            visit.names_of(&wires)
        ))
        .remedy(
            "Check its supply, its wires and its gap to the wheel, and that it is at this place.",
        ),
        SensorVerdict::NotCleared(wires) => Finding::fail(format!(
            "{} did not return to the first level",
            visit.names_of(&wires)
        ))
        .remedy("Begin and end with the wheel well away from it."),
        SensorVerdict::Crossed(pairs) => {
            let answered: Vec<Wire> = pairs.iter().map(|pair| pair.answered).collect();
            Finding::fail(format!(
                "crossed: {} answered at its place",
                visit.names_of(&answered)
            ))
            .remedy("Move the wires, or change the file.")
            .offer(
                pairs
                    .iter()
                    .filter_map(|pair| moved(visit, pair.own, pair.answered)),
            )
        }
        SensorVerdict::OthersAnswered(wires) => Finding::fail(format!(
            "{} answered, and should not have",
            visit.names_of(&wires)
        ))
        .remedy("Pass no other sensor. If you did not, look for wires that touch."),
        SensorVerdict::Uncounted => Finding::fail(
            "both heads answered, but the count is not of wheels going one way",
        )
        .remedy(
            "Roll it one way only. The heads must be so close that a wheel covers both at once.",
        ),
    }
}
