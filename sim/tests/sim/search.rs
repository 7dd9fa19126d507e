//! The exhaustive search can fail: it finds settings that are spoiled on purpose.

use railcan_control::crossing::Ruling;
use railcan_control::doors::DoorConfig;
use railcan_protocol::units::Duration;
use railcan_safety::Property;
use railcan_safety::event::Event;
use railcan_sim::verify::{
    Bounds, Failure, Freedoms, Resets, Reversals, SearchReport, TrackLogic, TrackSearch,
    TrackVerdict, are_alike, search_doors, search_route, search_track,
};
use railcan_site::{Channel, Place, Site};

use crate::setup::{shipped, shipped_text, site};

fn search_first_route(site: &Site) -> SearchReport {
    let bounds = Bounds {
        grid: Duration::secs(2),
        trains: 1,
        adverse: true,
    };
    search_route(
        site,
        site.crossing.as_ref().unwrap(),
        &site.routes[0],
        bounds,
        None,
    )
}

/// Searches doors whose odometer is up to 300 ms late.
fn search_doors_that_wait(open_delay: Duration) -> SearchReport {
    let site = shipped("demo");
    let config = DoorConfig {
        open_delay,
        ..site.door_config(&site.trains[0])
    };
    search_doors(&site, config, Duration::millis(300))
}

/// The properties that the report's counterexample breaks.
fn broken(report: SearchReport) -> Vec<Property> {
    assert!(report.complete);
    let mut properties = Vec::new();
    for record in report.counterexample.unwrap_or_default() {
        if let Event::Violation { property, .. } = record.event {
            properties.push(property);
        }
    }
    properties
}

#[test]
fn the_shipped_settings_pass() {
    for name in ["model", "demo"] {
        assert_eq!(broken(search_first_route(&shipped(name))), [], "{name}");
    }
}

#[test]
fn a_gate_that_is_too_slow_is_found() {
    let mut site = shipped("model");
    site.crossing.as_mut().unwrap().road.lower_time = Duration::secs(20);
    assert!(broken(search_first_route(&site)).contains(&Property::GateDown));
}

#[test]
fn a_go_locks_the_gate_however_short_the_timed_lock_is() {
    let mut site = shipped("demo");
    site.crossing.as_mut().unwrap().approach_locking = Duration::secs(20);
    assert_eq!(broken(search_first_route(&site)), []);
}

#[test]
fn doors_that_wait_as_long_as_news_can_take_pass() {
    assert_eq!(broken(search_doors_that_wait(Duration::millis(300))), []);
}

#[test]
fn doors_that_open_before_a_movement_can_be_known_are_found() {
    let report = search_doors_that_wait(Duration::millis(200));
    assert_eq!(broken(report), [Property::NotMovingAndOpen]);
}

/// A shipped site, with a piece of its text replaced.
fn altered(name: &str, old: &str, new: &str) -> Site {
    let text = shipped_text(name);
    assert!(text.contains(old), "{name} has no {old:?}");
    site(&text.replacen(old, new, 1))
}

/// The branch line, whose loop has this line in place of its second inputs.
fn branch_with_lone_circuits(line: &str) -> Site {
    altered("branch", "second_input = true", line)
}

/// One train that runs through, with nothing going wrong.
fn plain_passage() -> TrackSearch {
    TrackSearch {
        name: "test",
        freedoms: Freedoms {
            trains: 1,
            reversals: Reversals::Never,
            close_following: true,
            passing_halts: false,
            contact_loss: false,
            resets: Resets::NoMistake,
            rulings: &[],
        },
        failures: Vec::new(),
    }
}

fn verdict(site: &Site, track: &str, search: &TrackSearch) -> TrackVerdict {
    let crossing = site.crossing.as_ref().unwrap();
    search_track(site, crossing, site.track_named(track).unwrap(), search).verdict
}

#[track_caller]
fn assert_safe(site: &Site, track: &str, search: &TrackSearch) {
    assert_eq!(
        verdict(site, track, search),
        TrackVerdict::Safe,
        "{}",
        search.name
    );
}

/// There must be a counterexample whose story has these words, in this order.
#[track_caller]
fn assert_found(site: &Site, track: &str, search: &TrackSearch, words: &[&str]) {
    let TrackVerdict::Unsafe(story) = verdict(site, track, search) else {
        panic!("no counterexample was found");
    };
    let mut sentences = story.iter();
    for word in words.iter().chain(&["VIOLATION"]) {
        assert!(
            sentences.any(|sentence| sentence.contains(word)),
            "no {word:?} in its place in {story:#?}"
        );
    }
}

#[test]
fn the_smallest_sites_pass_every_search_of_their_track() {
    for name in ["first-crossing", "model"] {
        let site = shipped(name);
        for search in TrackSearch::all_of(&site.tracks[0], 2) {
            assert_safe(&site, "main", &search);
        }
    }
}

#[test]
fn a_signalled_track_withstands_wrong_resets_and_every_policy() {
    let site = shipped("demo");
    let track = &site.tracks[0];
    assert_safe(&site, "main", &TrackSearch::careless_operator(track));
    assert_safe(&site, "main", &TrackSearch::two_without_failure(track));
}

#[test]
fn no_hand_over_opens_the_road_after_a_miscount_at_the_inner_counter() {
    let site = shipped("demo");
    let mut search = TrackSearch::following(&site.tracks[0]);
    search.failures = vec![
        Failure::MissedAxle(Place::LowInner),
        Failure::Dead(Place::LowInner, Channel::A),
    ];
    assert_safe(&site, "main", &search);
}

#[test]
fn circuits_with_second_inputs_withstand_a_shunting_train() {
    let site = shipped("four-tracks");
    let track = site.track_named("up_slow").unwrap();
    assert_safe(&site, "up_slow", &TrackSearch::shunting(track));
}

#[test]
fn a_road_that_opens_behind_a_train_is_found_by_a_reversal() {
    let hasty = altered(
        "park",
        "name = \"line\"",
        "name = \"line\"\nhold_until_clear = false",
    );
    let mut search = plain_passage();
    assert_safe(&hasty, "line", &search);
    search.freedoms.reversals = Reversals::Once;
    assert_found(
        &hasty,
        "line",
        &search,
        &["runs up", "opens the road", "runs down"],
    );
    assert_safe(&shipped("park"), "line", &search);
}

#[test]
fn a_timer_that_frees_a_track_is_found_by_a_loss_of_contact() {
    let mut search = plain_passage();
    search.freedoms.contact_loss = true;
    let timed = branch_with_lone_circuits("free_after_transit = true");
    assert_found(
        &timed,
        "loop",
        &search,
        &["contact is lost", "time passes", "opens the road"],
    );
    assert_safe(&branch_with_lone_circuits(""), "loop", &search);
}

#[test]
fn circuits_with_one_input_are_found_to_lose_a_train_that_comes_back() {
    let mut search = plain_passage();
    search.freedoms.contact_loss = true;
    search.freedoms.reversals = Reversals::Once;
    assert_found(
        &branch_with_lone_circuits(""),
        "loop",
        &search,
        &["contact is lost", "opens the road"],
    );
    assert_safe(&shipped("branch"), "loop", &search);
}

#[test]
fn a_far_circuit_that_fails_is_found_to_hide_a_train_unless_it_holds_the_gate() {
    let mut search = plain_passage();
    search.freedoms.trains = 2;
    search.failures = vec![Failure::Stuck(Place::HighOuter, Channel::A)];
    let hasty = branch_with_lone_circuits("hold_until_clear = false");
    assert_found(
        &hasty,
        "loop",
        &search,
        &["fails to occupied", "train 2 comes"],
    );
    assert_safe(&branch_with_lone_circuits(""), "loop", &search);
}

#[test]
fn a_train_that_passes_a_halt_is_found_unless_the_road_closes_for_it() {
    let mut search = plain_passage();
    search.freedoms.passing_halts = true;
    search.freedoms.rulings = &[Ruling::Withhold];
    let trusting = altered("branch", "close_at_halt = true", "");
    assert_found(&trusting, "main", &search, &["grants no new go", "at halt"]);
    assert_safe(&shipped("branch"), "main", &search);
}

#[test]
fn point_sensors_are_found_to_be_fooled_by_what_is_left_out_for_them() {
    let model = shipped("model");
    let mut search = plain_passage();
    search.freedoms.reversals = Reversals::Any;
    search.freedoms.trains = 2;
    assert_found(&model, "main", &search, &["runs down"]);

    let mut search = plain_passage();
    search.failures = vec![Failure::Dead(Place::LowInner, Channel::A)];
    assert_found(&model, "main", &search, &["FAULT"]);
}

/// `railcan verify` prints this as a known limit. If it goes, so must that line.
#[test]
fn a_wrong_reset_together_with_a_miscount_is_found_to_fake_a_sweep() {
    let mut search = plain_passage();
    search.freedoms.trains = 2;
    search.freedoms.resets = Resets::Always;
    search.failures = vec![Failure::Dead(Place::LowInner, Channel::A)];
    assert_found(
        &shipped("first-crossing"),
        "main",
        &search,
        &["resets the track", "opens the road"],
    );
}

/// A line of two crossings that differ only in their names and their places.
const LIKE_CROSSINGS: &str = r#"
version = 2
name = "Like crossings"
bus = [{ name = "lineside" }]
node = [
    { name = "first", kind = "crossing", id = 1 },
    { name = "second", kind = "crossing", id = 2 },
    { name = "west", kind = "sensor", id = 3 },
    { name = "east", kind = "sensor", id = 4 },
]

[[track]]
name = "main"
speed = "15 km/h"
from = "0 m"
to = "1000 m"
overhang = "0.6 m"
sensors = [
    { name = "a", at = "100 m", node = "west" },
    { name = "b", at = "290 m", node = "west" },
    { name = "c", at = "310 m", node = "west" },
    { name = "d", at = "600 m", node = "east" },
    { name = "e", at = "790 m", node = "east" },
    { name = "f", at = "810 m", node = "east" },
]

[[crossing]]
name = "first"
node = "first"
at = "300 m"
sensors = ["a", "b", "c"]
warning = "20 s"

[[crossing]]
name = "second"
node = "second"
at = "800 m"
sensors = ["d", "e", "f"]
warning = "20 s" # second
"#;

fn track_logic(own: &Site) -> TrackLogic {
    TrackLogic::of(own, own.crossing.as_ref().unwrap(), &own.tracks[0])
}

#[test]
fn a_crossing_stands_for_another_only_if_they_differ_in_names_alone() {
    let are_they_alike = |line: &Site| {
        let crossings = line.line_crossings();
        are_alike(&crossings[0].site, &crossings[1].site)
    };
    assert!(are_they_alike(&site(LIKE_CROSSINGS)));
    for (from, to) in [
        (r#""20 s" # second"#, r#""25 s""#),
        ("600 m", "590 m"),
        (r#""810 m", node = "east"#, r#""810 m", node = "west"#),
    ] {
        let line = site(&LIKE_CROSSINGS.replace(from, to));
        assert!(!are_they_alike(&line), "{to}");
    }
}

#[test]
fn a_track_stands_for_another_with_the_same_signals_and_order_of_timers() {
    let line = shipped("park-line");
    let [drive, footpath, car_park] = line.line_crossings() else {
        panic!("the park line has three crossings");
    };
    assert!(!are_alike(&drive.site, &car_park.site));
    assert_eq!(track_logic(&drive.site), track_logic(&car_park.site));
    assert_ne!(track_logic(&drive.site), track_logic(&footpath.site));
}
