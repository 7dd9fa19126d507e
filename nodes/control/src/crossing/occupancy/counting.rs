//! Following trains by counting them in and out, as axle counters and point sensors both do.

use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::count_book::CountBook;
use super::view::{Integrity, Readings, TrackView, are_confirmed, is_active};
use crate::aging::horizon;
use crate::crossing::config::Layout;
use crate::track::{PerPlace, PerSide, Place, Section, Side};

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
    pub book: CountBook,
    approaches: PerSide<CountedApproach>,
    /// A head there has pulsed with no count, and nothing has been counted there since.
    has_strays: PerPlace<bool>,
    /// An axle has left the island on that side in this step.
    left_island: PerSide<bool>,
    /// One has entered it from that side in this step.
    entered_island: PerSide<bool>,
}

impl Counting {
    pub fn new() -> Self {
        Self {
            book: CountBook::new(),
            approaches: PerSide::from_fn(|_| CountedApproach::Inbound),
            has_strays: PerPlace::default(),
            left_island: PerSide::default(),
            entered_island: PerSide::default(),
        }
    }

    /// The operator's reset, which is preparatory for as long as the counts show a train.
    pub fn reset(&mut self, layout: &Layout) {
        for place in Place::ALL {
            if self.has_strays[place] {
                self.book.suspect_vehicle(place);
            }
        }
        self.book.prepare(layout);
        self.has_strays = PerPlace::default();
    }

    pub fn declare_empty(&mut self) {
        self.book.declare_empty();
        self.has_strays = PerPlace::default();
    }

    /// A train may turn round unseen while the counters are not heard.
    pub fn fall_silent(&mut self) {
        for side in Side::BOTH {
            self.tell(side, CountEvent::MayBeComing);
        }
    }

    /// Takes the counters' states, and returns what is on the track.
    pub fn step(&mut self, clock: &mut Clock, layout: &Layout, readings: &Readings) -> TrackView {
        self.enter_totals(clock.now(), layout, readings);
        // A wheel that is on a counter, or may have passed it uncounted, is in both its sections.
        let has_wheel =
            PerPlace::from_fn(|place| is_active(readings, place) || self.has_strays[place]);
        let confirmed = are_confirmed(readings);
        let quiet = confirmed && has_wheel == PerPlace::default();
        self.book.review(clock, layout, quiet);

        let balance = self.book.balance();
        let wheel_at_island = has_wheel.low_inner || has_wheel.high_inner;
        let mut view = TrackView {
            doubt: self.book.integrity().doubt(),
            awaits_sweep: matches!(self.book.integrity(), Integrity::AwaitsSweep(_)),
            // Axles that were never counted in may be anywhere, so the road stays closed. A
            // follower that passed for a sweep counts as here too, so that it keeps its go.
            island: balance.axles_in(Section::Island) != 0
                || wheel_at_island
                || balance.overdrawn().is_some()
                || self.book.awaits_follower(layout),
            axles_on_island: balance.axles_in(Section::Island).max(0).unsigned_abs(),
            axles: balance.total(),
            left_island: core::mem::take(&mut self.left_island),
            entered_island: core::mem::take(&mut self.entered_island),
            ..TrackView::default()
        };
        for side in Side::BOTH {
            // A first wheel can roll back off the counter, and is then never counted.
            view.left_island[side] |= has_wheel[side.inner()] && view.axles_on_island == 0;
            if balance.axles_in(side.approach()) == 0 {
                self.tell(side, CountEvent::Empty { confirmed });
                view.approaching[side] = has_wheel[side.outer()];
            } else {
                self.tell(side, CountEvent::Holds);
                self.watch_departure(clock, layout, side);
                view.approaching[side] = self.approaches[side] == CountedApproach::Inbound;
                view.departing[side] = !view.approaching[side];
            }
        }
        view
    }

    pub fn has_strays(&self, place: Place) -> bool {
        self.has_strays[place]
    }

    /// Whether a section that ends at `place` holds axles.
    pub fn has_train_beside(&self, place: Place) -> bool {
        let mut sections = place.sections().iter();
        sections.any(|&section| self.book.balance().axles_in(section) != 0)
    }

    pub fn age(&mut self, by: Duration, layout: &Layout) {
        for side in Side::BOTH {
            if let CountedApproach::Outbound { standing } = &mut self.approaches[side] {
                standing.age(by, horizon([layout.stuck_after]));
            }
        }
        self.book.age(by, layout);
    }

    fn tell(&mut self, side: Side, event: CountEvent) {
        self.approaches[side] = self.approaches[side].next(event);
    }

    fn enter_totals(&mut self, now: Instant, layout: &Layout, readings: &Readings) {
        for place in Place::ALL {
            let Some(heard) = readings[place] else {
                continue;
            };
            let news = self.book.enter(now, layout, place, heard);
            if news.passed.up || news.passed.down {
                self.has_strays[place] = false;
            } else if news.strays > 0 {
                self.has_strays[place] = true;
            }
            self.left_island[place.side()] |=
                place == place.side().inner() && news.passed[place.side().inbound().opposite()];
            if news.passed[place.side().inbound()] {
                self.tell(place.side(), CountEvent::MayBeComing);
                self.entered_island[place.side()] |= place == place.side().inner();
            }
        }
    }

    fn watch_departure(&mut self, clock: &mut Clock, layout: &Layout, side: Side) {
        let CountedApproach::Outbound { standing } = &mut self.approaches[side] else {
            return;
        };
        let just_counted = self.book.last_count() == Some(clock.now());
        standing.run(!just_counted, clock.now());
        if standing.ran_for(layout.stuck_after, clock) {
            self.tell(side, CountEvent::MayBeComing);
        }
    }
}
