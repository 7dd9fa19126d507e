//! The rows for what drivers may do: at each signal, at buffer stops, at roads, and in between.

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Distance, Duration};
use railcan_safety::Fault;
use railcan_safety::event::{Aspect, Event};
use railcan_site::{BlockSignalSpec, BlockSpec, Direction, RouteSpec, Side, Site, TrackSpec, Ways};

use super::moments::{Moment, Phase, Topic};
use super::rehearsal::{Rehearsal, back_to_work};
use super::traffic::TrafficKind;
use super::trial::{Driving, FailureLength, Trial};
use crate::hazards::attempt::TrialWeight;
use crate::hazards::row_plan::{RowPlan, Thoroughness};
use crate::hazards::rule::OperatingRule;
use crate::hazards::speeds::least_speed;
use crate::hazards::table::{PartKind, SitePart};
use crate::scenario::{Action, DrivingStyle, Injection, Move, TrainPlan};

/// How long a train stands before it backs or changes ends, or with its nodes off.
const PAUSE: Duration = Duration::secs(5);
/// A driver backs by this many lengths of the train.
const LENGTHS_BACKED: i64 = 2;
/// A train that waits for the road to open allows it this long on top of the gate's own time.
const OPENING_SLACK: Duration = Duration::secs(10);
/// A train with no supervision passes a place in this time at line speed.
const PASSING_TIME: Duration = Duration::secs(2);
/// No train is tried that is shorter than this.
const LEAST_LENGTH: Distance = Distance::mm(100);

/// The drivers at one part, and the traffic that they are in.
struct Drivers<'a> {
    site: &'a Site,
    part: SitePart,
    rehearsals: &'a [Rehearsal<'a>],
}

/// The rows for drivers. One that does not apply to the line has no trials.
pub(super) fn plans<'a>(
    site: &'a Site,
    rehearsals: &'a [Rehearsal<'a>],
) -> Vec<RowPlan<Trial<'a>>> {
    let at = |kind, name: &str| Drivers {
        site,
        part: SitePart {
            kind,
            name: Some(name.into()),
        },
        rehearsals,
    };
    let mut plans = Vec::new();
    for (crossing, spec) in site.line_crossings().iter().enumerate() {
        let drivers = at(PartKind::CrossingPeople, &spec.name);
        plans.push(drivers.halt_ignored(crossing));
        plans.push(drivers.wrong_way(crossing));
        for direction in Direction::BOTH {
            let drivers = at(PartKind::Signal, &format!("{} {direction}", spec.name));
            plans.push(drivers.at_crossing_signal(crossing, direction));
        }
    }
    for block in site.blocks() {
        for signal in &block.signals {
            plans.push(at(PartKind::Signal, &signal.name).at_block_signal(block, signal));
        }
    }
    for track in &site.tracks {
        if Side::BOTH.into_iter().any(|side| track.has_buffer(side)) {
            plans.push(at(PartKind::BufferStop, &track.name).at_buffer_stop(track));
        }
    }
    for (unit, train) in site.trains.iter().enumerate() {
        let crew = at(PartKind::Crew, &train.name);
        plans.extend([
            crew.reversal(unit),
            crew.wrong_change_of_ends(unit),
            crew.switch_off(unit),
            crew.reckless(unit),
        ]);
    }
    plans
}

impl<'a> Drivers<'a> {
    /// A row with the trials that `make` gives for each rehearsal of these kinds.
    fn row<I: IntoIterator<Item = Trial<'a>>>(
        &self,
        failure: &'static str,
        description: &'static str,
        kinds: &[TrafficKind],
        make: impl Fn(&'a Rehearsal<'a>) -> I,
    ) -> RowPlan<Trial<'a>> {
        let suitable = self
            .rehearsals
            .iter()
            .filter(|one| kinds.contains(&one.traffic.kind));
        RowPlan {
            part: self.part.clone(),
            failure,
            description,
            thoroughness: Thoroughness::Closest,
            trials: suitable.flat_map(make).collect(),
        }
    }

    fn reckless_row<I: IntoIterator<Item = Trial<'a>>>(
        &self,
        description: &'static str,
        make: impl Fn(&'a Rehearsal<'a>) -> I,
    ) -> RowPlan<Trial<'a>> {
        let mut plan = self.row(
            "reckless-driver",
            description,
            &[TrafficKind::Reckless],
            make,
        );
        for trial in &mut plan.trials {
            trial.driving = Driving::Reckless;
        }
        plan
    }

    fn reckless(&self, unit: usize) -> RowPlan<Trial<'a>> {
        self.reckless_row(
            "The driver ignores signals and speed limits.",
            |rehearsal| {
                let takes_part = rehearsal.traffic.units.contains(&Some(unit));
                takes_part.then(|| Trial::as_rehearsed(rehearsal))
            },
        )
    }

    fn at_buffer_stop(&self, track: &TrackSpec) -> RowPlan<Trial<'a>> {
        self.reckless_row("A reckless driver does not slow for it.", |rehearsal| {
            (rehearsal.traffic.route.track == track.id).then(|| Trial::as_rehearsed(rehearsal))
        })
    }

    fn at_crossing_signal(&self, crossing: usize, direction: Direction) -> RowPlan<Trial<'a>> {
        let description = "A reckless driver runs up to it under all-halt.";
        self.reckless_row(description, |rehearsal| {
            let mut nearing =
                supervised_trains_nearing(rehearsal, &Topic::CrossingSignal(crossing));
            nearing.retain(|moment| {
                moment
                    .train
                    .is_some_and(|train| train.direction == direction)
            });
            nearing.into_iter().map(move |moment| {
                let policy = Policy::AllHalt;
                let until = moment.at + FailureLength::Long.time(self.site, moment);
                let trial = Trial::at(rehearsal, moment, Action::PolicyAt { crossing, policy });
                trial.and(until, back_to_work(self.site, crossing))
            })
        })
    }

    fn at_block_signal(&self, block: &BlockSpec, signal: &BlockSignalSpec) -> RowPlan<Trial<'a>> {
        let description = "A reckless driver runs up to it while it shows halt, because the train \
                           ahead has broken down or its node is off.";
        self.reckless_row(description, |rehearsal| {
            let mut trials = Vec::new();
            for moment in
                supervised_trains_nearing(rehearsal, &Topic::BlockSignal(signal.name.clone()))
            {
                trials.extend(breakdown_ahead(rehearsal, signal, moment));
                let lasts = FailureLength::Long.time(self.site, moment);
                let crash = Injection::new(Fault::Crash, block.node, Some(lasts));
                trials.push(Trial {
                    weight: TrialWeight::Ordinary,
                    variant: 1,
                    ..Trial::at(rehearsal, moment, Action::Inject(crash))
                });
            }
            trials
        })
    }

    fn reversal(&self, unit: usize) -> RowPlan<Trial<'a>> {
        let back = -self.site.trains[unit].length * LENGTHS_BACKED;
        let description = "A train stops, backs, and then runs on.";
        self.stops(
            "reversal",
            description,
            unit,
            &[Move::Wait(PAUSE), Move::RunOn(back)],
        )
    }

    fn wrong_change_of_ends(&self, unit: usize) -> RowPlan<Trial<'a>> {
        let description = "A train changes ends on the open line, and runs back.";
        let mut plan = self.stops(
            "wrong-change-of-ends",
            description,
            unit,
            &[Move::ChangeEnds(PAUSE)],
        );
        plan.trials
            .retain(|trial| self.site.track_of(trial.rehearsal.traffic.route).ways == Ways::Both);
        plan
    }

    fn switch_off(&self, unit: usize) -> RowPlan<Trial<'a>> {
        let description = "The train is switched off and on again along the line.";
        self.stops("switch-off", description, unit, &[Move::SwitchOff(PAUSE)])
    }

    /// A row in which a train stops across each sensor and each road, and then makes these moves.
    fn stops(
        &self,
        failure: &'static str,
        description: &'static str,
        unit: usize,
        then: &[Move],
    ) -> RowPlan<Trial<'a>> {
        let kinds = [TrafficKind::Careful, TrafficKind::Reckless];
        self.row(failure, description, &kinds, |rehearsal| {
            let route = rehearsal.traffic.route;
            let Some(plan) = first_plan(rehearsal, Some(unit)) else {
                return Vec::new();
            };
            let track = self.site.track_of(route);
            let sensors = track
                .all_sensors()
                .map(|sensor| (sensor.from, &sensor.name));
            let crossings = self
                .site
                .line_crossings()
                .iter()
                .filter(|one| one.tracks.contains(&track.id));
            let places = sensors.chain(crossings.map(|one| (one.at, &one.name)));
            let trial = |(place, name): (Distance, &String)| {
                let head = place + route.direction.along(self.site.trains[unit].length / 2);
                let mut plan = plan.clone();
                plan.moves.extend(forward_to(rehearsal, Some(unit), head));
                plan.moves.extend(then);
                Trial {
                    driving: Driving::Changed(plan),
                    when: format!("with the train across {name:?}"),
                    ..Trial::as_rehearsed(rehearsal)
                }
            };
            places.map(trial).collect()
        })
    }

    fn halt_ignored(&self, crossing: usize) -> RowPlan<Trial<'a>> {
        let description =
            "Under all-halt here, a train with no supervision passes every halt on its way.";
        self.row(
            "halt-ignored",
            description,
            &[TrafficKind::Unsupervised],
            |rehearsal| {
                let route = rehearsal.traffic.route;
                let mut moments = rehearsal.moments.iter();
                moments.find(|moment| moment.topic == Topic::CrossingSignal(crossing))?;
                // A reckless driver adds something to the speed, so the plan leaves room for that.
                let speed = route.speed - self.site.supervision.limits.brake_margin;
                let plan = TrainPlan {
                    style: DrivingStyle::Reckless,
                    speed: Some(speed.max(least_speed(route.speed))),
                    moves: stop_at_buffer(route),
                    ..first_plan(rehearsal, None)?.clone()
                };
                let trial = Trial {
                    driving: Driving::Alone(plan),
                    when: "does not slow for halts".into(),
                    breaks: OperatingRule::SupervisedTrainsOnly
                        .on(self.site, self.site.track_of(route)),
                    ..Trial::as_rehearsed(rehearsal)
                };
                let policy = Policy::AllHalt;
                let trial = trial.and(rehearsal.ready, Action::PolicyAt { crossing, policy });
                Some(trial.and(rehearsal.over, back_to_work(self.site, crossing)))
            },
        )
    }

    fn wrong_way(&self, crossing: usize) -> RowPlan<Trial<'a>> {
        let description = "A train with no supervision backs the wrong way over the road.";
        let spec = &self.site.line_crossings()[crossing];
        self.row(
            "wrong-way",
            description,
            &[TrafficKind::Unsupervised],
            |rehearsal| {
                let route = rehearsal.traffic.route;
                let track = self.site.track_of(route);
                let rule = OperatingRule::KeepDirection.on(self.site, track)?;
                let own = spec.site.track(spec.own_track(track.id)?)?;
                let road = spec.site.crossing.as_ref()?.road;
                let length = (route.speed * PASSING_TIME).max(LEAST_LENGTH);
                let beyond = own.island(route.direction.opposite()) + length + own.overhang * 2;
                let mut moves =
                    forward_to(rehearsal, None, spec.at + route.direction.along(beyond));
                moves.push(Move::Wait(
                    road.raise_delay + road.raise_time + OPENING_SLACK,
                ));
                moves.push(Move::RunOn(-beyond));
                let plan = TrainPlan {
                    length: Some(length),
                    moves,
                    ..first_plan(rehearsal, None)?.clone()
                };
                Some(Trial {
                    driving: Driving::Alone(plan),
                    when: "stops just beyond the island, and backs".into(),
                    breaks: Some(rule),
                    ..Trial::as_rehearsed(rehearsal)
                })
            },
        )
    }
}

fn first_plan<'a>(rehearsal: &'a Rehearsal<'_>, unit: Option<usize>) -> Option<&'a TrainPlan> {
    rehearsal
        .actions
        .iter()
        .find_map(|timed| match &timed.action {
            Action::Train(plan) if plan.unit == unit => Some(plan),
            _ => None,
        })
}

/// Running into the buffer stop as well would be a second failure, so the driver stops short of it.
fn stop_at_buffer(route: &RouteSpec) -> Vec<Move> {
    let Some(buffer) = route.route().buffer_ahead() else {
        return Vec::new();
    };
    let place = route.along(buffer - route.speed * PASSING_TIME);
    vec![Move::GoTo(place), Move::ChangeEnds(PAUSE)]
}

/// The moves that take a train's head forward to a place.
fn forward_to(rehearsal: &Rehearsal<'_>, unit: Option<usize>, head: Distance) -> Vec<Move> {
    let route = rehearsal.traffic.route;
    let track = rehearsal.traffic.site.track_of(route);
    let Some(lap) = track.lap() else {
        return vec![Move::GoTo(head.clamp(track.from, track.to))];
    };
    // On a loop `GoTo` takes the shorter way, so the train first goes to a place just ahead of it.
    let near = first_landmark(rehearsal, unit).unwrap_or(track.from);
    let further = route.along(head - near).as_mm().rem_euclid(lap.as_mm());
    vec![Move::GoTo(near), Move::RunOn(Distance::mm(further))]
}

/// The place of the first block signal or road that a train comes to.
fn first_landmark(rehearsal: &Rehearsal<'_>, unit: Option<usize>) -> Option<Distance> {
    let site = rehearsal.traffic.site;
    let moments = rehearsal.moments.iter();
    let mut own = moments.filter(|moment| moment.train.is_some_and(|train| train.unit == unit));
    own.find_map(|moment| match &moment.topic {
        Topic::Crossing(crossing) => Some(site.line_crossings()[*crossing].at),
        Topic::BlockSignal(name) => {
            let mut signals = site.blocks().iter().flat_map(|block| &block.signals);
            Some(signals.find(|signal| signal.name == *name)?.at)
        }
        _ => None,
    })
}

fn supervised_trains_nearing<'a>(rehearsal: &'a Rehearsal<'_>, signal: &Topic) -> Vec<&'a Moment> {
    let is_wanted = |moment: &&Moment| {
        let is_supervised = moment.train.is_some_and(|train| train.unit.is_some());
        moment.topic == *signal && moment.phase == Phase::Before && is_supervised
    };
    rehearsal.moments.iter().filter(is_wanted).collect()
}

/// The train ahead loses its supervisor, and so stops, while it still keeps the signal at halt.
fn breakdown_ahead<'a>(
    rehearsal: &'a Rehearsal<'a>,
    signal: &BlockSignalSpec,
    nearing: &Moment,
) -> Option<Trial<'a>> {
    let site = rehearsal.traffic.site;
    let mut earlier = rehearsal
        .moments
        .iter()
        .filter(|one| one.passed < nearing.passed);
    let ahead = earlier.rfind(|one| one.topic == nearing.topic)?.train?;
    if Some(ahead) == nearing.train {
        return None;
    }
    let train = &site.trains[ahead.unit?];
    let mut events = rehearsal
        .run
        .events
        .iter()
        .filter(|record| record.at < nearing.passed);
    let cleared = events.rfind(|record| {
        matches!(&record.event, Event::BlockSignal { signal: name, aspect: Aspect::Go, clear: false } if *name == signal.name)
    })?;
    let performance = train.performance;
    let stopping_time =
        train.max_speed / performance.deceleration + performance.build_up + site.reaction();
    let onset = (cleared.at - stopping_time).max(rehearsal.ready);
    let lasts = (nearing.at - onset).max(Duration::ZERO) + FailureLength::Long.time(site, nearing);
    let trial = Trial {
        onset,
        when: format!("behind a failed train, {}", nearing.words),
        // This puts it first among its row's trials.
        spans_passage: true,
        ..Trial::as_rehearsed(rehearsal)
    };
    let fault = Injection::new(Fault::Hang, train.klv, Some(lasts));
    Some(trial.and(onset, Action::Inject(fault)))
}
