//! What all tracks share: the site's own trains, and the numbering of every train.

use fastrand::Rng;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, hundredths};
use railcan_site::{RouteSpec, Site};

use super::agenda::{Agenda, Happening};
use super::train::{Cab, Hands, TrainBody};

/// A unit stays off for this many link time-outs, so that the other nodes notice that it has gone.
const TIMEOUTS_BETWEEN_RUNS: i64 = 4;

/// A unit is one of the site's own trains, named by its position in the site's list.
pub(crate) struct Yard {
    /// The source of what varies between one driver or cab and the next.
    pub random: Rng,
    /// The controls of a visitor who has taken over from a driver.
    pub hands: Option<Hands>,
    /// How long a unit stays off between two runs.
    rest: Duration,
    trains_so_far: u32,
    /// When each unit can next come onto the line.
    free_at: Vec<Instant>,
}

impl Yard {
    pub fn new(site: &Site, random: Rng) -> Self {
        Self {
            random,
            hands: None,
            rest: site.timing.timeout * TIMEOUTS_BETWEEN_RUNS,
            trains_so_far: 0,
            free_at: vec![Instant::ZERO; site.trains.len()],
        }
    }

    /// The number that the next train gets in the events.
    pub fn next_number(&self) -> u32 {
        self.trains_so_far + 1
    }

    pub fn is_free(&self, unit: usize, now: Instant) -> bool {
        now >= self.free_at[unit]
    }

    /// The train with the next number comes onto its track, and its nodes are switched on.
    pub(super) fn send_out(
        &mut self,
        route: &RouteSpec,
        body: &TrainBody,
        cab: Option<&Cab<'_>>,
        agenda: &mut Agenda,
    ) {
        self.trains_so_far += 1;
        agenda.record(Event::Enters {
            train: self.trains_so_far,
            track: route.track.number(),
            direction: body.direction,
            length_m: hundredths(body.length),
            unit: cab.map(|cab| cab.unit.name.clone()),
        });
        if let Some(cab) = cab {
            self.free_at[cab.index] = Instant::NEVER;
            for node in cab.nodes() {
                agenda.push(agenda.end_of_tick(), Happening::Power { node, on: true });
            }
        }
    }

    /// A train has left its track, and its nodes are switched off.
    pub(super) fn take_back(&mut self, cab: Option<&Cab<'_>>, agenda: &mut Agenda) {
        let Some(cab) = cab else {
            return;
        };
        let at = agenda.end_of_tick();
        self.free_at[cab.index] = at + self.rest;
        if self.hands.is_some_and(|hands| hands.unit == cab.index) {
            self.hands = None;
        }
        for node in cab.nodes() {
            agenda.push(at, Happening::Power { node, on: false });
        }
    }
}
