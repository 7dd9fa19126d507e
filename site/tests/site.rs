//! Site files: right ones as people save them, and wrong ones with their messages.
#![cfg(test)]

use proptest::prelude::*;
use railcan_protocol::units::{Distance, Duration};
use railcan_site::file::{Error, Source};
use railcan_site::{BrakeKind, Site};

const DEMO: &str = include_str!("../../deploy/sites/demo.toml");
const PARK: &str = include_str!("../../deploy/sites/park.toml");
const MODEL: &str = include_str!("../../deploy/sites/model.toml");
/// Frozen: a site file of format 1 that uses every key. Later releases must read it, to the same digest.
const EVERY_KEY: &str = include_str!("data/version-1.toml");

fn read(bytes: impl AsRef<[u8]>) -> Result<Site, Error> {
    Site::parse(&Source::decode("site.toml", bytes.as_ref())?)
}

fn digest(text: impl AsRef<[u8]>) -> u32 {
    read(text).unwrap().wire.digest
}

#[test]
fn format_1_is_read_and_its_digest_never_changes() {
    assert_eq!(digest(EVERY_KEY), 0xC2_5BAE);
}

#[test]
fn the_digest_covers_what_nodes_must_agree_on_and_nothing_else() {
    let differs = |from, to| {
        assert!(PARK.contains(from), "{from}");
        digest(PARK.replace(from, to)) != digest(PARK)
    };
    for (from, to) in [
        ("can0", "can1"),
        ("ttyUSB0", "ttyS0"),
        ("# A park", "# Our"),
        ("\"loco\"", "\"Thomas\""),
        ("\"8 s\"", "\"9 s\""),
        ("\"-110 m\"", "\"-0.11 km\""),
    ] {
        assert!(!differs(from, to), "{from}");
    }
    for (from, to) in [
        ("Park railway", "Zoo"),
        ("id = 4", "id = 5"),
        ("-110 m", "-111 m"),
        ("0B00000003", "0B000000F3"),
        ("40 mm", "41 mm"),
        ("\"8 km/h", "\"7 km/h"),
    ] {
        assert!(differs(from, to), "{from}");
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let marked = format!("\u{FEFF}{}", DEMO.replace('\n', "\r\n"));
    let forms = [
        marked.clone().into(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(DEMO, u16::to_le_bytes),
        DEMO.replace('\n', "\r").into(),
        DEMO.replace("version = 1", "version\u{A0}= \"1\"").into(),
        DEMO.replace('\n', " \n\n").into(),
        DEMO.to_uppercase()
            .replace("DEMO TRAMWAY", "Demo tramway")
            .into(),
        DEMO.replace(" km/h", "km/h")
            .replace("\"-", "\"−")
            .replace(" m\"", "\u{A0}m\"")
            .into(),
    ];
    assert!(forms.iter().all(|form| digest(form) == digest(DEMO)));
}

#[test]
fn a_wrong_file_is_refused_with_its_line_and_a_remedy() {
    // The text to change, what it becomes, the text on the line to be named if that is another, and the message.
    let cases = [
        (
            DEMO,
            "speed = \"50",
            "sped = \"50",
            "",
            "unknown key `sped`, expected one of `name`, `direction`, `speed`",
        ),
        (
            DEMO,
            "\"50 km/h\"",
            "50",
            "speed = 50",
            "50 has no unit; write \"50 km/h\"",
        ),
        (
            DEMO,
            "\"50 km/h\"",
            "50 km/h",
            "",
            "go in \"straight quotes\"",
        ),
        (
            DEMO,
            "\"50 km/h\"",
            "\"50 kg\"",
            "",
            "use one of: km/h, m/s, mph",
        ),
        (
            DEMO,
            "\"24 m\"",
            "\"24,5 m\"",
            "",
            "could mark decimals or thousands",
        ),
        (
            DEMO,
            "\"24 m\"",
            "\"-24 m\"",
            "",
            "out of range; use 0.1 m to 5000 m",
        ),
        (
            DEMO,
            "# The demo:",
            "The demo:",
            "",
            "if this line is a title, put # before it",
        ),
        (
            DEMO,
            "version = 1",
            "version = 2",
            "",
            "a later format needs a later railcan",
        ),
        (
            DEMO,
            "version = 1",
            "",
            "# The demo",
            "begin the file with: version = 1",
        ),
        (
            DEMO,
            "pulse = \"100 mm\"",
            "",
            "[[train]]",
            "the key `pulse` is missing; add it",
        ),
        (
            DEMO,
            "id = 4",
            "id = 3 #",
            "",
            "both have id 3, so their identifiers clash; give one",
        ),
        (DEMO, "id = 4", "id = 32", "", "a node's id is 0 to 31"),
        (
            DEMO,
            "name = \"doors\"",
            "name = \"KLV\"",
            "",
            "another node is also named \"KLV\"",
        ),
        (
            DEMO,
            "length = \"20 m\"",
            "foreign = [{ id = 0x120, period = \"1 s\" }]",
            "",
            "clashes with railcan's identifiers 0x100 to 0x2FF",
        ),
        (
            DEMO,
            "length = \"20 m\"",
            "interface = \"can0; reboot\"",
            "",
            "is no bus; write an interface such as can0",
        ),
        (
            DEMO,
            "cars = \"trackside\"",
            "cars = \"odometer\"",
            "",
            "name a sensor node that is on no train",
        ),
        (
            DEMO,
            "cars = \"trackside\"",
            "approach_locking = \"1 s\"",
            "",
            "use 31 s to 3600 s",
        ),
        (
            DEMO,
            "[\"-30 m\"]",
            "[\"-60 m\"]",
            "",
            "at most 10 m behind the signal",
        ),
        (
            DEMO,
            "[\"-30 m\"]",
            "[\"30 m\"]",
            "",
            "no train meets a signal at 30 m",
        ),
        (
            DEMO,
            "-230 m",
            "-130 m",
            "[[train]]",
            "m to stop from 60 km/h; detect trains on \"main\" at least that far",
        ),
        (
            DEMO,
            "0A00000006",
            "a00000005",
            "",
            "another beacon has this tag too",
        ),
        (
            DEMO,
            "\"TIV_D\", speed = \"30 km/h\"",
            "\"position\"",
            "TIV_E",
            "nothing announces this TIV_E",
        ),
        (
            DEMO,
            "\"TIV_E\"",
            "\"TIV_A\"",
            "FLTV",
            "this FLTV ends no restriction",
        ),
        (
            DEMO,
            "\"signal\"",
            "\"position\"",
            "[[track]]",
            "add a beacon with kind = \"signal\"",
        ),
        (
            DEMO,
            "kind = \"klv\"",
            "kind = \"kvl\"",
            "",
            "use one of: sensor, klv, door, crossing",
        ),
        (
            DEMO,
            "id = 0\n",
            "id = 0\ninputs = { gate_dwon = { line = \"GPIO4\" } }\n",
            "gate_dwon",
            "use one of: gate_down, gate_up",
        ),
        (
            DEMO,
            "id = 0\n",
            "id = 0\ninputs = { gate_down = { line = \"GPIO4\" } }\n",
            "[[node]]",
            "also needs, in [node.inputs]: gate_up",
        ),
        (
            PARK,
            "\"6 s\"",
            "\"12 s\"",
            "west_outer",
            "the gate is too slow for this approach: at 18 km/h a train reaches the road in 21.7 s, and closing it takes 24.5 s; detect trains at least 125 m",
        ),
        (
            PARK,
            "0.3 m/s2",
            "1.3 m/s2",
            "acceleration",
            "raise `brake_margin`",
        ),
        (
            PARK,
            "gradient",
            "detection = \"point-sensors\"\ngradient",
            "[[track]]",
            "point sensors cannot tell direction",
        ),
        (
            PARK,
            "\"TIV_E\", direction = \"up\"",
            "\"TIV_E\" ",
            "0B00000005",
            "say which trains this TIV_E is for",
        ),
        (
            PARK,
            "\"3 m\"",
            "\"13 m\"",
            "[[track]]",
            "put sensors and signals outside it",
        ),
        (
            MODEL,
            "detection =",
            "debounce = \"50 ms\"\ndetection =",
            "debounce",
            "use 0 s to 0.005142 s",
        ),
    ];
    for (site, from, to, place, message) in cases {
        let text = site.replacen(from, to, 1);
        let error = read(&text)
            .err()
            .unwrap_or_else(|| panic!("{to} is accepted"));
        let line = text
            .lines()
            .position(|line| line.contains(if place.is_empty() { to } else { place }))
            .unwrap()
            + 1;
        let shown = error.to_string();
        assert!(
            shown.starts_with(&format!("site.toml:{line}: ")) && shown.contains(message),
            "{to}: line {line}, {shown}"
        );
    }
}

#[test]
fn what_cannot_be_read_with_certainty_is_refused() {
    let message = |bytes: &[u8]| read(bytes).unwrap_err().to_string();
    assert!(
        message(b"version = 1\nname = \"Caf\xE9\"")
            .starts_with("site.toml:2: this line is not UTF-8")
    );
    assert!(message(&vec![b'#'; (1 << 20) + 1]).contains("larger than 1 MiB"));
    assert!(
        message(format!("version = 1\na = {}", "[".repeat(100_000)).as_bytes())
            .starts_with("site.toml:2: ")
    );
    assert!(message(b"version = 1\nname = 'a'\nName = 'b'").contains("another letter case"));
}

#[test]
fn build_up_follows_the_kind_of_brake_and_the_length() {
    let times = [
        BrakeKind::ElectroPneumatic,
        BrakeKind::Air,
        BrakeKind::Freight,
    ]
    .map(|kind| kind.build_up(Distance::metres(400)));
    assert_eq!(times, [2_000, 5_200, 14_000].map(Duration::millis));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_number_anywhere_gives_a_site_or_a_line(place in 0..100usize, number in "-?[0-9]{1,17}") {
        let starts: Vec<_> = EVERY_KEY.match_indices("= \"").map(|(at, _)| at + 3).collect();
        let (before, after) = EVERY_KEY.split_at(starts[place % starts.len()]);
        let text = format!("{before}{number}{}", after.trim_start_matches(|c: char| c.is_ascii_digit() || "-.".contains(c)));
        prop_assert!(read(text).map(|site| railcan_site::budget::Budget::of(&site)).err().is_none_or(|error| error.line.is_some()));
    }
}
