//! The rows for what operators and drivers may do, and the row with no failure at all.

use railcan_protocol::units::{Distance, Duration};
use railcan_safety::Cause;
use railcan_site::{Site, TrackSpec, Ways};

use super::moments::OnsetTopic;
use super::pattern::{Pattern, PatternKind, opening_time};
use super::places::StoppingPlace;
use super::rehearsal::Rehearsal;
use super::row_plan::{RowPlan, Thoroughness};
use super::table::{PartKind, SitePart};
use super::trial::{FailureLength, Mishap, Trial};
use crate::scenario::Move;

/// The stop of a train that reverses at once.
const BRIEF_STOP: Duration = Duration::secs(1);
/// A supervised train backs at walking pace, and so for no longer than this.
const LONGEST_BACKING: Duration = Duration::secs(60);
/// How long a train's nodes are off.
const OFF_TIME: Duration = Duration::secs(3);
/// What stopping, starting the nodes and overriding add to a train's way to its signal.
const RESTART_TIME: Duration = Duration::secs(30);
/// So many reckless drivers are tried, each of whom speeds by a different amount.
const RECKLESS_DRIVERS: u64 = 6;

const RESET_TRAFFIC: &[PatternKind] = &[
    PatternKind::Through,
    PatternKind::SlowAndShort,
    PatternKind::StopsOnRoad,
    PatternKind::CloseFollower,
    PatternKind::Waits,
];
const ALL_HALT_TRAFFIC: &[PatternKind] = &[
    PatternKind::Through,
    PatternKind::CloseFollower,
    PatternKind::PastSignal,
    PatternKind::UnitThrough,
    PatternKind::UnitPastSignal,
];

/// The people of one track or one train, and the traffic that they deal with.
struct Staff<'a> {
    part: SitePart,
    rehearsals: Vec<&'a Rehearsal<'a>>,
}

/// The first row, which holds every rehearsal with a careful driver.
pub(super) fn no_failure<'a>(rehearsals: &'a [Rehearsal<'a>]) -> RowPlan<'a> {
    let careful = rehearsals
        .iter()
        .filter(|one| !one.pattern.kind.is_reckless());
    RowPlan {
        part: SitePart {
            kind: PartKind::Site,
            name: None,
        },
        failure: "none",
        description: "Nothing fails. The traffic includes the longest wagons at top speed.",
        thoroughness: Thoroughness::Complete,
        unstoppable: None,
        trials: careful
            .map(|one| Trial::throughout(one, Mishap::Nothing))
            .collect(),
    }
}

/// The rows for people. One that does not apply to the site has no trials.
pub(super) fn plans<'a>(site: &'a Site, rehearsals: &'a [Rehearsal<'a>]) -> Vec<RowPlan<'a>> {
    let staff = |kind, name: &String, is_theirs: &dyn Fn(&Pattern<'_>) -> bool| Staff {
        part: SitePart {
            kind,
            name: Some(name.clone()),
        },
        rehearsals: rehearsals
            .iter()
            .filter(|one| is_theirs(&one.pattern))
            .collect(),
    };
    let mut plans = Vec::new();
    for track in &site.tracks {
        let is_on_track = |pattern: &Pattern<'_>| pattern.route.track == track.id;
        let staff = staff(PartKind::TrackPeople, &track.name, &is_on_track);
        if let Some(crossing) = &site.crossing {
            plans.push(staff.wrong_reset());
            plans.push(staff.all_halt());
            plans.push(staff.reversal(PatternKind::Through));
            plans.push(staff.halt_ignored());
            plans.extend(crossing.cars.map(|_| staff.halt_for_cars_ignored()));
            plans.extend(staff.wrong_way(track));
        }
    }
    for (unit, train) in site.trains.iter().enumerate() {
        let has_unit = |pattern: &Pattern<'_>| pattern.unit == Some(unit);
        let staff = staff(PartKind::Crew, &train.name, &has_unit);
        plans.push(staff.reversal(PatternKind::UnitThrough));
        plans.push(staff.switch_off());
        plans.push(staff.reckless_driver());
    }
    plans
}

impl<'a> Staff<'a> {
    /// A row with the trials that `make` gives for each rehearsal of these kinds.
    fn row(
        &self,
        failure: &'static str,
        description: &'static str,
        kinds: &[PatternKind],
        make: impl Fn(&'a Rehearsal<'a>) -> Vec<Trial<'a>>,
    ) -> RowPlan<'a> {
        let all = self.rehearsals.iter().copied();
        let suitable = all.filter(|one| kinds.contains(&one.pattern.kind));
        RowPlan {
            part: self.part.clone(),
            failure,
            description,
            thoroughness: Thoroughness::Close,
            unstoppable: None,
            trials: suitable.flat_map(make).collect(),
        }
    }

    fn wrong_reset(&self) -> RowPlan<'a> {
        let description = "The operator turns the reset key at the wrong moment.";
        self.row("wrong-reset", description, RESET_TRAFFIC, |rehearsal| {
            let onsets = rehearsal.onsets.iter();
            onsets
                .map(|onset| Trial::at(rehearsal, onset, Mishap::Reset))
                .collect()
        })
    }

    fn all_halt(&self) -> RowPlan<'a> {
        let description = "The operator selects all-halt with a train on its way.";
        self.row("all-halt", description, ALL_HALT_TRAFFIC, all_halt_trials)
    }

    fn reversal(&self, kind: PatternKind) -> RowPlan<'a> {
        let description = "A train stops, backs, and then runs on.";
        self.row("reversal", description, &[kind], reversal_trials)
    }

    fn switch_off(&self) -> RowPlan<'a> {
        let description = "The train is switched off and on again along the line.";
        let kinds = [PatternKind::UnitThrough, PatternKind::Reckless];
        self.row("switch-off", description, &kinds, switch_off_trials)
    }

    fn reckless_driver(&self) -> RowPlan<'a> {
        let description = "The driver ignores signals and speed limits.";
        let kinds = [PatternKind::UnitWaits, PatternKind::UnitThrough];
        self.row("reckless-driver", description, &kinds, |rehearsal| {
            let trial = |seed| Trial {
                variant: seed as usize,
                is_key: rehearsal.pattern.kind == PatternKind::UnitWaits,
                when: "with a reckless driver in the careful one's place",
                ..Trial::throughout(rehearsal, Mishap::Reckless { seed })
            };
            (1..=RECKLESS_DRIVERS).map(trial).collect()
        })
    }

    fn halt_ignored(&self) -> RowPlan<'a> {
        let description = "The driver of a train with no supervision passes a halt under all-halt.";
        self.passes_halt("halt-ignored", description, false)
    }

    fn halt_for_cars_ignored(&self) -> RowPlan<'a> {
        let description =
            "The driver of a train with no supervision passes a halt while cars have their turn.";
        self.passes_halt("halt-for-cars-ignored", description, true)
    }

    fn passes_halt(
        &self,
        failure: &'static str,
        description: &'static str,
        for_cars: bool,
    ) -> RowPlan<'a> {
        let make = |one| vec![Trial::throughout(one, Mishap::PassesHalt { for_cars })];
        RowPlan {
            unstoppable: Some(Cause::HaltIgnored),
            ..self.row(failure, description, &[PatternKind::Waits], make)
        }
    }

    fn wrong_way(&self, track: &TrackSpec) -> Option<RowPlan<'a>> {
        if track.ways == Ways::Both {
            return None;
        }
        let description = "A train with no supervision backs the wrong way over the road.";
        let make = |rehearsal: &'a Rehearsal<'a>| {
            let landmarks = rehearsal.pattern.landmarks();
            let place = StoppingPlace {
                head: landmarks.beyond_island(),
                words: "just beyond the island",
            };
            let wait = opening_time(rehearsal.pattern.site);
            vec![reversal(rehearsal, place, wait, landmarks.short_of_road())]
        };
        Some(RowPlan {
            unstoppable: Some(Cause::WrongWay),
            ..self.row("wrong-way", description, &[PatternKind::Through], make)
        })
    }
}

fn all_halt_trials<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let mut trials = Vec::new();
    if rehearsal.pattern.route.signal.is_none() {
        return trials;
    }
    for onset in &rehearsal.onsets {
        for length in [FailureLength::Outlasting, FailureLength::Short] {
            let lasts = length.time(rehearsal, onset.at);
            let is_near_signal = matches!(onset.topic, OnsetTopic::Signal | OnsetTopic::Standing);
            trials.push(Trial {
                variant: length as usize,
                is_key: is_near_signal && length == FailureLength::Outlasting,
                ..Trial::at(rehearsal, onset, Mishap::AllHalt { lasts })
            });
        }
    }
    trials
}

fn reversal_trials<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let pattern = &rehearsal.pattern;
    let site = pattern.site;
    let landmarks = pattern.landmarks();
    let is_one_way = site.track_of(pattern.route).ways != Ways::Both;
    let mut trials = Vec::new();
    for place in landmarks.stopping_places() {
        let mut goals = vec![place.head - site.walking_pace() * LONGEST_BACKING];
        if pattern.unit.is_none() {
            // Backing from further on is the act that the row for the wrong way shows.
            if is_one_way && place.head > landmarks.island_end {
                continue;
            }
            goals.push(landmarks.outside());
        }
        let mut variant = 0;
        for goal in goals {
            for wait in [opening_time(site), BRIEF_STOP] {
                variant += 1;
                trials.push(Trial {
                    variant,
                    ..reversal(rehearsal, place, wait, goal)
                });
            }
        }
    }
    trials
}

/// The train stops at a place, waits, and backs until its head is at `goal`.
fn reversal<'a>(
    rehearsal: &'a Rehearsal<'a>,
    place: StoppingPlace,
    wait: Duration,
    goal: Distance,
) -> Trial<'a> {
    let route = rehearsal.pattern.route;
    let on_track = goal.max(route.start + rehearsal.pattern.length());
    let mishap = Mishap::Moves {
        moves: vec![
            Move::GoTo(route.along(place.head)),
            Move::Wait(wait),
            Move::GoTo(route.along(on_track.min(place.head))),
        ],
        longer_halt: Duration::ZERO,
    };
    Trial {
        when: place.words,
        ..Trial::throughout(rehearsal, mishap)
    }
}

fn switch_off_trials<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let pattern = &rehearsal.pattern;
    let mut trials = Vec::new();
    for place in pattern.landmarks().stopping_places() {
        // The train may have to find its way to the signal at walking pace.
        let to_signal = pattern.route.signal.unwrap_or(place.head) - place.head;
        let walk = to_signal.max(Distance::ZERO) / pattern.site.walking_pace();
        let mishap = Mishap::Moves {
            moves: vec![
                Move::GoTo(pattern.route.along(place.head)),
                Move::SwitchOff(OFF_TIME),
            ],
            longer_halt: walk + RESTART_TIME,
        };
        trials.push(Trial {
            when: place.words,
            ..Trial::throughout(rehearsal, mishap)
        });
    }
    trials
}
