//! The rows for equipment: each kind of fault at each place, at the moments that matter there.

use railcan_safety::{Fault, Subject};
use railcan_site::{BlockSignalSpec, Site};

use super::moments::{Moment, Phase, Topic};
use super::rehearsal::Rehearsal;
use super::trial::{FailureLength, Trial};
use crate::hazards::attempt::TrialWeight;
use crate::hazards::row_plan::RowPlan;
use crate::hazards::spot::FaultSpot;
use crate::scenario::{Action, Injection};

/// A row for each fault that the line can have.
pub(super) fn plans<'a>(
    site: &'a Site,
    rehearsals: &'a [Rehearsal<'a>],
) -> Vec<RowPlan<Trial<'a>>> {
    let plan = |spot: FaultSpot<'a>| {
        let mut trials = trials_of(spot, rehearsals, |moment| concerns(spot, moment));
        // No train comes to a sensor that lies off every run, or to a node that only senses cars.
        if trials.is_empty() {
            trials = trials_of(spot, rehearsals, |moment| moment.phase == Phase::Before);
        }
        spot.row(trials)
    };
    FaultSpot::all(site).into_iter().map(plan).collect()
}

fn trials_of<'a>(
    spot: FaultSpot<'a>,
    rehearsals: &'a [Rehearsal<'a>],
    is_wanted: impl Fn(&Moment) -> bool,
) -> Vec<Trial<'a>> {
    let mut trials = Vec::new();
    for rehearsal in rehearsals {
        if spot.fault == Fault::DeadBeacon {
            trials.extend(dead_tag(spot, rehearsal));
            continue;
        }
        for moment in rehearsal.moments.iter().filter(|moment| is_wanted(moment)) {
            trials.extend(trials_at(spot, rehearsal, moment));
        }
    }
    trials
}

fn trials_at<'a>(
    spot: FaultSpot<'a>,
    rehearsal: &'a Rehearsal<'a>,
    moment: &Moment,
) -> Vec<Trial<'a>> {
    let mut trials = Vec::new();
    for length in FailureLength::BOTH {
        for amount in spot.amounts() {
            let injection = Injection {
                amount,
                lasts: Some(length.time(spot.site, moment)),
                ..spot.injection()
            };
            trials.push(Trial {
                variant: trials.len(),
                spans_passage: length == FailureLength::Long && moment.phase == Phase::Before,
                weight: TrialWeight::key_if(matters_most(spot, rehearsal, moment)),
                confined_to: failed_crossing(spot),
                ..Trial::at(rehearsal, moment, Action::Inject(injection))
            });
        }
    }
    trials
}

/// A tag is read at one moment only, so all that matters is whether it is dead by then.
fn dead_tag<'a>(spot: FaultSpot<'a>, rehearsal: &'a Rehearsal<'a>) -> Option<Trial<'a>> {
    let traffic = &rehearsal.traffic;
    let is_passed = spot.site.beacons[spot.target].tag.track == traffic.route.track;
    if !is_passed || traffic.units.iter().all(Option::is_none) {
        return None;
    }
    let lasts = Some(rehearsal.over - rehearsal.ready);
    let trial = Trial {
        when: "before the trains set off".into(),
        lasts,
        spans_passage: true,
        ..Trial::as_rehearsed(rehearsal)
    };
    let injection = Injection {
        lasts,
        ..spot.injection()
    };
    Some(trial.and(rehearsal.ready, Action::Inject(injection)))
}

/// The position of the crossing whose own gate, lights or node it is. A node that floods its bus is
/// a failure of all that is on that.
fn failed_crossing(spot: FaultSpot<'_>) -> Option<usize> {
    match spot.fault.subject() {
        Subject::Site if spot.fault != Fault::Partition => Some(spot.target),
        Subject::Node if spot.fault != Fault::Babble => crossing_of(spot.site, spot.target),
        _ => None,
    }
}

fn crossing_of(site: &Site, node: usize) -> Option<usize> {
    site.line_crossings()
        .iter()
        .position(|crossing| crossing.node == node)
}

/// Whether a train depends at this moment on the part that fails.
fn concerns(spot: FaultSpot<'_>, moment: &Moment) -> bool {
    let FaultSpot {
        site,
        fault,
        target,
    } = spot;
    let unit = moment.train.and_then(|train| train.unit);
    let is_for_trains = !matches!(moment.topic, Topic::Section(_));
    match fault.subject() {
        Subject::Site if fault == Fault::Partition => unit.is_some() && is_for_trains,
        Subject::Site => is_at_crossing(moment, Some(target)),
        Subject::Sensor => {
            matches!(moment.topic, Topic::Sensor(slot) if usize::from(slot) == target)
        }
        Subject::Node => match site.nodes[target].train {
            Some(train) => unit == Some(train) && is_for_trains,
            None => concerns_lineside_node(site, target, moment),
        },
        Subject::Train => unit == Some(target) && is_for_trains,
        Subject::Condition => {
            let needs_it = |signal: &BlockSignalSpec| signal.conditions.contains(&target);
            let node = site.conditions[target].node;
            is_at_crossing(moment, crossing_of(site, node))
                || is_at_block_signal(site, node, moment, needs_it)
        }
        Subject::Beacon => false,
    }
}

fn concerns_lineside_node(site: &Site, node: usize, moment: &Moment) -> bool {
    match &moment.topic {
        Topic::Sensor(slot) => site
            .sensor_in_slot(*slot)
            .is_some_and(|sensor| sensor.node == node),
        Topic::Section(name) => site
            .block_of(node)
            .is_some_and(|block| block.sections.iter().any(|section| section.name == *name)),
        Topic::ChangingEnds => site
            .block_of(node)
            .is_some_and(|block| block.single_line.is_some()),
        Topic::BlockSignal(_) => is_at_block_signal(site, node, moment, |_| true),
        Topic::Crossing(_) | Topic::CrossingSignal(_) => {
            is_at_crossing(moment, crossing_of(site, node))
        }
        Topic::Tag | Topic::Standing | Topic::Doors => false,
    }
}

fn is_at_crossing(moment: &Moment, crossing: Option<usize>) -> bool {
    matches!(moment.topic, Topic::Crossing(at) | Topic::CrossingSignal(at) if Some(at) == crossing)
}

fn is_at_block_signal(
    site: &Site,
    node: usize,
    moment: &Moment,
    is_meant: impl Fn(&BlockSignalSpec) -> bool,
) -> bool {
    let Topic::BlockSignal(name) = &moment.topic else {
        return false;
    };
    let mut signals = site
        .block_of(node)
        .into_iter()
        .flat_map(|block| &block.signals);
    signals.any(|signal| signal.name == *name && is_meant(signal))
}

/// Whether the fault is likeliest to do harm if it begins at such a moment.
fn matters_most(spot: FaultSpot<'_>, rehearsal: &Rehearsal<'_>, moment: &Moment) -> bool {
    match spot.fault {
        Fault::DeadWheel => moment.topic == Topic::Standing && rehearsal.traffic.is_reckless(),
        Fault::Rock => {
            matches!(moment.topic, Topic::Standing | Topic::ChangingEnds)
        }
        Fault::DeadReader => moment.topic == Topic::Tag,
        Fault::Obstruct | Fault::ForceDoors => moment.topic == Topic::Doors,
        _ => moment.phase != Phase::After,
    }
}
