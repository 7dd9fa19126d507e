//! Writes a run as a scenario file, which `railcan sim` reads back to the same actions.

use railcan_protocol::units::Instant;
use railcan_site::{Direction, Site, TrackId, Ways};

use crate::scenario::{Action, DrivingStyle, Injection, KeyAction, Move, TimedAction, TrainPlan};

/// The text of a scenario with these actions.
pub(super) fn scenario_text(site: &Site, actions: &[TimedAction], seed: u64) -> String {
    let mut lines = vec![
        format!("# Run this with: railcan sim --site SITE-FILE --seed {seed} THIS-FILE"),
        "version = 1".to_owned(),
    ];
    let are_one_queue =
        |one: &TimedAction, other: &TimedAction| one.action == Action::Car && one == other;
    for group in actions.chunk_by(are_one_queue) {
        let TimedAction { at, action } = &group[0];
        let track = |key, id: &TrackId| vec![pair(key, &site.tracks[id.index()].name)];
        let keys = match action {
            Action::Train(plan) => train_keys(site, plan),
            Action::Inject(injection) => fault_keys(site, injection),
            Action::Reset(id) => track("reset", id),
            Action::Walked(id) => track("walked", id),
            Action::Authorise(id) => track("authorise", id),
            Action::Key {
                key,
                action: KeyAction::Turn,
            } => vec![pair("reset", key.name(site))],
            Action::Key {
                key,
                action: KeyAction::Hold,
            } => vec![pair("walked", key.name(site))],
            Action::PolicyAt { crossing, policy } => {
                let name = &site.line_crossings()[*crossing].name;
                vec![pair("policy", policy), pair("target", name)]
            }
            Action::Policy(policy) => vec![pair("policy", policy)],
            Action::Car => vec![format!("cars = {}", group.len())],
            // A file cannot say this. Each fault of a trial has its own length instead.
            Action::Heal { .. } => continue,
        };
        let is_train = matches!(action, Action::Train(_));
        let table = if is_train { "train" } else { "action" };
        lines.push(format!("\n[[{table}]]"));
        lines.push(pair("at", *at - Instant::ZERO));
        lines.extend(keys);
    }
    lines.join("\n") + "\n"
}

fn train_keys(site: &Site, plan: &TrainPlan) -> Vec<String> {
    let direction = match plan.direction {
        Direction::Up => Ways::Up,
        Direction::Down => Ways::Down,
    };
    let mut keys = vec![
        pair("track", &site.tracks[plan.track.index()].name),
        pair("direction", direction),
    ];
    keys.extend(plan.unit.map(|unit| pair("unit", &site.trains[unit].name)));
    keys.extend(plan.length.map(|length| pair("length", length)));
    keys.extend(plan.speed.map(|speed| pair("speed", speed)));
    keys.extend(plan.start.map(|start| pair("start", start)));
    if plan.style != DrivingStyle::Careful {
        keys.push(pair("driver", plan.style));
    }
    if !plan.moves.is_empty() {
        let moves: Vec<String> = plan.moves.iter().map(move_table).collect();
        keys.push(format!("moves = [{}]", moves.join(", ")));
    }
    keys
}

fn move_table(step: &Move) -> String {
    let key = match step {
        Move::GoTo(place) => pair("go_to", place),
        Move::Wait(time) => pair("wait", time),
        Move::Doors(time) => pair("doors", time),
        Move::Coast(time) => pair("coast", time),
        Move::Divide(time) => pair("divide", time),
        Move::ChangeEnds(time) => pair("change_ends", time),
        Move::RunOn(run) => pair("run_on", run),
        Move::SwitchOff(time) => pair("switch_off", time),
    };
    format!("{{ {key} }}")
}

fn fault_keys(site: &Site, injection: &Injection) -> Vec<String> {
    let mut keys = vec![pair("fault", injection.fault)];
    keys.extend(injection.target_name(site).map(|name| pair("target", name)));
    keys.extend(injection.lasts.map(|time| pair("for", time)));
    if *injection != Injection::new(injection.fault, injection.target, injection.lasts) {
        keys.push(pair("amount", format!("{} %", injection.amount * 100.0)));
    }
    keys
}

/// A key with a string as its value. JSON escapes all that TOML must, but for the delete character.
fn pair(key: &str, value: impl ToString) -> String {
    let quoted = serde_json::Value::String(value.to_string()).to_string();
    format!("{key} = {}", quoted.replace('\u{7f}', "\\u007F"))
}
