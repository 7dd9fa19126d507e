//! What a node costs: memory, processor time, and wake-ups.

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use railcan_control::input::Input;
use railcan_control::pins::input;
use railcan_site::{Channel, Place, SensorId};

use super::pair::{Contender, ProcessPair};
use super::setup::BenchSetup;
use super::site_file;
use super::traffic::{self, Background};
use super::usage::Expense;

/// Each measurement lasts a millisecond for each event that was asked for, and at least this long.
const SHORTEST_MEASUREMENT: Duration = Duration::from_millis(500);
const FLOOD_FRAMES_PER_EVENT: u32 = 100;
const TRACK_COUNTS: [usize; 4] = [1, 2, 4, 8];
const CIRCUITS_PER_TRACK: u32 = 3;
/// On a busy track every circuit changes once in this time.
const ROUND: Duration = Duration::from_millis(25);
/// The link's default rate limit.
const GAP: Duration = Duration::from_millis(20);

pub fn measure(out: &mut impl Write, setup: &BenchSetup) -> Result<()> {
    let time = Duration::from_millis(setup.events.into()).max(SHORTEST_MEASUREMENT);
    writeln!(out, "\ncrossing-node, with the link's default timing")?;
    let pair = start_pair(setup, 1)?;
    for background in Background::BOTH {
        measure_at_rest(out, setup, &pair, background, time)?;
    }
    measure_flooded(out, setup, &pair)?;
    drop(pair);
    measure_busy_tracks(out, setup, time)
}

fn start_pair(setup: &BenchSetup, tracks: usize) -> Result<ProcessPair> {
    std::fs::write(&setup.site_file, site_file::for_cost(tracks))?;
    ProcessPair::start(Contender::Railcan, setup)
}

fn measure_at_rest(
    out: &mut impl Write,
    setup: &BenchSetup,
    pair: &ProcessPair,
    background: Background,
    time: Duration,
) -> Result<()> {
    let rest = || {
        std::thread::sleep(time);
        Ok(())
    };
    let expense = Expense::of(pair.crossing_id(), || background.during(setup, rest))?;
    let title = match background {
        Background::Idle => "at rest",
        Background::Foreign => "foreign traffic",
    };
    writeln!(
        out,
        "  {title:<18}{:.1} MB resident, {:.2} % of a core, {:.0} wake-ups a second",
        expense.final_resident_kb / 1e3,
        expense.growth.processor_seconds / expense.seconds * 100.0,
        expense.growth.wake_ups / expense.seconds
    )?;
    Ok(())
}

fn measure_flooded(out: &mut impl Write, setup: &BenchSetup, pair: &ProcessPair) -> Result<()> {
    let frames = setup.events * FLOOD_FRAMES_PER_EVENT;
    let expense = Expense::of(pair.crossing_id(), || traffic::flood(&setup.bus, frames))?;
    writeln!(
        out,
        "  {:<18}{:+.0} kB resident after {frames} frames that it must check",
        "flooded", expense.growth.resident_kb
    )?;
    Ok(())
}

fn measure_busy_tracks(out: &mut impl Write, setup: &BenchSetup, time: Duration) -> Result<()> {
    let rounds = time.as_millis() / ROUND.as_millis();
    let mut with_one_track = None;
    for tracks in TRACK_COUNTS {
        let micros = micros_per_frame(setup, tracks, rounds)?;
        let baseline = *with_one_track.get_or_insert(micros);
        let title = format!("{tracks} busy track(s)");
        writeln!(
            out,
            "  {title:<18}{micros:.1} us a frame, {:.2} times that of one",
            micros / baseline
        )?;
    }
    Ok(())
}

fn micros_per_frame(setup: &BenchSetup, tracks: usize, rounds: u128) -> Result<f64> {
    let mut pair = start_pair(setup, tracks)?;
    let expense = Expense::of(pair.crossing_id(), || {
        for round in 0..rounds {
            let clear = round % 2 == 1;
            set_every_circuit(&mut pair, tracks, clear)?;
        }
        Ok(())
    })?;
    // Each change is sent when the gap allows, so each circuit sends a frame per gap.
    let circuits = f64::from(CIRCUITS_PER_TRACK) * tracks as f64;
    let frames = expense.seconds / GAP.as_secs_f64() * circuits;
    Ok(expense.growth.processor_seconds / frames * 1e6)
}

/// Changes the circuits in turn over one round, so that their frames come one by one.
fn set_every_circuit(pair: &mut ProcessPair, tracks: usize, clear: bool) -> Result<()> {
    let pause = ROUND / (tracks as u32 * CIRCUITS_PER_TRACK);
    let is_circuit =
        |sensor: &SensorId| sensor.track.index() < tracks && sensor.place != Place::HighInner;
    for sensor in SensorId::all().filter(is_circuit) {
        pair.send(Input::Edge(input::clear(sensor, Channel::A), clear))?;
        std::thread::sleep(pause);
    }
    Ok(())
}
