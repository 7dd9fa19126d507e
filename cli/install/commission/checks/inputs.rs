//! Each switch, key and button is seen to change. Track sensors and wheels have their own checks.

use anyhow::Result;
use railcan_control::pins::{Pin, input};
use railcan_protocol::field::Words;
use railcan_protocol::message::Policy;
use railcan_site::{NodeKind, Terminal};

use crate::install::commission::correction::Correction;
use crate::install::commission::finding::Finding;
use crate::install::commission::judge::switch::{self, SwitchVerdict};
use crate::install::commission::trace::{Trace, Wire};
use crate::install::commission::visit::Visit;
use crate::install::wiring::meaning::Meaning;

/// An `active_low` line is pulled up, so it helps only with a contact that switches to ground.
pub const IF_INVERTED: &str = "If it switches to 0 V to permit, change the file. If it has the \
                               wrong contact, rewire it, so that a cut wire still restricts.";

/// The inputs of a node that this check covers.
pub fn switches<'a>(visit: &Visit<'a>, node: usize) -> Vec<(Wire, &'a Terminal)> {
    let is_sensor_node = visit.site.nodes[node].kind == NodeKind::Sensor;
    let is_switch = |wire: Wire| !is_sensor_node || wire.pin == input::CARS;
    let inputs = visit.inputs();
    inputs
        .filter(|&(wire, _)| wire.node == node && is_switch(wire))
        .collect()
}

pub fn check(visit: &mut Visit<'_>, node: usize) -> Result<()> {
    for (wire, terminal) in switches(visit, node) {
        let name = &terminal.name;
        let meaning = Meaning::of_input(visit.site, node, terminal);
        visit.examine(&visit.name_of(wire), |visit| {
            visit.instruct(&format!("{name}: see to it that {}.", meaning.low))?;
            let trace = visit.watch(&format!(
                "{name}: now see to it that {}, and keep it so.",
                meaning.high
            ))?;
            Ok(finding(visit, &trace, wire, &meaning))
        })?;
    }
    Ok(())
}

/// The correction that makes an input take its other level as high.
pub fn inverted(visit: &Visit<'_>, wire: Wire) -> Option<Correction> {
    let terminal = visit.terminal(wire)?;
    Some(Correction::of_input(wire.node, terminal).invert(terminal.line.as_ref()?))
}

/// The correction that gives an input the line of another.
pub fn moved(visit: &Visit<'_>, wire: Wire, to: Wire) -> Option<Correction> {
    let line = visit.terminal(to)?.line.as_ref()?;
    Some(Correction::of_input(wire.node, visit.terminal(wire)?).move_to(line))
}

/// The corrections that give two inputs each other's line.
pub fn swapped(
    visit: &Visit<'_>,
    one: Wire,
    other: Wire,
) -> impl Iterator<Item = Correction> + use<> {
    moved(visit, one, other)
        .into_iter()
        .chain(moved(visit, other, one))
}

fn finding(visit: &Visit<'_>, trace: &Trace, wire: Wire, meaning: &Meaning) -> Finding {
    let state = &meaning.high;
    let level = if trace.is_high(wire) { "high" } else { "low" };
    match switch::judge(trace, wire, &partners(wire)) {
        SwitchVerdict::Right => Finding::pass(format!("went from low to high when {state}")),
        SwitchVerdict::Inverted => Finding::fail(format!("inverted: it reads low when {state}"))
            .remedy(IF_INVERTED)
            .offer(inverted(visit, wire)),
        SwitchVerdict::Stuck => Finding::fail(format!("stayed {level}"))
            .remedy("Look for a broken or shorted wire, or one on a line that the file lacks."),
        SwitchVerdict::Unsteady => Finding::fail(format!("changed, but went back to {level}"))
            .remedy("Hold it until you have pressed Enter. If you did, look for a loose contact."),
        SwitchVerdict::CrossedWith(other) => Finding::fail(format!(
            "crossed: {} answered in its place",
            visit.name_of(other)
        ))
        .remedy("Move the wire, or change the file.")
        .offer(moved(visit, wire, other)),
        SwitchVerdict::OthersChanged(others) => Finding::fail(format!(
            "{} changed, and should not have",
            visit.names_of(&others)
        ))
        .remedy("Work nothing else meanwhile. If you did not, look for wires that touch."),
    }
}

/// The other contacts of the same gate, lever or selector.
fn partners(wire: Wire) -> Vec<Wire> {
    let selector: Vec<Pin> = Policy::ALL
        .iter()
        .map(|&policy| input::select(policy))
        .collect();
    let groups: [&[Pin]; 3] = [
        &[input::GATE_DOWN, input::GATE_UP],
        &[input::FORWARD, input::REVERSE],
        &selector,
    ];
    let own_group = groups.into_iter().filter(|group| group.contains(&wire.pin));
    let others = own_group.flatten().filter(|&&pin| pin != wire.pin);
    others.map(|&pin| Wire { pin, ..wire }).collect()
}
