//! The counts of one track, and how far they can be trusted.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::ledger::{AxleBalance, CounterNews, Ledger};
use super::leftovers::Leftovers;
use super::sweep::Sweep;
use super::uncounted::{Uncounted, UncountedEvent};
use super::view::{Doubt, Integrity, Readings};
use crate::aging::horizon;
use crate::crossing::config::Layout;
use crate::track::{PerPlace, PerSection, Place, Section};

/// An axle too many within this time of a train is a miscount of that train.
const SAME_TRAIN: Duration = Duration::secs(10);
/// A lone axle is a miscount, and not the first of a train, once no other has come for this long.
const LONE_AXLE_TIME: Duration = Duration::secs(5);
/// So many stray pulses may be two missed axles, and a track is laid out to bear only one.
const STRAYS_OF_A_LOST_COUNT: u8 = 2;

/// All that has gone wrong since the counts were last known to be right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Discrepancies {
    uncounted: PerSection<Uncounted>,
    /// The axles that have left without having entered.
    overdraft: u16,
    leftovers: Leftovers,
    /// When a counter last lost count.
    last_loss: Option<Instant>,
    /// Trains were counted before this node started. An old miscount in those totals can hide
    /// exactly one train, so they never show that the track is empty (rule 4).
    has_history: bool,
}

/// The counts of one track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct CountBook {
    integrity: Integrity,
    ledger: Ledger,
    discrepancies: Discrepancies,
    sweep: Sweep,
    /// The stray pulses at each counter since the track was last empty.
    strays: PerPlace<u8>,
    /// When a total last changed.
    last_count: Option<Instant>,
    /// Runs while more axles have left a section than entered it.
    overdrawn: Timer,
    /// When the track last held axles. It only chooses which doubt to report; no decision depends
    /// on it.
    last_occupied: Option<Instant>,
}

impl CountBook {
    /// Counters know nothing of what entered before the start, so they need a reset (rule 4).
    pub fn new() -> Self {
        Self {
            integrity: Integrity::NeedsReset(Doubt::RESTART),
            ledger: Ledger::default(),
            discrepancies: Discrepancies::default(),
            sweep: Sweep::default(),
            strays: PerPlace::default(),
            last_count: None,
            overdrawn: Timer::default(),
            last_occupied: None,
        }
    }

    pub fn integrity(&self) -> Integrity {
        self.integrity
    }

    pub fn balance(&self) -> AxleBalance {
        self.ledger.balance
    }

    pub fn last_count(&self) -> Option<Instant> {
        self.last_count
    }

    /// Whether a train is counted in, and has moved too lately for its axles to be a miscount.
    pub fn has_moving_train(&self, layout: &Layout, now: Instant) -> bool {
        let moved_lately = self
            .last_count
            .is_some_and(|at| now - at < layout.stuck_after);
        moved_lately && self.balance().total() >= layout.least_train()
    }

    /// Whether a sweep looks complete, and may be a follower that came in as an uncounted train
    /// left. That follower must be let on, since it shows itself only by coming out.
    pub fn awaits_follower(&self, layout: &Layout) -> bool {
        self.sweep.is_complete(layout) && self.balance().total() == 0 && self.may_hide_train()
    }

    /// See [`Ledger::find_direction`].
    pub fn find_direction(&mut self, layout: &Layout, readings: &Readings) {
        self.ledger.find_direction(layout, readings);
    }

    /// Enters a counter's state, and returns how it differs from the one before.
    pub fn enter(
        &mut self,
        now: Instant,
        layout: &Layout,
        place: Place,
        heard: Heard<Detector>,
    ) -> CounterNews {
        let news = self.ledger.enter(layout, place, heard);
        self.sweep.pass(layout, place, news.net_up);
        if news.passed.up || news.passed.down {
            self.last_count = Some(now);
        }
        self.discrepancies.has_history |= news.has_history;
        self.strays[place] = (self.strays[place] + news.strays).min(STRAYS_OF_A_LOST_COUNT);
        if let Some(cause) = news.fault {
            self.lose_count(now, cause, place);
        }
        self.discrepancies.leftovers.note(place, news);
        // At an outer counter these are often a rocking wheel, and the next counter checks them.
        let may_have_missed = news.strays > 0 && self.strays[place] == STRAYS_OF_A_LOST_COUNT;
        if may_have_missed && layout.leads_onto_island(place) {
            self.lose_count(now, TrackState::StrayPulses, place);
        }
        news
    }

    /// A train may have passed a place uncounted.
    fn lose_count(&mut self, now: Instant, cause: TrackState, place: Place) {
        self.require_reset(cause, place);
        let is_another_train = self
            .discrepancies
            .last_loss
            .is_some_and(|at| now - at > SAME_TRAIN);
        self.discrepancies.last_loss = Some(now);
        for &section in place.sections() {
            self.tell(section, UncountedEvent::CountLost);
            if is_another_train {
                self.tell(section, UncountedEvent::HoldsCounted);
            }
        }
    }

    /// A head has pulsed with no count. Unless something has come out since, that may be a vehicle.
    pub fn suspect_vehicle(&mut self, place: Place) {
        if self.discrepancies.overdraft == 0 {
            for &section in place.sections() {
                self.tell(section, UncountedEvent::CountLost);
            }
        }
    }

    /// Draws conclusions once every counter has been entered. `quiet` says that two frames have
    /// shown every counter clear of wheels.
    pub fn review(&mut self, clock: &mut Clock, layout: &Layout, quiet: bool) {
        let balance = self.balance();
        self.discrepancies.leftovers.limit_to(balance);
        for section in Section::ALL {
            if !layout.counts(section) {
                self.discrepancies.uncounted[section] = Uncounted::default();
            } else if balance.axles_in(section) > 0 {
                self.tell(section, UncountedEvent::HoldsCounted);
            }
        }
        if balance.total() > 0 && balance.overdrawn().is_none() {
            self.last_occupied = Some(clock.now());
        }
        self.watch_overdraft(clock, layout);
        if self.sweep.is_spoiled() {
            self.sweep = Sweep::default();
        }
        if quiet && self.balance().overdrawn().is_none() {
            self.review_quiet_track(clock, layout);
        }
    }

    /// The operator's reset. It takes effect in [`Self::review`], once no sign of a train is left.
    pub fn prepare(&mut self, layout: &Layout) {
        // A sweep starts at the reset, unless one is under way from an earlier reset, or is
        // complete and only waits for a follower to show itself.
        let is_repeated = matches!(self.integrity, Integrity::AwaitsSweep(_));
        if !is_repeated && !self.awaits_follower(layout) {
            self.sweep = Sweep::default();
        }
        self.integrity = self.integrity.prepared();
    }

    pub fn declare_empty(&mut self) {
        self.integrity = Integrity::Sound;
        self.ledger.balance = AxleBalance::default();
        self.start_afresh();
    }

    /// See [`TrackProbe::forget_tallies`](crate::crossing::TrackProbe::forget_tallies).
    pub fn forget_tallies(&mut self) {
        self.ledger.forget_tallies();
        if let Integrity::NeedsReset(doubt) | Integrity::AwaitsSweep(doubt) = &mut self.integrity {
            *doubt = Doubt::RESTART;
        }
        self.last_occupied = None;
    }

    pub fn age(&mut self, by: Duration, layout: &Layout) {
        let longest = horizon([layout.stuck_after, layout.transit, LONE_AXLE_TIME]);
        self.overdrawn.age(by, layout.skew);
        self.last_count = self.last_count.map(|at| at.aged(by, longest));
        self.last_occupied = None;
        if let Some(at) = &mut self.discrepancies.last_loss {
            *at = at.aged(by, SAME_TRAIN + Duration::micros(1));
        }
    }

    fn tell(&mut self, section: Section, event: UncountedEvent) {
        let state = &mut self.discrepancies.uncounted[section];
        *state = state.next(event);
    }

    pub fn require_reset(&mut self, cause: TrackState, place: Place) {
        self.integrity.require_reset(cause, place);
        self.sweep = Sweep::default();
    }

    fn start_afresh(&mut self) {
        self.discrepancies = Discrepancies::default();
        self.strays = PerPlace::default();
        self.sweep = Sweep::default();
    }

    fn review_quiet_track(&mut self, clock: &mut Clock, layout: &Layout) {
        let is_swept = self.sweep.is_complete(layout) && self.may_write_off(clock, layout);
        let counts_agree = self.balance().total() == 0;
        match self.integrity {
            Integrity::AwaitsSweep(_) if is_swept || !self.shows_a_train(clock, layout) => {
                self.declare_empty()
            }
            Integrity::NeedsReset(_) if is_swept && counts_agree => self.start_afresh(),
            Integrity::Sound if counts_agree => self.start_afresh(),
            Integrity::Sound | Integrity::NeedsReset(_) | Integrity::AwaitsSweep(_) => {}
        }
    }

    /// Whether a sweep can be believed, and any axles still counted in be taken for a miscount.
    ///
    /// A train that leaves while another of its size comes in counts just like a sweep. So a fault
    /// must explain the axles, and a second train must have had time to show itself.
    fn may_write_off(&self, clock: &mut Clock, layout: &Layout) -> bool {
        let balance = self.balance();
        if balance.total() == 0 && !self.awaits_follower(layout) {
            return true;
        }
        let has_been_still = self.has_been_still_for(layout.transit, clock);
        has_been_still && self.discrepancies.leftovers.unexplained(balance) < layout.least_train()
    }

    /// Whether the track may hold a train that no count shows.
    fn may_hide_train(&self) -> bool {
        let mut sections = self.discrepancies.uncounted.values();
        self.discrepancies.has_history || sections.any(|section| section.may_hide_train())
    }

    fn has_been_still_for(&self, time: Duration, clock: &mut Clock) -> bool {
        self.last_count.is_none_or(|at| clock.reached(at + time))
    }

    /// Whether anything speaks against an operator who says that the track is empty.
    fn shows_a_train(&self, clock: &mut Clock, layout: &Layout) -> bool {
        let axles = self.balance().total();
        if axles >= layout.least_train() || self.may_hide_train() {
            return true;
        }
        // An uncounted train has begun to come out, and nothing tells how long it is.
        let may_be_leaving = self.discrepancies.overdraft == layout.least_train();
        if may_be_leaving && !self.has_been_still_for(layout.stuck_after, clock) {
            return true;
        }
        if axles == 0 {
            return false;
        }
        // One axle may be half of a short vehicle, unless one too many has come out further on.
        // That says nothing of an axle that has come in since the reset.
        let has_come_out = self.discrepancies.overdraft > 0 && !self.sweep.is_under_way();
        let more_may_follow = !self.has_been_still_for(LONE_AXLE_TIME, clock);
        more_may_follow || !has_come_out
    }

    /// One counter's news may be older than another's, so an overdraft is a fault only if it lasts.
    /// It is then written off, so that it cannot cancel the next train that comes in.
    fn watch_overdraft(&mut self, clock: &mut Clock, layout: &Layout) {
        let now = clock.now();
        let overdrawn = self.balance().overdrawn();
        self.overdrawn.run(overdrawn.is_some(), now);
        let Some(section) = overdrawn else {
            return;
        };
        if !self.overdrawn.ran_for(layout.skew, clock) {
            return;
        }
        // A train that a preparatory reset was right to wait for needs no second reset.
        if self.integrity == Integrity::Sound {
            let cause = match self.last_occupied {
                Some(at) if now - at <= SAME_TRAIN => TrackState::CountsDisagree,
                Some(_) | None => TrackState::LeaveWithoutApproach,
            };
            self.require_reset(cause, section.high_end());
        }
        let axles = self.balance().axles_in(section).unsigned_abs();
        self.ledger.balance.declare_empty(section);
        self.discrepancies.overdraft =
            (self.discrepancies.overdraft + axles).min(layout.least_train());
        if self.discrepancies.overdraft == layout.least_train() {
            self.tell(section, UncountedEvent::TrainLeft);
        }
    }
}
