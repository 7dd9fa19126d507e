//! A node's `inputs` and `outputs`: the GPIO line of each terminal.

use std::collections::BTreeMap;

use railcan_control::pins::input;
use railcan_protocol::units::Duration;

use super::schema::{LineTable, Name, NodeTable, SiteTable};
use super::terminals::Terminals;
use crate::file::{Problem, Spanned, setting};
use crate::names::{find, refer};
use crate::require;
use crate::site::Site;
use crate::spec::node::NodeKind;
use crate::spec::terminal::{Bias, GpioLine, Terminal};
use crate::spec::track::SensorSpec;

const LONGEST_DEBOUNCE: Duration = Duration::millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flow {
    Input,
    Output,
}

impl Flow {
    fn word(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Output => "output",
        }
    }
}

/// Gives each node its terminals, and those their lines.
pub fn add(file: &SiteTable, site: &mut Site) -> Result<(), Problem> {
    for (node, table) in file.node.iter().enumerate() {
        let given = table.get_ref();
        let Terminals {
            mut inputs,
            mut outputs,
        } = Terminals::of(site, node);
        let mut used = Vec::new();
        wire(Flow::Input, &given.inputs, &mut inputs, &mut used)?;
        wire(Flow::Output, &given.outputs, &mut outputs, &mut used)?;
        check_names(table, &inputs)?;
        check_sensor_debounce(given, node, &inputs, site)?;
        // A node with no lines at all runs against the simulated plant.
        if !used.is_empty() {
            check_complete(Flow::Input, table, &inputs)?;
            check_complete(Flow::Output, table, &outputs)?;
        }
        site.nodes[node].inputs = inputs;
        site.nodes[node].outputs = outputs;
    }
    Ok(())
}

/// A block node's inputs are named after its sections and its conditions, and those may clash.
fn check_names(table: &Spanned<NodeTable>, inputs: &[Terminal]) -> Result<(), Problem> {
    if table.get_ref().kind.0 == NodeKind::Block {
        for (position, input) in inputs.iter().enumerate() {
            let earlier = inputs[..position].iter().map(|other| &other.name);
            require!(
                find("input", &input.name, earlier).is_err(),
                table.span(),
                "two inputs of this node are named {:?}; rename a condition or a sensor",
                input.name
            );
        }
    }
    Ok(())
}

fn terminal_named(flow: Flow, key: &Name, terminals: &[Terminal]) -> Result<usize, Problem> {
    let names = terminals.iter().map(|terminal| &terminal.name);
    refer(flow.word(), key, names)
}

fn wire(
    flow: Flow,
    tables: &BTreeMap<Name, LineTable>,
    terminals: &mut [Terminal],
    used: &mut Vec<GpioLine>,
) -> Result<(), Problem> {
    for (key, given) in tables {
        let terminal = terminal_named(flow, key, terminals)?;
        let line = gpio_line(flow, key, given)?;
        let is_same = |other: &GpioLine| {
            other.name == line.name && other.chip == line.chip && other.offset == line.offset
        };
        require!(
            !used.iter().any(is_same),
            key.span(),
            "this node uses that line for another pin too; give each its own"
        );
        used.push(line.clone());
        terminals[terminal].line = Some(line);
    }
    Ok(())
}

fn gpio_line(flow: Flow, key: &Name, given: &LineTable) -> Result<GpioLine, Problem> {
    let by_name = given.line.is_some() && given.offset.is_none();
    let by_offset = given.line.is_none() && given.chip.is_some() && given.offset.is_some();
    require!(
        by_name || by_offset,
        key.span(),
        "give either line = \"GPIO17\", or chip = \"gpiochip0\" and offset = 17"
    );
    require!(
        flow == Flow::Input || (given.bias.is_none() && given.debounce.is_none()),
        key.span(),
        "only an input has `bias` and `debounce`; remove them"
    );
    // With no bias given, a cut wire reads as the level that restricts.
    let bias = match given.bias {
        Some(word) => word.0,
        None if given.active_low => Bias::PullUp,
        None => Bias::PullDown,
    };
    let zero = Duration::ZERO;
    Ok(GpioLine {
        name: given.line.clone(),
        chip: given.chip.clone(),
        offset: given.offset,
        active_low: given.active_low,
        bias,
        debounce: setting(&given.debounce, zero, zero..=LONGEST_DEBOUNCE)?,
    })
}

/// The kernel must not debounce a track sensor for so long that it hides a wheel.
fn check_sensor_debounce(
    given: &NodeTable,
    node: usize,
    inputs: &[Terminal],
    site: &Site,
) -> Result<(), Problem> {
    for (key, line) in &given.inputs {
        let pin = inputs[terminal_named(Flow::Input, key, inputs)?].pin;
        let is_at_pin = |sensor: &SensorSpec| {
            sensor.node == node && Some(sensor.config.id) == input::sensor_of(pin)
        };
        let mut tracks = site.tracks.iter();
        if let Some(track) = tracks.find(|track| track.all_sensors().any(is_at_pin)) {
            let zero = Duration::ZERO;
            setting(&line.debounce, zero, zero..=track.longest_debounce())?;
        }
    }
    Ok(())
}

fn check_complete(
    flow: Flow,
    table: &Spanned<NodeTable>,
    terminals: &[Terminal],
) -> Result<(), Problem> {
    let unwired: Vec<&str> = terminals
        .iter()
        .filter(|terminal| terminal.required && terminal.line.is_none())
        .map(|terminal| terminal.name.as_str())
        .collect();
    require!(
        unwired.is_empty(),
        table.span(),
        "this node also needs, in [node.{}s]: {}",
        flow.word(),
        unwired.join(", ")
    );
    Ok(())
}
