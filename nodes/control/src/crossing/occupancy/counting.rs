//! Following trains by counting them in and out, as axle counters and point sensors both do.

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::ledger::Ledger;
use super::view::{Doubt, Integrity, Readings, TrackView, are_confirmed, is_active};
use crate::aging::horizon;
use crate::crossing::config::Layout;
use crate::track::{PerPlace, PerSection, PerSide, Place, Section, Side};

/// An axle too many within this time of a train is a miscount of that train.
const SAME_TRAIN: Duration = Duration::secs(10);

/// What is known of a counted approach.
///
/// | State | `MayBeComing` | `Holds` | `Empty`, one frame | `Empty`, confirmed |
/// |---|---|---|---|---|
/// | `Clear` | `Inbound` | `Outbound` | stays | stays |
/// | `Inbound` | stays | stays | stays | `Clear` |
/// | `Outbound` | `Inbound` | stays | `Clear` | `Clear` |
///
/// `Outbound` also becomes `Inbound` when its train has stood for `stuck_after`, since a train that
/// has stopped may come back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum CountedApproach {
    Clear,
    /// A train is coming to the road, or may be.
    Inbound,
    /// Everything in the approach came from the island, and has only moved away.
    Outbound {
        standing: Timer,
    },
}

/// What the counters say of an approach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CountEvent {
    /// An axle at either end moved towards the road, or the counters were not heard.
    MayBeComing,
    /// The approach holds axles.
    Holds,
    /// It holds none.
    Empty { confirmed: bool },
}

impl CountedApproach {
    fn next(self, event: CountEvent) -> Self {
        use CountEvent::{Empty, Holds, MayBeComing};
        match (self, event) {
            (Self::Clear | Self::Inbound | Self::Outbound { .. }, MayBeComing) => Self::Inbound,
            (Self::Clear, Holds) => Self::Outbound {
                standing: Timer::default(),
            },
            (Self::Inbound | Self::Outbound { .. }, Holds) => self,
            (Self::Inbound, Empty { confirmed: false }) => self,
            (Self::Inbound, Empty { confirmed: true }) => Self::Clear,
            (Self::Clear | Self::Outbound { .. }, Empty { .. }) => Self::Clear,
        }
    }
}

/// The counts of one track, and what follows from them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Counting {
    pub integrity: Integrity,
    ledger: Ledger,
    approaches: PerSide<CountedApproach>,
    /// A head there has pulsed with no count, and nothing has been counted there since.
    has_strays: PerPlace<bool>,
    /// When a total last changed.
    last_count: Option<Instant>,
    /// Runs while more axles have left a section than entered it.
    overdrawn: Timer,
    /// When the track last held axles. It only chooses which doubt to report; no decision depends
    /// on it.
    last_occupied: Option<Instant>,
}

impl Counting {
    /// Counters know nothing of what entered before the start, so they need a reset (rule 4).
    pub fn new() -> Self {
        Self {
            integrity: Integrity::NeedsReset(Doubt::RESTART),
            ledger: Ledger::default(),
            approaches: PerSide::from_fn(|_| CountedApproach::Inbound),
            has_strays: PerPlace::default(),
            last_count: None,
            overdrawn: Timer::default(),
            last_occupied: None,
        }
    }

    pub fn reset(&mut self, readings: &Readings) {
        self.ledger.declare_empty(readings);
        self.integrity = Integrity::Sound;
        self.has_strays = PerPlace::default();
    }

    /// A train may turn round unseen while the counters are not heard.
    pub fn fall_silent(&mut self) {
        for side in Side::BOTH {
            self.tell(side, CountEvent::MayBeComing);
        }
    }

    /// Takes the counters' states, and returns what is on the track. The caller adds the doubt.
    pub fn step(&mut self, clock: &mut Clock, layout: &Layout, readings: &Readings) -> TrackView {
        self.enter_totals(clock.now(), readings);
        let axles = PerSection::from_fn(|section| self.axles_in(layout, section));
        let overdrawn = Section::ALL.into_iter().find(|&section| axles[section] < 0);
        // A wheel that is on a counter, or may have passed it uncounted, is in both its sections.
        let has_wheel =
            PerPlace::from_fn(|place| is_active(readings, place) || self.has_strays[place]);

        let wheel_at_island = has_wheel.low_inner || has_wheel.high_inner;
        let mut view = TrackView {
            // Axles that were never counted in may be anywhere, so the road stays closed.
            island: axles.island != 0 || wheel_at_island || overdrawn.is_some(),
            axles: axles.values().sum::<i32>().max(0) as u16,
            ..TrackView::default()
        };
        let confirmed = are_confirmed(readings);
        for side in Side::BOTH {
            if axles[side.approach()] == 0 {
                self.tell(side, CountEvent::Empty { confirmed });
                view.approaching[side] = has_wheel[side.outer()];
            } else {
                self.tell(side, CountEvent::Holds);
                view.departing |= self.approaches[side] != CountedApproach::Inbound;
                self.watch_departure(clock, layout, side);
                view.approaching[side] = self.approaches[side] == CountedApproach::Inbound;
            }
        }

        if view.axles > 0 {
            self.last_occupied = Some(clock.now());
        }
        self.watch_overdraft(clock, layout, overdrawn);
        view
    }

    pub fn last_count(&self) -> Option<Instant> {
        self.last_count
    }

    pub fn has_strays(&self, place: Place) -> bool {
        self.has_strays[place]
    }

    /// Whether a section that ends at `place` holds axles.
    pub fn has_train_beside(&self, layout: &Layout, place: Place) -> bool {
        let mut sections = place.sections().iter();
        sections.any(|&section| self.axles_in(layout, section) != 0)
    }

    pub fn age(&mut self, by: Duration, layout: &Layout) {
        let stuck_after = horizon([layout.stuck_after]);
        for side in Side::BOTH {
            if let CountedApproach::Outbound { standing } = &mut self.approaches[side] {
                standing.age(by, stuck_after);
            }
        }
        self.overdrawn.age(by, layout.skew);
        self.last_count = self.last_count.map(|at| at.aged(by, stuck_after));
        self.last_occupied = None;
    }

    fn tell(&mut self, side: Side, event: CountEvent) {
        self.approaches[side] = self.approaches[side].next(event);
    }

    fn axles_in(&self, layout: &Layout, section: Section) -> i32 {
        if layout.counts(section) {
            self.ledger.axles_in(section)
        } else {
            0
        }
    }

    fn enter_totals(&mut self, now: Instant, readings: &Readings) {
        for place in Place::ALL {
            let Some(heard) = readings[place] else {
                continue;
            };
            let news = self.ledger.enter(place, heard);
            if let Some(cause) = news.fault {
                self.integrity.require_reset(cause, place);
            }
            if news.passed.up || news.passed.down {
                self.last_count = Some(now);
                self.has_strays[place] = false;
            } else if news.stray_pulse {
                self.has_strays[place] = true;
            }
            if news.passed[place.side().inbound()] {
                self.tell(place.side(), CountEvent::MayBeComing);
            }
        }
    }

    fn watch_departure(&mut self, clock: &mut Clock, layout: &Layout, side: Side) {
        let CountedApproach::Outbound { standing } = &mut self.approaches[side] else {
            return;
        };
        let just_counted = self.last_count == Some(clock.now());
        standing.run(!just_counted, clock.now());
        if standing.ran_for(layout.stuck_after, clock) {
            self.tell(side, CountEvent::MayBeComing);
        }
    }

    /// One counter's news may be older than another's, so an overdraft is a fault only if it lasts.
    fn watch_overdraft(&mut self, clock: &mut Clock, layout: &Layout, section: Option<Section>) {
        let now = clock.now();
        self.overdrawn.run(section.is_some(), now);
        if let Some(section) = section
            && self.overdrawn.ran_for(layout.skew, clock)
        {
            let cause = match self.last_occupied {
                Some(at) if now - at <= SAME_TRAIN => TrackState::CountsDisagree,
                Some(_) | None => TrackState::LeaveWithoutApproach,
            };
            self.integrity.require_reset(cause, section.high_end());
        }
    }
}
