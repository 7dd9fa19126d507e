//! `railcan budget` and `railcan bench` as users run them.
#![cfg(test)]

mod common;

use common::commands::{FinishedRun, binary, output, python, railcan, run};
use common::files::{Scratch, contents, path};
use railcan_site::Site;
use serde_json::{Value, json};

#[test]
fn response_times_match_the_table_exactly() {
    let sets: Vec<Value> = serde_json::from_str(include_str!("data/response-times.json")).unwrap();
    assert_eq!(sets.len(), 35);
    let scratch = Scratch::new();
    for answered in sets {
        let mut question = answered.clone();
        for message in question["messages"].as_array_mut().unwrap() {
            message.as_object_mut().unwrap().remove("response_us");
        }
        let file = scratch.write("set.json", question.to_string());
        let printed = output(&["budget", "--json", "--messages", &file]);
        assert_eq!(printed.parse::<Value>().unwrap(), answered);
    }
}

/// The budget of a bus with one message on it. There a frame of 8 bytes takes 1,080 µs.
fn budget_of_one_message(bytes: u8, period_us: u32) -> FinishedRun {
    let message = json!({
        "id": 1, "extended": false, "bytes": bytes, "period_us": period_us, "jitter_us": 0,
    });
    let set = json!({"bitrate": 125_000, "messages": [message]});
    let scratch = Scratch::new();
    railcan(&[
        "budget",
        "--messages",
        &scratch.write("set.json", set.to_string()),
    ])
}

#[test]
fn a_set_that_just_fills_the_bus_has_a_bound() {
    let run = budget_of_one_message(8, 1_080);
    run.assert_status(0);
    run.assert_prints("1080.0");
}

#[test]
fn an_overloaded_set_has_no_bound() {
    let run = budget_of_one_message(8, 1_079);
    run.assert_status(1);
    run.assert_prints("unbounded");
}

#[test]
fn a_message_of_nine_bytes_is_refused() {
    budget_of_one_message(9, 5_000).assert_refused("set.json: message 1: bytes are 0 to 8");
}

#[test]
fn every_example_site_meets_its_deadlines() {
    for file in std::fs::read_dir(path("deploy/sites")).unwrap() {
        let site = file.unwrap().path();
        let report = output(&["budget", "--site", site.to_str().unwrap()]);
        assert!(report.ends_with("Every deadline is met.\n"), "{report}");
    }
}

#[test]
fn each_chain_is_the_sum_of_its_terms() {
    let report: Value = output(&["budget", "--json"]).parse().unwrap();
    for name in [
        "approach to gate",
        "gate lost to signal",
        "overspeed to brake",
        "movement to door lock",
        "a node's silence",
    ] {
        let mut chains = report["chains"].as_array().unwrap().iter();
        let chain = chains
            .find(|chain| chain["name"].as_str().unwrap().starts_with(name))
            .unwrap();
        let terms = chain["terms"].as_array().unwrap();
        let sum: i64 = terms.iter().map(|term| term["us"].as_i64().unwrap()).sum();
        let deadline = chain["deadline_us"].as_i64().unwrap();
        assert_eq!(chain["worst_us"], sum, "{chain}");
        assert_eq!(chain["slack_us"], deadline - sum, "{chain}");
    }
}

/// Edits the long approach so that it misses its budget. Both `budget` and a node must then say
/// what to change.
#[track_caller]
fn assert_edit_misses(from: &str, to: &str, remedy: &str) {
    let scratch = Scratch::new();
    let edited = contents("deploy/sites/long-approach.toml").replace(from, to);
    let site = scratch.write("site.toml", edited);
    let budget = railcan(&["budget", "--site", &site]);
    budget.assert_status(1);
    budget.assert_prints(remedy);
    run(binary("sensor-node").args(["--site", &site, "--name", "far"])).assert_refused(remedy);
}

/// Likewise, with one more setting for its bus.
#[track_caller]
fn assert_bus_setting_misses(setting: &str, remedy: &str) {
    assert_edit_misses("kbit/s\"", &format!("kbit/s\"\n{setting}"), remedy);
}

#[test]
fn a_bit_rate_too_high_for_the_cable_is_a_miss() {
    assert_edit_misses(
        "50 kbit/s\"",
        "125 kbit/s\"",
        "is 1000 m long, too long for 125 kbit/s; set `bitrate` to \"50 kbit/s\" or less",
    );
}

#[test]
fn frames_too_close_together_are_a_miss() {
    assert_edit_misses(
        "gap = \"50 ms\"",
        "gap = \"10 ms\"",
        "lengthen `gap` and `period`",
    );
}

#[test]
fn too_much_other_traffic_is_a_miss() {
    assert_bus_setting_misses(
        "foreign = [{ id = 1, period = \"3 ms\" }]",
        "move other traffic off it",
    );
}

#[test]
fn too_many_bus_errors_are_a_miss() {
    assert_bus_setting_misses(
        "error_interval = \"4 ms\"",
        "frames can take longer than the time-out",
    );
}

#[test]
fn a_short_transmit_queue_is_a_miss() {
    assert_bus_setting_misses("queue = 2", "sudo ip link set can0 txqueuelen 3");
}

#[test]
fn a_deadline_that_the_time_out_cannot_meet_is_a_miss() {
    assert_edit_misses(
        "[crossing]",
        "[deadlines]\nsilence = \"1 s\"\n[crossing]",
        "takes up to 1.010 s, and has 1.000 s; shorten `timeout`",
    );
}

const PARK_LINE: &str = "deploy/sites/park-line.toml";

fn budget_of(site: &str) -> Value {
    let scratch = Scratch::new();
    let run = railcan(&[
        "budget",
        "--json",
        "--site",
        &scratch.write("site.toml", site),
    ]);
    assert!(run.status <= 1, "{run:?}");
    run.out.parse().unwrap()
}

fn bus<'a>(budget: &'a Value, name: &str) -> &'a Value {
    let mut buses = budget["buses"].as_array().unwrap().iter();
    buses.find(|bus| bus["name"] == name).unwrap()
}

#[test]
fn a_line_has_chains_for_each_crossing_and_for_its_blocks() {
    let report = output(&["budget", "--site", &path(PARK_LINE)]);
    for name in [
        "crossing drive: approach to gate command (line, up)",
        "crossing footpath: approach to gate command (line, down)",
        "crossing car_park: gate lost to signal at halt",
        "block signal_box: train enters a section to signal at halt",
        "block signal_box: halt to brake command",
    ] {
        assert!(report.contains(name), "no {name:?} in {report}");
    }
}

#[test]
fn a_trains_bus_carries_its_own_frames_and_those_of_the_controllers_it_hears() {
    // Wheel, tags, brake and cab; and the report of each of four controllers.
    let each_period = 4.0 + 4.0;
    let sensor_node = 4.0; // Answer, hello, notice and health.
    let klv_node = 5.0 + 4.0; // Challenges; position, hello, notice and health.
    let controller = 4.0; // Two answers, hello and notice.
    let other_trains_notice = 1.0;
    let each_challenge = sensor_node + klv_node + 4.0 * controller + other_trains_notice;
    let timing = Site::read(path(PARK_LINE).as_ref()).unwrap().timing;
    let frames = each_period / timing.period.value() + each_challenge / timing.challenge.value();
    let budget = budget_of(&contents(PARK_LINE));
    let load = bus(&budget, "badger")["resting_load"].as_f64().unwrap();
    assert_eq!((load * 500_000.0 / 160.0).round(), frames.round());
}

#[test]
fn a_lines_cable_is_measured_between_its_nodes_places() {
    let length = |site: &str, given: &str, name: &str| {
        let budget = budget_of(&contents(site).replace(given, ""));
        bus(&budget, name)["length_m"].as_f64().unwrap()
    };
    // From the footpath at 460 m to the terminus's first sensor.
    assert_eq!(length(PARK_LINE, "length = \"240 m\"", "east"), 190.0);
    // From the lakeside crossing at 235 m, on round the origin, to signal A at 50 m.
    assert_eq!(
        length("deploy/sites/loop.toml", "length = \"250 m\"", "lake"),
        235.0
    );
}

/// A one-way line with a crossing each 500 m. Each has four nodes, and two share a bus.
fn long_line(crossings: usize, trains: usize) -> String {
    let mut tables = String::new();
    let mut sensors = String::new();
    for crossing in 0..crossings {
        let bus = format!("lineside{}", crossing / 2);
        let road = 500 * (crossing + 1);
        let id = 4 * crossing;
        if crossing % 2 == 0 {
            tables += &format!("[[bus]]\nname = '{bus}'\n");
        }
        tables += &format!(
            "[[node]]\nname = 'x{crossing}'\nkind = 'crossing'\nid = {id}\nbus = '{bus}'\n"
        );
        let mut names = Vec::new();
        for (number, at) in [(1, road - 150), (2, road - 8), (3, road + 8)] {
            let name = format!("s{crossing}_{number}");
            let id = id + number;
            tables +=
                &format!("[[node]]\nname = '{name}'\nkind = 'sensor'\nid = {id}\nbus = '{bus}'\n");
            sensors += &format!("{{ name = '{name}', at = '{at} m', node = '{name}' }},\n");
            names.push(name);
        }
        tables += &format!(
            "[[crossing]]\nname = 'x{crossing}'\nnode = 'x{crossing}'\nat = '{road} m'\n\
             sensors = {names:?}\nroad_width = '3 m'\nlower_delay = '7 s'\nlower_time = '6 s'\n"
        );
    }
    for train in 0..trains {
        tables += &format!("[[bus]]\nname = 't{train}'\nbitrate = '1000 kbit/s'\n");
        for (kind, id) in [("sensor", 200 + 2 * train), ("klv", 201 + 2 * train)] {
            tables += &format!(
                "[[node]]\nname = '{kind}{train}'\nkind = '{kind}'\nid = {id}\nbus = 't{train}'\n\
                 train = 't{train}'\n"
            );
        }
        tables += &format!(
            "[[train]]\nname = 't{train}'\nlength = '18 m'\nmax_speed = '15 km/h'\n\
             acceleration = '0.3 m/s2'\ndeceleration = '0.6 m/s2'\nbuild_up = '1 s'\npulse = '80 mm'\n"
        );
    }
    let end = 500 * (crossings + 1);
    format!(
        "version = 2\nname = 'Long'\n[map]\nedition = 1\n\
         [link]\ngap = '40 ms'\ntimeout = '1 s'\nchallenge = '2 s'\n{tables}\
         [supervision]\nalarm_margin = '1.5 km/h'\nbrake_margin = '3 km/h'\nwalking_pace = '5 km/h'\n\
         [[track]]\nname = 'line'\nspeed = '15 km/h'\nfrom = '0 m'\nto = '{end} m'\n\
         sensors = [{sensors}]\nbeacons = [{{ tag = '01', at = '10 m', kind = 'position' }}]\n"
    )
}

#[test]
fn only_what_a_lost_train_hears_and_asks_grows_with_the_line() {
    let short = budget_of(&long_line(8, 8));
    let long = budget_of(&long_line(24, 8));
    assert_eq!(long["misses"], json!([]));
    let load = |budget, name| bus(budget, name)["resting_load"].as_f64().unwrap();
    assert!(load(&long, "t0") > 2.0 * load(&short, "t0"));
    let more_challenges = 8.0 * 16.0 / 2.0 * 160.0 / 250_000.0;
    let growth = load(&long, "lineside0") - load(&short, "lineside0");
    assert!((growth - more_challenges).abs() < 1e-9, "{growth}");
}

#[test]
fn a_lane_too_slow_for_a_lost_trains_challenges_is_a_miss() {
    let budget = budget_of(&long_line(24, 1).replace("'40 ms'", "'80 ms'"));
    let misses = budget["misses"].to_string();
    assert!(misses.contains("node klv0 has more challenges"), "{misses}");
}

#[test]
#[ignore = "needs python-can; .ci/run runs it"]
fn the_bench_measures_all_three_contenders() {
    const NAME_WIDTH: usize = 22;

    let mut command = binary("railcan");
    command.args(["bench", "--events", "40", "--python"]);
    let bench = run(command.arg(python().get_program()));
    // Its figures are no test, and neither is whether this machine kept the budget.
    assert!(bench.status <= 1, "{bench:?}");
    for contender in ["bare relay ", "railcan ", "python-can "] {
        let rows = bench.out.lines().filter(|row| row.starts_with(contender));
        let with_all_events = rows.filter(|row| row[NAME_WIDTH..].trim().starts_with("40 "));
        assert_eq!(with_all_events.count(), 2, "{bench:?}");
    }
    bench.assert_prints("8 busy track(s)");
}
