//! Layouts that no example site has.
#![cfg(test)]

use railcan_safety::event::Record;
use railcan_sim::scenario::Scenario;
use railcan_sim::world;
use railcan_site::Site;
use railcan_site::budget::Budget;
use railcan_site::file::Source;

const DEMO: &str = include_str!("../../deploy/sites/demo.toml");

fn run(site: &str, scenario: &str) -> Vec<Record> {
    let source = |text: String| Source {
        name: "test".into(),
        text,
    };
    let (site, mut events) = (Site::parse(&source(site.into())).unwrap(), Vec::new());
    assert_eq!(Budget::of(&site).misses(), [""; 0]);
    let scenario = Scenario::parse(&source(format!("version = 1\n{scenario}")), &site).unwrap();
    assert_eq!(
        world::run(&site, &scenario, 1, &mut events).failures,
        [""; 0]
    );
    events
}

/// The demo site with other beacons, each given as its place and kind, or its place and announced speed.
fn with_beacons(beacons: &[(i32, &str)]) -> String {
    let beacon = |(tag, (at, kind)): (u8, &(i32, &str))| match kind.parse::<u8>() {
        Ok(speed) => {
            format!("{{ tag = '{tag}', at = '{at} m', kind = 'TIV_D', speed = '{speed} km/h' }},")
        }
        Err(_) => format!("{{ tag = '{tag}', at = '{at} m', kind = '{kind}' }},"),
    };
    let lines = DEMO
        .lines()
        .filter(|line| !line.contains("tag ="))
        .collect::<Vec<_>>()
        .join("\n");
    let list: String = (1..)
        .zip(beacons.iter().chain(&[(-90, "signal")]))
        .map(beacon)
        .collect();
    lines.replace("beacons = [", &format!("beacons = [{list}"))
}

/// The limits that the cab showed once the train was located.
fn limits(events: &[Record]) -> Vec<f64> {
    let fields = events
        .iter()
        .map(|record| serde_json::to_value(record).unwrap());
    let mut limits: Vec<_> = fields
        .filter(|e| e["event"] == "cab" && e["mode"] == "full")
        .map(|e| e["limit_kmh"].as_f64().unwrap())
        .collect();
    limits.dedup();
    limits
}

#[test]
fn eight_tracks_of_every_kind_share_a_crossing() {
    let track = |n: usize| {
        let (direction, signals) = [
            ("up", ""),
            ("down", "'25 m'"),
            ("both", ""),
            ("both", "'-25 m', '25 m'"),
        ][n % 4];
        let (places, node) = (
            [&[-400, 20][..], &[-20, 20, 400], &[-400, -20, 20, 400]][(n % 4).min(2)],
            n / 2,
        );
        let sensor =
            |&at: &i32| format!("{{ name = 's{n}{at}', at = '{at} m', node = 'n{node}' }},");
        let circuit = |ends: &[i32]| {
            format!(
                "{{ name = 'c{n}{0}', from = '{0} m', to = '{1} m', node = 'n{node}' }},",
                ends[0], ends[1]
            )
        };
        let (key, list): (_, String) = if n < 4 {
            ("sensors", places.iter().map(sensor).collect())
        } else {
            ("circuits", places.windows(2).map(circuit).collect())
        };
        format!(
            "[[track]]\nname = 't{n}'\nspeed = '50 km/h'\ndirection = '{direction}'\nsignals = [{signals}]\n{key} = [{list}]\n"
        )
    };
    let nodes: String = (0..4)
        .map(|n| format!("{{ name = 'n{n}', kind = 'sensor', id = {n} }},"))
        .collect();
    let site = format!(
        "version = 1\nname = 'eight'\nnode = [{nodes} {{ name = 'x', kind = 'crossing', id = 9 }}]
        bus = [{{ name = 'b', bitrate = '500 kbit/s', queue = 20 }}]\ncrossing = {{ cars = 'n0' }}\n{}",
        (0..8).map(track).collect::<String>()
    );
    let each: String = (1..=8)
        .map(|n| format!("{{ event = 'into', with = {{ track = {n} }}, count = 1 }},"))
        .collect();
    let trains: String = (0..8)
        .map(|n| format!("{{ at = '{} s', track = 't{n}' }},", 30 + n * 9))
        .collect();
    run(&site, &format!("train = [{trains}]\nexpect = [{each}]"));
    run(
        &site,
        "traffic = { trains = 60, cars = '20 s' }\nexpect = [{ event = 'into', count = 60 }]",
    );
}

#[test]
fn hold_until_clear_protects_a_train_that_reverses_beyond_the_road() {
    let site = include_str!("../../deploy/sites/park.toml")
        .replace("gradient", "hold_until_clear = true\ngradient");
    let train = "train = [{ at = '30 s', length = '18 m', moves = [{ go_to = '100 m' }, { go_to = '-200 m' }] }]";
    run(
        &site,
        &format!(
            "{train}\nexpect = [{{ event = 'into', count = 2 }}, {{ event = 'raise', after = '30 s', count = 1 }}]"
        ),
    );
}

#[test]
fn a_signal_with_no_inner_sensor_never_holds_a_train_for_cars() {
    let site = DEMO
        .lines()
        .filter(|line| !line.contains("\"entry\""))
        .collect::<Vec<_>>()
        .join("\n");
    let train = "train = [{ at = '30 s', moves = [{ go_to = '-100 m' }, { wait = '250 s' }] }]";
    let actions = "action = [{ policy = 'cars-first' }, { at = '1 s', cars = 99 }]";
    run(
        &site,
        &format!(
            "{train}\n{actions}\nexpect = [{{ event = 'signal', before = '90 s' }}, {{ event = 'signal', count = 2 }}]"
        ),
    );
}

#[test]
fn a_sixth_restriction_is_enforced_and_nothing_is_lifted_early() {
    let announced = [
        (-550, "40"),
        (-545, "38"),
        (-540, "36"),
        (-535, "34"),
        (-530, "32"),
        (-525, "10"),
    ];
    let started = [-420, -416, -412, -408, -404, -400].map(|at| (at, "TIV_E"));
    let site = with_beacons(&[&announced[..], &started, &[(-300, "FLTV")]].concat());
    let events = run(
        &site,
        "train = [{ unit = 'tram' }]\nexpect = [{ event = 'cab', with = { ground_fault = true } }, { event = 'brake', count = 0 }]",
    );
    assert_eq!(
        limits(&events),
        [50.0, 40.0, 38.0, 36.0, 34.0, 32.0, 10.0, 50.0]
    );
    run(
        &site,
        "train = [{ unit = 'tram', driver = 'reckless' }]\nexpect = [{ event = 'restriction', count = 6 }]",
    );
}

#[test]
fn a_restriction_never_raises_the_limit_and_a_cancelled_one_never_lowers_it() {
    let beacons = [
        (-550, "10"),
        (-530, "TIV_A"),
        (-500, "200"),
        (-400, "TIV_E"),
        (-300, "FLTV"),
    ];
    let site = with_beacons(&beacons)
        .replace("\"60 km/h\"", "'45 km/h'")
        .replace("pulse =", "odometer_error = '1 %'\npulse =");
    assert_eq!(
        limits(&run(
            &site,
            "train = [{ unit = 'tram' }]\nexpect = [{ event = 'brake', count = 0 }]"
        )),
        [45.0]
    );
}

#[test]
fn a_first_fix_inside_a_restriction_takes_its_limit() {
    let site = with_beacons(&[
        (-550, "20"),
        (-500, "TIV_E"),
        (-490, "30"),
        (-450, "TIV_E"),
        (-400, "position"),
        (-300, "FLTV"),
    ]);
    let events = run(
        &site,
        "train = [{ unit = 'tram', start = '-420 m' }]\nexpect = [{ event = 'brake', count = 0 }]",
    );
    assert_eq!(limits(&events), [30.0, 50.0]);
}
