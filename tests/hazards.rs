//! `railcan hazards` as users run it.
#![cfg(test)]

mod common;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use common::commands::{FinishedRun, assert_contains, railcan};
use common::files::{Scratch, contents, path};
use railcan_protocol::field::Words;
use serde_json::{Value, json};

const FIRST_CROSSING: &str = "deploy/sites/first-crossing.toml";
const HO: &str = "deploy/sites/ho.toml";
const LOOP: &str = "deploy/sites/loop.toml";
const PARK_LINE: &str = "deploy/sites/park-line.toml";
const CLEAN_SITES: [&str; 8] = [
    "branch",
    "demo",
    "first-crossing",
    "four-tracks",
    "long-approach",
    "loop",
    "park",
    "park-line",
];

/// A site of version 1 whose track circuits have no second input.
const LONE_CIRCUITS: &str = r#"
version = 1
name = "Lone circuits"
bus = [{ name = "lineside" }]
node = [
    { name = "crossing", kind = "crossing", id = 0 },
    { name = "hut", kind = "sensor", id = 1 },
]

[crossing]

[[track]]
name = "main"
speed = "36 km/h"
circuits = [
    { name = "approach", from = "-300 m", to = "-20 m", node = "hut" },
    { name = "island", from = "-20 m", to = "20 m", node = "hut" },
]
"#;

/// Several tests read this table, so it is worked out once.
static QUICK_DEMO: LazyLock<Value> =
    LazyLock::new(|| table(&path("deploy/sites/demo.toml"), &["--depth", "quick"]));

fn hazards(site: &str, flags: &[&str]) -> FinishedRun {
    railcan(&[&["hazards", "--site", site], flags].concat())
}

/// The table as JSON. The exit status must agree with it.
#[track_caller]
fn table(site: &str, flags: &[&str]) -> Value {
    let run = hazards(site, &[flags, &["--json"]].concat());
    let table: Value = run.out.parse().unwrap_or_else(|_| panic!("{run:?}"));
    run.assert_status(if table["clean"] == true { 0 } else { 1 });
    table
}

fn rows(table: &Value) -> &[Value] {
    table["rows"].as_array().unwrap()
}

fn findings(table: &Value) -> impl Iterator<Item = &Value> {
    let rows = rows(table).iter();
    rows.flat_map(|row| row["findings"].as_array().unwrap())
}

/// The first row for a failure.
#[track_caller]
fn row<'a>(table: &'a Value, failure: &str) -> &'a Value {
    let found = rows(table).iter().find(|row| row["failure"] == failure);
    found.unwrap_or_else(|| panic!("no row for {failure}"))
}

#[track_caller]
fn assert_clean(table: &Value) {
    let decides = |finding: &&Value| {
        finding["verdict"] == "unsafe" || finding["verdict"] == "does-not-recover"
    };
    let found: Vec<_> = findings(table).filter(decides).collect();
    assert_eq!(table["clean"], true, "{}: {found:#?}", table["site"]);
}

#[track_caller]
fn assert_keys(object: &Value, keys: &str) {
    let found = object.as_object().unwrap().keys().map(String::as_str);
    let wanted: BTreeSet<_> = keys.split_whitespace().collect();
    assert_eq!(found.collect::<BTreeSet<_>>(), wanted);
}

#[test]
fn the_demo_site_is_clean_at_a_quick_look() {
    assert_clean(&QUICK_DEMO);
}

#[test]
#[ignore = "takes minutes; run it with --release"]
fn every_shipped_site_but_the_two_with_point_sensors_is_clean() {
    for name in CLEAN_SITES {
        assert_clean(&table(&path(&format!("deploy/sites/{name}.toml")), &[]));
    }
}

#[test]
fn every_fault_of_the_simulator_and_every_error_has_a_row() {
    // The demo has a gate, so its lights are not what guards the road. It has no conditions.
    let faults = railcan_safety::Fault::ALL.iter().map(ToString::to_string);
    for fault in faults.filter(|fault| !["dark", "low-input", "outdated-map"].contains(&&**fault)) {
        row(&QUICK_DEMO, &fault);
    }
    let errors = "wrong-reset reset-in-doubt all-halt reversal division halt-ignored \
                  halt-for-cars-ignored wrong-way switch-off reckless-driver";
    for error in errors.split_whitespace() {
        row(&QUICK_DEMO, error);
    }
}

#[test]
fn each_condition_has_a_row_which_is_safe_and_noticed() {
    let table = table(
        &path("tests/data/lever-frame.toml"),
        &["--only", "condition", "--depth", "quick"],
    );
    assert_clean(&table);
    assert_eq!(table["rows"].as_array().unwrap().len(), 3);
    let by = &row(&table, "low-input")["noticed"]["by"];
    assert!(
        by.as_array().unwrap().contains(&"condition-low".into()),
        "{by}"
    );
}

#[test]
fn a_row_says_how_its_failure_is_noticed_and_what_it_costs() {
    let blind = row(&QUICK_DEMO, "blind");
    assert_eq!(blind["verdict"], "safe");
    assert_eq!(blind["noticed"]["by"][0], "track-in-doubt");
    assert_ne!(blind["noticed"]["lasting_runs"], 0);
    assert_eq!(blind["noticed"]["latent_runs"], 0);
    assert_ne!(blind["cost"]["resets"], 0);

    let nothing = row(&QUICK_DEMO, "none");
    assert_eq!(nothing["noticed"]["runs"], 0);
    assert_eq!(nothing["cost"]["road_closed_s"], 0.0);
}

#[test]
fn format_1_is_frozen() {
    let table = &*QUICK_DEMO;
    assert_eq!(table["version"], 1);
    assert_keys(
        table,
        "version site depth only clean runs unsafe_rows unrecovered_rows rule_rows \
         unpreventable_rows weaknesses caveats rows not_tried",
    );
    let row = row(table, "wrong-way");
    assert_keys(
        row,
        "part name failure description verdict runs possible_runs unsafe_runs unrecovered_runs \
         rule_breaking_runs unpreventable_runs noticed cost findings",
    );
    assert_keys(
        &row["noticed"],
        "runs lasting_runs latent_runs longest_s by",
    );
    assert_keys(&row["cost"], "road_closed_s train_delay_s brakes resets");
    assert_keys(
        &row["findings"][0],
        "verdict cause runs property detail at_s circumstances rule remedy scenario seed",
    );
    let parts = rows(table).iter().map(|row| row["part"].as_str().unwrap());
    let kinds = "crew link node people-on-track road sensor site tag train";
    assert_eq!(parts.collect::<BTreeSet<_>>(), kinds.split(' ').collect());
}

#[test]
fn what_no_controller_can_prevent_is_shown_apart() {
    let run = hazards(&path(FIRST_CROSSING), &["--only", "jam"]);
    run.assert_status(0);
    run.assert_prints("Unsafe, and cannot be prevented (1 row)");
    run.assert_prints("Remedy: add `signals`");
    let last_line = run.out.lines().last().unwrap();
    assert_contains(last_line, "no controller can prevent it: 1 row.");
    assert_contains(&run.err, " runs\n");
}

#[test]
fn a_broken_operating_rule_is_shown_as_unsafe_with_the_rule() {
    let run = hazards(&path(FIRST_CROSSING), &["--only", "wrong-way"]);
    run.assert_status(0);
    run.assert_prints("Rule: No train without supervision may move against");
    run.assert_prints("Remedy: give the track `direction = \"both\"`");
    let last_line = run.out.lines().last().unwrap();
    assert_contains(last_line, "Unsafe unless an operating rule is kept: 1 row.");
}

#[test]
fn a_passed_halt_is_left_to_a_rule_only_where_trains_are_supervised() {
    let supervised = row(&QUICK_DEMO, "halt-ignored");
    assert_eq!(supervised["verdict"], "unsafe-without-rule");

    let only = ["--only", "halt-ignored"];
    let shipped = "deploy/sites/long-approach.toml";
    let closing = table(&path(shipped), &only);
    assert_eq!(row(&closing, "halt-ignored")["verdict"], "safe");

    let scratch = Scratch::new();
    let text = contents(shipped).replace("close_at_halt = true", "");
    let open = table(&scratch.write("site.toml", text), &only);
    assert_eq!(open["clean"], false);
    let finding = &row(&open, "halt-ignored")["findings"][0];
    assert_eq!(finding["verdict"], "unsafe");
    assert_contains(finding["remedy"].as_str().unwrap(), "close_at_halt");
}

#[test]
fn the_models_point_sensors_are_reported() {
    let flags = ["--only", "blind", "--depth", "quick"];
    let table = table(&path("deploy/sites/model.toml"), &flags);
    assert_eq!(table["clean"], false);
    assert_keys(&table["weaknesses"][0], "danger remedy");
    let finding = &row(&table, "blind")["findings"][0];
    assert_eq!(finding["verdict"], "unsafe");
    assert_eq!(finding["cause"], "point-sensor");
    assert_eq!(finding["remedy"], "use axle counters in their place");
}

#[test]
fn a_weakness_fails_a_site_even_if_no_run_does() {
    let scratch = Scratch::new();
    let run = hazards(
        &scratch.write("site.toml", LONE_CIRCUITS),
        &["--only", "none"],
    );
    run.assert_status(1);
    run.assert_prints("NOT CLEAN. It has 1 weak point in the site file.");
    run.assert_prints("second_input");
}

#[test]
fn the_printed_command_replays_an_unsafe_row() {
    let scratch = Scratch::new();
    let site = scratch.write("site.toml", LONE_CIRCUITS);
    let folder = scratch.path("replays");
    let flags = ["--only", "blind", "--depth", "quick", "--replays", &folder];
    let run = hazards(&site, &flags);
    run.assert_status(1);
    let mut lines = run.out.lines();
    let command = lines.find_map(|line| line.strip_prefix("    railcan "));
    let replay = railcan(&command.unwrap().split(' ').collect::<Vec<_>>());
    replay.assert_status(1);
    replay.assert_prints("A track circuit with no second input lost the train.");
}

#[test]
fn each_findings_scenario_breaks_the_same_property_at_the_same_time() {
    assert_replays(&path("deploy/sites/demo.toml"), &QUICK_DEMO);
}

#[test]
fn a_row_is_the_same_when_it_is_asked_for_alone() {
    let flags = ["--depth", "quick", "--only", "blind", "--only", "link"];
    let part = table(&path("deploy/sites/demo.toml"), &flags);
    assert_eq!(part["only"], json!(["blind", "link"]));
    assert_eq!(rows(&part).len(), 4);
    for row in rows(&part) {
        assert!(rows(&QUICK_DEMO).contains(row), "{row}");
    }
}

#[test]
fn a_full_sweep_makes_every_possible_run() {
    let flags = ["--depth", "full", "--only", "wrong-reset"];
    let table = table(&path(FIRST_CROSSING), &flags);
    let row = row(&table, "wrong-reset");
    assert_eq!(row["runs"], row["possible_runs"]);
}

#[test]
fn the_page_escapes_what_users_wrote() {
    let scratch = Scratch::new();
    let text = contents(FIRST_CROSSING).replace("First crossing", "<script>A & B</script>");
    let site = scratch.write("site.toml", text);
    let flags = ["--only", "wrong-way", "--html", &scratch.path("page.html")];
    hazards(&site, &flags).assert_status(0);
    let page = scratch.read("page.html");
    assert_contains(&page, "&lt;script&gt;A &amp; B&lt;/script&gt;");
    assert_contains(&page, "<tr class=\"unsafe-without-rule\">");
    assert!(!page.contains("<script"));
}

#[test]
fn bad_input_is_refused() {
    let scratch = Scratch::new();
    let site = path(FIRST_CROSSING);
    let plain_file = scratch.write("site.toml", "version = 2\nname = 7\n");
    hazards(&plain_file, &[]).assert_refused("site.toml");
    hazards(&scratch.path("absent.toml"), &[]).assert_refused("absent.toml");
    hazards(&site, &["--only", "aproach"]).assert_refused("approach");
    hazards(&site, &["--depth", "bottomless"]).assert_refused("usual");
    hazards(&site, &["--html", &scratch.path("absent/page.html")]).assert_refused("cannot write");
    hazards(&site, &["--replays", &plain_file]).assert_refused("cannot make");
}

/// Replays each finding of a table, which must break the same property at the same time.
#[track_caller]
fn assert_replays(site: &str, table: &Value) {
    let scratch = Scratch::new();
    assert_ne!(findings(table).count(), 0);
    for finding in findings(table) {
        let scenario = scratch.write("replay.toml", finding["scenario"].as_str().unwrap());
        let seed = finding["seed"].to_string();
        let replay = railcan(&["sim", &scenario, "--site", site, "--seed", &seed]);
        let property = finding["property"].as_str().unwrap();
        let at = finding["at_s"].as_f64().unwrap();
        replay.assert_prints(&format!("{property} is broken at {at:.3} s"));
    }
}

#[test]
fn a_line_has_rows_for_its_parts_and_its_people() {
    let run = hazards(
        &path(PARK_LINE),
        &["--depth", "quick", "--only", "nonsense"],
    );
    let parts = "signal_box car_park woods_west otter C00000010 U1 D4 buffer-stop";
    let failures = "outdated-map wrong-reset wrong-walk reset-in-doubt restart-under-train \
                    out-of-service all-halt halt-ignored reversal wrong-change-of-ends switch-off";
    for name in parts.split(' ').chain(failures.split_whitespace()) {
        run.assert_refused(&format!(" {name},"));
    }
}

#[test]
fn a_lines_row_says_how_its_failure_is_noticed_and_what_it_costs() {
    let only = ["--only", "b", "--only", "outdated-map", "--only", "none"];
    let table = table(&path(LOOP), &[&only[..], &["--depth", "quick"]].concat());
    assert_clean(&table);
    let blind = row(&table, "blind");
    assert_eq!(blind["noticed"]["by"][0], "track-in-doubt");
    assert_ne!(blind["cost"]["resets"], 0);
    assert!(blind["runs"].as_u64() < blind["possible_runs"].as_u64());
    assert_contains(
        &row(&table, "outdated-map")["noticed"]["by"].to_string(),
        "outdated-map",
    );

    let nothing = row(&table, "none");
    assert_eq!(nothing["noticed"]["runs"], 0);
    assert_eq!(nothing["cost"]["train_delay_s"], 0.0);
}

#[test]
fn lone_circuits_under_block_signals_are_unsafe() {
    let site = path("tests/data/lone-circuit-loop.toml");
    let table = table(&site, &["--only", "blind", "--depth", "quick"]);
    let is_lost_train = |finding: &Value| {
        finding["verdict"] == "unsafe"
            && finding["property"] == "go-only-clear"
            && finding["cause"] == "track-circuit"
    };
    assert!(findings(&table).any(is_lost_train), "{table:#}");
    assert_replays(&site, &table);
}

#[test]
fn a_lone_wheel_sensor_on_a_line_is_unsafe() {
    let scratch = Scratch::new();
    let text = contents(LOOP).replace("second_pulse = \"160 mm\"", "");
    let site = scratch.write("site.toml", text);
    let table = table(&site, &["--only", "dead-wheel", "--depth", "deep"]);
    let is_runaway =
        |finding: &Value| finding["verdict"] == "unsafe" && finding["cause"] == "wheel";
    assert!(findings(&table).any(is_runaway), "{table:#}");
    assert_replays(&site, &table);
}

#[test]
fn a_model_is_unsafe_for_the_hardware_that_it_lacks() {
    let only = ["--only", "none", "--only", "hang", "--only", "reversal"];
    let table = table(&path(HO), &only);
    assert_eq!(table["clean"], false);
    assert_eq!(row(&table, "none")["verdict"], "safe");
    assert_eq!(row(&table, "hang")["findings"][0]["cause"], "no-relay");
    assert_eq!(
        row(&table, "reversal")["findings"][0]["cause"],
        "point-sensor"
    );
    assert_replays(&path(HO), &table);
}

#[test]
#[ignore = "takes minutes; run it with --release"]
fn all_that_goes_wrong_on_the_model_railway_has_a_known_cause() {
    let table = table(&path(HO), &["--depth", "deep"]);
    let causes = findings(&table).map(|finding| finding["cause"].as_str().unwrap());
    let known = ["gate-jammed", "gate-lifted", "no-relay", "point-sensor"];
    assert_eq!(causes.collect::<BTreeSet<_>>(), known.into());
}
