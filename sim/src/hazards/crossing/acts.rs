//! The runs for each thing that an operator or a driver may do to some traffic.

use railcan_protocol::units::{Distance, Duration};
use railcan_safety::event::Event;
use railcan_site::Ways;

use super::moments::OnsetTopic;
use super::pattern::{STATION_STOP, opening_time};
use super::places::StoppingPlace;
use super::rehearsal::Rehearsal;
use super::trial::{FailureLength, HaltReason, Mishap, Trial};
use crate::hazards::attempt::TrialWeight;
use crate::hazards::rule::OperatingRule;
use crate::scenario::Move;

/// The stop of a train that reverses at once.
const BRIEF_STOP: Duration = Duration::secs(1);
/// A supervised train backs at walking pace, and so for no longer than this.
const LONGEST_BACKING: Duration = Duration::secs(60);
/// How long a train's nodes are off.
const OFF_TIME: Duration = Duration::secs(3);
/// What stopping, starting the nodes and overriding add to a train's way to its signal.
const RESTART_TIME: Duration = Duration::secs(30);
/// A doubt begins this long before the train comes. That is time for the sensor's node to start
/// again, and too little for the operator to reset the track rightly.
const DOUBT_LEAD: Duration = Duration::secs(5);
/// So many reckless drivers are tried, each of whom speeds by a different amount.
const RECKLESS_DRIVERS: u64 = 6;

pub(super) fn wrong_reset<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let onsets = rehearsal.onsets.iter();
    onsets
        .map(|onset| Trial::at(rehearsal, onset, Mishap::Reset))
        .collect()
}

pub(super) fn reset_in_doubt<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let pattern = &rehearsal.pattern;
    let mut events = rehearsal.run.events.iter();
    let approach = events.find(|record| matches!(record.event, Event::Approach { .. }));
    let sensor = pattern.site.track_of(pattern.route).all_sensors().next();
    let (Some(approach), Some(sensor)) = (approach, sensor) else {
        return Vec::new();
    };
    let mishap = Mishap::ResetInDoubt {
        node: sensor.node,
        restart: (approach.at - DOUBT_LEAD).max(rehearsal.ready),
    };
    let onsets = rehearsal.onsets.iter();
    onsets
        .filter(|onset| onset.at > approach.at)
        .map(|onset| Trial::at(rehearsal, onset, mishap.clone()))
        .collect()
}

pub(super) fn division<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let pattern = &rehearsal.pattern;
    let route = pattern.route;
    // The front half must have time to leave, and the road to open if it is going to.
    let gap = (rehearsal.over - rehearsal.ready) + opening_time(pattern.site);
    let trial = |place: StoppingPlace| {
        let mishap = Mishap::Moves {
            moves: vec![Move::GoTo(route.along(place.head)), Move::Divide(gap)],
            longer_halt: Duration::ZERO,
        };
        Trial {
            when: place.words,
            ..Trial::throughout(rehearsal, mishap)
        }
    };
    let places = pattern.landmarks().stopping_places();
    places.into_iter().map(trial).collect()
}

pub(super) fn passed_halt<'a>(rehearsal: &'a Rehearsal<'a>, reason: HaltReason) -> Vec<Trial<'a>> {
    let pattern = &rehearsal.pattern;
    let track = pattern.site.track_of(pattern.route);
    let trial = |when, moves| Trial {
        when,
        breaks: OperatingRule::SupervisedTrainsOnly.on(pattern.site, track),
        ..Trial::throughout(rehearsal, Mishap::PassesHalt { reason, moves })
    };
    let stop = vec![
        Move::GoTo(pattern.route.along(pattern.landmarks().short_of_signal())),
        Move::Wait(STATION_STOP),
    ];
    vec![
        trial("does not slow for the halt", Vec::new()),
        trial("stops, and then sets off against the halt", stop),
    ]
}

pub(super) fn wrong_way<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let pattern = &rehearsal.pattern;
    let landmarks = pattern.landmarks();
    let place = StoppingPlace {
        head: landmarks.beyond_island(),
        words: "just beyond the island",
    };
    let wait = opening_time(pattern.site);
    let track = pattern.site.track_of(pattern.route);
    vec![Trial {
        breaks: OperatingRule::KeepDirection.on(pattern.site, track),
        ..backing(rehearsal, place, wait, landmarks.short_of_road())
    }]
}

pub(super) fn reckless_driver<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
    let trial = |seed| Trial {
        variant: seed as usize,
        weight: TrialWeight::key_if(rehearsal.pattern.halt_time().is_some()),
        ..Trial::throughout(rehearsal, Mishap::Reckless { seed })
    };
    (1..=RECKLESS_DRIVERS).map(trial).collect()
}

pub(super) fn all_halt<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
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
                weight: TrialWeight::key_if(is_near_signal && length == FailureLength::Outlasting),
                ..Trial::at(rehearsal, onset, Mishap::AllHalt { lasts })
            });
        }
    }
    trials
}

pub(super) fn reversals<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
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
                    ..backing(rehearsal, place, wait, goal)
                });
            }
        }
    }
    trials
}

/// The train stops at a place, waits, and backs until its head is at `goal`.
fn backing<'a>(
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

pub(super) fn switch_off<'a>(rehearsal: &'a Rehearsal<'a>) -> Vec<Trial<'a>> {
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
