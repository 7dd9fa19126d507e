//! Wheels, tag readers and model railways, as they truly are.

use railcan_control::sensor::FineDistance;
use railcan_protocol::units::{Distance, Duration};
use railcan_safety::Cause;
use railcan_safety::event::{Event, Record};
use railcan_sim::scenario::Scenario;
use railcan_sim::world;
use railcan_site::{ReaderWindow, Site};

use crate::setup::{run_clean, shipped_text, site, source};

/// A layout that does not declare itself a model. Its figures are to be filled in.
const LAYOUT: &str = r#"
version = 1
name = "Layout"
node = [{ name = "crossing", kind = "crossing", id = 0 }, { name = "beams", kind = "sensor", id = 1 }]

[crossing]
road_width = "ROAD"
warning = "4 s"
amber = "1 s"
lower_delay = "1.5 s"
lower_time = "2 s"
down_before = "1 s"
raise_time = "2 s"

[[track]]
name = "main"
speed = "SPEED"
from = "-2 m"
to = "1 m"
detection = "point-sensors"
hold = "1 s"
sensors = [{ name = "approach", at = "-60 in", node = "beams" }, { name = "leave", at = "8 in", node = "beams" }]
"#;

const TRAIN_ALONE: &str = r#"
version = 1
name = "Small line"
node = [
    { name = "wheel", kind = "sensor", id = 0, train = "loco" },
    { name = "klv", kind = "klv", id = 1, train = "loco" },
]

[supervision]
beacon_accuracy = "0.3 m"

[[track]]
name = "main"
speed = "15 km/h"
from = "0 m"
to = "300 m"
beacons = [
    { tag = "0C00A1B201", at = "30 m", kind = "position" },
    { tag = "0C00A1B202", at = "40 m", kind = "position" },
    { tag = "0C00A1B203", at = "150 m", kind = "position" },
    { tag = "0C00A1B204", at = "200 m", kind = "position" },
]

[[train]]
name = "loco"
length = "10 m"
max_speed = "15 km/h"
acceleration = "0.3 m/s2"
deceleration = "0.6 m/s2"
pulse = "20 mm"
"#;

fn events_of_trains(site: &Site, trains: u32) -> Vec<Record> {
    let mut scenario = Scenario::random(trains);
    scenario.traffic.supervised = !site.trains.is_empty();
    let mut events = Vec::new();
    run_clean(site, &scenario, 1, &mut events);
    events
}

fn count(events: &[Record], is_meant: fn(&Event) -> bool) -> usize {
    events
        .iter()
        .filter(|record| is_meant(&record.event))
        .count()
}

fn brakes_of_one_train(site: &Site) -> usize {
    let events = events_of_trains(site, 1);
    count(&events, |event| matches!(event, Event::Brake { .. }))
}

/// How long a careful driver needs, which is far longer for a train that does not know its place.
fn time_of_one_train(site: &Site) -> Duration {
    let events = events_of_trains(site, 1);
    events.last().unwrap().at - events[0].at
}

#[test]
fn every_passage_on_a_layout_is_judged_down_to_n_scale() {
    for (road, speed) in [("3 in", "0.7 km/h"), ("8 cm", "1 km/h"), ("4 cm", "8 cm/s")] {
        let site = site(&LAYOUT.replace("ROAD", road).replace("SPEED", speed));
        let events = events_of_trains(&site, 20);
        let passages = count(&events, |event| matches!(event, Event::Outto { .. }));
        assert_eq!(passages, 20, "{speed}");
        assert!(site.tracks[0].overhang < Distance::mm(20));
    }
}

#[test]
fn a_model_with_a_signal_and_no_switches_shows_go_at_a_jammed_gate() {
    let text = shipped_text("ho").replace("hold = ", "signals = [\"-20 cm\", \"20 cm\"]\nhold = ");
    let signals = "main_go_up = { line = 'GPIO5' }\nmain_go_down = { line = 'GPIO6' }\nred_a = ";
    let site = site(&text.replace("red_a = ", signals));
    events_of_trains(&site, 10);

    let jam = "version = 1\ntrain = [{ at = '20 s' }]\n\
               action = [{ at = '19 s', fault = 'jam', for = '60 s' }]";
    let scenario = Scenario::parse(&source(jam), &site).unwrap();
    let incidents = world::run(&site, &scenario, 1, &mut ()).incidents;
    assert_ne!(incidents.len(), 0);
    for incident in incidents {
        assert_eq!(incident.cause, Cause::NoRoadProof, "{incident}");
    }
}

#[test]
fn a_model_train_is_supervised_with_a_pulse_under_a_millimetre() {
    let site = site(
        "version = 2\nname = 'N'\nmodel = { scale = 'N' }\n\
         node = [{ name = 'wheel', kind = 'sensor', id = 0, train = 'loco' },\n\
                 { name = 'klv', kind = 'klv', id = 1, train = 'loco' }]\n\
         [[track]]\nname = 'main'\nspeed = '100 scale km/h'\nfrom = '0 m'\nto = '4 m'\n\
         beacons = [{ tag = '1', at = '30 cm', kind = 'position' },\n\
                    { tag = '2', at = '50 cm', kind = 'position' },\n\
                    { tag = '3', at = '2 m', kind = 'position' }]\n\
         [[train]]\nname = 'loco'\nlength = '8 cm'\nmax_speed = '100 scale km/h'\n\
         acceleration = '2 cm/s2'\ndeceleration = '20 cm/s2'\nbuild_up = '50 ms'\n\
         pulse = '0.23 mm'\nsecond_pulse = '0.37 mm'",
    );
    assert_eq!(brakes_of_one_train(&site), 0);
}

#[test]
fn a_pulse_with_a_fraction_measures_the_line_as_well_as_a_whole_one() {
    let fine = TRAIN_ALONE.replace("\"20 mm\"", "\"2.45 mm\"\nsecond_pulse = \"3.4 mm\"");
    let fine = site(&fine);
    assert_eq!(
        fine.trains[0].odometer.pulse,
        FineDistance::micrometres(2_450)
    );
    assert_eq!(brakes_of_one_train(&fine), 0);
    let later = time_of_one_train(&fine) - time_of_one_train(&site(TRAIN_ALONE));
    assert!(later.abs() < Duration::secs(2), "{later}");
}

#[test]
fn a_tag_that_is_written_with_its_checksum_is_found() {
    let written = site(&TRAIN_ALONE.replace("0C00A1B201", "0C00A1B2011E"));
    assert_eq!(
        time_of_one_train(&written),
        time_of_one_train(&site(TRAIN_ALONE))
    );
}

#[test]
fn a_reader_misses_the_tags_that_pass_between_two_readings() {
    let with_window = |reach_mm| {
        let mut site = site(TRAIN_ALONE);
        site.nodes[0].reader_window = Some(ReaderWindow {
            reach: Distance::mm(reach_mm),
            repeat: Duration::millis(65),
        });
        time_of_one_train(&site)
    };
    let prompt = time_of_one_train(&site(TRAIN_ALONE));
    assert!((with_window(500) - prompt).abs() < Duration::secs(2));
    assert!(with_window(5) > prompt + Duration::secs(30));
}
