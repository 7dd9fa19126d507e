//! A node's pins: their lines, their filters, servos and motors.

use railcan_protocol::units::Duration;
use railcan_site::{Site, WeaknessKind};

use crate::files::{DEMO, change, read};

const FIRST: &str = include_str!("../../../deploy/sites/first-crossing.toml");
const GATE: &str = r#"gate_up = { line = "GPIO20" }"#;
const SERVO: &str =
    r#"gate_up = { pwm = "pwmchip0", channel = 0, low = "1.2 ms", high = "1.8 ms" }"#;

/// The demo, with lines for the tram's wheels. Its pulses of 100 mm come 5.1 ms apart at 70 km/h.
fn with_wheels(debounce: &str) -> String {
    let wheels = format!(
        "name = \"odometer\"\n\
         inputs.wheel_a = {{ line = \"GPIO2\", debounce = \"{debounce}\" }}\n\
         inputs.wheel_b = {{ line = \"GPIO3\" }}\n\
         inputs.second_wheel_a = {{ line = \"GPIO4\" }}\n\
         inputs.second_wheel_b = {{ line = \"GPIO5\" }}"
    );
    DEMO.replacen("name = \"odometer\"", &wheels, 1)
}

fn filters(site: &Site, node: usize) -> Vec<i64> {
    let lines = site.nodes[node].inputs.iter().flat_map(|input| &input.line);
    lines.map(|line| line.shortest_level.as_micros()).collect()
}

fn weaknesses(text: &str) -> Vec<WeaknessKind> {
    let found = read(text).unwrap().wiring_weaknesses();
    found.iter().map(|weakness| weakness.kind).collect()
}

#[test]
fn an_empty_line_or_chip_is_refused() {
    change(FIRST, "\"GPIO5\"", "\" \"").expect_refusal("give its name, such as \"GPIO17\"");
    change(FIRST, "line = \"GPIO5\"", "chip = '', offset = 5").expect_refusal("\"gpiochip0\"");
    change(FIRST, "line = \"GPIO5\"", "chip = 'gpiochip0', offset = -1").expect_refusal("from 0");
}

#[test]
fn one_line_cannot_serve_two_pins_however_it_is_written() {
    for again in ["'gpio5'", "'GPIO5 '", "'GPIO5', chip = 'gpiochip0'"] {
        change(FIRST, "\"GPIO6\"", again).expect_refusal("another pin too, \"gate_down\"");
    }
    let by_offset = FIRST.replace("line = \"GPIO5\"", "chip = 'gpiochip0', offset = 5");
    change(
        &by_offset,
        "line = \"GPIO6\"",
        "chip = '/dev/gpiochip0', offset = 5",
    )
    .expect_refusal("another pin too");
}

#[test]
fn a_debounce_that_could_hide_a_wheel_or_a_pulse_is_refused() {
    change(FIRST, "\"GPIO17\"", "'GPIO17', debounce = '13 ms'")
        .expect_refusal("could hide a wheel that passes \"approach\" at 15 km/h; use at most");
    change(
        &with_wheels("5 ms"),
        "debounce = \"5 ms\"",
        "debounce = \"5.2 ms\"",
    )
    .expect_refusal("could hide the wheel pulses of \"tram\" at 70 km/h");
}

#[test]
fn every_input_has_a_filter_and_the_inputs_of_one_sensor_share_theirs() {
    let site = read(FIRST.replace("\"GPIO27\"", "'GPIO27', debounce = '2 ms'")).unwrap();
    assert_eq!(filters(&site, 0), [5_000, 5_000, 20_000]);
    assert_eq!(filters(&site, 1), [2_000, 2_000, 100, 100]);
    assert_eq!(filters(&read(with_wheels("3 ms")).unwrap(), 2), [3_000; 4]);
}

#[test]
fn the_filter_of_a_fine_wheel_is_shorter_than_its_pulses() {
    let fine = with_wheels("0 ms").replace("pulse = \"100 mm\"", "pulse = \"1 mm\"");
    assert_eq!(filters(&read(fine).unwrap(), 2), [51; 4]);
}

#[test]
fn an_input_is_flagged_if_a_cut_wire_would_permit() {
    let at_gate = |line: &str| weaknesses(&FIRST.replace("line = \"GPIO5\"", line));
    for line in [
        "line = 'GPIO2'",
        "line = 'gpio3', bias = 'pull-down'",
        "line = 'SDA1'",
        "chip = 'gpiochip0', offset = 3",
        "line = 'GPIO5', bias = 'pull-up'",
        "line = 'GPIO5', active_low = true, bias = 'pull-down'",
    ] {
        assert_eq!(at_gate(line), [WeaknessKind::CutWirePermits], "{line}");
    }
    for line in [
        "line = 'GPIO5'",
        "line = 'GPIO2', active_low = true",
        "line = 'GPIO25'",
    ] {
        assert_eq!(at_gate(line), [], "{line}");
    }
    assert_eq!(weaknesses(&with_wheels("0 ms")), []);
}

#[test]
fn a_servo_is_read_and_said_not_to_fail_safe() {
    let text = FIRST.replace(GATE, SERVO);
    let site = read(&text).unwrap();
    let servo = site.nodes[0]
        .outputs
        .iter()
        .find_map(|output| output.servo.as_ref())
        .unwrap();
    let times = [1_200, 1_800, 2_000_000].map(Duration::micros);
    assert_eq!([servo.low, servo.high, servo.travel], times);
    assert_eq!(weaknesses(&text), [WeaknessKind::Servo]);
}

#[test]
fn a_servo_that_cannot_work_is_refused() {
    let site = FIRST.replace(GATE, SERVO);
    change(&site, "\"1.8 ms\"", "'18 ms'").expect_refusal("out of range");
    change(&site, "\"1.8 ms\"", "'1.2 ms'").expect_refusal("would never move");
    change(&site, "\"1.8 ms\"", "'1.8 ms', travel = '8 s'").expect_refusal("raise `lower_time`");
    change(&site, "\"1.8 ms\"", "'1.8 ms', active_low = true").expect_refusal("swap `low`");
    change(&site, ", channel = 0", " ")
        .at("pwm =")
        .expect_refusal("its channel");
    change(&site, "line = \"GPIO16\"", "pwm = 'pwmchip1'").expect_refusal("cannot be a servo");
    let slow_arm = "pwm = 'pwmchip0', channel = 1, low = '1 ms', high = '2 ms', travel = '4 s'";
    change(&site, "line = \"GPIO26\"", slow_arm).expect_refusal("at most 3 s");
    let same_channel = "pwm = 'pwmchip0', channel = 0, low = '1 ms', high = '2 ms'";
    change(&site, "line = \"GPIO26\"", same_channel).expect_refusal("another pin too");
}

#[test]
fn a_motor_needs_both_its_outputs_and_then_no_gate_up() {
    let half = FIRST.replace(GATE, "motor_raise = { line = 'GPIO20' }");
    change(&half, "[[node]]", "[[node]] # this one").expect_refusal("both `motor_raise` and");
    let whole = half.replace(
        "motor_raise",
        "motor_lower = { line = 'GPIO19' }\nmotor_raise",
    );
    let site = read(whole).unwrap();
    assert!(site.config(&site.nodes[0]).has_motor);
}
