//! What the searches of a site take for granted, and what they leave out.

use std::io::{self, Write};

use railcan_sim::verify::HEADWAY;
use railcan_site::{Detection, Site, TrackSpec, Ways, WeaknessKind};

const BLOCK_ASSUMPTIONS: [&str; 4] = [
    "At block signals: There are two trains, whatever `--trains` says. Each has four axles and \
     covers one section or two. On a two-way track it may change ends anywhere.",
    "At block signals: A train that has seen a go may still pass for the locking time. The search \
     shows that this time is kept, and not that it is long enough.",
    "At block signals: Faults come in any number, but each only while no section is in doubt. The \
     operator may reset at any moment, and walks only sections that are empty.",
    "At block signals: Where none of a node's signals governs, trains keep clear of each other by \
     other means.",
];
const BLOCK_OMISSIONS: [&str; 2] = [
    "At block signals: Late news, a sensor that miscounts or restarts, a low condition, and a \
     train that is waved past a halt. `railcan hazards` tries those.",
    "At block signals: A third train, a reset of only some of the sections in doubt, and two \
     controllers at once.",
];

pub fn print(out: &mut impl Write, site: &Site, trains: u8) -> io::Result<()> {
    let mut assumed = at_crossings(site, assumptions);
    let mut weak = at_crossings(site, weak_spots);
    let mut omitted = at_crossings(site, |own| omissions(own, trains));
    if site.line_crossings().len() > 1 {
        omitted
            .push("Two crossings at once. Each is searched alone, and depends on no other.".into());
    }
    if !site.blocks().is_empty() {
        assumed.extend(BLOCK_ASSUMPTIONS.map(String::from));
        weak.extend(block_weak_spots(site));
        omitted.extend(BLOCK_OMISSIONS.map(String::from));
    }
    writeln!(out)?;
    print_list(out, "Assumed:", &assumed)?;
    print_list(out, "Left out, and known to be unsafe:", &weak)?;
    print_list(out, "Left out, and not searched:", &omitted)
}

pub fn has_point_sensors(site: &Site) -> bool {
    has(site, Detection::PointSensors)
}

/// The names of the tracks whose block signals rely on circuits with no second input.
pub fn lone_circuits_under_blocks(site: &Site) -> Option<String> {
    let has_blocks = |track: &TrackSpec| site.blocks().iter().any(|block| block.track == track.id);
    tracks_where(site, |track| has_blocks(track) && track.has_lone_circuits())
}

fn print_list(out: &mut impl Write, heading: &str, items: &[String]) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    for item in items {
        writeln!(out, "  - {item}")?;
    }
    Ok(())
}

/// The items of every crossing, each once. One that only some crossings have names those.
fn at_crossings(site: &Site, items_of: impl Fn(&Site) -> Vec<String>) -> Vec<String> {
    if site.crossing.is_some() {
        return items_of(site);
    }
    let crossings = site.line_crossings();
    let mut items: Vec<(String, Vec<&str>)> = Vec::new();
    for crossing in crossings {
        for item in items_of(&crossing.site) {
            match items.iter_mut().find(|(known, _)| *known == item) {
                Some((_, names)) => names.push(&crossing.name),
                None => items.push((item, vec![&crossing.name])),
            }
        }
    }
    let in_words = |(item, names): (String, Vec<&str>)| {
        if names.len() == crossings.len() {
            format!("At each crossing: {item}")
        } else {
            format!("At {}: {item}", names.join(", "))
        }
    };
    items.into_iter().map(in_words).collect()
}

fn block_weak_spots(site: &Site) -> Vec<String> {
    let mut list = vec![
        "At block signals: A train that passes a halt at which it could have stopped.".to_owned(),
    ];
    if let Some(names) = lone_circuits_under_blocks(site) {
        list.push(format!(
            "At block signals: A train that loses contact with the rails of {names}, whose \
             circuits have no second input."
        ));
    }
    list
}

fn has(site: &Site, detection: Detection) -> bool {
    site.tracks.iter().any(|track| track.detection == detection)
}

/// The names of the tracks of which something is true, unless there are none.
fn tracks_where(site: &Site, is_meant: impl Fn(&TrackSpec) -> bool) -> Option<String> {
    let tracks = site.tracks.iter().filter(|track| is_meant(track));
    let names: Vec<_> = tracks.map(|track| format!("{:?}", track.name)).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

fn assumptions(site: &Site) -> Vec<String> {
    let mut list = vec![
        "One fault comes, at any moment and for any time. Two miscounts are two faults.".into(),
        "Trains keep to the line speed. An operator who has walked a track has seen any \
         train on it."
            .into(),
    ];
    if has(site, Detection::AxleCounters) {
        list.push(
            "The two axles at each end of a train are as close as the site check allows for, and \
             no section fits between two axles."
                .into(),
        );
    }
    let has_second_inputs = |track: &TrackSpec| {
        track.detection == Detection::TrackCircuits && !track.has_lone_circuits()
    };
    if let Some(names) = tracks_where(site, has_second_inputs) {
        list.push(format!(
            "On {names}, a loss of contact does not blind a circuit's second input."
        ));
    }
    if let Some(names) = tracks_where(site, TrackSpec::has_lone_circuits) {
        list.push(format!(
            "On {names}, a train makes contact as it comes onto each circuit."
        ));
    }
    if let Some(names) = tracks_where(site, |track| track.has_signals() && !track.close_at_halt) {
        list.push(format!(
            "On {names}, a train that can stop for a halt does. A follower passes the signal only \
             once all of the train ahead is on the island, and at least {HEADWAY} after that \
             entered."
        ));
    }
    list
}

fn weak_spots(site: &Site) -> Vec<String> {
    let mut list = Vec::new();
    if let Some(names) = tracks_where(site, |track| track.detection == Detection::PointSensors) {
        list.push(format!(
            "The point sensors of {names} CAN BE FOOLED, and the gate then opens on a train: by a \
             reversal, a gap between wagons, a close follower, a stuck or dead sensor, or a wrong \
             reset. Use axle counters in their place."
        ));
    }
    if let Some(crossing) = &site.crossing
        && site.nodes[crossing.node].omits.relay
    {
        list.push(
            "A crossing node that dies or hangs. It has no heartbeat relay, so the road STAYS \
             OPEN for any train that comes before the node runs again."
                .into(),
        );
    }
    for weakness in site.weaknesses() {
        if weakness.kind == WeaknessKind::Layout {
            list.push(format!("The site's layout: {weakness}."));
        }
    }
    if let Some(names) = tracks_where(site, |track| track.ways != Ways::Both) {
        list.push(format!(
            "A train that comes the wrong way on {names}, or backs in after its last two axles \
             have reached the last sensor. No sensor announces it in time."
        ));
    }
    if has(site, Detection::AxleCounters) {
        list.push(
            "Two wrong resets, or one together with a fault, for a train that is across a counter, \
             reverses or is followed. Counters can take that for a sweep.".into(),
        );
    }
    list.push("A sensor that sees no train at all, with every head or input dead.".into());
    list
}

fn omissions(site: &Site, trains: u8) -> Vec<String> {
    let more_trains = match trains {
        0 | 1 => "A second train.",
        2 => {
            "A third train (`--trains 3` adds one, with no sensor fault), and two trains with \
             both a reversal and a fault."
        }
        _ => "A third train under sensor faults, and two trains with both a reversal and a fault.",
    };
    let mut list = vec![
        more_trains.into(),
        "Late news together with a sensor fault, a wheel that rocks on a sensor or is on it as a \
         fault begins or ends, and vehicles that divide or are put on between sensors."
            .into(),
        "Faults of the gate, the lights and the trains' own nodes. `railcan hazards` tries those."
            .into(),
    ];
    if site.has_signals() {
        list.push(
            "All-halt together with a fault, for two trains or one that reverses. The cars' turn \
             is tried."
                .into(),
        );
        list.push("A train that is too close to stop when the cars' turn takes its go.".into());
    }
    if !site.conditions.is_empty() {
        list.push("A condition that goes low. `railcan hazards` tries that.".into());
    }
    if site.tracks.len() > 1 {
        list.push(
            "Trains on two tracks at once. One track can only add to another's hold on the gate."
                .into(),
        );
    }
    list
}
