//! The panel on a whole line.

use serde_json::{Value, json};

use super::common::commands::output;
use super::common::files::{Scratch, contents, path};
use super::common::processes::{TestServer, eventually};
use super::{OWN_HEADERS, ServedPanel};

const PARK_LINE: &str = "deploy/sites/park-line.toml";
const LOOP: &str = "deploy/sites/loop.toml";

/// `drive.js` knows these times too.
const MISHAPS: &str = r#"
    duration = "100 s"
    train = [{ unit = "badger" }, { unit = "otter" }]
    action = [
        { at = "50 s", fault = "bus-off", target = "signal_box", for = "10 s" },
        { at = "65 s", fault = "crash", target = "footpath", for = "10 s" },
        { at = "80 s", fault = "outdated-map", target = "otter" },
    ]"#;
/// No train comes, and nobody but the visitor resets anything.
const NO_OPERATOR: &str = "version = 1\nduration = '1 h'\noperator = 'never'";

/// Simulates a scenario, and serves its log.
fn replay(site_text: &str, scenario: &str) -> ServedPanel {
    let scratch = Scratch::new();
    let site = scratch.write("site.toml", site_text);
    let scenario = scratch.write("scenario.toml", format!("version = 1\n{scenario}"));
    let log = scratch.path("log");
    output(&["sim", &scenario, "--site", &site, "--log", &log]);
    ServedPanel::start(&["panel", &log, "--site", &site])
}

fn unattended_demo(more_arguments: &[&str]) -> ServedPanel {
    let scratch = Scratch::new();
    let scenario = scratch.write("scenario.toml", NO_OPERATOR);
    // A browser on the same small machine must not look like a hung node.
    let patient = contents(PARK_LINE).replace("watchdog = \"600 ms\"", "watchdog = '900 ms'");
    let site = scratch.write("site.toml", patient);
    ServedPanel::start(&[&["demo", &scenario, "--site", &site], more_arguments].concat())
}

fn state_at(panel: &ServedPanel, seconds: f64) -> Value {
    panel.json(&format!("/state.json?t={seconds}"))
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

/// One member of each object in a list.
fn each(list: &Value, member: &str) -> Value {
    items(list)
        .iter()
        .map(|item| item[member].clone())
        .collect()
}

/// The position of a block signal in the line's list.
fn signal(site: &Value, name: &str) -> usize {
    let mut signals = items(&site["line"]["signals"]).iter();
    signals.position(|signal| signal["name"] == name).unwrap()
}

#[test]
fn the_layout_has_every_crossing_signal_and_sensor_in_its_own_place() {
    let bus = TestServer::bus();
    let panel = ServedPanel::start(&["panel", "--site", &path(PARK_LINE), "--bus", &bus.address]);
    let site = panel.json("/site.json");
    let line = &site["line"];
    assert_eq!(each(&line["crossings"], "at"), json!([210.0, 460.0, 540.0]));
    assert_eq!(items(&line["signals"]).len(), 12);
    assert_eq!(
        line["signals"][signal(&site, "D2")],
        json!({"name": "D2", "crossing": null, "track": 0, "at": 355.0, "down": true})
    );
    let track = &site["tracks"][0];
    assert_eq!(track["buffers"], json!([775.0]));
    assert_eq!(each(&track["sensors"], "slot"), (0..16).collect::<Value>());

    let unheard = &panel.json("/state.json")["line"];
    for list in ["crossings", "blocks", "signals"] {
        assert!(items(&unheard[list]).iter().all(Value::is_null), "{list}");
    }
}

#[test]
fn nothing_is_clear_or_at_go_by_the_word_of_a_silent_controller() {
    let panel = replay(&contents(PARK_LINE), MISHAPS);
    let last_signal = signal(&panel.json("/site.json"), "U4");
    let before = state_at(&panel, 49.0);
    assert_eq!(before["line"]["signals"][last_signal], "go");
    assert_eq!(before["line"]["blocks"][0]["lock"], "up");
    assert_eq!(
        before["line"]["blocks"][0]["sections"][7]["occupancy"],
        "clear"
    );
    assert_eq!(before["messages"]["crossing/1"]["lock"], "up");

    let box_cut_off = &state_at(&panel, 51.0)["line"];
    assert_eq!(box_cut_off["signals"][last_signal], Value::Null);
    assert_eq!(box_cut_off["blocks"][0], Value::Null);
    assert_eq!(box_cut_off["crossings"][1]["road"], "open");

    let footpath_dead = &state_at(&panel, 66.0)["line"];
    assert_eq!(footpath_dead["crossings"][1], Value::Null);
    assert_eq!(footpath_dead["crossings"][2]["road"], "open");
}

#[test]
fn what_a_controller_said_before_a_quick_restart_is_not_believed() {
    let scenario = r#"
        duration = "30 s"
        action = [{ at = "20 s", fault = "crash", target = "signal_box", for = "200 ms" }]"#;
    let panel = replay(&contents(PARK_LINE), scenario);
    let occupancies = |seconds| {
        let block = &state_at(&panel, seconds)["line"]["blocks"][0];
        items(&each(&block["sections"], "occupancy")).to_vec()
    };
    assert_eq!(occupancies(19.0), ["clear"; 8]);
    // The reports of the new start come one by one.
    let mut after_the_crash = (0..100).map(|step| occupancies(20.0 + f64::from(step) * 0.02));
    let first_news = after_the_crash
        .find(|all| all.contains(&json!("doubt")))
        .unwrap();
    assert!(!first_news.contains(&json!("clear")), "{first_news:?}");
}

#[test]
fn a_loop_shows_three_aspects_and_a_trace_of_one_lap() {
    let scenario = "duration = '300 s'\ntrain = [{ unit = 'heron' }, { unit = 'heron' }]";
    let panel = replay(&contents(LOOP), scenario);
    let site = panel.json("/site.json");
    assert_eq!(site["tracks"][0]["loop"], true);
    let states: Vec<_> = (0..100)
        .map(|step| state_at(&panel, f64::from(step * 3)))
        .collect();
    for aspect in ["halt", "caution", "clear"] {
        let shows_it = |state: &Value| state["line"]["signals"][signal(&site, "C")] == aspect;
        assert!(states.iter().any(shows_it), "{aspect}");
    }

    let place = |point: &Value| point[0].as_f64().unwrap();
    let traces = states.iter().map(|state| items(&state["traces"][0]));
    let heads: Vec<_> = traces.clone().filter_map(<[_]>::first).map(place).collect();
    let passes_the_origin = heads.windows(2).any(|pair| pair[0] - pair[1] > 300.0);
    assert!(passes_the_origin, "{heads:?}");
    for step in traces.flat_map(|trace| trace.windows(2)) {
        assert!((place(&step[0]) - place(&step[1])).abs() < 20.0, "{step:?}");
    }
}

#[test]
fn a_control_must_name_a_crossing_or_section_that_the_site_has() {
    let line = unattended_demo(&[]);
    for refused in [
        r#"{"do": "jam", "on": true}"#,
        r#"{"do": "jam", "on": true, "crossing": 3}"#,
        r#"{"do": "policy", "policy": "all-halt"}"#,
        r#"{"do": "policy", "policy": "all-halt", "crossing": 3}"#,
        r#"{"do": "reset-crossing", "crossing": 3, "track": 0}"#,
        r#"{"do": "reset-crossing", "crossing": 0, "track": 1}"#,
        r#"{"do": "reset-section", "block": 1, "section": 0}"#,
        r#"{"do": "reset-section", "block": 0, "section": 8}"#,
        // That train would come in over the buffer stop.
        r#"{"do": "send", "track": 0, "down": true}"#,
    ] {
        assert_eq!(line.control(OWN_HEADERS, refused), Some(400), "{refused}");
    }
    let jam = r#"{"do": "jam", "on": true, "crossing": 1}"#;
    assert_eq!(line.control(OWN_HEADERS, jam), Some(200));
    eventually("only the second gate to be jammed", || {
        let roads = &line.json("/state.json")["plant"]["roads"];
        roads.is_array() && each(roads, "jammed") == json!([false, true, false])
    });

    let one_crossing = ServedPanel::start(&["demo"]);
    assert_eq!(one_crossing.control(OWN_HEADERS, jam), Some(400));
    let plain_jam = r#"{"do": "jam", "on": true}"#;
    assert_eq!(one_crossing.control(OWN_HEADERS, plain_jam), Some(200));
    eventually("the only gate to be jammed", || {
        one_crossing.json("/state.json")["plant"]["jammed"] == true
    });
}

#[test]
fn a_live_line_is_heard_on_any_of_several_buses() {
    let quiet = TestServer::bus();
    let busy = TestServer::bus();
    let _railway = unattended_demo(&["--bus", &busy.address]);
    let site = path(PARK_LINE);
    let panel = ServedPanel::start(&[
        "panel",
        "--site",
        &site,
        "--bus",
        &quiet.address,
        "--bus",
        &busy.address,
    ]);
    eventually("the last section to be in doubt", || {
        let state = panel.json("/state.json");
        state["line"]["blocks"][0]["sections"][7]["occupancy"] == "doubt"
    });
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_visitor_works_one_crossing_and_one_section() {
    unattended_demo(&[]).drive("lineDemo");
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_replay_shows_what_is_stale_and_its_names_stay_text() {
    let site = contents(PARK_LINE)
        .replace("\"U4\"", "'<img src=x>'")
        .replace("name = \"drive\"\nnode", "name = '<img src=y>'\nnode");
    replay(&site, MISHAPS).drive("lineReplay");
}
