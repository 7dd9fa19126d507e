//! Wrong site files: each is refused with its line and a remedy.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use railcan_site::budget::Budget;

use crate::files::{DEMO, EVERY_KEY, MODEL, PARK, change, read, refusal};

#[test]
fn a_misspelt_key_is_refused() {
    change(DEMO, "speed = \"50", "sped = \"50")
        .expect_refusal("unknown key `sped`, expected one of `name`, `direction`, `speed`");
}

#[test]
fn a_number_without_its_unit_is_refused() {
    change(DEMO, "\"50 km/h\"", "50")
        .at("speed = 50")
        .expect_refusal("50 has no unit; write \"50 km/h\"");
}

#[test]
fn a_quantity_without_quotes_is_refused() {
    change(DEMO, "\"50 km/h\"", "50 km/h").expect_refusal("go in \"straight quotes\"");
}

#[test]
fn a_unit_of_another_kind_is_refused() {
    change(DEMO, "\"50 km/h\"", "\"50 kg\"").expect_refusal("use one of: km/h, m/s, mph");
}

#[test]
fn a_comma_in_a_number_is_refused() {
    change(DEMO, "\"24 m\"", "\"24,5 m\"").expect_refusal("could mark decimals or thousands");
}

#[test]
fn a_negative_length_is_refused() {
    change(DEMO, "\"24 m\"", "\"-24 m\"").expect_refusal("out of range; use 0.1 m to 5000 m");
}

#[test]
fn a_title_that_is_no_comment_is_refused() {
    change(DEMO, "# The demo:", "The demo:")
        .expect_refusal("if this line is a title, put # before it");
}

#[test]
fn a_later_format_is_refused() {
    change(DEMO, "version = 2", "version = 3")
        .expect_refusal("a later format needs a later railcan");
}

#[test]
fn a_file_without_a_version_is_refused() {
    change(DEMO, "version = 2", "")
        .at("# The demo")
        .expect_refusal("begin the file with: version = 2");
}

#[test]
fn a_missing_key_is_refused() {
    change(DEMO, "pulse = \"100 mm\"", "")
        .at("[[train]]")
        .expect_refusal("the key `pulse` is missing; add it");
}

#[test]
fn an_id_used_twice_is_refused() {
    change(DEMO, "id = 4", "id = 3 #")
        .expect_refusal("both have id 3, so their identifiers clash; give one");
}

#[test]
fn an_id_out_of_range_is_refused() {
    change(DEMO, "id = 4", "id = 32").expect_refusal("a node's id is 0 to 31");
}

#[test]
fn a_name_used_twice_in_another_case_is_refused() {
    change(DEMO, "name = \"doors\"", "name = \"KLV\"")
        .expect_refusal("another node is also named \"KLV\"");
}

#[test]
fn a_foreign_frame_among_our_identifiers_is_refused() {
    change(
        DEMO,
        "length = \"20 m\"",
        "foreign = [{ id = 0x120, period = \"1 s\" }]",
    )
    .expect_refusal("clashes with railcan's identifiers 0x100 to 0x2FF");
}

#[test]
fn an_interface_name_that_is_a_command_is_refused() {
    change(DEMO, "length = \"20 m\"", "interface = \"can0; reboot\"")
        .expect_refusal("is no bus; write an interface such as can0");
}

#[test]
fn a_car_sensor_on_a_train_is_refused() {
    change(DEMO, "cars = \"trackside\"", "cars = \"odometer\"")
        .expect_refusal("name a sensor node that is on no train");
}

#[test]
fn a_locking_time_too_short_to_stop_in_is_refused() {
    change(DEMO, "cars = \"trackside\"", "approach_locking = \"1 s\"")
        .expect_refusal("use 31 s to 3600 s");
}

#[test]
fn a_signal_far_from_its_beacon_is_refused() {
    change(DEMO, "[\"-30 m\"]", "[\"-60 m\"]").expect_refusal("at most 10 m behind the signal");
}

#[test]
fn a_signal_that_no_train_meets_is_refused() {
    change(DEMO, "[\"-30 m\"]", "[\"30 m\"]").expect_refusal("no train meets a signal at 30 m");
}

#[test]
fn an_approach_too_short_to_stop_in_is_refused() {
    change(DEMO, "-230 m", "-130 m")
        .at("[[train]]")
        .expect_refusal("m to stop from 60 km/h; detect trains on \"main\" at least that far");
}

#[test]
fn a_tag_used_twice_is_refused() {
    change(DEMO, "0A00000006", "a00000005").expect_refusal("another beacon has this tag too");
}

#[test]
fn a_restriction_that_is_not_announced_is_refused() {
    change(DEMO, "\"TIV_D\", speed = \"30 km/h\"", "\"position\"")
        .at("TIV_E")
        .expect_refusal("nothing announces this TIV_E");
}

#[test]
fn an_end_with_no_restriction_is_refused() {
    change(DEMO, "\"TIV_E\"", "\"TIV_A\"")
        .at("FLTV")
        .expect_refusal("this FLTV ends no restriction");
}

#[test]
fn a_signal_with_no_beacon_is_refused() {
    change(DEMO, "\"signal\"", "\"position\"")
        .at("[[track]]")
        .expect_refusal("add a beacon with kind = \"signal\"");
}

#[test]
fn an_unknown_kind_of_node_is_refused() {
    change(DEMO, "kind = \"klv\"", "kind = \"kvl\"")
        .expect_refusal("use one of: sensor, klv, door, crossing");
}

#[test]
fn a_misspelt_pin_is_refused() {
    change(
        DEMO,
        "id = 0\n",
        "id = 0\ninputs = { gate_dwon = { line = \"GPIO4\" } }\n",
    )
    .at("gate_dwon")
    .expect_refusal("use one of: gate_down, gate_up");
}

#[test]
fn a_node_with_only_some_of_its_pins_is_refused() {
    change(
        DEMO,
        "id = 0\n",
        "id = 0\ninputs = { gate_down = { line = \"GPIO4\" } }\n",
    )
    .at("[[node]]")
    .expect_refusal("also needs, in [node.inputs]: gate_up");
}

#[test]
fn a_gate_too_slow_for_its_approach_is_refused() {
    change(PARK, "\"6 s\"", "\"12 s\"")
        .at("west_outer")
        .expect_refusal(
            "the gate is too slow for this approach: at 18 km/h a train reaches the road in \
         21.7 s, and closing it takes 24.5 s; detect trains at least 127 m",
        );
}

#[test]
fn a_margin_too_small_for_the_acceleration_is_refused() {
    change(PARK, "0.3 m/s2", "1.3 m/s2")
        .at("acceleration")
        .expect_refusal("raise `brake_margin`");
}

#[test]
fn a_two_way_track_with_point_sensors_is_refused() {
    change(PARK, "gradient", "detection = \"point-sensors\"\ngradient")
        .at("[[track]]")
        .expect_refusal("point sensors cannot tell direction");
}

#[test]
fn a_beacon_without_a_direction_on_a_two_way_track_is_refused() {
    change(PARK, "\"TIV_E\", direction = \"up\"", "\"TIV_E\" ")
        .at("0B00000005")
        .expect_refusal("say which trains this TIV_E is for");
}

#[test]
fn a_sensor_on_the_road_is_refused() {
    change(PARK, "\"3 m\"", "\"13 m\"")
        .at("[[track]]")
        .expect_refusal("put sensors and signals outside it");
}

#[test]
fn a_debounce_that_would_hide_a_train_is_refused() {
    change(MODEL, "detection =", "debounce = \"50 ms\"\ndetection =")
        .at("debounce")
        .expect_refusal("use 0 s to 0.005142 s");
}

#[test]
fn text_in_an_unknown_encoding_is_refused() {
    let message = refusal(b"version = 1\nname = \"Caf\xE9\"");
    assert!(message.starts_with("site.toml:2: this line is not UTF-8"));
}

#[test]
fn a_file_over_the_size_limit_is_refused() {
    assert!(refusal(vec![b'#'; (1 << 20) + 1]).contains("larger than 1 MiB"));
}

#[test]
fn endless_nesting_is_refused() {
    let text = format!("version = 1\na = {}", "[".repeat(100_000));
    assert!(refusal(text).starts_with("site.toml:2: "));
}

#[test]
fn a_key_given_twice_in_different_cases_is_refused() {
    assert!(refusal("version = 1\nname = 'a'\nName = 'b'").contains("another letter case"));
}

/// The file with every key, with `number` at the start of one of its quoted values.
fn with_number(place: usize, number: &str) -> String {
    let quotes: Vec<_> = EVERY_KEY.match_indices("= \"").collect();
    let (at, opening) = quotes[place % quotes.len()];
    let (before, after) = EVERY_KEY.split_at(at + opening.len());
    let unit = after.trim_start_matches(|c: char| c.is_ascii_digit() || "-.".contains(c));
    format!("{before}{number}{unit}")
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_number_anywhere_gives_a_site_or_a_line(place in 0..100usize, number in "-?[0-9]{1,17}") {
        match read(with_number(place, &number)) {
            Ok(site) => drop(Budget::of(&site)),
            Err(error) => prop_assert!(error.line.is_some()),
        }
    }
}

#[test]
fn a_key_of_track_circuits_is_refused_on_counters() {
    for key in [
        "second_input = true\nsignals",
        "free_after_transit = true\nsignals",
    ] {
        change(DEMO, "signals", key)
            .at("[[track]]")
            .expect_refusal("only track circuits have");
    }
}

#[test]
fn a_go_that_lasts_longer_than_a_frame_can_say_is_refused() {
    change(DEMO, "cars =", "go_lasts = \"8 s\"\ncars =")
        .at("go_lasts")
        .expect_refusal("7 s");
}
