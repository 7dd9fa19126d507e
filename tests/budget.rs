//! `railcan budget` and `railcan bench` as users run them.
#![cfg(test)]

mod common;

use common::{Scratch, binary, output, path, railcan, run};
use serde_json::Value;

#[test]
fn response_times_match_the_table_exactly() {
    let sets: Vec<Value> = serde_json::from_str(include_str!("data/response-times.json")).unwrap();
    assert_eq!(sets.len(), 35);
    for set in sets {
        let (scratch, mut bare) = (Scratch::new(), set.clone());
        bare["messages"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|m| _ = m.as_object_mut().unwrap().remove("response_us"));
        let printed = output(&[
            "budget",
            "--json",
            "--messages",
            &scratch.write("set.json", bare.to_string()),
        ]);
        assert_eq!(printed.parse::<Value>().unwrap(), set);
    }
}

#[test]
fn an_overloaded_set_has_no_bound_and_a_wrong_one_is_refused() {
    let set = |bytes, period| {
        let scratch = Scratch::new();
        let message = format!(
            r#"{{"id": 1, "extended": false, "bytes": {bytes}, "period_us": {period}, "jitter_us": 0}}"#
        );
        railcan(&[
            "budget",
            "--messages",
            &scratch.write(
                "set.json",
                format!(r#"{{"bitrate": 125000, "messages": [{message}]}}"#),
            ),
        ])
    };
    let [full, overloaded, wrong] = [set(8, 1_080), set(8, 1_079), set(9, 5_000)];
    assert!(full.status == 0 && full.out.contains("1080.0"), "{full:?}");
    assert!(
        overloaded.status == 1 && overloaded.out.contains("unbounded"),
        "{overloaded:?}"
    );
    assert!(
        wrong.status == 2 && wrong.err.contains("set.json: message 1: bytes are 0 to 8"),
        "{wrong:?}"
    );
}

#[test]
fn every_example_site_meets_its_deadlines() {
    for site in std::fs::read_dir(path("deploy/sites")).unwrap() {
        assert!(
            output(&["budget", "--site", site.unwrap().path().to_str().unwrap()])
                .ends_with("Every deadline is met.\n")
        );
    }
    let report: Value = output(&["budget", "--json"]).parse().unwrap();
    for name in [
        "approach to gate",
        "gate lost to signal",
        "overspeed to brake",
        "movement to door lock",
        "a node's silence",
    ] {
        let chain = report["chains"]
            .as_array()
            .unwrap()
            .iter()
            .find(|c| c["name"].as_str().unwrap().starts_with(name))
            .unwrap();
        let sum: i64 = chain["terms"]
            .as_array()
            .unwrap()
            .iter()
            .map(|term| term["us"].as_i64().unwrap())
            .sum();
        assert!(
            chain["worst_us"] == sum
                && chain["slack_us"] == chain["deadline_us"].as_i64().unwrap() - sum,
            "{chain}"
        );
    }
}

#[test]
fn a_miss_exits_1_says_what_to_change_and_is_refused_by_a_node() {
    let (scratch, site) = (
        Scratch::new(),
        std::fs::read_to_string(path("deploy/sites/long-approach.toml")).unwrap(),
    );
    for (from, to, remedy) in [
        (
            "50 kbit/s\"",
            "125 kbit/s\"",
            "is 1000 m long, too long for 125 kbit/s; set `bitrate` to \"50 kbit/s\" or less",
        ),
        (
            "gap = \"50 ms\"",
            "gap = \"10 ms\"",
            "lengthen `gap` and `period`",
        ),
        (
            "kbit/s\"",
            "kbit/s\"\nforeign = [{ id = 1, period = \"3 ms\" }]",
            "move other traffic off it",
        ),
        (
            "kbit/s\"",
            "kbit/s\"\nerror_interval = \"4 ms\"",
            "frames can take longer than the time-out",
        ),
        (
            "kbit/s\"",
            "kbit/s\"\nqueue = 2",
            "sudo ip link set can0 txqueuelen 3",
        ),
        (
            "[crossing]",
            "[deadlines]\nsilence = \"1 s\"\n[crossing]",
            "takes up to 1.010 s, and has 1.000 s; shorten `timeout`",
        ),
    ] {
        let file = scratch.write("site.toml", site.replace(from, to));
        let (budget, node) = (
            railcan(&["budget", "--site", &file]),
            run(
                binary("sensor-node").args(["--site", &file, "--name", "far"]),
                b"",
            ),
        );
        assert!(
            budget.status == 1 && budget.out.contains(remedy),
            "{to}: {budget:?}"
        );
        assert!(
            node.status == 2 && node.err.contains(remedy),
            "{to}: {node:?}"
        );
    }
}

#[test]
#[ignore = "needs python-can; .ci/run runs it"]
fn the_bench_measures_all_three_contenders() {
    let result = run(
        binary("railcan")
            .args(["bench", "--events", "40", "--python"])
            .arg(common::python().get_program()),
        b"",
    );
    // Its figures are no test, and neither is whether this machine kept the budget.
    assert!(result.status <= 1, "{result:?}");
    for row in ["bare relay ", "railcan ", "python-can "] {
        assert_eq!(
            result
                .out
                .lines()
                .filter(|line| line.starts_with(row) && line[22..].trim().starts_with("40 "))
                .count(),
            2,
            "{result:?}"
        );
    }
    assert!(result.out.contains("8 busy track(s)"), "{result:?}");
}
