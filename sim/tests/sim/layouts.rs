//! Layouts that no example site has.

use railcan_protocol::message::Mode;
use railcan_safety::event::{Event, Record};
use railcan_site::budget::Budget;

use crate::setup::{events_of, shipped_text, site};

/// Runs a scenario on a site whose budget must hold.
#[track_caller]
fn run(site_text: &str, scenario: &str) -> Vec<Record> {
    let site = site(site_text);
    assert_eq!(Budget::of(&site).misses(), [""; 0]);
    events_of(&site, scenario)
}

fn without_lines(text: &str, containing: &str) -> String {
    let kept = text.lines().filter(|line| !line.contains(containing));
    kept.collect::<Vec<_>>().join("\n")
}

fn beacon(metres: i32, kind: &str) -> String {
    format!("at = '{metres} m', kind = '{kind}'")
}

fn announcement(metres: i32, kmh: u32) -> String {
    format!("{}, speed = '{kmh} km/h'", beacon(metres, "TIV_D"))
}

/// The demo site with these beacons, and one for its signal, in place of its own.
fn demo_with(beacons: &[String]) -> String {
    let mut list = String::new();
    for (tag, keys) in (1..).zip(beacons.iter().chain([&beacon(-90, "signal")])) {
        list += &format!("{{ tag = '{tag}', {keys} }},");
    }
    without_lines(&shipped_text("demo"), "tag =")
        .replace("beacons = [", &format!("beacons = [{list}"))
}

/// The limits that the cab showed once the train was located.
fn limits(events: &[Record]) -> Vec<f64> {
    let mut limits = Vec::new();
    for record in events {
        if let Event::Cab {
            mode: Mode::Full,
            limit_kmh,
            ..
        } = record.event
        {
            limits.push(limit_kmh);
        }
    }
    limits.dedup();
    limits
}

/// Four layouts with axle counters, and the same four with track circuits.
fn eight_tracks() -> String {
    struct Shape {
        direction: &'static str,
        signals: &'static str,
        places: &'static [i32],
    }
    let shapes = [
        Shape {
            direction: "up",
            signals: "",
            places: &[-400, 20],
        },
        Shape {
            direction: "down",
            signals: "'25 m'",
            places: &[-20, 20, 400],
        },
        Shape {
            direction: "both",
            signals: "",
            places: &[-400, -20, 20, 400],
        },
        Shape {
            direction: "both",
            signals: "'-25 m', '25 m'",
            places: &[-400, -20, 20, 400],
        },
    ];
    let mut text = String::from(
        "version = 1
        name = 'eight'
        bus = [{ name = 'b', bitrate = '500 kbit/s', queue = 20 }]
        crossing = { cars = 'n0' }\n",
    );
    for id in 0..4 {
        text += &format!("[[node]]\nname = 'n{id}'\nkind = 'sensor'\nid = {id}\n");
    }
    text += "[[node]]\nname = 'x'\nkind = 'crossing'\nid = 9\n";
    for (track, shape) in (0..8).zip(shapes.iter().cycle()) {
        let Shape {
            direction,
            signals,
            places,
        } = shape;
        let node = track / 2;
        text += &format!(
            "[[track]]
            name = 't{track}'
            speed = '50 km/h'
            direction = '{direction}'
            signals = [{signals}]\n"
        );
        if track < shapes.len() {
            for at in *places {
                text += &format!("[[track.sensors]]\nname = 's{track}{at}'\n");
                text += &format!("at = '{at} m'\nnode = 'n{node}'\n");
            }
        } else {
            for (from, to) in places.iter().zip(&places[1..]) {
                text += &format!("[[track.circuits]]\nname = 'c{track}{from}'\n");
                text += &format!("from = '{from} m'\nto = '{to} m'\nnode = 'n{node}'\n");
            }
        }
    }
    text
}

#[test]
fn a_train_crosses_on_each_of_eight_tracks() {
    let mut scenario = String::new();
    for track in 0..8 {
        let start = 30 + track * 9;
        let number = track + 1;
        scenario += &format!("[[train]]\nat = '{start} s'\ntrack = 't{track}'\n");
        scenario += &format!("[[expect]]\nevent = 'into'\nwith.track = {number}\ncount = 1\n");
    }
    run(&eight_tracks(), &scenario);
}

#[test]
fn eight_tracks_carry_random_traffic() {
    run(
        &eight_tracks(),
        "traffic = { trains = 60, cars = '20 s' }
        expect = [{ event = 'into', count = 60 }]",
    );
}

#[test]
fn hold_until_clear_protects_a_train_that_reverses_beyond_the_road() {
    run(
        &shipped_text("park"),
        "expect = [{ event = 'into', count = 2 }, { event = 'raise', after = '30 s', count = 1 }]
        [[train]]
        at = '30 s'
        length = '18 m'
        moves = [{ go_to = '100 m' }, { go_to = '-200 m' }]",
    );
}

#[test]
fn a_signal_with_no_inner_sensor_never_holds_a_train_for_cars() {
    run(
        &without_lines(&shipped_text("demo"), "\"entry\""),
        "train = [{ at = '30 s', moves = [{ go_to = '-100 m' }, { wait = '250 s' }] }]
        action = [{ policy = 'cars-first' }, { at = '1 s', cars = 99 }]
        expect = [{ event = 'signal', before = '90 s' }, { event = 'signal', count = 2 }]",
    );
}

/// One restriction more than the KLV model has room for.
fn six_restrictions() -> String {
    let mut beacons = vec![
        announcement(-550, 40),
        announcement(-545, 38),
        announcement(-540, 36),
        announcement(-535, 34),
        announcement(-530, 32),
        announcement(-525, 10),
    ];
    beacons.extend([-420, -416, -412, -408, -404, -400].map(|at| beacon(at, "TIV_E")));
    beacons.push(beacon(-300, "FLTV"));
    demo_with(&beacons)
}

#[test]
fn a_sixth_restriction_is_shown_and_nothing_is_lifted_early() {
    let events = run(
        &six_restrictions(),
        "train = [{ unit = 'tram' }]
        expect = [
            { event = 'cab', with = { ground_fault = true } },
            { event = 'brake', count = 0 },
        ]",
    );
    assert_eq!(
        limits(&events),
        [50.0, 40.0, 38.0, 36.0, 34.0, 32.0, 10.0, 50.0]
    );
}

#[test]
fn a_sixth_restriction_is_enforced_on_a_reckless_driver() {
    run(
        &six_restrictions(),
        "train = [{ unit = 'tram', driver = 'reckless' }]
        expect = [{ event = 'restriction', count = 6 }]",
    );
}

const CAREFUL_TRAM: &str = "train = [{ unit = 'tram' }]\nexpect = [{ event = 'brake', count = 0 }]";

#[test]
fn a_restriction_never_raises_the_limit() {
    let site = demo_with(&[
        announcement(-500, 200),
        beacon(-400, "TIV_E"),
        beacon(-300, "FLTV"),
    ])
    .replace("\"60 km/h\"", "'45 km/h'")
    .replace("\npulse =", "\nodometer_error = '1 %'\npulse =");
    assert_eq!(limits(&run(&site, CAREFUL_TRAM)), [45.0]);
}

#[test]
fn a_cancelled_restriction_never_lowers_the_limit() {
    let site = demo_with(&[
        announcement(-550, 10),
        beacon(-530, "TIV_A"),
        beacon(-300, "position"),
    ]);
    assert_eq!(limits(&run(&site, CAREFUL_TRAM)), [50.0]);
}

#[test]
fn a_first_fix_inside_a_restriction_takes_its_limit() {
    let site = demo_with(&[
        announcement(-550, 20),
        beacon(-500, "TIV_E"),
        announcement(-490, 30),
        beacon(-450, "TIV_E"),
        beacon(-400, "position"),
        beacon(-300, "FLTV"),
    ]);
    let events = run(
        &site,
        &CAREFUL_TRAM.replace("'tram'", "'tram', start = '-410 m'"),
    );
    assert_eq!(limits(&events), [30.0, 50.0]);
}
