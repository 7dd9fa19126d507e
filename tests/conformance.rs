//! The models' traces, step for step, through `railcan step`.
#![cfg(test)]

mod common;

use common::commands::{FinishedRun, binary, json_lines, run_with_input};
use common::files::contents;
use serde_json::{Value, json};

/// The most restrictions that the model holds at once.
const MOST_RESTRICTIONS: usize = 5;
/// The limit of a restriction that was not announced, in km/h.
const UNANNOUNCED_LIMIT: u64 = 30;

/// One step of a trace, as the product took it.
struct ReplayedStep {
    event: String,
    before: Value,
    after: Value,
    /// The state after it in the model, where the model defines one.
    expected: Option<Value>,
}

fn step(model: &str, input: impl AsRef<[u8]>) -> FinishedRun {
    run_with_input(binary("railcan").args(["step", model]), input.as_ref())
}

/// Runs all of a model's traces. Each is a line of steps `event=state`, joined by semicolons.
fn replay(model: &str, initial: &str, parse_state: fn(&str) -> Value) -> Vec<ReplayedStep> {
    let text = contents(&format!("tests/data/{model}-traces.txt"));
    let traces: Vec<&str> = text.lines().filter(|line| !line.starts_with('#')).collect();

    let mut events = Vec::new();
    for trace in &traces {
        events.extend(steps_of(trace).map(|(event, _)| event));
        events.push("reset");
    }
    let run = step(model, events.join("\n"));
    run.assert_status(0);
    assert_eq!(run.err, "");

    let mut printed = json_lines(&run.out).into_iter();
    let mut steps = Vec::new();
    for trace in &traces {
        let mut before = parse_state(initial);
        for (event, state) in steps_of(trace) {
            let after = printed.next().unwrap();
            steps.push(ReplayedStep {
                event: event.into(),
                before,
                after: after.clone(),
                expected: (state != "?").then(|| parse_state(state)),
            });
            before = after;
        }
    }
    assert_eq!(printed.next(), None);
    steps
}

fn steps_of(trace: &str) -> impl Iterator<Item = (&str, &str)> {
    trace.split(';').map(|step| step.split_once('=').unwrap())
}

fn fields<const COUNT: usize>(state: &str) -> [&str; COUNT] {
    state.split('|').collect::<Vec<_>>().try_into().unwrap()
}

fn klv_state(state: &str) -> Value {
    let [announced, restrictions, max, lamps] = fields(state);
    let number = |text: &str| text.parse::<Value>().unwrap();
    let numbers = |text: &str| text.split_whitespace().map(number).collect::<Value>();
    json!({
        "announced": numbers(announced),
        "restrictions": numbers(restrictions),
        "max": number(max),
        "alarm": lamps.contains('A'),
        "brake": lamps.contains('B'),
        "ground_fault": lamps.contains('G'),
    })
}

fn door_state(state: &str) -> Value {
    let [doors, train, bell] = fields(state);
    json!({"doors": doors, "train": train, "bell": bell == "bell"})
}

/// What the product does where the model says nothing.
fn undefined_klv(event: &str, before: &Value) -> Value {
    let mut state = before.clone();
    let has_room = before["restrictions"].as_array().unwrap().len() < MOST_RESTRICTIONS;
    match event.split(' ').collect::<Vec<_>>()[..] {
        ["head", "TIV_E"] if has_room => {
            let restrictions = state["restrictions"].as_array_mut().unwrap();
            restrictions.push(UNANNOUNCED_LIMIT.into());
            state["max"] = UNANNOUNCED_LIMIT
                .min(before["max"].as_u64().unwrap())
                .into();
            state["ground_fault"] = true.into();
        }
        ["head", "TIV_E"] | ["no_beacon"] | ["tail", _] => state["ground_fault"] = true.into(),
        ["speed", _] => {
            state["alarm"] = true.into();
            state["ground_fault"] = true.into();
        }
        ["head", "TIV_A"] | ["release", _] => {}
        _ => panic!("{event} is not known to be undefined"),
    }
    state
}

#[test]
fn every_klv_step_matches_the_model() {
    let steps = replay("klv", "||140|", klv_state);
    assert_eq!(steps.len(), 3_492 + 7_243);
    for step in steps {
        let expected = step
            .expected
            .unwrap_or_else(|| undefined_klv(&step.event, &step.before));
        assert_eq!(step.after, expected, "{} after {}", step.event, step.before);
    }
}

#[test]
fn every_door_step_matches_the_model_or_is_refused() {
    let steps = replay("doors", "closed|stopped|", door_state);
    assert_eq!(steps.len(), 6_978);
    for step in steps {
        assert_eq!(
            step.after,
            step.expected.unwrap_or(step.before),
            "{}",
            step.event
        );
    }
}

const CLEAN_EVENTS: &str = "head TIV_D 60\nhead TIV_E\nspeed 69.9999\n";
const TYPED_EVENTS: &str =
    "\u{FEFF}# a comment\r\n\r\n HEAD  tiv_d 60.0\r\nHead TIV_E # here\r\nspeed 69.9999";

#[test]
fn a_speed_just_under_the_brake_margin_only_sounds_the_alarm() {
    let states = json_lines(&step("klv", CLEAN_EVENTS).out);
    assert_eq!(states[2], klv_state("|60|60|A"));
}

#[test]
fn events_read_as_people_type_them() {
    assert_eq!(step("klv", TYPED_EVENTS).out, step("klv", CLEAN_EVENTS).out);
}

#[test]
fn events_may_be_saved_as_utf_16() {
    let saved: Vec<_> = TYPED_EVENTS
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(step("klv", saved).out, step("klv", CLEAN_EVENTS).out);
}

#[test]
fn a_line_that_is_no_event_is_named_and_loses_nothing() {
    let run = step("klv", "speed 200\nspeed NaN\nrelease 0.0001\n");
    run.assert_status(2);
    let complaint = "stdin:2: \"speed nan\": expected a number";
    assert!(run.err.starts_with(complaint), "{run:?}");
    assert_eq!(json_lines(&run.out)[1]["brake"], true);
}
