//! What a model may go without, and the window of a tag reader.

use railcan_site::budget::Budget;
use railcan_site::{Omissions, WeaknessKind};

use crate::files::{DEMO, HO, PARK, caveats, change, read};

const PARK_AS_RELEASED: &str = include_str!("../../../tests/data/version-1-sites/park.toml");
const READER: &str = "reader = \"/dev/ttyUSB0\"";
const SWITCHES: &str =
    "gate_down = { line = 'GPIO5' }\ngate_up = { line = 'GPIO6' }\nmain_reset = ";
const RELAY: &str = "heartbeat = { line = 'GPIO16' }\nroad_clear = { line = 'GPIO19' }\nred_a = ";

fn with_reader(keys: &str) -> String {
    PARK_AS_RELEASED.replace(READER, &format!("{READER}\n{keys}"))
}

#[test]
fn a_model_has_only_the_hardware_that_it_wires() {
    let bare = read(HO).unwrap();
    assert!(bare.nodes[0].omits.relay && bare.crossing.as_ref().unwrap().road.is_timed);
    let kinds = Vec::from_iter(bare.weaknesses().into_iter().map(|weakness| weakness.kind));
    assert!(kinds.ends_with(&[WeaknessKind::NoRoadProof, WeaknessKind::NoRelay]));

    let text = HO
        .replace("main_reset = ", SWITCHES)
        .replace("red_a = ", RELAY);
    assert_eq!(read(&text).unwrap().nodes[0].omits, Omissions::default());
    assert!(!caveats(&text).contains("\"crossing\""));
}

#[test]
fn a_budget_counts_on_no_relay_that_is_not_there() {
    let counts_on_relay = |text: &str| {
        let chains = Budget::of(&read(text).unwrap()).chains;
        let mut terms = chains.iter().flat_map(|chain| &chain.terms);
        terms.any(|term| term.name == "heartbeat relay")
    };
    assert!(!counts_on_relay(HO));
    assert!(counts_on_relay(&HO.replace("red_a = ", RELAY)));
}

#[test]
fn one_limit_switch_needs_the_other() {
    change(HO, "main_reset = ", "gate_down = ")
        .at("[[node]]")
        .expect_refusal("also needs, in [node.inputs]: gate_up");
}

#[test]
fn only_a_model_may_go_without() {
    let text = HO.replace("[model]", "").replace("scale = ", "# ");
    let text = text.replace("60 scale km/h", "0.7 km/h");
    assert!(
        read(&text)
            .unwrap_err()
            .message
            .contains("cannot tell direction")
    );
    let one_way = text
        .replace("\"both\"", "\"up\"")
        .replace("{ name = \"far_east", "# ");
    let refusal = read(one_way).unwrap_err().message;
    assert!(refusal.contains("gate_down, gate_up"), "{refusal}");
}

#[test]
fn a_reader_with_no_window_loads_and_is_a_caveat() {
    assert!(caveats(PARK_AS_RELEASED).contains("reads its tags at 18 km/h"));
    assert_eq!(caveats(PARK), "");
}

#[test]
fn a_window_that_a_train_can_cross_unread_is_refused() {
    let refusal = read(with_reader("reader_type = 'rdm6300'"))
        .unwrap_err()
        .message;
    assert!(refusal.contains("works up to 2.769 km/h"), "{refusal}");
    assert!(refusal.contains("run at 18 km/h"), "{refusal}");
    assert!(refusal.contains("reaches 0.326 m"), "{refusal}");
    assert!(
        read(with_reader(
            "reader_type = 'RDM6300'\nreader_reach = '326 mm'"
        ))
        .is_ok()
    );
}

#[test]
fn the_speed_that_a_refusal_offers_works() {
    let text = with_reader("reader_reach = '20 cm'\nreader_repeat = '50 ms'");
    let refusal = read(&text).unwrap_err().message;
    assert!(refusal.ends_with("`max_speed` to 11.4 km/h"), "{refusal}");
    assert!(read(text.replace("max_speed = \"15", "max_speed = \"11.4")).is_ok());
}

#[test]
fn half_a_window_or_one_wider_than_the_beacons_accuracy_is_refused() {
    let refusal = |keys| read(with_reader(keys)).unwrap_err().message;
    assert!(refusal("reader_reach = '40 cm'").contains("needs both"));
    assert!(refusal("reader_reach = '1 m'\nreader_repeat = '50 ms'").contains("beacon_accuracy"));
}

#[test]
fn a_tag_cannot_serve_two_beacons_with_and_without_its_checksum() {
    change(DEMO, "0A00000002", "0a000000010b").expect_refusal("another beacon has this tag");
}
