//! Whether a node's GPIO lines, servos and tag readers are there for it to use.

use std::path::Path;

use railcan_nodes::io::{find_line, find_pwm_chip};
use railcan_site::{GpioLine, NodeSpec, Servo, Terminal, WeaknessKind};
use rustix::fs::Access;

use super::diagnosis::Diagnosis::{self, Fix, Well};

/// The Raspberry Pi's GPIO drivers, which can be set to hold an output that nobody owns.
const PERSISTING_DRIVERS: [&str; 2] = ["pinctrl_bcm2835", "pinctrl_rp1"];

pub fn examine(node: &NodeSpec) -> Vec<Diagnosis> {
    let mut diagnoses = Vec::new();
    for terminal in node.inputs.iter().chain(&node.outputs) {
        if let Some(line) = &terminal.line {
            diagnoses.push(examine_line(node, &terminal.name, line));
        }
        if let Some(servo) = &terminal.servo {
            diagnoses.push(examine_servo(&terminal.name, servo));
        }
    }
    if diagnoses.is_empty() {
        diagnoses.push(Fix(format!(
            "{} has no pins; give it [node.inputs] ({}) and [node.outputs] ({})",
            node.name,
            list_names(&node.inputs),
            list_names(&node.outputs)
        )));
    }
    for weakness in node.wiring_weaknesses() {
        if weakness.kind == WeaknessKind::CutWirePermits {
            diagnoses.push(Fix(weakness.to_string()));
        }
    }
    for path in node.readers.values().flatten() {
        diagnoses.push(examine_reader(path));
    }
    if PERSISTING_DRIVERS.into_iter().any(keeps_outputs) {
        let remedy = "this kernel keeps driving an output after its process dies; add \
                      dtparam=strict_gpiod to config.txt";
        diagnoses.push(Fix(remedy.into()));
    }
    diagnoses
}

fn examine_line(node: &NodeSpec, name: &str, line: &GpioLine) -> Diagnosis {
    let found = match find_line(line) {
        Ok(found) => found,
        Err(remedy) => return Fix(format!("{name}: {remedy}")),
    };
    let user = &found.info.consumer;
    let is_own = *user == format!("railcan node {}", node.id);
    if found.info.used && !is_own {
        Fix(format!(
            "{name}: its line is in use by {user}; stop that, or choose another line"
        ))
    } else {
        let chip = found.chip.display();
        Well(format!("{name} is line {} of {chip}", found.info.offset))
    }
}

fn examine_servo(name: &str, servo: &Servo) -> Diagnosis {
    let chip = match find_pwm_chip(servo) {
        Ok(chip) => chip,
        Err(remedy) => return Fix(format!("{name}: {remedy}")),
    };
    match rustix::fs::access(chip.join("export"), Access::WRITE_OK) {
        Ok(()) => Well(format!("{name} is a servo on {servo}")),
        Err(error) => Fix(format!(
            "{name}: cannot use {}: {error}; check that this user is in the group gpio",
            servo.chip
        )),
    }
}

fn examine_reader(path: &Path) -> Diagnosis {
    let name = path.display();
    match rustix::fs::access(path, Access::READ_OK) {
        Ok(()) => Well(format!("{name} can be read")),
        Err(error) => Fix(format!(
            "{name}: {error}; check that the reader is plugged in, and that this user is in the \
             group dialout"
        )),
    }
}

fn list_names(terminals: &[Terminal]) -> String {
    let names: Vec<&str> = terminals.iter().map(|terminal| &*terminal.name).collect();
    names.join(", ")
}

fn keeps_outputs(driver: &str) -> bool {
    let parameter = format!("/sys/module/{driver}/parameters/persist_gpio_outputs");
    std::fs::read_to_string(parameter).is_ok_and(|value| value.trim() == "Y")
}
