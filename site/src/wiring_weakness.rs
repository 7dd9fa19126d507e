//! What a node's wiring lacks for a cut wire or a dead node to be safe (rules 2 and 10).

use railcan_control::pins::{Pin, input, output};

use crate::site::Site;
use crate::spec::node::NodeSpec;
use crate::spec::terminal::{Bias, GpioLine, Terminal};
use crate::weakness::{Weakness, WeaknessKind};

/// Neither level of these permits anything.
const HARMLESS_INPUTS: [Pin; 5] = [
    input::WHEEL_A,
    input::WHEEL_B,
    input::SECOND_WHEEL_A,
    input::SECOND_WHEEL_B,
    input::CARS,
];

/// These only tell people something.
const HARMLESS_OUTPUTS: [Pin; 3] = [output::BELL, output::SOUNDER, output::CLOSE_ASSIST];

impl Site {
    /// The weaknesses of all nodes' wiring.
    pub fn wiring_weaknesses(&self) -> Vec<Weakness> {
        self.nodes
            .iter()
            .flat_map(NodeSpec::wiring_weaknesses)
            .collect()
    }
}

impl NodeSpec {
    /// The weaknesses of its wiring.
    pub fn wiring_weaknesses(&self) -> Vec<Weakness> {
        let of_inputs = self.inputs.iter().filter_map(|input| of_input(self, input));
        of_inputs.chain(of_servos(self)).collect()
    }
}

fn of_input(node: &NodeSpec, terminal: &Terminal) -> Option<Weakness> {
    let line = terminal.line.as_ref()?;
    if HARMLESS_INPUTS.contains(&terminal.pin) {
        return None;
    }
    let (reason, remedy) = if line.has_fixed_pull_up() && !line.active_low {
        (
            format!("a Raspberry Pi has a fixed pull-up resistor on {line}"),
            "move it to a line other than GPIO2 and GPIO3",
        )
    } else if is_biased_to_permit(line) {
        (
            format!("its `bias` is {}", line.bias),
            "wire it so that current flows to permit, and remove `bias`",
        )
    } else {
        return None;
    };
    Some(Weakness {
        kind: WeaknessKind::CutWirePermits,
        track: None,
        train: None,
        danger: format!(
            "a cut wire at input {:?} of {:?} reads as high, which permits, because {reason}",
            terminal.name, node.name
        ),
        remedy: remedy.into(),
    })
}

fn is_biased_to_permit(line: &GpioLine) -> bool {
    line.bias != Bias::None && line.bias != Bias::restricting(line.active_low)
}

fn of_servos(node: &NodeSpec) -> Option<Weakness> {
    let servos = node.outputs.iter().filter(|output| output.servo.is_some());
    let permitting = servos.filter(|output| !HARMLESS_OUTPUTS.contains(&output.pin));
    let names: Vec<&str> = permitting.map(|output| output.name.as_str()).collect();
    if names.is_empty() {
        return None;
    }
    Some(Weakness {
        kind: WeaknessKind::Servo,
        track: None,
        train: None,
        danger: format!(
            "if {:?} dies or loses power, a servo stays where it is until the node runs again \
             ({}), which no simulation takes into account",
            node.name,
            names.join(", ")
        ),
        remedy:
            "where people depend on a barrier or a signal, use one that falls by its own weight"
                .into(),
    })
}
