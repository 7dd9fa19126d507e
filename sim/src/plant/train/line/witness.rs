//! Turns a train's movement along a line into the events by which it is judged.

use std::ops::RangeInclusive;

use railcan_control::klv::RouteSignal;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_safety::event::{Aspect, Event, Excuse};
use railcan_site::{BlockSignalSpec, BlockSpec, Site};

use super::landmarks::{Feature, Landmark};
use super::sight::LineSight;
use crate::plant::agenda::Agenda;
use crate::plant::measures::distance;
use crate::plant::train::running::RunningWitness;
use crate::plant::train::scene::{SignalShown, TrainScene};

/// How many signals ahead are watched for a go that ends.
const SIGNALS_WATCHED: usize = 3;
/// The landmarks within this many metres of the train are kept at hand, and looked up anew only
/// once it has run that far.
const AT_HAND: f64 = 5.0;

#[derive(Clone, Copy, Debug)]
struct WatchedLandmark {
    landmark: Landmark,
    is_occupied: bool,
}

#[derive(Clone, Copy, Debug)]
struct WatchedSignal {
    signal: RouteSignal,
    go_lasts: Duration,
    shown: SignalShown,
    last_go: Instant,
}

/// A block whose signal the head has passed.
#[derive(Clone, Debug)]
struct BlockAhead {
    signal: String,
    /// Where the train has run beyond the overlap, which is there to be overrun.
    from: Distance,
}

/// What the events have last said of one train.
pub(super) struct LineWitness {
    running: RunningWitness,
    landmarks: Vec<WatchedLandmark>,
    /// The place of the head when the landmarks and the signals were looked up.
    looked_up_at: Option<f64>,
    signals: Vec<WatchedSignal>,
    block_ahead: Option<BlockAhead>,
}

impl LineWitness {
    pub fn new(site: &Site) -> Self {
        Self {
            running: RunningWitness::new(site),
            landmarks: Vec::new(),
            looked_up_at: None,
            signals: Vec::new(),
            block_ahead: None,
        }
    }

    /// The train has changed ends.
    pub fn turn(&mut self) {
        self.looked_up_at = None;
        self.signals.clear();
        self.block_ahead = None;
    }

    pub fn observe(
        &mut self,
        scene: &TrainScene<'_>,
        sight: LineSight<'_>,
        authorised: Option<RouteSignal>,
        agenda: &mut Agenda,
    ) {
        let head = scene.body.head;
        if self
            .looked_up_at
            .is_none_or(|at| (head - at).abs() > AT_HAND / 2.0)
        {
            self.looked_up_at = Some(head);
            self.look_up_landmarks(scene, sight);
            self.look_up_signals(scene);
        }
        RunningWitness::observe_restrictions(scene, agenda);
        self.observe_landmarks(scene, sight, agenda);
        self.observe_signals(scene, sight, authorised, agenda);
        observe_backing(scene, agenda);
        observe_buffers(scene, agenda);
        self.running.observe(scene, agenda);
        if let Some(block) = self
            .block_ahead
            .take_if(|block| scene.head_passed(block.from))
        {
            agenda.record(Event::EntersBlock {
                train: scene.train,
                signal: block.signal,
            });
        }
    }

    fn look_up_landmarks(&mut self, scene: &TrainScene<'_>, sight: LineSight<'_>) {
        let body = scene.body;
        let around = body.on_track_between(-AT_HAND, body.length + AT_HAND);
        self.landmarks.retain(|watched| watched.is_occupied);
        for landmark in sight.landmarks.touching(around) {
            if self
                .landmarks
                .iter()
                .all(|known| known.landmark != landmark)
            {
                self.landmarks.push(WatchedLandmark {
                    landmark,
                    is_occupied: false,
                });
            }
        }
    }

    fn look_up_signals(&mut self, scene: &TrainScene<'_>) {
        let route = scene.route;
        let from = distance(scene.body.head_before - AT_HAND);
        let ahead = route.list(&route.signals).beyond(from);
        let watched = ahead.take(SIGNALS_WATCHED + 1).map(|signal| {
            let known = self.signals.iter().find(|known| known.signal == signal);
            known.copied().unwrap_or_else(|| WatchedSignal {
                signal,
                go_lasts: go_lasts(scene.site, signal),
                shown: SignalShown::Halt,
                last_go: Instant::LONG_AGO,
            })
        });
        self.signals = watched.collect();
    }

    /// An arrival is put at the start of its tick and a departure at the end, so that the rounding
    /// favours no property.
    fn observe_landmarks(
        &mut self,
        scene: &TrainScene<'_>,
        sight: LineSight<'_>,
        agenda: &mut Agenda,
    ) {
        let body = scene.body;
        let whole = body.on_track_between(0.0, body.length);
        // A counter may miss one axle, and the layout allows for that.
        let surely_seen = body.on_track_between(body.second_axle(), body.last_axle_but_one());
        for watched in &mut self.landmarks {
            let Landmark { from, to, feature } = watched.landmark;
            let covers = |part: &RangeInclusive<f64>| {
                from.value() <= *part.end() && *part.start() <= to.value()
            };
            let is_occupied = match feature {
                Feature::Section(_) => covers(&surely_seen),
                Feature::Sensors { .. } | Feature::Island { .. } | Feature::Road { .. } => {
                    covers(&whole)
                }
            };
            if is_occupied != watched.is_occupied {
                watched.is_occupied = is_occupied;
                record_transit(scene, sight, *watched, agenda);
            }
        }
    }

    fn observe_signals(
        &mut self,
        scene: &TrainScene<'_>,
        sight: LineSight<'_>,
        authorised: Option<RouteSignal>,
        agenda: &mut Agenda,
    ) {
        for watched in &mut self.signals {
            let signal = watched.signal;
            let aspect = Aspect::of(sight.aspects.shows_go(signal));
            if aspect == Aspect::Go {
                watched.last_go = agenda.now();
            }
            // A train that does not hear the halt may still set off, for as long as a go lasts.
            let go_is_spent =
                agenda.now() - watched.last_go > watched.go_lasts + scene.site.timing.timeout;
            let has_stood = scene.body.is_at_rest() && go_is_spent;
            watched.shown =
                watched
                    .shown
                    .next(signal.at, aspect, watched.go_lasts, has_stood, scene);
            if !scene.head_passed(signal.at) {
                continue;
            }
            let excuse = watched
                .shown
                .excuse(authorised == Some(signal), was_lost(scene));
            if let Some((block, spec)) = block_signal(scene.site, signal) {
                record_block_signal(scene, spec, aspect, excuse, agenda);
                self.block_ahead = Some(BlockAhead {
                    signal: spec.name.clone(),
                    from: signal.at + room_to_overrun(block, spec),
                });
            } else {
                record_road_signal(scene, signal, aspect, excuse, agenda);
            }
        }
    }
}

/// Whether the train moved with no position. While a fault may hide its reports, its lamp for
/// walking pace is all that shows it.
fn was_lost(scene: &TrainScene<'_>) -> bool {
    let cab = scene.cab;
    cab.is_some_and(|cab| cab.was_lost() || (scene.has_faults && cab.was_unlocated()))
}

fn record_transit(
    scene: &TrainScene<'_>,
    sight: LineSight<'_>,
    now: WatchedLandmark,
    agenda: &mut Agenda,
) {
    let train = scene.train;
    let at = if now.is_occupied {
        agenda.now()
    } else {
        agenda.end_of_tick()
    };
    let (crossing, track) = match now.landmark.feature {
        Feature::Section(position) => {
            let section = sight.landmarks.section_names[position].clone();
            let event = if now.is_occupied {
                Event::EntersSection { train, section }
            } else {
                Event::LeavesSection { train, section }
            };
            return agenda.record_at(at, event);
        }
        Feature::Sensors { crossing, track }
        | Feature::Island { crossing, track }
        | Feature::Road { crossing, track } => (crossing, track.number()),
    };
    let event = match (now.landmark.feature, now.is_occupied) {
        (Feature::Sensors { .. }, true) if scene.body.speed < 0.0 => {
            Event::Returns { train, track }
        }
        (Feature::Sensors { .. }, true) => Event::Approach { train, track },
        (Feature::Sensors { .. }, false) => Event::Clear { train, track },
        (Feature::Road { .. }, true) => Event::Into { train, track },
        (Feature::Road { .. }, false) => Event::Outto { train, track },
        (Feature::Island { .. }, false) => Event::Leave { train, track },
        (Feature::Island { .. }, true) | (Feature::Section(_), _) => return,
    };
    agenda.at_crossing(crossing.into(), |agenda| agenda.record_at(at, event));
}

fn record_road_signal(
    scene: &TrainScene<'_>,
    signal: RouteSignal,
    aspect: Aspect,
    excuse: Excuse,
    agenda: &mut Agenda,
) {
    let site = scene.site;
    for (position, crossing) in site.line_crossings().iter().enumerate() {
        if site.nodes[crossing.node].id == signal.controller
            && let Some(track) = crossing.own_track(scene.route.track)
        {
            let event = Event::SignalPassed {
                train: scene.train,
                track: track.number(),
                aspect,
                excuse,
                speed_kmh: scene.body.speed_kmh(),
            };
            agenda.at_crossing(position, |agenda| agenda.record(event));
        }
    }
}

fn record_block_signal(
    scene: &TrainScene<'_>,
    signal: &BlockSignalSpec,
    aspect: Aspect,
    excuse: Excuse,
    agenda: &mut Agenda,
) {
    agenda.record(Event::BlockSignalPassed {
        train: scene.train,
        signal: signal.name.clone(),
        aspect,
        excuse,
        speed_kmh: scene.body.speed_kmh(),
    });
}

/// No signal lets a train back out of its block, so that counts as passing a halt.
fn observe_backing(scene: &TrainScene<'_>, agenda: &mut Agenda) {
    let body = scene.body;
    if body.head >= body.head_before {
        return;
    }
    let tail_before = body.head_before - body.length;
    let route = scene.route;
    let passed = route
        .list(&route.signals)
        .up_to(distance(tail_before))
        .next();
    if let Some(signal) =
        passed.filter(|signal| (body.tail()..tail_before).contains(&signal.at.value()))
        && let Some((_, spec)) = block_signal(scene.site, signal)
    {
        let excuse = SignalShown::Halt.excuse(false, was_lost(scene));
        record_block_signal(scene, spec, Aspect::Halt, excuse, agenda);
    }
}

fn observe_buffers(scene: &TrainScene<'_>, agenda: &mut Agenda) {
    let body = scene.body;
    let route = scene.route.route();
    let tail_run = body.tail()..body.head_before - body.length;
    if route.buffer_ahead().is_some_and(|at| scene.head_passed(at))
        || route
            .buffer_behind()
            .is_some_and(|at| tail_run.contains(&at.value()))
    {
        agenda.record(Event::StrikesBuffer {
            train: scene.train,
            speed_kmh: body.speed_kmh(),
        });
    }
}

fn block_signal(site: &Site, signal: RouteSignal) -> Option<(&BlockSpec, &BlockSignalSpec)> {
    let block = site.block_of(site.node_with_id(signal.controller)?)?;
    let spec = block.signals.get(signal.bit.trailing_zeros() as usize)?;
    Some((block, spec))
}

/// How far beyond a signal a train may come to a stand without being in its block.
fn room_to_overrun(block: &BlockSpec, signal: &BlockSignalSpec) -> Distance {
    let overlaps = block
        .signals
        .iter()
        .filter_map(|other| other.overlap_length);
    let overlap = overlaps.min().unwrap_or(signal.to_block);
    overlap.min((signal.to_block + signal.to_block_end) / 2)
}

fn go_lasts(site: &Site, signal: RouteSignal) -> Duration {
    let Some(node) = site.node_with_id(signal.controller) else {
        return Duration::ZERO;
    };
    let crossing = site
        .crossing_site_of(node)
        .and_then(|own| own.crossing.as_ref());
    let of_block = site.block_of(node).map(|block| block.go_lasts);
    of_block
        .or(crossing.map(|spec| spec.go_lasts))
        .unwrap_or_default()
}
