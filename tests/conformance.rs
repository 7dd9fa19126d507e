//! The models' traces, step for step, through `railcan step`.
#![cfg(test)]

mod common;

use common::{binary, json_lines, path, run};
use serde_json::{Value, json};

/// For each step: its event, the state before it, the state expected if that is defined, and the state after.
fn replay(
    model: &str,
    initial: &Value,
    state: fn(&[&str]) -> Value,
) -> Vec<(String, Value, Option<Value>, Value)> {
    let text = std::fs::read_to_string(path(&format!("tests/data/{model}-traces.txt"))).unwrap();
    let traces = text.lines().filter(|line| !line.starts_with('#'));
    let traces: Vec<Vec<_>> = traces
        .map(|line| {
            line.split(';')
                .map(|step| step.split_once('=').unwrap())
                .collect()
        })
        .collect();
    let events = traces
        .iter()
        .flat_map(|trace| trace.iter().map(|(event, _)| *event).chain(["reset"]));
    let result = run(
        binary("railcan").args(["step", model]),
        events.collect::<Vec<_>>().join("\n").as_bytes(),
    );
    assert_eq!((result.status, result.err.as_str()), (0, ""));

    let (mut states, mut steps) = (json_lines(&result.out).into_iter(), Vec::new());
    for trace in traces {
        let mut before = initial.clone();
        for (event, expected) in trace {
            let (after, expected) = (
                states.next().unwrap(),
                (expected != "?").then(|| expected.split('|').collect::<Vec<_>>()),
            );
            steps.push((
                event.into(),
                std::mem::replace(&mut before, after.clone()),
                expected.map(|parts| state(&parts)),
                after,
            ));
        }
    }
    assert_eq!(states.next(), None);
    steps
}

fn klv_state(parts: &[&str]) -> Value {
    let list = |part: &str| {
        part.split_whitespace()
            .map(|number| number.parse::<Value>().unwrap())
            .collect::<Value>()
    };
    let [alarm, brake, fault] = ['A', 'B', 'G'].map(|lamp| parts[3].contains(lamp));
    json!({"announced": list(parts[0]), "restrictions": list(parts[1]), "max": list(parts[2])[0],
        "alarm": alarm, "brake": brake, "ground_fault": fault})
}

/// What the product does where the model says nothing.
fn undefined_klv(event: &str, mut state: Value) -> Value {
    let restrictions = state["restrictions"].as_array().unwrap().clone();
    match event.split(' ').collect::<Vec<_>>()[..] {
        ["head", "TIV_E"] if restrictions.len() < 5 => {
            state["max"] = state["max"].as_u64().unwrap().min(30).into();
            state["restrictions"] = restrictions.into_iter().chain([30.into()]).collect();
            state["ground_fault"] = true.into();
        }
        ["head", "TIV_E"] | ["no_beacon"] | ["tail", _] => state["ground_fault"] = true.into(),
        ["speed", _] => (state["alarm"], state["ground_fault"]) = (true.into(), true.into()),
        ["head", "TIV_A"] | ["release", _] => {}
        _ => panic!("{event} is not known to be undefined"),
    }
    state
}

#[test]
fn every_klv_step_matches_the_model() {
    let steps = replay("klv", &klv_state(&["", "", "140", ""]), klv_state);
    assert_eq!(steps.len(), 3_492 + 7_243);
    for (event, before, expected, after) in steps {
        assert_eq!(
            after,
            expected.unwrap_or_else(|| undefined_klv(&event, before.clone())),
            "{event} after {before}"
        );
    }
}

#[test]
fn every_door_step_matches_the_model_or_is_refused() {
    let state =
        |parts: &[&str]| json!({"doors": parts[0], "train": parts[1], "bell": parts[2] == "bell"});
    let steps = replay("doors", &state(&["closed", "stopped", ""]), state);
    assert_eq!(steps.len(), 6_978);
    for (event, before, expected, after) in steps {
        assert_eq!(after, expected.unwrap_or(before), "{event}");
    }
}

#[test]
fn events_read_as_people_type_and_save_them() {
    let clean = run(
        binary("railcan").args(["step", "klv"]),
        b"head TIV_D 60\nhead TIV_E\nspeed 69.9999\n",
    )
    .out;
    assert_eq!(json_lines(&clean)[2], klv_state(&["", "60", "60", "A"]));
    let typed =
        "\u{FEFF}# a comment\r\n\r\n HEAD  tiv_d 60.0\r\nHead TIV_E # here\r\nspeed 69.9999";
    for bytes in [
        typed.into(),
        typed
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    ] {
        assert_eq!(
            run(binary("railcan").args(["step", "klv"]), &bytes).out,
            clean
        );
    }
}

#[test]
fn a_line_that_is_no_event_is_named_and_loses_nothing() {
    let result = run(
        binary("railcan").args(["step", "klv"]),
        b"speed 200\nspeed NaN\nrelease 0.0001\n",
    );
    assert_eq!(
        (result.status, json_lines(&result.out)[1]["brake"].as_bool()),
        (2, Some(true))
    );
    assert!(
        result
            .err
            .starts_with("stdin:2: \"speed nan\": expected a number"),
        "{}",
        result.err
    );
}
