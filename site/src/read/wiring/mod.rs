//! A node's `inputs` and `outputs`: what each terminal is wired to.

mod debounce;
mod gpio;
mod servo;
mod table;

use std::collections::BTreeMap;

use railcan_control::pins::{Pin, output};

pub use self::table::LineTable;
use super::schema::{Name, NodeTable, SiteTable};
use super::terminals::Terminals;
use crate::file::{Problem, Spanned};
use crate::names::{find, refer};
use crate::require;
use crate::site::Site;
use crate::spec::node::NodeKind;
use crate::spec::terminal::Terminal;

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

/// One node, while its pins are read.
struct NodeWiring<'a> {
    site: &'a Site,
    node: usize,
    /// The terminals that are wired so far.
    wired: Vec<Terminal>,
}

/// Gives each node its terminals, and those their lines and servos.
pub fn add(file: &SiteTable, site: &mut Site) -> Result<(), Problem> {
    for (node, table) in file.node.iter().enumerate() {
        let given = table.get_ref();
        let Terminals {
            mut inputs,
            mut outputs,
        } = Terminals::of(site, node);
        let mut wiring = NodeWiring {
            site,
            node,
            wired: Vec::new(),
        };
        wiring.wire(Flow::Input, &given.inputs, &mut inputs)?;
        wiring.wire(Flow::Output, &given.outputs, &mut outputs)?;
        check_names(table, &inputs)?;
        debounce::set_filters(&mut inputs, node, site);
        choose_gate_drive(table, &mut outputs)?;
        // A node with no lines at all runs against the simulated plant.
        if !wiring.wired.is_empty() {
            check_complete(Flow::Input, table, &inputs)?;
            check_complete(Flow::Output, table, &outputs)?;
        }
        site.nodes[node].inputs = inputs;
        site.nodes[node].outputs = outputs;
    }
    Ok(())
}

impl NodeWiring<'_> {
    fn wire(
        &mut self,
        flow: Flow,
        tables: &BTreeMap<Name, LineTable>,
        terminals: &mut [Terminal],
    ) -> Result<(), Problem> {
        // In the file's order, so that a clash is reported at the later of its two lines.
        let mut tables = Vec::from_iter(tables);
        tables.sort_by_key(|(key, _)| key.span().start);
        for (key, given) in tables {
            let names = terminals.iter().map(|terminal| &terminal.name);
            let terminal = &mut terminals[refer(flow.word(), key, names)?];
            self.connect(flow, key, given, terminal)?;
            if let Some(other) = self.wired.iter().find(|other| other.clashes_with(terminal)) {
                let message = format!(
                    "this node uses that line for another pin too, {:?}; give each its own",
                    other.name
                );
                return Err(Problem::new(key.span(), message));
            }
            self.wired.push(terminal.clone());
        }
        Ok(())
    }

    fn connect(
        &self,
        flow: Flow,
        key: &Name,
        given: &LineTable,
        terminal: &mut Terminal,
    ) -> Result<(), Problem> {
        if !given.has_key_of_a_servo() {
            if flow == Flow::Input {
                debounce::check(&given.debounce, terminal.pin, self.node, self.site)?;
            }
            terminal.line = Some(gpio::read(flow, key, given)?);
            return Ok(());
        }
        let servo = servo::read(flow, key, terminal.pin, given)?;
        let own_site = self.site.crossing_site_of(self.node);
        if terminal.pin == output::GATE_UP
            && let Some(crossing) = own_site.and_then(|site| site.crossing.as_ref())
        {
            servo::check_gate(key, &servo, crossing)?;
        }
        terminal.servo = Some(servo);
        Ok(())
    }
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

/// A barrier with a motor needs both of the motor's outputs, and then no `gate_up`.
fn choose_gate_drive(table: &Spanned<NodeTable>, outputs: &mut [Terminal]) -> Result<(), Problem> {
    let has = |pin: Pin| Terminal::is_wired_among(outputs, pin);
    let has_motor = has(output::MOTOR_LOWER);
    require!(
        has(output::MOTOR_RAISE) == has_motor,
        table.span(),
        "a barrier with a motor needs both `motor_raise` and `motor_lower`, in [node.outputs]"
    );
    if has_motor {
        for terminal in outputs {
            match terminal.pin {
                output::GATE_UP => terminal.required = false,
                output::MOTOR_RAISE | output::MOTOR_LOWER => terminal.required = true,
                _ => {}
            }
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
        .filter(|terminal| terminal.required && !terminal.is_wired())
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
