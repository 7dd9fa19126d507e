//! The searches of each track under sensor faults, as text.

use std::io::{self, Write};

use railcan_sim::verify::{
    STATE_LIMIT, TrackReport, TrackSearch, TrackVerdict, search_track_in_all_ways,
};
use railcan_site::{CrossingSpec, Detection, Site, TrackSpec};

/// Prints each search of a track, and returns whether all have shown that no train can be on an
/// open or under-warned road.
pub fn verify(
    out: &mut impl Write,
    site: &Site,
    crossing: &CrossingSpec,
    track: &TrackSpec,
    trains: u8,
) -> io::Result<bool> {
    writeln!(
        out,
        "\nTrack {}: every order of moves, stops, resets and faults",
        track.name
    )?;
    writeln!(out, "  Trains: {}", kinds_of_train(track))?;
    writeln!(
        out,
        "  Faults: a silent node, a restart{}",
        faults_of_sensors(track)
    )?;
    let mut holds = true;
    let searches = TrackSearch::all_of(track, trains);
    let reports = search_track_in_all_ways(site, crossing, track, &searches);
    for (search, found) in searches.iter().zip(reports) {
        print(out, search.name, &found)?;
        holds &= found.verdict == TrackVerdict::Safe;
    }
    if !holds {
        for weakness in site.weaknesses() {
            if weakness.track == Some(track.id) {
                writeln!(out, "  A weakness of the site: {weakness}.")?;
            }
        }
    }
    Ok(holds)
}

fn kinds_of_train(track: &TrackSpec) -> String {
    let shape = match track.detection {
        Detection::AxleCounters | Detection::PointSensors => "of two and four axles",
        Detection::TrackCircuits => "short and long",
    };
    let conduct = if !track.has_signals() {
        ""
    } else if track.close_at_halt {
        ", which may pass a halt"
    } else {
        ", which may stand beyond their signal under any policy"
    };
    format!("{shape}{conduct}")
}

fn faults_of_sensors(track: &TrackSpec) -> &'static str {
    match track.detection {
        Detection::AxleCounters => ", a stuck or dead head, a missed axle",
        Detection::TrackCircuits => {
            ", a circuit failed to occupied, loss of contact on any circuit"
        }
        Detection::PointSensors => "",
    }
}

fn print(out: &mut impl Write, name: &str, found: &TrackReport) -> io::Result<()> {
    writeln!(out, "  {name:<36}{:>9} states", found.states)?;
    match &found.verdict {
        TrackVerdict::Safe => {}
        TrackVerdict::Unsafe(story) => {
            writeln!(out, "  The shortest counterexample:")?;
            for sentence in story {
                writeln!(out, "      {sentence}")?;
            }
        }
        TrackVerdict::CutShort => writeln!(
            out,
            "  Not all was searched: there are over {STATE_LIMIT} states. Use --trains 1."
        )?,
    }
    Ok(())
}
