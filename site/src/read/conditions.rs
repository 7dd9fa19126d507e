//! A track's `conditions`: the inputs of the crossing's node that its signals need.

use railcan_control::track::{ConditionId, SignalId};

use super::schema::{ConditionTable, Name, SiteTable};
use super::terminals::Terminals;
use crate::file::{Problem, Spanned};
use crate::names::{declare, find};
use crate::require;
use crate::site::Site;
use crate::spec::condition::ConditionSpec;
use crate::spec::track::{TrackSpec, Ways};

/// A name that stands in several places is one input, so that a lever may work several signals.
pub fn read(file: &SiteTable, site: &Site, node: usize) -> Result<Vec<ConditionSpec>, Problem> {
    let mut conditions: Vec<ConditionSpec> = Vec::new();
    for (track, table) in site.tracks.iter().zip(&file.track) {
        for given in &table.get_ref().conditions {
            let signals = signals_meant(given, track)?;
            let name = &given.get_ref().name;
            let known = conditions.iter().map(|condition| &condition.name);
            match find("condition", name.get_ref(), known) {
                Ok(position) => conditions[position].signals.extend(signals),
                Err(_) => conditions.push(ConditionSpec {
                    node,
                    id: next_id(name, conditions.len())?,
                    name: declare("condition", name, [])?,
                    signals,
                }),
            }
        }
    }
    Ok(conditions)
}

/// Refuses a condition that has the name of one of the crossing's other inputs.
pub fn check_names(file: &SiteTable, site: &Site) -> Result<(), Problem> {
    let Some(crossing) = &site.crossing else {
        return Ok(());
    };
    let inputs = Terminals::of(site, crossing.node).inputs;
    let is_condition = |pin| site.conditions.iter().any(|spec| spec.pin() == pin);
    let others = inputs.iter().filter(|input| !is_condition(input.pin));
    let taken = others.map(|input| &input.name);
    for track in &file.track {
        for given in &track.get_ref().conditions {
            declare(
                "input of the crossing",
                &given.get_ref().name,
                taken.clone(),
            )?;
        }
    }
    Ok(())
}

/// The position in a line's list of the block node's condition with this name. It is added if it
/// is new.
pub fn of_block_node(name: &Name, node: usize, site: &mut Site) -> Result<usize, Problem> {
    let known = site.conditions.iter().map(|condition| &condition.name);
    if let Ok(position) = find("condition", name.get_ref(), known)
        && site.conditions[position].node == node
    {
        return Ok(position);
    }
    check_is_on_one_node(name, site)?;
    let on_node = site.conditions.iter().filter(|other| other.node == node);
    site.conditions.push(ConditionSpec {
        node,
        id: next_id(name, on_node.count())?,
        name: declare("condition", name, [])?,
        signals: Vec::new(),
    });
    Ok(site.conditions.len() - 1)
}

/// Refuses a name that one of a line's other nodes has given to a condition.
pub fn check_is_on_one_node(name: &Name, site: &Site) -> Result<(), Problem> {
    let known = site.conditions.iter().map(|condition| &condition.name);
    if let Ok(position) = find("condition", name.get_ref(), known) {
        let node = &site.nodes[site.conditions[position].node].name;
        let message = format!(
            "{:?} is an input of {node:?}; each node has inputs of its own, so give this one \
             another name",
            name.get_ref()
        );
        return Err(Problem::new(name.span(), message));
    }
    Ok(())
}

fn next_id(name: &Name, so_far: usize) -> Result<ConditionId, Problem> {
    ConditionId::all().nth(so_far).ok_or_else(|| {
        let message = format!(
            "a node has at most {} conditions; wire some contacts in series as one",
            ConditionId::COUNT
        );
        Problem::new(name.span(), message)
    })
}

fn signals_meant(
    given: &Spanned<ConditionTable>,
    track: &TrackSpec,
) -> Result<Vec<SignalId>, Problem> {
    let ways = given.get_ref().direction.map_or(Ways::Both, |word| word.0);
    let mut signals = Vec::new();
    for &direction in ways.directions() {
        if track.signals[direction].is_some() {
            signals.push(SignalId {
                track: track.id,
                direction,
            });
        }
    }
    let trains = match ways {
        Ways::Both => "any train".to_owned(),
        Ways::Up | Ways::Down => format!("{ways} trains"),
    };
    require!(
        !signals.is_empty(),
        given.span(),
        "{:?} has no signal at which this condition could stop {trains}; add one to `signals`",
        track.name
    );
    Ok(signals)
}
