//! A line's `[[crossing]]` tables.
//!
//! Each is rewritten as the tables of a site with only that crossing, whose road is at zero. Those
//! keep their places in the file, so the checks of one crossing refuse it with the right line.

use railcan_control::crossing::RoadVicinity;
use railcan_control::klv::{Placed, shortest_way};
use railcan_control::track::{Place, TrackId};
use railcan_protocol::units::Distance;

use crate::file::{Problem, Spanned, Text, Word, within};
use crate::names::{declare, find, refer};
use crate::read::schema::{
    ConditionTable, CrossingSignalTable, CrossingTable, Name, Needed, SiteTable, TrackTable,
};
use crate::read::{NEWEST_VERSION, conditions, crossing, nodes, routes, tracks, trains};
use crate::require;
use crate::site::Site;
use crate::spec::condition::ConditionSpec;
use crate::spec::line::{Line, LineCrossing};
use crate::spec::node::NodeKind;
use crate::spec::track::{SensorSpec, TrackSpec, Ways};

/// A train with no position hears them all, and its link has room for so many beside its own nodes.
const MOST_CROSSINGS: usize = 24;

pub fn add(file: &SiteTable, site: &mut Site, line: &mut Line) -> Result<(), Problem> {
    for table in &file.crossings {
        require!(
            line.crossings.len() < MOST_CROSSINGS,
            table.span(),
            "a line has at most {MOST_CROSSINGS} crossings"
        );
        let crossing = read(file, table, site, &line.crossings)?;
        add_to_routes(&crossing, site);
        add_conditions(table, &crossing, site)?;
        line.crossings.push(crossing);
    }
    for (position, table) in file.node.iter().enumerate() {
        let node = &site.nodes[position];
        let has_crossing = line.crossings.iter().any(|one| one.node == position);
        require!(
            node.kind != NodeKind::Crossing || has_crossing,
            table.span(),
            "{:?} works no crossing; add a [[crossing]] with node = {:?}",
            node.name,
            node.name
        );
    }
    Ok(())
}

fn read(
    file: &SiteTable,
    table: &Spanned<CrossingTable>,
    site: &Site,
    others: &[LineCrossing],
) -> Result<LineCrossing, Problem> {
    let given = table.get_ref();
    let (Some(name), Some(at), false) = (&given.name, &given.at, given.sensors.is_empty()) else {
        let message = "give each [[crossing]] a `name`, the place of its road as `at`, and the \
                       names of its `sensors`";
        return Err(Problem::new(table.span(), message));
    };
    let name = declare("crossing", name, others.iter().map(|other| &other.name))?;
    let node = nodes::controller(NodeKind::Crossing, &given.node, table.span(), site)?;
    for other in others {
        require!(
            other.node != node,
            table.span(),
            "{:?} works {:?} already; give {name:?} a crossing node of its own",
            site.nodes[node].name,
            other.name
        );
    }
    if let Some(name) = &given.cars {
        let cars = Some(nodes::trackside(name, site)?);
        let mut specs = others.iter().flat_map(|other| &other.site.crossing);
        require!(
            specs.all(|other| other.cars != cars),
            name.span(),
            "{:?} senses the cars of another crossing; a node has one such input",
            name.get_ref()
        );
    }
    let tracks = tracks_of_sensors(&given.sensors, site)?;
    for &track in &tracks {
        within(at, site.tracks[track.index()].places())?;
    }
    let at = at.get_ref().0;
    let alone = tables_of_its_own(file, table, at, &tracks, site)?;
    let mut crossing = LineCrossing {
        site: site_of_its_own(&alone, node, &tracks, site)?,
        name,
        node,
        at,
        tracks,
    };
    crossing.site.name.clone_from(&crossing.name);
    check_apart(&crossing, others, site).map_err(|why| Problem::new(table.span(), why))?;
    number_streams(&mut crossing, others, site);
    Ok(crossing)
}

/// The tracks that these sensors are on, in the site's order.
fn tracks_of_sensors(names: &[Name], site: &Site) -> Result<Vec<TrackId>, Problem> {
    let mut tracks = Vec::new();
    for name in names {
        refer("sensor", name, site.sensors().map(|sensor| &sensor.name))?;
        let has_it = |track: &&TrackSpec| sensor_named(track, name.get_ref()).is_some();
        tracks.extend(site.tracks.iter().find(has_it).map(|track| track.id));
    }
    tracks.sort_unstable();
    tracks.dedup();
    Ok(tracks)
}

fn sensor_named<'a>(track: &'a TrackSpec, name: &str) -> Option<&'a SensorSpec> {
    let names = track.all_sensors().map(|sensor| &sensor.name);
    track.all_sensors().nth(find("sensor", name, names).ok()?)
}

fn tables_of_its_own(
    file: &SiteTable,
    table: &Spanned<CrossingTable>,
    road: Distance,
    tracks: &[TrackId],
    site: &Site,
) -> Result<SiteTable, Problem> {
    let given = table.get_ref();
    let mut own_tracks = Vec::new();
    for &id in tracks {
        let track = &site.tracks[id.index()];
        let mut own = around_road(file.track[id.index()].get_ref(), given, track, road);
        for signal in &given.signals {
            if track_of_signal(signal, tracks, site)? == id {
                add_signal(signal.get_ref(), track, road, &mut own)?;
            }
        }
        own_tracks.push(Spanned::new(table.span(), own));
    }
    Ok(SiteTable {
        name: file.name.clone(),
        model: file.model.clone(),
        link: None,
        bus: Vec::new(),
        node: Vec::new(),
        crossing: Some(table.clone()),
        crossings: Vec::new(),
        block: Vec::new(),
        map: None,
        track: own_tracks,
        supervision: None,
        train: file.train.clone(),
        deadlines: None,
    })
}

/// A track's table with only the crossing's sensors, measured from its road.
fn around_road(
    whole: &TrackTable,
    crossing: &CrossingTable,
    track: &TrackSpec,
    road: Distance,
) -> TrackTable {
    let is_named = |name: &Name| {
        let names = crossing.sensors.iter().map(Spanned::get_ref);
        find("sensor", name.get_ref(), names).is_ok()
    };
    let mut own = TrackTable {
        from: None,
        to: None,
        is_loop: false,
        rises_and_falls: track.rises_and_falls,
        buffer_stops: Vec::new(),
        restrictions: Vec::new(),
        beacons: Vec::new(),
        overhang: Some(Spanned::new(whole.name.span(), Text(track.overhang))),
        ..whole.clone()
    };
    own.sensors.retain(|table| is_named(&table.get_ref().name));
    own.circuits.retain(|table| is_named(&table.get_ref().name));
    for sensor in own.sensors.iter_mut().map(Spanned::get_mut) {
        sensor.at = from_road(&sensor.at, track, road);
    }
    for circuit in own.circuits.iter_mut().map(Spanned::get_mut) {
        circuit.from = from_road(&circuit.from, track, road);
        circuit.to = from_road(&circuit.to, track, road);
    }
    own
}

fn from_road(place: &Needed<Distance>, track: &TrackSpec, road: Distance) -> Needed<Distance> {
    let way = shortest_way(road, place.get_ref().0, track.lap());
    Spanned::new(place.span(), Text(way))
}

fn track_of_signal(
    signal: &Spanned<CrossingSignalTable>,
    tracks: &[TrackId],
    site: &Site,
) -> Result<TrackId, Problem> {
    match (&signal.get_ref().track, tracks) {
        (Some(name), _) => {
            let names = tracks.iter().map(|id| &site.tracks[id.index()].name);
            Ok(tracks[refer("track over this road", name, names)?])
        }
        (None, &[only]) => Ok(only),
        (None, _) => Err(Problem::new(
            signal.span(),
            "this road crosses several tracks; give the signal its `track`",
        )),
    }
}

fn add_signal(
    signal: &CrossingSignalTable,
    track: &TrackSpec,
    road: Distance,
    own: &mut TrackTable,
) -> Result<(), Problem> {
    within(&signal.at, track.places())?;
    let at = from_road(&signal.at, track, road);
    let ways = if at.get_ref().0 > Distance::ZERO {
        Ways::Down
    } else {
        Ways::Up
    };
    own.signals.push(at);
    for name in &signal.conditions {
        let condition = ConditionTable {
            name: name.clone(),
            direction: Some(Word(ways)),
        };
        own.conditions.push(Spanned::new(name.span(), condition));
    }
    Ok(())
}

fn site_of_its_own(
    alone: &SiteTable,
    node: usize,
    on_line: &[TrackId],
    line: &Site,
) -> Result<Site, Problem> {
    let mut site = line.without_tracks();
    site.tracks = tracks::read(alone, &site)?;
    for (own, whole) in site.tracks.iter_mut().zip(on_line) {
        own.is_closed = line.tracks[whole.index()].is_closed;
    }
    site.conditions = conditions::read(alone, &site, node)?;
    for track in &site.tracks {
        let directions = track.ways.directions().iter();
        let bare = directions.map(|&direction| routes::bare_route(track, direction));
        site.routes.extend(bare);
    }
    trains::check_room_before_signals(alone, &site)?;
    site.crossing = Some(crossing::read_at_node(alone, &site, node)?);
    crossing::check_clearances(alone, &mut site, NEWEST_VERSION)?;
    routes::add_crossing(&mut site);
    conditions::check_names(alone, &site)?;
    Ok(site)
}

/// Two roads may share sensors and approaches, but not the same ground.
fn check_apart(
    crossing: &LineCrossing,
    others: &[LineCrossing],
    site: &Site,
) -> Result<(), String> {
    for other in others {
        let shared = crossing
            .tracks
            .iter()
            .filter(|id| other.tracks.contains(id));
        for id in shared {
            let apart = shortest_way(other.at, crossing.at, site.tracks[id.index()].lap());
            if apart.abs() < crossing.site.road_edge() + other.site.road_edge() {
                return Err(format!(
                    "the roads of {:?} and {:?} overlap; check `at` and `road_width`",
                    other.name, crossing.name
                ));
            }
        }
    }
    Ok(())
}

/// Gives the crossing the line's slots on the wire, and the places by which trains name its road.
fn number_streams(crossing: &mut LineCrossing, others: &[LineCrossing], line: &Site) {
    let first_report: usize = others.iter().map(|other| other.tracks.len()).sum();
    let own = &mut crossing.site;
    let reach = line.asking_reach(own);
    let Some(spec) = &mut own.crossing else {
        return;
    };
    spec.walking_stop = line.walking_stop_time_on_any_map();
    for (position, &id) in crossing.tracks.iter().enumerate() {
        let track = &line.tracks[id.index()];
        let slots = &mut spec.slots[position];
        slots.report = (first_report + position) as u8;
        slots.vicinity = Some(RoadVicinity {
            track: id,
            at: crossing.at,
            reach,
            lap: track.lap(),
        });
        for place in Place::ALL {
            if let Some(sensor) = &mut own.tracks[position].sensors[place]
                && let Some(on_line) = sensor_named(track, &sensor.name)
            {
                sensor.config.slot = on_line.config.slot;
                slots.sensors[place] = on_line.config.slot;
            }
        }
    }
}

/// Tells the line's routes of the crossing's road and signals.
fn add_to_routes(crossing: &LineCrossing, site: &mut Site) {
    for route in &mut site.routes {
        let direction = route.direction;
        let own_track = crossing.own_track(route.track);
        let Some(own) = own_track.and_then(|track| crossing.site.route(track, direction)) else {
            continue;
        };
        let road = route.along(crossing.at);
        for &signal in &own.signals {
            route.add_signal(signal.moved(road));
        }
        for &own_road in &own.roads {
            route.add_road(own_road.moved(road));
        }
    }
}

fn add_conditions(
    table: &Spanned<CrossingTable>,
    crossing: &LineCrossing,
    site: &mut Site,
) -> Result<(), Problem> {
    for condition in &crossing.site.conditions {
        let name = Spanned::new(table.span(), condition.name.clone());
        conditions::check_is_on_one_node(&name, site)?;
        site.conditions.push(ConditionSpec {
            signals: Vec::new(),
            ..condition.clone()
        });
    }
    Ok(())
}
