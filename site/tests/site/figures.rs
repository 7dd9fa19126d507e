//! Figures: their units and scales, their rounding, and slips in writing them.

use railcan_control::sensor::FineDistance;
use railcan_protocol::units::{Distance, Duration, Speed};
use railcan_site::file::Parse;

use crate::files::{DEMO, HO, PARK, caveats, change, read};

const FIRST_CROSSING: &str = include_str!("../../../deploy/sites/first-crossing.toml");

fn as_version_1(text: &str) -> String {
    text.replace("version = 2", "version = 1")
}

#[test]
fn small_units_are_read() {
    assert_eq!(Distance::parse("10 in"), Ok(Distance::mm(254)));
    assert_eq!(Speed::parse("20 cm/s"), Ok(Speed::metres_per_hour(720)));
    assert_eq!(Speed::parse("50 mm/s"), Ok(Speed::metres_per_hour(180)));
    assert_eq!(Speed::parse("10 in/s"), Ok(Speed::metres_per_hour(914)));
}

#[test]
fn a_scale_figure_is_that_of_the_real_thing() {
    let speed_at = |scale: &str, speed: &str| {
        let text = HO.replace("\"HO\" ", scale).replace("60 scale km/h", speed);
        read(text).unwrap().tracks[0].speed.as_metres_per_hour()
    };
    assert_eq!(speed_at("'ho'", "60 scale km/h"), 690);
    assert_eq!(speed_at("'1:87'", "60 SCALE km/h"), 690);
    assert_eq!(speed_at("'N'", "40 scale mph"), 402);
    assert_eq!(speed_at("'1/76.2'", "0.5 km/h"), 500);
    let site = read(HO.replace("\"8 cm\"", "\"8.7 scale m\"")).unwrap();
    assert_eq!(site.crossing.unwrap().road_width, Distance::mm(100));
}

#[test]
fn a_scale_figure_needs_a_scale() {
    change(DEMO, "\"50 km/h\"", "\"50 scale km/h\"").expect_refusal("a [model] table");
    change(HO, "\"HO\" ", "\"O\" ").expect_refusal("names no one scale; write its ratio");
}

#[test]
fn a_pulse_keeps_its_fraction_and_the_digest_of_its_nearest_millimetre() {
    let with_pulse = |pulse| read(PARK.replace("\"40 mm\"", pulse)).unwrap();
    let site = with_pulse("'40.45 mm'");
    let pulse = site.trains[0].odometer.pulse;
    assert_eq!(pulse, FineDistance::micrometres(40_450));
    assert_eq!(site.wire, with_pulse("'40 mm'").wire);
    assert_eq!(with_pulse("'40.5 mm'").wire, with_pulse("'41 mm'").wire);
    assert_eq!(site.caveats(), [""; 0]);
}

#[test]
fn a_figure_that_its_step_changes_is_a_caveat() {
    let text = HO.replace("hold = ", "overhang = \"0.25 in\"\nhold = ");
    let line = text.lines().position(|line| line.contains("0.25 in"));
    let expected = format!(
        "site.toml:{}: `overhang` of \"0.25 in\" is taken as 5.5 % less, since a length is kept \
         in steps of 1 mm",
        line.unwrap() + 1
    );
    assert!(caveats(&text).contains(&expected), "{}", caveats(&text));
    let text = DEMO.replace("[crossing]", "[crossing]\ngo_lasts = \"2.5 s\"");
    assert!(caveats(&text).contains("2.5 s is taken as 2 s"));
}

#[test]
fn a_harmless_conversion_is_no_caveat() {
    let text = FIRST_CROSSING.replace("\"4 m\"", "\"12 ft\"");
    assert_eq!(caveats(&text.replace("15 km/h", "9 mph")), "");
}

#[test]
fn a_limit_that_a_frame_carries_coarsely_is_a_caveat() {
    let text = PARK.replace("max_speed = \"15", "max_speed = \"1");
    assert!(caveats(&text).contains("rounded up to 0.1 km/h"));
    let refusal = read(text.replace("\"1 km/h", "\"2 cm/s")).unwrap_err();
    assert!(refusal.message.contains("could never keep to 0.072 km/h"));
}

#[test]
fn milliseconds_for_seconds_are_refused_in_the_roads_times() {
    for text in [FIRST_CROSSING, &as_version_1(FIRST_CROSSING)] {
        change(text, "\"20 s\"", "\"20  ms\"")
            .expect_refusal("is shorter than `amber`, which is 3 s; was 20 s meant?");
        change(text, "\"7 s\"", "\"7 ms\"").expect_refusal("was 7 s meant?");
        change(text, "\"8 s\"", "\"8 ms\"").expect_refusal("was 8 s meant?");
        change(text, "road_width = \"4 m\"", "amber = \"3 ms\"").expect_refusal("was 3 s meant?");
    }
}

#[test]
fn a_warning_that_is_shorter_than_amber_still_loads_in_version_1() {
    change(FIRST_CROSSING, "\"20 s\"", "\"2 s\"").expect_refusal("shorter than `amber`");
    let text = as_version_1(FIRST_CROSSING).replace("\"20 s\"", "\"2 s\"");
    assert!(caveats(&text).contains("shorter than `amber`"));
    assert_eq!(
        read(text).unwrap().crossing.unwrap().warning,
        Duration::secs(2)
    );
}

#[test]
fn a_slip_that_might_be_meant_is_a_caveat() {
    assert!(caveats(&FIRST_CROSSING.replace("15 km/h", "4 mm/s")).contains("check its unit"));
    assert!(caveats(&HO.replace("hold = \"2 s", "hold = \"2 ms")).contains("was 2 s meant?"));
    assert!(caveats(&FIRST_CROSSING.replace("\"4 m\"", "\"4 cm\"")).contains("was 4 m meant"));
}

#[test]
fn a_value_of_the_wrong_shape_is_told_how_to_be_written() {
    change(FIRST_CROSSING, "[[track]]", "[track]").expect_refusal("with [[track]], in double");
    change(PARK, "[supervision]", "[[supervision]]").expect_refusal("[supervision], in single");
    change(DEMO, "id = 4", "id = 300").expect_refusal("a node's id is 0 to 31");
    change(DEMO, "id = 4", "id = \"4\"").expect_refusal("`id` must be one whole number");
    change(FIRST_CROSSING, "{ line = \"GPIO26\" }", "26 # pin")
        .expect_refusal("`amber` must be a pin, written like { line = \"GPIO17\" }");
}

#[test]
fn a_table_or_a_key_that_comes_twice_is_told_what_to_do() {
    let refusal = |more| read(format!("{FIRST_CROSSING}{more}")).unwrap_err().message;
    assert!(refusal("[crossing]").contains("write each as [[crossing]], with its `name`"));
    assert!(refusal("[track]").ends_with("write each as [[track]], in double brackets"));
    assert!(refusal("speed = '9 km/h'").contains("given twice in its table"));
}
