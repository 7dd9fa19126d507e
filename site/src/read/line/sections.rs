//! The sections into which a `[[block]]`'s sensors cut its track.

use railcan_control::block::Bounds;
use railcan_control::track::{Detection, Direction, Side};
use railcan_protocol::units::Distance;

use crate::file::{Problem, Spanned};
use crate::names::refer;
use crate::read::schema::BlockTable;
use crate::require;
use crate::spec::track::{SensorSpec, TrackSpec};

/// One section, before it is given to a node.
#[derive(Clone, Debug)]
pub struct Section {
    pub name: String,
    pub from: Distance,
    pub to: Distance,
    pub bounds: Bounds,
}

/// A track's sections, going up. On a loop their numbers count on from lap to lap.
pub struct Sections {
    pub list: Vec<Section>,
    lap: Option<Distance>,
}

/// Where a section lies for the trains of one direction.
#[derive(Clone, Copy, Debug)]
pub struct SectionAhead {
    /// Its position in the list.
    pub position: usize,
    /// How far ahead it begins. That is negative if the train is in it.
    pub begins: Distance,
    /// How far ahead it ends.
    pub ends: Distance,
}

impl Sections {
    pub fn read(table: &Spanned<BlockTable>, track: &TrackSpec) -> Result<Self, Problem> {
        require!(
            track.detection != Detection::PointSensors,
            table.span(),
            "point sensors cannot prove a block clear; give {:?} axle counters or track circuits",
            track.name
        );
        let mut positions = Vec::new();
        for name in &table.get_ref().sensors {
            let names = track.all_sensors().map(|sensor| &sensor.name);
            positions.push(refer("sensor on this track", name, names)?);
        }
        positions.sort_unstable();
        positions.dedup();
        let sensors: Vec<&SensorSpec> = positions
            .into_iter()
            .map(|position| &track.line_sensors[position])
            .collect();
        let list = if track.detection == Detection::TrackCircuits {
            of_circuits(&sensors, track).map_err(|why| Problem::new(table.span(), why))?
        } else {
            between_counters(&sensors, track)
        };
        require!(
            list.len() >= 2,
            table.span(),
            "these `sensors` make fewer than two sections; name more of the track's sensors"
        );
        Ok(Self {
            list,
            lap: track.lap(),
        })
    }

    /// The sections that a train meets from a place on, beginning with any that it is in. On a
    /// loop that goes round twice.
    pub fn ahead_of(&self, at: Distance, direction: Direction) -> Vec<SectionAhead> {
        let laps = if self.lap.is_some() { -3..=3 } else { 0..=0 };
        let lap = self.lap.unwrap_or_default();
        let mut ahead = Vec::new();
        for shift in laps.map(|laps| lap * laps) {
            for (position, section) in self.list.iter().enumerate() {
                let one_end = direction.along(section.from + shift - at);
                let other_end = direction.along(section.to + shift - at);
                ahead.push(SectionAhead {
                    position,
                    begins: one_end.min(other_end),
                    ends: one_end.max(other_end),
                });
            }
        }
        ahead.retain(|section| section.ends >= Distance::ZERO);
        ahead.sort_by_key(|section| section.begins);
        ahead.truncate(self.list.len() * 2 + 1);
        ahead
    }
}

fn between_counters(counters: &[&SensorSpec], track: &TrackSpec) -> Vec<Section> {
    let (Some(&first), Some(&last)) = (counters.first(), counters.last()) else {
        return Vec::new();
    };
    let between = |low: Option<&SensorSpec>, high: Option<&SensorSpec>| {
        let name = |end: Option<&SensorSpec>| end.map_or("buffer".into(), |end| end.name.clone());
        Section {
            name: format!("{}_{}", name(low), name(high)),
            from: low.map_or(track.from, |low| low.from),
            to: high.map_or(track.to, |high| high.from),
            bounds: Bounds::Counters {
                low: low.map(|low| low.config.slot),
                high: high.map(|high| high.config.slot),
            },
        }
    };
    let mut sections = Vec::new();
    if track.has_buffer(Side::Low) {
        sections.push(between(None, Some(first)));
    }
    for (&low, &high) in counters.iter().zip(&counters[1..]) {
        sections.push(between(Some(low), Some(high)));
    }
    if track.has_buffer(Side::High) {
        sections.push(between(Some(last), None));
    }
    if let Some(lap) = track.lap() {
        sections.push(Section {
            to: first.from + lap,
            ..between(Some(last), Some(first))
        });
    }
    sections
}

fn of_circuits(circuits: &[&SensorSpec], track: &TrackSpec) -> Result<Vec<Section>, String> {
    let (Some(first), Some(last)) = (circuits.first(), circuits.last()) else {
        return Ok(Vec::new());
    };
    let gap = |from: Distance, to: Distance| {
        format!("no circuit of this block covers {from} to {to}; add one, and name it in `sensors`")
    };
    for (low, high) in circuits.iter().zip(&circuits[1..]) {
        if low.to != high.from {
            return Err(gap(low.to, high.from));
        }
    }
    if track.lap().is_some_and(|lap| last.to != first.from + lap) {
        return Err(gap(last.to, first.from));
    }
    if track.has_buffer(Side::Low) && first.from != track.from {
        return Err(gap(track.from, first.from));
    }
    if track.has_buffer(Side::High) && last.to != track.to {
        return Err(gap(last.to, track.to));
    }
    let sections = circuits.iter().map(|circuit| Section {
        name: circuit.name.clone(),
        from: circuit.from,
        to: circuit.to,
        bounds: Bounds::Circuit(circuit.config.slot),
    });
    Ok(sections.collect())
}
