//! The inputs that signals need, and the outputs for other equipment.

use railcan_site::{Direction, Site, Terminal};

use crate::files::{DEMO, PARK, read};

const LEVER_FRAME: &str = include_str!("../../../tests/data/lever-frame.toml");

fn with_conditions(site: &str, list: &str) -> String {
    site.replacen(
        "sensors = [",
        &format!("conditions = [{list}]\nsensors = ["),
        1,
    )
}

fn refusal(site: &str, list: &str) -> String {
    read(with_conditions(site, list)).unwrap_err().to_string()
}

fn directions(site: &Site, condition: usize) -> Vec<Direction> {
    let signals = site.conditions[condition].signals.iter();
    signals.map(|signal| signal.direction).collect()
}

fn named<'a>(terminals: &'a [Terminal], name: &str) -> &'a Terminal {
    let mut terminals = terminals.iter();
    terminals.find(|terminal| terminal.name == name).unwrap()
}

#[test]
fn a_condition_is_for_the_signal_of_its_direction_or_else_for_both() {
    let site = read(LEVER_FRAME).unwrap();
    assert_eq!(directions(&site, 0), [Direction::Up]);
    assert_eq!(directions(&site, 1), [Direction::Down]);
    assert_eq!(directions(&site, 2), Direction::BOTH);
}

#[test]
fn one_name_is_one_input_in_any_letter_case() {
    let site = read(LEVER_FRAME.replace("lever_2", "LEVER_1")).unwrap();
    assert_eq!(site.conditions.len(), 2);
    assert_eq!(directions(&site, 0), Direction::BOTH);
}

#[test]
fn a_condition_must_be_wired_and_the_outputs_may_be() {
    let site = read(LEVER_FRAME).unwrap();
    let crossing = &site.nodes[0];
    assert!(named(&crossing.inputs, "points_normal").required);
    assert!(!named(&crossing.outputs, "line_free").required);
    assert!(!named(&crossing.outputs, "road_closed").required);
}

#[test]
fn conditions_leave_the_digest_as_it_is() {
    let site = read(with_conditions(DEMO, "{ name = 'lever' }")).unwrap();
    assert_eq!(site.conditions.len(), 1);
    assert_eq!(site.wire, read(DEMO).unwrap().wire);
}

#[test]
fn a_condition_with_no_signal_is_refused() {
    let on_no_signal = refusal(PARK, "{ name = 'lever' }");
    assert!(
        on_no_signal.contains("could stop any train"),
        "{on_no_signal}"
    );
    let wrong_way = refusal(DEMO, "{ name = 'lever', direction = 'down' }");
    assert!(wrong_way.contains("could stop down trains"), "{wrong_way}");
}

#[test]
fn a_condition_cannot_take_the_name_of_another_input() {
    let message = refusal(DEMO, "{ name = 'Gate_Down' }");
    assert!(
        message.contains("another input of the crossing"),
        "{message}"
    );
}

#[test]
fn a_site_has_at_most_32_conditions() {
    let list = |count| {
        let entries: Vec<_> = (0..count).map(|n| format!("{{ name = 'c{n}' }}")).collect();
        entries.join(", ")
    };
    assert!(read(with_conditions(DEMO, &list(32))).is_ok());
    assert!(refusal(DEMO, &list(33)).contains("at most 32 conditions"));
}
