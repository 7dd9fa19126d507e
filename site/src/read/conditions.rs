//! A track's `conditions`: the inputs of the crossing's node that its signals need.

use railcan_control::track::{ConditionId, SignalId};

use super::schema::{ConditionTable, Name, SiteTable};
use super::terminals::Terminals;
use crate::file::{Problem, Spanned};
use crate::names::{declare, find};
use crate::require;
use crate::site::Site;
use crate::spec::condition::ConditionSpec;
use crate::spec::node::NodeKind;
use crate::spec::track::{TrackSpec, Ways};

/// A name that stands in several places is one input, so that a lever may work several signals.
pub fn read(file: &SiteTable, site: &Site) -> Result<Vec<ConditionSpec>, Problem> {
    let mut conditions: Vec<ConditionSpec> = Vec::new();
    for (track, table) in site.tracks.iter().zip(&file.track) {
        for given in &table.get_ref().conditions {
            let signals = signals_meant(given, track)?;
            let name = &given.get_ref().name;
            let known = conditions.iter().map(|condition| &condition.name);
            match find("condition", name.get_ref(), known) {
                Ok(position) => conditions[position].signals.extend(signals),
                Err(_) => conditions.push(ConditionSpec {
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
    let mut kinds = site.nodes.iter().map(|node| node.kind);
    let Some(node) = kinds.position(|kind| kind == NodeKind::Crossing) else {
        return Ok(());
    };
    let inputs = Terminals::of(site, node).inputs;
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

fn next_id(name: &Name, so_far: usize) -> Result<ConditionId, Problem> {
    ConditionId::all().nth(so_far).ok_or_else(|| {
        let message = format!(
            "a site has at most {} conditions; wire some contacts in series as one",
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
