//! The site files of whole lines: the frozen format, what a change concerns, and what is refused.

use railcan_protocol::units::{Distance, Duration, Ratio, Speed};
use railcan_protocol::wire::Format;
use railcan_site::{Direction, Site, TrackId};

use crate::files::{change, read};

/// Frozen lines. Later releases must read them, and find the same digests.
const LINE: &str = include_str!("../data/line.toml");
const LOOP: &str = include_str!("../data/loop.toml");

/// The digest that every node must share, and that of the trains' map.
fn digests(site: &Site) -> (u32, u32) {
    (site.wire.digest, site.map.unwrap().digest)
}

fn digests_after(from: &str, to: &'static str) -> (u32, u32) {
    digests(&read(change(LINE, from, to).text).unwrap())
}

/// How far beyond a signal its block ends, and its overlap.
fn reach_of(site: &Site, name: &str) -> (Distance, Distance) {
    let mut signals = site.blocks().iter().flat_map(|block| &block.signals);
    let signal = signals.find(|signal| signal.name == name).unwrap();
    (signal.to_block_end, signal.to_overlap_end)
}

#[test]
fn a_line_is_read_and_its_digests_never_change() {
    let site = read(LINE).unwrap();
    assert_eq!(site.wire.format, Format::Two);
    assert_eq!(digests(&site), (0x64_5FB8, 0x7_9EDC));
    assert_eq!(site.map.unwrap().number, 7);
    assert_eq!(site.line_crossings().len(), 3);

    let block = &site.blocks()[0];
    assert_eq!(block.go_lasts, Duration::secs(3));
    assert_eq!(block.single_line.unwrap().patience, Duration::secs(90));
    assert_eq!(block.signals[0].conditions.len(), 1);
    let m = Distance::metres;
    assert_eq!(reach_of(&site, "U1"), (m(235), m(255)));
    assert_eq!(reach_of(&site, "D3"), (m(325), m(345)));
}

#[test]
fn a_loop_is_read_and_its_digests_never_change() {
    let site = read(LOOP).unwrap();
    assert_eq!(digests(&site), (0x3F_E84E, 0xF_3438));
    let m = Distance::metres;
    assert_eq!(site.tracks[0].lap(), Some(m(420)));
    assert_eq!(reach_of(&site, "D"), (m(120), m(140)));
}

#[test]
fn a_new_tag_or_restriction_changes_only_the_map() {
    let (line, map) = digests(&read(LINE).unwrap());
    for (from, to) in [
        ("0C00000009", "0C000000FF"),
        ("at = \"440 m\"", "at = \"441 m\""),
        ("speed = \"10 km/h\"", "speed = \"11 km/h\""),
        ("to = \"420 m\"", "to = \"430 m\""),
        ("\"10 km/h\", direction = \"up\"", "\"10 km/h\""),
    ] {
        let changed = digests_after(from, to);
        assert_eq!(changed.0, line, "{to}");
        assert_ne!(changed.1, map, "{to}");
    }
}

#[test]
fn a_sensor_or_signal_that_moves_concerns_every_node() {
    let (line, _) = digests(&read(LINE).unwrap());
    for (from, to) in [
        ("at = \"330 m\"", "at = \"331 m\""),
        ("at = \"325 m\"", "at = \"324 m\""),
        ("at = \"520 m\"", "at = \"521 m\""),
        ("id = 24", "id = 25"),
    ] {
        assert_ne!(digests_after(from, to).0, line, "{to}");
    }
}

#[test]
fn a_restriction_holds_for_its_direction_and_the_lowest_of_two_holds() {
    let second = "restrictions = [\n{ from = \"410 m\", to = \"430 m\", speed = \"8 km/h\" },";
    let site = read(change(LINE, "restrictions = [", second).text).unwrap();
    let zones = |direction| -> Vec<(i64, i64, Speed)> {
        let route = site.route(TrackId::FIRST, direction).unwrap();
        let zones = route.zones.iter();
        zones
            .map(|zone| (zone.from.as_metres(), zone.to.as_metres(), zone.speed))
            .collect()
    };
    let kmh = Speed::kmh;
    assert_eq!(
        zones(Direction::Up),
        [(400, 410, kmh(10)), (410, 430, kmh(8))]
    );
    assert_eq!(zones(Direction::Down), [(-430, -410, kmh(8))]);
}

#[test]
fn a_block_that_is_shorter_than_the_braking_distance_is_refused() {
    let sensor_moved = LINE.replace("\"710 m\"", "\"680 m\"");
    change(&sensor_moved, "\"705 m\"", "\"677 m\"")
        .at("name = \"U3\"")
        .expect_refusal("to stop; move the signals that far apart, or lower `speed`");
}

#[test]
fn blocks_must_suit_the_line_speed_although_the_sites_own_trains_are_slower() {
    let slow_trains = LINE.replace("max_speed = \"15 km/h\"", "max_speed = \"8 km/h\"");
    let site = read(&slow_trains).unwrap();
    assert_eq!(site.trains[0].max_speed.as_kmh(), 8);
    let sensor_moved = slow_trains.replace("\"710 m\"", "\"680 m\"");
    change(&sensor_moved, "\"705 m\"", "\"677 m\"")
        .at("name = \"U3\"")
        .expect_refusal("needs 34 m to stop");
}

#[test]
fn a_loop_that_rises_falls_too() {
    let graded = LOOP.replace("loop = true", "loop = true\ngradient = \"0.2 %\"");
    let route = &read(graded).unwrap().routes[0];
    let fall = -Ratio::ppm(2_000);
    assert_eq!([route.gradient, route.gradient_back], [fall; 2]);
    change(LOOP, "loop = true", "loop = true\ngradient = \"8 %\"")
        .at("deceleration")
        .expect_refusal("cannot stop on the gradient");
}

#[test]
fn a_track_that_rises_and_falls_is_downhill_both_ways() {
    let gradients = |text: &str| {
        let routes = read(text).unwrap().routes;
        Vec::from_iter(routes.iter().map(|route| route.gradient.as_ppm()))
    };
    assert_eq!(gradients(LINE), [5_000, -5_000]);
    let hilly = LINE.replace("gradient =", "rises_and_falls = true\ngradient =");
    assert_eq!(gradients(&hilly), [-5_000, -5_000]);
}

const SHUTTLE: &str = include_str!("../../../tests/data/shuttle.toml");

#[test]
fn a_two_way_track_needs_two_beacons() {
    change(
        SHUTTLE,
        "{ tag = \"0A00000002\", at = \"80 m\", kind = \"position\" },",
        "",
    )
    .at("[[track]]")
    .expect_refusal("give it at least 2 `beacons`");
}

#[test]
fn a_one_way_track_cannot_lead_to_a_buffer_stop() {
    change(SHUTTLE, "direction = \"both\"", "")
        .at("buffer_stops")
        .expect_refusal("no train could come back");
}

#[test]
fn a_signal_with_no_beacon_before_it_is_refused() {
    change(
        LOOP,
        "\"135 m\", kind = \"signal\"",
        "\"135 m\", kind = \"position\"",
    )
    .at("name = \"B\"")
    .expect_refusal("the signal at 155 m; add a beacon with kind = \"signal\" for up trains");
    change(
        LOOP,
        "\"395 m\", kind = \"signal\"",
        "\"395 m\", kind = \"position\"",
    )
    .at("at = \"412 m\"")
    .expect_refusal("the signal at 412 m; add a beacon");
}

#[test]
fn a_beacon_too_far_before_its_signal_is_refused() {
    change(
        LOOP,
        "beacon_accuracy = \"0.3 m\"",
        "beacon_accuracy = \"1.5 m\"",
    )
    .at("name = \"A\"")
    .expect_refusal("would not know that it had passed the signal at 50 m");
}

#[test]
fn a_single_line_needs_its_signals_back_to_back() {
    change(
        LINE,
        "{ name = \"D2\", at = \"355 m\", direction = \"down\" },",
        "",
    )
    .at("name = \"U3\"")
    .expect_refusal("add one for down trains before 645 m");
}

#[test]
fn a_train_must_not_fit_between_a_signal_and_its_block() {
    change(LOOP, "at = \"155 m\"", "at = \"140 m\"")
        .expect_refusal("a train could hide between them");
}

#[test]
fn a_signal_with_nothing_to_prove_its_block_clear_is_refused() {
    change(LINE, "sensors = [\"yard\", ", "sensors = [")
        .at("name = \"D1\"")
        .expect_refusal("no section begins behind \"D1\"");
}

#[test]
fn an_overlap_that_reaches_beyond_the_last_sensor_is_refused() {
    change(LINE, "overlap = \"20 m\"", "overlap = \"50 m\"")
        .at("name = \"D2\"")
        .expect_refusal("add a sensor further on, or shorten `overlap`");
}

#[test]
fn a_loop_with_too_few_blocks_for_its_trains_is_refused() {
    change(LOOP, "overlap = \"20 m\"", "overlap = \"40 m\"")
        .at("[[block]]")
        .expect_refusal("2 trains could block each other for good");
}

#[test]
fn two_crossings_cannot_share_a_node() {
    let second = "[[crossing]]\nname = \"lakeside\"\nnode = \"lakeside\"";
    let shared = "[[crossing]] # shares\nname = \"lakeside\"\nnode = \"entrance\"";
    change(LOOP, second, shared)
        .at("# shares")
        .expect_refusal("give \"lakeside\" a crossing node of its own");
}

#[test]
fn a_sensor_that_nothing_uses_is_refused() {
    let spare = "sensors = [\n{ name = \"spare\", at = \"100 m\", node = \"north_sensors\" },";
    change(LOOP, "sensors = [", spare)
        .at("\"spare\"")
        .expect_refusal("\"spare\"");
}

#[test]
fn a_line_in_a_file_of_version_1_is_told_to_upgrade() {
    change(LOOP, "version = 2", "version = 1")
        .at("[map]")
        .expect_refusal("version = 2");
}

#[test]
fn a_lines_node_ids_end_at_255() {
    assert!(read(change(LOOP, "id = 111", "id = 255").text).is_ok());
    change(LOOP, "id = 111", "id = 256").expect_refusal("255");
}
