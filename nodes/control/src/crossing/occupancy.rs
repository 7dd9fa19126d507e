//! What is on one track, from its sensors' states.
//!
//! ```text
//!  place    0             1    road    2             3
//!  up -->   |  approach   |   island   |  approach   |   <-- down
//! ```
//! Counters stand at the places; the island's two are always there. Track circuits are the sections
//! themselves, at places 0, 1 and 3. Counts are differences of running totals, so lost frames lose nothing.

use railcan_protocol::field::signed;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{AXLE_BITS, Detector, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use crate::sensor::detector::Detection;

/// The outer and inner place, and the section between them, for up trains and for down trains.
const APPROACHES: [(usize, usize, usize); 2] = [(0, 1, 0), (3, 2, 2)];

/// An axle too many within this time of a train is a miscount of that train.
const SAME_TRAIN: Duration = Duration::secs(10);

/// A track's sensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    /// Their kind.
    pub detection: Detection,
    /// The places that have one.
    pub places: [bool; 4],
    /// A sensor that is active for longer is stuck, and a train that takes longer to leave has stopped.
    pub stuck_after: Duration,
    /// Whether trains run up, and whether down.
    pub ways: [bool; 2],
    /// How long a slow train takes over an approach.
    pub transit: Duration,
    /// How much older one sensor's news can be than another's.
    pub skew: Duration,
}

/// Why a track is in doubt, and the place of the sensor concerned.
pub type Doubt = (TrackState, u8);

/// What is on a track.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct View {
    /// Set if the other fields cannot be relied on.
    pub doubt: Option<Doubt>,
    /// Something is on the island.
    pub island: bool,
    /// Something is coming, going up and going down.
    pub approaching: [bool; 2],
    /// Something is leaving.
    pub departing: bool,
    /// Axles, or trains, counted in.
    pub axles: u16,
}

/// The states of a track's sensors; `None` where there is none, or it is not heard.
pub type Readings = [Option<Heard<Detector>>; 4];

/// One track's occupancy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Occupancy {
    layout: Layout,
    /// Each sensor's last state, and its node's count of starts.
    seen: [Option<(Detector, u16)>; 4],
    /// Each section's difference of totals at the last reset.
    zero: [u16; 3],
    latched: Option<Doubt>,
    /// What is in an approach is, or may be, coming towards the road.
    inbound: [bool; 2],
    pub(super) leaving: [Timer; 2],
    /// Track circuits: the approach over which the train on the island may leave; one in which a train
    /// was seen that has not reached the island; and since when that one has been clear.
    exit: [bool; 2],
    expected: [bool; 2],
    pub(super) vanished: [Timer; 2],
    /// When a count last changed.
    pub(super) moved: Option<Instant>,
    strays: [bool; 4],
    pub(super) active: [Timer; 4],
    pub(super) negative: Timer,
    /// When something was last counted in. It only names a doubt.
    pub(super) counted_in: Option<Instant>,
    view: View,
}

impl Occupancy {
    /// Starts in doubt. Only track circuits can end that without a reset.
    pub fn new(layout: Layout) -> Self {
        let doubt = Some((TrackState::Restart, 0));
        Self {
            layout,
            seen: [None; 4],
            zero: [0; 3],
            latched: doubt.filter(|_| layout.detection != Detection::TrackCircuits),
            inbound: [true; 2],
            leaving: [Timer::default(); 2],
            exit: [false; 2],
            expected: [false; 2],
            vanished: [Timer::default(); 2],
            moved: None,
            strays: [false; 4],
            active: [Timer::default(); 4],
            negative: Timer::default(),
            counted_in: None,
            view: View {
                doubt,
                ..View::default()
            },
        }
    }

    /// Declares the track clear. Refused, with `false`, unless every sensor is heard, steady and clear; and
    /// refused for a train that was counted in lately and beyond doubt, so that a slip cannot erase it.
    pub fn reset(&mut self, now: Instant, readings: &Readings) -> bool {
        let lately = self
            .moved
            .is_some_and(|at| now - at < self.layout.stuck_after);
        if lately && self.view.axles > 0 && self.view.doubt.is_none() {
            return false;
        }
        let quiet = |heard: Heard<Detector>| heard.settled() && !heard.latest.active;
        let allowed = readings
            .iter()
            .zip(self.layout.places)
            .all(|(heard, there)| !there || heard.is_some_and(quiet));
        if allowed {
            self.seen = readings.map(|heard| heard.map(|heard| (heard.latest, heard.starts)));
            self.zero =
                [0, 1, 2].map(|section| self.net(section).wrapping_sub(self.net(section + 1)));
            (self.latched, self.strays) = (None, [false; 4]);
        }
        allowed
    }

    /// Takes the sensors' states. What restricts shows at once; the rest once two frames agree.
    pub fn step(&mut self, clock: &mut Clock, readings: &Readings) -> View {
        if let Some(place) =
            (0..4).find(|&place| self.layout.places[place] && readings[place].is_none())
        {
            self.inbound = [true; 2];
            self.view.doubt = Some((TrackState::SensorSilent, place as u8));
            return self.view;
        }
        let settled = readings.iter().flatten().all(Heard::settled);
        let mut view = match self.layout.detection {
            Detection::TrackCircuits => self.circuits(clock, readings, settled),
            Detection::AxleCounters | Detection::PointSensors => {
                self.counters(clock, readings, settled)
            }
        };
        if !settled {
            view.doubt = view.doubt.or(self.view.doubt);
            view.island |= self.view.island;
            view.approaching =
                [0, 1].map(|side| view.approaching[side] || self.view.approaching[side]);
        }
        self.view = view;
        view
    }

    fn circuits(&mut self, clock: &mut Clock, readings: &Readings, settled: bool) -> View {
        let occupied = readings.map(|heard| heard.is_some_and(|heard| heard.latest.active));
        let mut view = View {
            island: occupied[1],
            ..View::default()
        };
        if view.island && !self.view.island && self.view.doubt.is_none() {
            // A circuit cannot see direction. A train can leave only on the side opposite the one it came from.
            let [up, down] = self.view.approaching;
            self.exit = [down && !up, up && !down];
            let watched =
                (0..2).all(|side| self.layout.places[side * 3] || !self.layout.ways[side]);
            if watched && !up && !down && !self.view.departing {
                self.latch(TrackState::LeaveWithoutApproach, 1);
            }
        }
        for (side, (outer, ..)) in APPROACHES.into_iter().enumerate() {
            let filled = occupied[outer] && !self.leaving[side].running() && !self.inbound[side];
            if filled {
                self.inbound[side] = !(core::mem::take(&mut self.exit[side]) && self.view.island);
            }
            // A train that vanishes short of the island has backed out, or lost contact with the rails and
            // is still coming. The gate waits for as long as it could take to arrive.
            self.expected[side] =
                !view.island && (self.expected[side] || (filled && self.inbound[side]));
            let vanished = self.expected[side] && !occupied[outer];
            self.expected[side] &= !self.vanished[side].held(vanished, self.layout.transit, clock);
            self.inbound[side] &= occupied[outer] || self.expected[side] || !settled;

            let leaving = occupied[outer] && !self.inbound[side];
            if self.leaving[side].held(leaving, self.layout.stuck_after, clock) {
                // A circuit that failed behind a train would hide the next train from that side.
                view.doubt = Some((TrackState::SensorStuck, outer as u8));
            }
            view.approaching[side] = self.expected[side] || (occupied[outer] && self.inbound[side]);
            view.departing |= leaving;
        }
        self.exit = self.exit.map(|exit| exit && view.island);
        View {
            doubt: view.doubt.or(self.latched),
            ..view
        }
    }

    fn counters(&mut self, clock: &mut Clock, readings: &Readings, settled: bool) -> View {
        for (place, heard) in readings.iter().enumerate() {
            heard
                .iter()
                .for_each(|heard| self.note(clock.now(), place, heard.latest, heard.starts));
        }
        let counts = [0, 1, 2].map(|section| self.count(section));
        let active = readings.map(|heard| heard.is_some_and(|heard| heard.latest.active));
        let busy = [0, 1, 2, 3].map(|place| active[place] || self.strays[place]);
        let negative = counts.iter().position(|&count| count < 0);
        let mut view = View {
            island: counts[1] != 0 || busy[1] || busy[2] || negative.is_some(),
            axles: counts.iter().sum::<i32>().max(0) as u16,
            ..View::default()
        };
        for (side, (outer, _, section)) in APPROACHES.into_iter().enumerate() {
            self.inbound[side] &= counts[section] != 0 || !settled;
            let leaving = counts[section] != 0 && !self.inbound[side];
            // A train that stays in the far approach has stopped, and may come back.
            let still = leaving && self.moved != Some(clock.now());
            self.inbound[side] |= self.leaving[side].held(still, self.layout.stuck_after, clock);
            view.approaching[side] = if counts[section] == 0 {
                busy[outer]
            } else {
                self.inbound[side]
            };
            view.departing |= leaving;
        }

        self.counted_in = (view.axles > 0).then(|| clock.now()).or(self.counted_in);
        if self
            .negative
            .held(negative.is_some(), self.layout.skew, clock)
        {
            let nothing_entered = self
                .counted_in
                .is_none_or(|at| clock.now() - at > SAME_TRAIN);
            let cause = if nothing_entered {
                TrackState::LeaveWithoutApproach
            } else {
                TrackState::CountsDisagree
            };
            self.latch(cause, negative.unwrap_or(0) + 1);
        }
        for (place, active) in active.into_iter().enumerate() {
            // Beside a train that is counted in, an active head is one of its wheels.
            let alone = counts
                .iter()
                .take(place + 1)
                .skip(place.saturating_sub(1))
                .all(|&count| count == 0);
            let point = self.layout.detection == Detection::PointSensors;
            if self.active[place].held(active && (alone || point), self.layout.stuck_after, clock) {
                view.doubt = Some((TrackState::SensorStuck, place as u8));
                // A stuck point sensor hides trains. A stuck head turns them into stray pulses.
                self.latched = self.latched.or(view.doubt.filter(|_| point));
            } else if self.strays[place] && alone && !active {
                view.doubt = view.doubt.or(Some((TrackState::StrayPulses, place as u8)));
            }
        }
        View {
            doubt: view.doubt.or(self.latched),
            ..view
        }
    }

    /// Compares a sensor's state with its last.
    fn note(&mut self, at: Instant, place: usize, now: Detector, starts: u16) {
        let Some((before, starts_before)) = self.seen[place].replace((now, starts)) else {
            return;
        };
        if starts != starts_before {
            self.latch(TrackState::SensorRestart, place);
        } else if now.faults != before.faults {
            self.latch(TrackState::SensorFault, place);
        }
        let moved = [now.up != before.up, now.down != before.down];
        self.moved = (moved != [false; 2]).then_some(at).or(self.moved);
        self.strays[place] =
            moved == [false; 2] && (self.strays[place] || now.strays != before.strays);
        for (side, (outer, inner, _)) in APPROACHES.into_iter().enumerate() {
            self.inbound[side] |= moved[side] && (place == outer || place == inner);
        }
    }

    fn latch(&mut self, cause: TrackState, place: usize) {
        self.latched.get_or_insert((cause, place as u8));
    }

    /// What has passed a place going up, less what has passed going down.
    fn net(&self, place: usize) -> u16 {
        self.seen[place].map_or(0, |(state, _)| state.up.wrapping_sub(state.down))
    }

    fn count(&self, section: usize) -> i32 {
        let difference = self
            .net(section)
            .wrapping_sub(self.net(section + 1))
            .wrapping_sub(self.zero[section]);
        let exists = self.layout.places[section] && self.layout.places[section + 1];
        if exists {
            signed(difference.into(), AXLE_BITS)
        } else {
            0
        }
    }
}
