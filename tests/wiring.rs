//! `railcan wiring`.
#![cfg(test)]

mod common;

use common::commands::{FinishedRun, assert_contains, output, railcan};
use common::files::{Scratch, contents, path};

const FIRST_CROSSING: &str = "deploy/sites/first-crossing.toml";

/// The lists for an edited copy of the first crossing, with single spaces, and its diagram.
fn wiring(edits: &[(&str, &str)], arguments: &[&str]) -> (FinishedRun, String) {
    let mut site = contents(FIRST_CROSSING);
    for (old, new) in edits {
        assert_contains(&site, old);
        site = site.replace(old, new);
    }
    let scratch = Scratch::new();
    let site = scratch.write("site.toml", site);
    let svg = scratch.path("wiring.svg");
    let mut run = railcan(&[&["wiring", "--site", &site, "--svg", &svg], arguments].concat());
    run.out = single_spaced(&run.out);
    (run, scratch.read("wiring.svg"))
}

fn single_spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_terminal_has_its_line_its_header_pin_and_its_meaning() {
    let (run, svg) = wiring(&[("\"GPIO27\"", "\"GPIO27\", active_low = true")], &[]);
    run.assert_status(0);
    run.assert_prints(
        "gate_down input GPIO5 29 3.3 V pull-down gate's down limit switch the gate is down",
    );
    run.assert_prints(
        "approach_b input GPIO27 13 0 V pull-up axle counter approach at -100 m, head b",
    );
    run.assert_prints("gate_up output GPIO20 38 3.3 V - gate the gate is held up");
    run.assert_prints("1 x axle counter leave at 8 m");
    run.assert_prints("4 x opto-isolated input");
    run.assert_prints("this board could also run: sensors.");
    assert_contains(&svg, "GPIO16, pin 36");
}

#[test]
fn the_diagram_never_replaces_a_file_of_another_kind() {
    let scratch = Scratch::new();
    let site = scratch.write("site.toml", contents(FIRST_CROSSING));
    railcan(&["wiring", "--site", &site, "--svg", &site]).assert_refused("is no diagram");
    assert_eq!(scratch.read("site.toml"), contents(FIRST_CROSSING));
}

#[test]
fn only_a_bus_on_a_cable_has_terminators() {
    let terminators = |edits| wiring(edits, &[]).1.matches("class=\"terminator\"").count();
    assert_eq!(terminators(&[]), 0);
    assert_eq!(terminators(&[("#interface", "interface")]), 2);
}

#[test]
fn nodes_that_share_a_line_cannot_share_a_board() {
    let both = ["--name", "crossing", "--name", "sensors"];
    let (run, _) = wiring(&[], &both);
    run.assert_status(0);
    run.assert_prints("1 x Raspberry Pi");
    assert!(!run.out.contains("CAN HAT"));
    run.assert_prints("7 x opto-isolated input");

    let clash = [("\"GPIO22\"", "\"GPIO20\"")];
    let (run, svg) = wiring(&clash, &both);
    run.assert_status(1);
    run.assert_prints("CLASH: gate_up of crossing and leave_a of sensors both use GPIO20");
    assert_contains(&svg, "CLASH");
    let (apart, _) = wiring(&clash, &[]);
    apart.assert_status(0);
    assert!(!apart.out.contains("could also run"));
}

#[test]
fn servos_and_motors_bring_their_own_parts_and_notes() {
    let gate = "gate_up = { line = \"GPIO20\" }";
    let servo = "gate_up = { pwm = \"pwmchip0\", channel = 1, low = \"1 ms\", high = \"2 ms\" }";
    let (run, _) = wiring(&[(gate, servo)], &[]);
    run.assert_prints("gate_up servo channel 1 of pwmchip0 - 2000 us");
    run.assert_prints("1 x 5 V supply for the servos alone");

    let motor = "motor_raise = { line = \"GPIO20\" }\nmotor_lower = { line = \"GPIO8\" }";
    let (run, _) = wiring(&[(gate, motor), ("#interface", "interface")], &[]);
    run.assert_prints("1 x CAN HAT");
    run.assert_prints("2 x motor contactor");
    run.assert_prints("lowering contactor through a normally closed contact");
    run.assert_prints("motor_lower is on GPIO8, which belongs to the SPI bus");
}

#[test]
fn a_train_with_no_lines_yet_lists_what_it_needs() {
    let lists = single_spaced(&output(&["wiring"]));
    assert_contains(&lists, "brake_off output no line yet");
    assert_contains(&lists, "1 x level shifter or divider");
    assert_contains(&lists, "could also run: klv, doors.");
    let run = railcan(&["wiring", "--name", "crossing", "--name", "klv"]);
    run.assert_status(1);
    run.assert_prints("crossing and klv do not travel together");
}

#[test]
fn names_stay_text_in_the_diagram() {
    let edits = [
        ("First crossing", "<script>&"),
        ("\"sensors\"", "\"]]><a b='\""),
        ("\"GPIO5\"", "\"<b>\\u0001\""),
    ];
    let (run, svg) = wiring(&edits, &[]);
    run.assert_status(0);
    assert_contains(&svg, "Wiring of &lt;script&gt;&amp;");
    for markup in ["<script", "<a ", "<b>", "]]>", "\u{1}"] {
        assert!(!svg.contains(markup), "{markup} in {svg}");
    }
}

#[test]
fn every_shipped_site_has_a_board_for_each_node() {
    for entry in std::fs::read_dir(path("deploy/sites")).unwrap() {
        let file = entry.unwrap().path();
        let site = railcan_site::Site::read(&file).unwrap();
        let lists = output(&["wiring", "--site", file.to_str().unwrap()]);
        assert_eq!(lists.matches("\nBoard ").count(), site.nodes.len());
    }
}

#[test]
fn a_name_or_a_file_that_cannot_be_is_refused() {
    railcan(&["wiring", "--name", "nobody"]).assert_refused("there is no node \"nobody\"");
    let nowhere = Scratch::new().path("gone/wiring.svg");
    railcan(&["wiring", "--svg", &nowhere]).assert_refused("cannot write");
}
