//! Each output is driven high and then low, and the owner says what the railway did.

use anyhow::Result;
use railcan_control::pins::{Pin, Pins, output};
use railcan_site::{Site, Terminal};

use super::barrier::{Barrier, Way};
use crate::install::commission::correction::Correction;
use crate::install::commission::finding::Finding;
use crate::install::commission::visit::{Break, Visit};
use crate::install::wiring::meaning::Meaning;

/// The relay's check covers the heartbeat, and a motor's two outputs are checked as one.
const CHECKED_ELSEWHERE: [Pin; 2] = [output::HEARTBEAT, output::MOTOR_LOWER];

/// Whether the owner saw what each level should do.
#[derive(Clone, Copy)]
struct Seen {
    high: bool,
    low: bool,
}

pub fn check(visit: &mut Visit<'_>, node: usize) -> Result<()> {
    for terminal in &visit.site.nodes[node].outputs {
        if !terminal.is_wired() || CHECKED_ELSEWHERE.contains(&terminal.pin) {
            continue;
        }
        match Barrier::of(visit, node) {
            Some(barrier) if terminal.pin == output::MOTOR_RAISE => {
                visit.examine_by_driving("motor_raise and motor_lower", |visit| {
                    try_motor(visit, barrier)
                })?;
            }
            Some(_) | None => {
                visit.examine_by_driving(&subject(terminal), |visit| {
                    try_output(visit, node, terminal)
                })?;
            }
        }
    }
    Ok(())
}

fn subject(terminal: &Terminal) -> String {
    match (&terminal.line, &terminal.servo) {
        (Some(line), _) => format!("{} ({line})", terminal.name),
        (None, Some(servo)) => format!("{} (servo on {servo})", terminal.name),
        (None, None) => terminal.name.clone(),
    }
}

fn try_output(visit: &mut Visit<'_>, node: usize, terminal: &Terminal) -> Result<Finding, Break> {
    let name = &terminal.name;
    let meaning = Meaning::of_output(visit.site, node, terminal);
    visit.instruct(&format!(
        "{name}: stand clear of the {}, and watch it.",
        meaning.part
    ))?;
    let background = background(visit.site, node, terminal.pin);

    visit.hardware.drive(node)?.outputs = background.with(terminal.pin, true);
    let high = visit.confirm(&format!("{name} is high. Is it so that {}?", meaning.high))?;
    visit.hardware.drive(node)?.outputs = background;
    let low = visit.confirm(&format!("{name} is low. Is it so that {}?", meaning.low))?;

    let seen = Seen { high, low };
    if !seen.high && !seen.low {
        return Ok(reversed(node, terminal));
    }
    Ok(finding(seen, &meaning.high, &meaning.low))
}

fn try_motor(visit: &mut Visit<'_>, barrier: Barrier) -> Result<Finding, Break> {
    visit.instruct("motor_raise: stand clear of the barrier, and be ready to cut its power.")?;
    let up = "the barrier rose and its motor stopped";
    let down = "the barrier lowered and its motor stopped";
    barrier.command(visit, Way::Up)?;
    let high = visit.confirm(&format!("The barrier is sent up. Is it so that {up}?"))?;
    barrier.command(visit, Way::Down)?;
    let low = visit.confirm(&format!("The barrier is sent down. Is it so that {down}?"))?;
    Ok(finding(Seen { high, low }, up, down))
}

/// What else must be high for an output to show: a signal's go, for its clear.
fn background(site: &Site, node: usize, pin: Pin) -> Pins {
    let mut signals = site
        .block_of(node)
        .into_iter()
        .flat_map(|block| &block.signals);
    match signals.find(|signal| output::block_clear(signal.id) == pin) {
        Some(signal) => Pins::LOW.with(output::block_go(signal.id), true),
        None => Pins::LOW,
    }
}

fn finding(seen: Seen, high: &str, low: &str) -> Finding {
    if !seen.high {
        Finding::fail(format!("you did not see that {high}")).remedy(
            "Check its driver, its supply and the heartbeat relay. If something else moved, two \
             wires are crossed.",
        )
    } else if !seen.low {
        Finding::fail(format!("you did not see that {low}"))
            .remedy("Look for a welded contact, or a driver that stays on.")
    } else {
        Finding::pass(format!("you saw that {high}, and then that {low}"))
    }
}

fn reversed(node: usize, terminal: &Terminal) -> Finding {
    let finding = Finding::fail("inverted: it did the opposite at each level");
    let correction = Correction::of_output(node, terminal);
    match (&terminal.line, &terminal.servo) {
        (Some(line), _) => finding.offer([correction.invert(line)]).remedy(
            "Change the file only if its driver switches on at the other level. If it has a \
             relay's wrong contact, rewire it: losing power must restrict.",
        ),
        (None, Some(servo)) => finding.offer([correction.reverse(servo)]),
        (None, None) => finding,
    }
}
