//! A scenario's `[[train]]` tables.

use std::ops::RangeInclusive;

use railcan_protocol::units::{Distance, Speed};
use railcan_site::file::{Problem, Spanned, if_given, within};
use railcan_site::{Direction, Site, TrackSpec, Ways, require};

use super::schema::{MoveTable, PlanTable};
use super::values::{ANY_TIME, pick, pick_track};
use crate::scenario::train_plan::{Move, TrainPlan};

const LENGTHS: RangeInclusive<Distance> = Distance::mm(10)..=Distance::metres(5_000);
const SPEEDS: RangeInclusive<Speed> = Speed::metres_per_hour(1)..=Speed::kmh(400);

pub(super) fn read_plan(table: &Spanned<PlanTable>, site: &Site) -> Result<TrainPlan, Problem> {
    let given = table.get_ref();
    let track = pick_track(site, &given.track, table.span())?;
    let direction = read_direction(table, track)?;
    let mut unit = None;
    if given.unit.is_some() {
        let names = site.trains.iter().map(|train| &train.name);
        unit = Some(pick("train", &given.unit, table.span(), names)?);
        require!(
            given.length.is_none(),
            table.span(),
            "the site file gives this unit's length; remove `length`"
        );
    }
    let has_doors = unit.is_some_and(|unit| site.trains[unit].doors.is_some());
    let mut moves = Vec::new();
    for step in &given.moves {
        moves.push(read_move(step, site, track, has_doors)?);
    }
    Ok(TrainPlan {
        track: track.id,
        direction,
        unit,
        length: if_given(&given.length, LENGTHS)?,
        speed: if_given(&given.speed, SPEEDS)?,
        start: if_given(&given.start, track.from..=track.to)?,
        style: given.driver.0,
        alone: false,
        moves,
    })
}

fn read_direction(table: &Spanned<PlanTable>, track: &TrackSpec) -> Result<Direction, Problem> {
    let Some(given) = table.get_ref().direction else {
        let mut ways = track.ways.directions().iter().copied();
        let way_in = ways.find(|way| !track.has_buffer(way.entry()));
        return Ok(way_in.unwrap_or(track.ways.directions()[0]));
    };
    require!(
        given.0 != Ways::Both,
        table.span(),
        "a train runs \"up\" or \"down\""
    );
    let direction = given.0.directions()[0];
    require!(
        track.ways.includes(direction),
        table.span(),
        "trains on {:?} run only {}",
        track.name,
        track.ways
    );
    Ok(direction)
}

fn read_move(
    step: &MoveTable,
    site: &Site,
    track: &TrackSpec,
    has_doors: bool,
) -> Result<Move, Problem> {
    Ok(match step {
        MoveTable::GoTo(place) => Move::GoTo(within(place, track.from..=track.to)?),
        MoveTable::Wait(time) => Move::Wait(within(time, ANY_TIME)?),
        MoveTable::Coast(time) => Move::Coast(within(time, ANY_TIME)?),
        MoveTable::Divide(time) => {
            require!(
                site.line.is_none(),
                time.span(),
                "the simulator cannot divide a train on a line"
            );
            Move::Divide(within(time, ANY_TIME)?)
        }
        MoveTable::ChangeEnds(time) => {
            require!(
                site.line.is_some() && track.ways == Ways::Both,
                time.span(),
                "a simulated train changes ends only on a two-way track of a line"
            );
            Move::ChangeEnds(within(time, ANY_TIME)?)
        }
        MoveTable::RunOn(run) => {
            require!(
                site.line.is_some(),
                run.span(),
                "only a train on a line has `run_on`; use `go_to`"
            );
            let length = track.to - track.from;
            Move::RunOn(within(run, -length..=length)?)
        }
        MoveTable::SwitchOff(time) => Move::SwitchOff(within(time, ANY_TIME)?),
        MoveTable::Doors(time) => {
            require!(
                has_doors,
                time.span(),
                "this train has no door node; give `unit` a train that has one"
            );
            Move::Doors(within(time, ANY_TIME)?)
        }
    })
}
