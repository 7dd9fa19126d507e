//! The rows for what an operator may do at a crossing, at a section's key, or to a block node.

use railcan_control::block::Bounds;
use railcan_protocol::message::Policy;
use railcan_protocol::units::Duration;
use railcan_safety::Fault;
use railcan_site::{BlockSpec, Site};

use super::moments::{Moment, Phase, Topic};
use super::rehearsal::{Rehearsal, back_to_work};
use super::trial::{FailureLength, Trial};
use crate::hazards::attempt::TrialWeight;
use crate::hazards::row_plan::{RowPlan, Thoroughness};
use crate::hazards::table::{PartKind, SitePart};
use crate::scenario::{Action, Injection, KeyAction, LineKey};

/// A node that is switched off for a moment is heard again after this long.
const RESTART_TIME: Duration = Duration::secs(3);

/// One part, and the traffic that its operator deals with.
struct Desk<'a> {
    site: &'a Site,
    part: SitePart,
    rehearsals: &'a [Rehearsal<'a>],
}

/// The rows for operators. One that does not apply to the line has no trials.
pub(super) fn plans<'a>(
    site: &'a Site,
    rehearsals: &'a [Rehearsal<'a>],
) -> Vec<RowPlan<Trial<'a>>> {
    let desk = |kind, name: String| Desk {
        site,
        part: SitePart {
            kind,
            name: Some(name),
        },
        rehearsals,
    };
    let mut plans = Vec::new();
    for key in LineKey::all(site) {
        let kind = match key {
            LineKey::Track { .. } => PartKind::CrossingPeople,
            LineKey::Section { .. } => PartKind::SectionPeople,
        };
        let desk = desk(kind, key.name(site));
        plans.extend([
            desk.wrong_reset(key),
            desk.wrong_walk(key),
            desk.reset_in_doubt(key),
        ]);
    }
    for (crossing, spec) in site.line_crossings().iter().enumerate() {
        let desk = desk(PartKind::CrossingPeople, spec.name.clone());
        if spec.site.has_signals() {
            plans.push(desk.all_halt(crossing));
        }
        plans.push(desk.out_of_service(crossing));
    }
    for block in site.blocks() {
        plans.push(desk(PartKind::Node, site.nodes[block.node].name.clone()).restart(block));
    }
    plans
}

impl<'a> Desk<'a> {
    /// A row with the trials that `make` gives for each moment.
    fn row<I: IntoIterator<Item = Trial<'a>>>(
        &self,
        failure: &'static str,
        description: &'static str,
        make: impl Fn(&'a Rehearsal<'a>, &Moment) -> I,
    ) -> RowPlan<Trial<'a>> {
        let mut trials = Vec::new();
        for rehearsal in self.rehearsals {
            trials.extend(
                rehearsal
                    .moments
                    .iter()
                    .flat_map(|moment| make(rehearsal, moment)),
            );
        }
        RowPlan {
            part: self.part.clone(),
            failure,
            description,
            thoroughness: Thoroughness::Close,
            trials,
        }
    }

    fn wrong_reset(&self, key: LineKey) -> RowPlan<Trial<'a>> {
        let description = "The operator turns the reset key with a train there.";
        self.row("wrong-reset", description, |rehearsal, moment| {
            self.at_key(rehearsal, moment, key, KeyAction::Turn)
        })
    }

    fn wrong_walk(&self, key: LineKey) -> RowPlan<Trial<'a>> {
        let description = "The operator declares the track walked with a train there.";
        self.row("wrong-walk", description, |rehearsal, moment| {
            self.at_key(rehearsal, moment, key, KeyAction::Hold)
        })
    }

    fn reset_in_doubt(&self, key: LineKey) -> RowPlan<Trial<'a>> {
        let description = "A sensor's node restarts, and the operator resets with a train there.";
        self.row("reset-in-doubt", description, |rehearsal, moment| {
            let trial = self.at_key(rehearsal, moment, key, KeyAction::Turn)?;
            let restart = restart_of(self.site, sensor_node(self.site, key)?, moment);
            let onset = (moment.at - RESTART_TIME).max(rehearsal.ready);
            Some(Trial { onset, ..trial }.and(onset, restart))
        })
    }

    /// The key is worked at this moment, if there is then a train in its section or at its crossing.
    fn at_key(
        &self,
        rehearsal: &'a Rehearsal<'a>,
        moment: &Moment,
        key: LineKey,
        action: KeyAction,
    ) -> Option<Trial<'a>> {
        let topic = match key {
            LineKey::Track { crossing, track } => {
                let on = self.site.line_crossings()[crossing].line_track(track);
                (on == Some(rehearsal.traffic.route.track)).then_some(Topic::Crossing(crossing))?
            }
            LineKey::Section { block, section } => Topic::Section(
                self.site.blocks()[block].sections[section.index()]
                    .name
                    .clone(),
            ),
        };
        let has_train = moment.topic == topic && moment.phase == Phase::During;
        has_train.then(|| Trial::at(rehearsal, moment, Action::Key { key, action }))
    }

    fn all_halt(&self, crossing: usize) -> RowPlan<Trial<'a>> {
        let description = "The operator selects all-halt with a train on its way.";
        self.row("all-halt", description, |rehearsal, moment| {
            let is_at_signal = moment.topic == Topic::CrossingSignal(crossing);
            if !is_at_signal && moment.topic != Topic::Crossing(crossing) {
                return Vec::new();
            }
            let trial = |length: FailureLength| {
                let lasts = length.time(self.site, moment);
                let policy = Policy::AllHalt;
                let trial = Trial {
                    lasts: Some(lasts),
                    variant: length as usize,
                    weight: TrialWeight::key_if(is_at_signal),
                    confined_to: Some(crossing),
                    ..Trial::at(rehearsal, moment, Action::PolicyAt { crossing, policy })
                };
                trial.and(moment.at + lasts, back_to_work(self.site, crossing))
            };
            FailureLength::BOTH.map(trial).into()
        })
    }

    /// It is off from as early as can be, so that trains have far to run before they come to it.
    fn out_of_service(&self, crossing: usize) -> RowPlan<Trial<'a>> {
        let description = "The crossing is switched off while the trains are elsewhere. It may hold \
                           up none of them until one comes to it.";
        let node = self.site.line_crossings()[crossing].node;
        self.row("out-of-service", description, |rehearsal, next| {
            let is_arrival = next.topic == Topic::Crossing(crossing) && next.phase == Phase::Before;
            if !is_arrival || rehearsal.traffic.is_reckless() {
                return None;
            }
            let mut earlier = rehearsal.moments.iter().filter(|one| one.at < next.at);
            let last_visit = earlier.clone().rfind(|one| one.topic == next.topic);
            let moment = match last_visit {
                Some(visit) if visit.phase == Phase::After => visit,
                Some(_) => return None,
                // The line opens only once every crossing has been reset.
                None => earlier.find(|one| matches!(one.topic, Topic::Sensor(_)))?,
            };
            let lasts = (next.at - moment.at) + FailureLength::Long.time(self.site, next);
            let crash = Action::Inject(Injection::new(Fault::Crash, node, Some(lasts)));
            Some(Trial {
                spans_passage: true,
                confined_to: Some(crossing),
                ..Trial::at(rehearsal, moment, crash)
            })
        })
    }

    fn restart(&self, block: &BlockSpec) -> RowPlan<Trial<'a>> {
        let description =
            "It is restarted with a train in one of its sections, or on its single line.";
        let mut plan = self.row("restart-under-train", description, |rehearsal, moment| {
            let mut sections = block.sections.iter();
            let section = sections.find(|one| moment.topic == Topic::Section(one.name.clone()))?;
            let is_locked = block
                .single_line
                .is_none_or(|single| single.line.contains(section.id));
            Some(Trial {
                weight: TrialWeight::key_if(is_locked),
                ..Trial::at(rehearsal, moment, restart_of(self.site, block.node, moment))
            })
        });
        plan.thoroughness = Thoroughness::Closest;
        plan
    }
}

fn restart_of(site: &Site, node: usize, moment: &Moment) -> Action {
    let lasts = FailureLength::Short.time(site, moment);
    Action::Inject(Injection::new(Fault::Crash, node, Some(lasts)))
}

/// The position of the node of the lowest sensor that a key concerns.
fn sensor_node(site: &Site, key: LineKey) -> Option<usize> {
    let sensor = match key {
        LineKey::Track { crossing, track } => site.line_crossings()[crossing]
            .site
            .track(track)?
            .all_sensors()
            .next(),
        LineKey::Section { block, section } => {
            let slot = match site.blocks()[block].sections[section.index()].config.bounds {
                Bounds::Counters { low, high } => low.or(high)?,
                Bounds::Circuit(slot) => slot,
            };
            site.sensor_in_slot(slot)
        }
    };
    sensor.map(|sensor| sensor.node)
}
